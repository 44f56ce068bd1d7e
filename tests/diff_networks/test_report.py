import numpy as np
import pytest

from diff_networks import JointDifferentialNetworks
from diff_networks.inference import permutation_tests
from diff_networks.report.finding import detectable_effect
from diff_networks.solver.problem import make_sample

pytestmark = pytest.mark.filterwarnings("ignore:The best penalty is at the small end")


def fit(*data, **options):
    return JointDifferentialNetworks(10, n_permutations=200, **options).fit(*data)


def test_the_finding_starts_with_the_overall_answer_and_names_the_edge(planted):
    cohort = planted()
    model = fit(*cohort.args, alpha=0.01)
    analysis = model.analysis()
    assert analysis.finding.startswith("Overall, the networks of cases and controls differ (p =")
    assert model.summary().startswith("Overall, the networks of cases and controls differ")
    assert "region_1 \u2013 region_6 (higher in cases, d = " in analysis.finding
    assert "24 cases with 24 controls in all, within 2 sites (A: 12 and 12;" in analysis.methods
    assert "adjust" not in analysis.methods
    assert all(work.cite in analysis.methods for work in analysis.citations)

    edges = model.transformer_.transform(cohort.series, cohort.sites)
    values = analysis.tables["subject_values"]
    np.testing.assert_allclose(values["region_1 \u2013 region_6"], edges[:, 4])
    assert values["site"].tolist() == cohort.sites.tolist()


def test_a_difference_spread_over_all_edges_is_not_called_no_difference():
    rng, y = np.random.default_rng(0), np.arange(40) % 2
    shared = rng.normal(size=(40, 60, 1)) * (0.8 + 0.4 * y[:, None, None])
    model = fit(list(rng.normal(size=(40, 60, 25)) + shared), y, alpha=0.01)
    assert not model.differential_.any()
    analysis = model.analysis()
    assert analysis.finding.startswith("Overall, the networks of cases and controls differ")
    assert "cannot place that difference" in analysis.finding
    assert len(analysis.tables["overall_test_edges"]) > 50
    assert analysis.headline.caption.startswith("From the overall test")


def test_a_null_result_states_the_effect_that_is_found_four_times_in_five(planted):
    cohort = planted(strength=0.0, n=20)
    model = fit(*cohort.args, alpha=0.01)
    size, analysis = detectable_effect(model), model.analysis()
    assert f"below {size:.2g} could have been missed" in analysis.finding
    assert analysis.headline.name == "all_effects"
    assert "subject_values" not in [panel.name for panel in analysis.figures]

    site, found = (cohort.sites == "B").astype(int), []
    for seed in range(200):
        edges = np.random.default_rng(seed).normal(size=(80, 28))
        edges[:, 0] += size * cohort.y
        found.append(permutation_tests(make_sample(edges, cohort.y, site), 999, seed).q[-1, 0])
    assert 0.7 < np.mean(np.array(found) <= 0.01) < 0.9
