from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import shared
from granger_joint import CommonGrangerNet, DifferentialGrangerNet, SparseVAR
from granger_joint.experiments.group_tests import Design, simulate_groups
from granger_joint.inference import compare_centrality, compare_edges
from granger_joint.inference.centrality import edge_betweenness
from granger_joint.moments import lagged
from shared.errors import DataWarning, InputError
from shared.parallel import spawn_seeds

SMALL = {"sizes": (6, 7), "n_regions": 5, "n_scans": 80}
PAIRS = ~np.eye(5, dtype=bool)


@pytest.fixture(scope="module")
def cohort():
    return simulate_groups(Design(0.5, **SMALL), seed=0)


def test_statistic_is_the_t_value_of_statsmodels_clustered_by_subject(cohort):
    parts = [lagged(series, 1) for series in cohort.series]
    amplitudes = [stats.gmean(np.sqrt(np.mean(np.vstack(part) ** 2, axis=0))) for part in parts]
    rows = np.array([np.hstack(part) / size for part, size in zip(parts, amplitudes, strict=True)])
    result = compare_edges(cohort.series, cohort.groups, n_permutations=19)
    for target in range(5):
        coef, variance = [], 0
        for group in (0, 1):
            own = rows[cohort.groups == group]
            table, clusters = np.vstack(own), np.repeat(np.arange(len(own)), 79)
            fit = sm.OLS(table[:, 5 + target], table[:, :5]).fit(
                cov_type="cluster", cov_kwds={"groups": clusters, "use_correction": False}
            )
            coef.append(fit.params)
            variance += fit.bse**2 * len(own) / (len(own) - 1)
        difference, others = coef[1] - coef[0], PAIRS[target]
        np.testing.assert_allclose(result.difference_[:, target], difference, atol=1e-10)
        expected = np.abs(difference) / np.sqrt(variance)
        np.testing.assert_allclose(result.statistic_[others, target], expected[others])


@pytest.mark.parametrize("order", [1, 2, "auto"])
def test_the_edge_that_differs_is_found_in_any_units(cohort, order):
    result = compare_edges(cohort.series, cohort.groups, order, n_permutations=199)
    gains = np.random.default_rng(0).uniform(0.1, 10, (13, 1, 1)) * [1, 1e3, 1e-3, 1, 5]
    rescaled = compare_edges(cohort.series * gains, cohort.groups, order, n_permutations=199)
    np.testing.assert_array_equal(result.significant_, cohort.differing)
    assert result.edges()["weight"].item() == pytest.approx(0.5, abs=0.15)
    np.testing.assert_allclose(rescaled.statistic_, result.statistic_, rtol=1e-6)
    assert (result.raw_p_values_ <= result.p_values_).all()


def test_p_values_approach_those_of_all_labellings(cohort):
    series = cohort.series[2:10]
    maxima = [
        compare_edges(series, np.isin(range(8), chosen), n_permutations=19).statistic_.max()
        for chosen in combinations(range(8), 4)
    ]
    result = compare_edges(series, cohort.groups[2:10], n_permutations=1999)
    exact = np.mean(np.array(maxima)[:, None, None] >= result.statistic_ - 1e-9, axis=0)
    np.testing.assert_allclose(result.p_values_, exact, atol=0.035)


def test_family_wise_error_is_the_level():
    flagged = 0
    for seed in range(150):
        null = simulate_groups(Design(**SMALL), seed)
        test = compare_edges(
            null.series, null.groups, n_permutations=19, level=0.2, random_state=seed
        )
        flagged += test.significant_.any()
    assert stats.binomtest(int(flagged), 150, 0.2).pvalue > 0.002


def test_strata_keep_a_site_effect_from_passing_for_a_group_effect():
    sites = simulate_groups(Design(0.6, (20, 20), n_regions=5), seed=1)
    groups = np.repeat([0, 1, 0, 1], [17, 3, 3, 17])
    assert compare_edges(sites.series, groups, n_permutations=199).significant_.any()
    within = compare_edges(sites.series, groups, strata=sites.groups, n_permutations=199)
    assert not within.significant_.any()


def test_betweenness_counts_shortest_paths_of_length_one_over_strength():
    strength = np.array([[9.0, 1.0, 0.4], [0.0, 9.0, 1.0], [0.0, 0.0, 9.0]])
    np.testing.assert_array_equal(edge_betweenness(strength), [[0, 2, 0], [0, 0, 2], [0, 0, 0]])
    strength[0, 2] = 0.6
    np.testing.assert_array_equal(edge_betweenness(strength), [[0, 1, 1], [0, 0, 1], [0, 0, 0]])


@pytest.mark.parametrize("model", [CommonGrangerNet, DifferentialGrangerNet])
def test_every_permutation_is_a_whole_new_fit(cohort, model):
    def difference(groups):
        if model is CommonGrangerNet:
            fits = [model().fit(np.array(cohort.series)[groups == group]) for group in (0, 1)]
            networks = [fit.networks()[0] for fit in fits]
        else:
            networks = model().fit(cohort.series, groups).networks()
        return edge_betweenness(networks[1].matrix) - edge_betweenness(networks[0].matrix)

    result = compare_centrality(model(), cohort.series, cohort.groups, n_permutations=4, level=0.2)
    shuffles = [
        np.random.default_rng(seed).permutation(cohort.groups) for seed in spawn_seeds(0, 4)
    ]
    np.testing.assert_array_equal(result.difference_, difference(cohort.groups))
    assert result.null_maxima_.tolist() == [np.abs(difference(g)).max() for g in shuffles]


def test_result_is_named_saved_and_the_same_on_two_cores(cohort, tmp_path):
    frames = [pd.DataFrame(series, columns=list("abcde")) for series in cohort.series]
    groups = np.array(["control", "patient"])[cohort.groups]
    result, parallel = (compare_edges(frames, groups, n_permutations=120, n_jobs=n) for n in (1, 2))
    result.save(tmp_path / "test.npz")
    loaded = shared.load(tmp_path / "test.npz")
    source, target = np.argwhere(cohort.differing)[0]

    pd.testing.assert_frame_equal(parallel.table(), loaded.table())
    assert len(loaded.table()) == 20
    assert "patient (7 subjects) minus control (6 subjects)" in loaded.summary()
    assert f"{'abcde'[source]} -> {'abcde'[target]}: +0." in loaded.summary()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": [0] * 13}, "two groups"),
        ({"groups": None}, "two groups"),
        ({"groups": [0] * 12 + [1]}, "one subject"),
        ({"groups": [0, 1]}, "13 subjects"),
        ({"strata": [0, 1]}, "strata needs"),
        ({"strata": [0] * 6 + [1] * 7}, "one group only"),
        ({"n_permutations": 0}, "n_permutations"),
        ({"level": 5}, "level"),
        ({"order": 0}, "order"),
        ({"order": 50}, "least squares"),
    ],
)
def test_unusable_input_is_named(cohort, arguments, message):
    with pytest.raises(InputError, match=message):
        compare_edges(cohort.series, **{"groups": cohort.groups, **arguments})


def test_a_test_that_cannot_reject_says_so(cohort):
    with pytest.warns(DataWarning, match="only 20 ways"):
        compare_edges(cohort.series[3:9], cohort.groups[3:9], n_permutations=50)
    with pytest.warns(DataWarning, match="only 10 permutations"):
        compare_edges(cohort.series, cohort.groups, n_permutations=10)


def test_centrality_needs_a_joint_estimator(cohort):
    with pytest.raises(InputError, match="estimator must be"):
        compare_centrality(SparseVAR(), cohort.series, cohort.groups)
