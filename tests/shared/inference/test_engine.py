import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.sparse.csgraph import connected_components

from shared.errors import DataWarning, InputError
from shared.inference import engine, make_design, permutation_test
from shared.inference.components import score_edges
from shared.inference.error_rates import joint_p_values, union_q_values
from shared.inference.exchange import Exchange


def ids(n):
    return [f"s{k}" for k in range(n)]


def study(n=48, n_columns=5, seed=0):
    rng = np.random.default_rng(seed)
    site, age = np.arange(n) % 2, rng.normal(size=n)
    values = rng.normal(size=(n, n_columns)) + (site + age)[:, None]
    return rng, values, site, age


@pytest.mark.parametrize("n_groups", [0, 2, 3])
def test_the_plain_statistic_and_intervals_are_statsmodels(n_groups):
    rng, values, site, age = study()
    y = rng.permutation(48) % n_groups if n_groups else rng.normal(size=48)
    kind = "groups" if n_groups else "number"
    design = make_design(ids(48), y, site, age, kind=kind, curves=False)
    result = permutation_test(values, design, 19, robust=False)
    tested = np.eye(n_groups)[y][:, 1:] if n_groups else y[:, None]
    X, k = np.column_stack([tested, np.ones(48), site, age]), tested.shape[1]
    for column in range(5):
        fit = sm.OLS(values[:, column], X).fit()
        F = fit.f_test(np.eye(X.shape[1])[:k]).fvalue
        assert result.statistic[column] ** 2 == pytest.approx(k * F, rel=1e-4)
        np.testing.assert_allclose(result.effects.estimate[:, column], fit.params[:k])
        np.testing.assert_allclose(result.effects.low[:, column], fit.conf_int()[:k, 0])
        if not n_groups:
            r = fit.tvalues[0] / np.hypot(fit.tvalues[0], np.sqrt(fit.df_resid))
            assert result.effects.size[0, column] == pytest.approx(r)


def test_the_robust_statistic_and_errors_follow_their_formulas():
    rng, values, site, age = study(n_columns=40)
    values[:10] *= 3
    y = rng.normal(size=48)
    design = make_design(ids(48), y, site, age, curves=False)
    result = permutation_test(values, design, 19)
    Z, w = np.column_stack([np.ones(48), site, age]), result.weights
    assert w[:10].max() < w[10:].min()
    a, x = (sm.WLS(each, Z, w**2).fit().wresid for each in (y, values[:, 3]))
    assert result.statistic[3] == pytest.approx(a @ x / np.linalg.norm(a * x), abs=1e-5)
    few = permutation_test(values[:, :2], design, 19)
    fit = sm.OLS(values[:, 1], np.column_stack([y, Z])).fit(cov_type="HC2")
    assert few.effects.se[0, 1] == pytest.approx(fit.bse[0])


def test_p_values_approach_those_of_all_permutations():
    values = np.random.default_rng(1).normal(size=(8, 4)) + np.repeat([0, 1.5], 4)[:, None]
    splits = [np.isin(range(8), chosen) for chosen in itertools.combinations(range(8), 4)]
    t = np.abs([stats.ttest_ind(values[split], values[~split]).statistic for split in splits])
    result = permutation_test(values, make_design(ids(8), splits[0]), 9999, robust=False)
    np.testing.assert_allclose(result.p, np.mean(t >= t[0] - 1e-9, axis=0), atol=0.015)
    exact = np.mean(t.max(axis=1)[:, None] >= t[0] - 1e-9, axis=0)
    np.testing.assert_allclose(result.family_p, exact, atol=0.015)


def test_sessions_give_the_paired_test_or_the_test_of_means():
    _, values, _, _ = study(24)
    order = np.random.default_rng(0).permutation(24)
    person, visit = np.arange(24) // 2, np.arange(24) % 2
    design = make_design(ids(24), visit[order], subjects=person[order])
    result = permutation_test(values[order], design, 19, robust=False)
    paired = stats.ttest_rel(values[1::2], values[::2])
    np.testing.assert_allclose(result.statistic, paired.statistic, rtol=1e-4)
    np.testing.assert_allclose(result.effects.high[0], paired.confidence_interval().high)
    design = make_design(ids(24), person[order] < 5, subjects=person[order])
    means = (values[::2] + values[1::2]) / 2
    result = permutation_test(values[order], design, 19, robust=False)
    np.testing.assert_allclose(result.statistic, stats.ttest_ind(means[:5], means[5:])[0], 1e-4)


