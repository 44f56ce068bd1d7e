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
from granger_joint.inference.centrality import edge_betweenness, matched_sets
from shared.errors import DataWarning, InputError
from shared.parallel import spawn_seeds

SMALL = {"sizes": (6, 7), "n_regions": 5, "n_scans": 80}
PAIRS = ~np.eye(5, dtype=bool)


@pytest.fixture(scope="module")
def cohort():
    return simulate_groups(Design(0.5, **SMALL), seed=0)


def test_difference_is_that_of_statsmodels_on_long_runs():
    long = simulate_groups(Design(0.2, (6, 6), n_regions=5, n_scans=3000), seed=0)
    coef = np.array([sm.tsa.VAR(scans).fit(1, trend="n").params for scans in long.series])
    result = compare_edges(long.series, long.groups, n_permutations=19)
    expected = coef[6:].mean(axis=0) - coef[:6].mean(axis=0)
    np.testing.assert_allclose(result.difference_, expected * PAIRS, atol=0.02)
    (edge,) = result.table().head(1).itertuples()
    assert edge.low < 0.2 < edge.high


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


def test_sites_is_another_name_for_strata(cohort):
    sites = np.arange(13) % 2
    tables = [
        compare_edges(cohort.series, cohort.groups, n_permutations=39, **{name: sites}).table()
        for name in ("sites", "strata")
    ]
    pd.testing.assert_frame_equal(*tables)


def test_a_confounder_does_not_pass_for_a_group_effect():
    rng = np.random.default_rng(0)
    groups = np.repeat([0, 1], 30)
    age = groups + rng.normal(0, 0.6, 60)
    series = rng.standard_normal((60, 150, 4))
    series[:, 1:, 1] += 0.25 * age[:, None] * series[:, :-1, 0]
    assert compare_edges(series, groups).significant_[0, 1]
    adjusted = compare_edges(series, groups, confounders=pd.DataFrame({"age": age}))
    assert not adjusted.significant_.any()
    assert "Adjusted for: age" in adjusted.summary()


def test_the_one_of_three_groups_that_differs_is_named():
    series = np.random.default_rng(0).standard_normal((24, 100, 3))
    series[16:, 1:, 2] += 0.6 * series[16:, :-1, 0]
    groups = np.repeat(list("abc"), 8)
    edges = compare_edges(series, groups).edges()
    assert edges[["source", "target", "group"]].values.tolist() == [["region_1", "region_3", "c"]]
    assert edges["weight"].item() == pytest.approx(0.6, abs=0.15)
    paths = compare_centrality(
        CommonGrangerNet(lam=0.2, selection="ebic"), series, groups, n_permutations=19
    )
    assert paths.table().loc[0, ["difference", "group"]].tolist() == [1, "c"]


def test_a_small_group_with_short_runs_holds_the_level():
    flagged, groups = 0, np.repeat([0, 1], [30, 5])
    for seed in range(40):
        scans = np.random.default_rng(seed).standard_normal((35, 120, 7))
        series = [*scans[:30], *scans[30:, :30]]
        test = compare_edges(series, groups, n_permutations=19, level=0.1, random_state=seed)
        flagged += test.significant_.any()
    assert flagged <= 8  # nine or more has a chance of 2%
    with pytest.raises(InputError, match="Use compare_edges"):
        compare_centrality(CommonGrangerNet(), series, groups)


def test_matched_sets_keep_sites_and_categories_apart():
    sites, sex = np.repeat([0, 1], 24), np.tile([0, 1], 24)
    age = np.random.default_rng(0).uniform(7, 17, 48)
    table = pd.DataFrame({"site": sites, "sex": sex, "age": age})
    by_sex = table.groupby(matched_sets(sex[:, None], sites))
    assert by_sex.size().tolist() == [12] * 4
    assert (by_sex[["site", "sex"]].nunique() == 1).all(axis=None)
    by_age = table.groupby(matched_sets(age[:, None], sites))
    assert (by_age.size() == 3).all()
    assert by_age["age"].agg(np.ptp).mean() < 2


def test_groups_that_look_continuous_get_a_warning(cohort):
    with pytest.warns(DataWarning, match="jointconn associate"):
        compare_edges(cohort.series[:12], np.repeat([8.5, 9.5, 10.5], 4), n_permutations=39)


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
        ({"groups": [0] * 13}, "the same for all"),
        ({"groups": None}, "two groups"),
        ({"groups": [0] * 12 + [1]}, "only one in group"),
        ({"groups": [0, 1]}, "13 subjects"),
        ({"strata": [0, 1]}, "strata needs"),
        ({"strata": [0] * 6 + [1] * 7}, "follows from the site"),
        ({"strata": [0] * 13, "sites": [0] * 13}, "only one of them"),
        ({"n_permutations": 0}, "n_permutations"),
        ({"level": 5}, "level"),
        ({"order": 0}, "order"),
        ({"order": 60}, "least squares"),
    ],
)
def test_unusable_input_is_named(cohort, arguments, message):
    with pytest.raises(InputError, match=message):
        compare_edges(cohort.series, **{"groups": cohort.groups, **arguments})


def test_a_test_that_cannot_reject_says_so(cohort):
    with pytest.warns(DataWarning, match="only 10 different"):
        compare_edges(cohort.series[3:9], cohort.groups[3:9], n_permutations=50)
    with pytest.warns(DataWarning, match="With 10 permutations"):
        compare_edges(cohort.series, cohort.groups, n_permutations=10)


def test_centrality_needs_a_joint_estimator(cohort):
    with pytest.raises(InputError, match="estimator must be"):
        compare_centrality(SparseVAR(), cohort.series, cohort.groups)