def test_permutations_keep_sites_and_families():
    family = np.array([0, 0, 1, 1, 2, 2, 2, 3, 4, 5, 5, 6, 6])
    site = np.array([0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 1, 1, 0])
    exchange = Exchange(site, family, flips=False)
    orders = exchange.draw(np.arange(13)[:, None], np.random.default_rng(0), 3000)[..., 0]
    assert (np.sort(orders) == np.arange(13)).all()
    assert (site[orders] == site).all()
    related = family[:, None] == family
    assert all((related[np.ix_(order, order)] == related).all() for order in orders[:100])
    assert len(np.unique(orders, axis=0)) == exchange.count(np.arange(13.0)[:, None]) == 192


def null_study(name, rng):
    values, y, options = rng.normal(size=(60, 60)), np.arange(60) < 30, {}
    pair = np.arange(60) // 2
    if name == "a small noisy group":
        y = np.arange(60) < 8
        values[y] *= 2
    elif name == "three groups":
        y = np.repeat(["a", "b", "c"], [10, 20, 30])
        values[:10] *= 2
    elif name == "a skewed confounder":
        age = rng.normal(size=60)
        y, options = age + rng.normal(size=60) > 0, {"confounders": np.exp(2 * age)}
        values += age[:, None] * rng.normal(size=60) / 2
    else:
        values += 2 * rng.normal(size=(30, 60))[pair]
        options = {"families" if name == "families" else "subjects": pair}
        y = rng.normal(size=60) if name == "sessions" else y
    return values, make_design(ids(60), y, **options)


@pytest.mark.parametrize(
    "name", ["a small noisy group", "three groups", "a skewed confounder", "families", "sessions"]
)
def test_the_level_holds(name):
    rng = np.random.default_rng(0)
    results = [permutation_test(*null_study(name, rng), 99, seed) for seed in range(60)]
    p = np.array([result.overall_p for result in results])
    assert np.sum(p <= 0.05) <= 8  # exceeded by 0.3% of valid tests
    assert 0.35 < p.mean() < 0.7
    covered = [(r.effects.low < 0) & (r.effects.high > 0) for r in results]
    assert 0.93 < np.mean(covered) < 0.98


def test_blocks_threads_units_and_constant_columns_change_nothing(monkeypatch):
    rng, values, site, _ = study(20, 5000)
    design = make_design(ids(20), rng.normal(size=20), site)
    sets = np.arange(5000) % 3 == np.arange(3)[:, None]
    whole = permutation_test(values, design, 39, sets=sets)
    monkeypatch.setattr("shared.inference.weights.BLOCK_ENTRIES", 1)
    monkeypatch.setattr(engine, "MOST_TASKS", 1)
    padded = np.column_stack([1e-9 * values + 1e-6, np.zeros(20), site])
    cut = permutation_test(padded, design, 39, n_jobs=2, sets=np.pad(sets, [(0, 0), (0, 2)]))
    np.testing.assert_allclose(cut.statistic[:-2], whole.statistic, atol=1e-5)
    np.testing.assert_allclose(cut.q[:-2], whole.q, atol=2e-3)
    assert (cut.overall_p, cut.set_p.tolist()) == (whole.overall_p, whole.set_p.tolist())
    assert cut.p[-2:].tolist() == cut.q[-2:].tolist() == cut.family_p[-2:].tolist() == [1, 1]


def test_the_false_discovery_rate_holds_among_true_effects():
    rng, y, shares, found = np.random.default_rng(0), np.arange(40) < 20, [], []
    design = make_design(ids(40), y)
    for seed in range(30):
        values = rng.normal(size=(40, 300))
        values[y, :60] += 1.2
        declared = permutation_test(values, design, 199, seed).q <= 0.05
        shares.append(declared[60:].sum() / declared.sum())
        found.append(declared[:60].mean())
    assert 0.02 < np.mean(shares) < 0.065
    assert np.mean(found) > 0.75


def test_components_and_their_enhancement_match_a_grid_of_thresholds():
    rng = np.random.default_rng(0)
    ends = np.array(np.triu_indices(12, 1))[:, rng.permutation(66)[:30]]
    heights, graph = rng.uniform(2, 4, 30), np.arange(30) % 2

    def extents(threshold):
        found = np.zeros(30)
        for kept in ((heights > threshold) & (graph == g) for g in (0, 1)):
            adjacency = np.zeros((12, 12))
            adjacency[*ends[:, kept]] = 1
            label = connected_components(adjacency, directed=False)[1][ends[0, kept]]
            found[kept] = np.bincount(label, minlength=1)[label]
        return found

    np.testing.assert_array_equal(score_edges(ends, heights, graph, 2.0, False)[0], extents(2))
    cuts = np.append(2, np.sort(heights))
    steps = zip(cuts, np.diff(cuts**3.25) / 3.25, strict=False)
    integral = sum(np.sqrt(extents(cut)) * area for cut, area in steps)
    np.testing.assert_allclose(score_edges(ends, heights, graph, 2.0, True)[0], integral)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"y": [1] * 12}, "the same for all"),
        ({"sites": [0, 1] * 6}, "follows from the site"),
        ({"confounders": [3.0, 5.0] * 6}, "follows from the confounders"),
        ({"y": ["a"] + ["b"] * 11}, "only one in group a"),
        ({"y": [-999, *range(11)]}, "not a number for subject s0"),
        ({"confounders": np.random.default_rng(0).normal(size=(12, 10))}, "too few subjects"),
        ({"compare": "within"}, "does not change within"),
        ({"subjects": np.arange(12) // 2, "compare": "between"}, "no one group"),
        ({"subjects": np.arange(12) // 2, "families": range(12)}, "different families"),
    ],
)
def test_a_design_that_cannot_be_tested_says_why(options, message):
    with pytest.raises(InputError, match=message):
        make_design(ids(12), **{"y": ["a", "b"] * 6, **options})


def test_too_few_permutations_are_named():
    with pytest.raises(InputError, match="only 10 different"):
        make_design(ids(6), [0, 1] * 3).check_level(0.05, 999)
    with pytest.raises(InputError, match="only 16 different"):
        make_design(ids(10), [0, 1] * 5, subjects=np.arange(10) // 2).check_level(0.05, 999)
    with pytest.raises(InputError, match="With 9 permutations"):
        make_design(ids(8), [0, 1] * 4).check_level(0.05, 9)
    make_design(ids(8), [0, 1] * 4).check_level(0.05, 19)


def test_scores_taken_as_groups_and_codes_taken_as_scores_are_warned_of():
    with pytest.warns(DataWarning, match="looks continuous.*associate"):
        make_design(ids(24), np.arange(24) // 3, kind="groups")
    with pytest.warns(DataWarning, match="codes of groups"):
        assert make_design(ids(24), np.arange(24) % 3).groups is None
    assert len(make_design(ids(24), pd.Categorical(np.arange(24) % 3)).groups) == 3


def test_a_second_test_costs_what_it_could_add_in_false_discoveries():
    q, nothing = np.append(np.full(99, 0.01), 0.9), np.ones(100)
    np.testing.assert_allclose(union_q_values(q[None]), q)
    assert union_q_values(np.array([q, nothing]))[0] == pytest.approx(0.01 * 100 / 99)
    assert union_q_values(np.array([q, q]))[0] == pytest.approx(0.01 * 199 / 99)
    assert union_q_values(np.array([[0.01, 1], [1, 1]]))[0] == pytest.approx(0.02)


def test_tests_on_different_scales_share_one_family_wise_rate():
    first, second = np.random.default_rng(0).random((2, 2000)) * [[1], [50]]
    independent = joint_p_values([np.array([0.95]), np.array([47.5])], [first, second])
    np.testing.assert_allclose(independent, 1 - 0.95**2, atol=0.015)
    same = joint_p_values([np.array([0.95]), np.array([47.5])], [first, 50 * first])
    np.testing.assert_allclose(same, 0.05, atol=0.01)
