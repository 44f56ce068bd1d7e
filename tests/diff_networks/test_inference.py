import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.stats import binom

from diff_networks.inference import permutation_tests
from diff_networks.solver.problem import make_sample

Y, SITE = np.tile(np.arange(30) < 12, 3).astype(int), np.repeat(np.arange(3), 30)


def most_by_chance(n_draws):
    """The count that a test at exactly 5% exceeds once in a hundred runs."""
    return binom.ppf(0.99, n_draws, 0.05)


def noise(rng, n_edges=100):
    """Correlated, heavy-tailed edges; some are mostly zero, as CLIME's are."""
    edges = rng.standard_t(4, size=(90, n_edges)) + 0.7 * rng.normal(size=(90, 1))
    edges[:, -20:] *= rng.random((90, 20)) < 0.2
    return edges + 5 * SITE[:, None]


def test_effects_are_those_of_least_squares():
    rng = np.random.default_rng(0)
    age = rng.normal(size=(90, 1)) + Y[:, None]
    edges = rng.normal(size=(90, 40)) + age + 0.5 * Y[:, None]
    tests = permutation_tests(make_sample(edges, Y, SITE, age), 100, seed=0)
    here = SITE == 1
    for edge in range(10):
        fit = sm.OLS(edges[here, edge], sm.add_constant(np.c_[Y, age][here])).fit()
        assert tests.difference[1, edge] == pytest.approx(fit.params[1])
        assert tests.effect_size[1, edge] == pytest.approx(fit.params[1] / np.sqrt(fit.scale))
    assert (tests.q >= tests.p).all()


@pytest.mark.parametrize("familywise", [False, True])
@pytest.mark.parametrize("confounded", [False, True])
def test_cohorts_without_an_effect_seldom_report_an_edge(familywise, confounded):
    reports = np.zeros(2)
    for seed in range(300):
        rng = np.random.default_rng(seed)
        age = (rng.normal(size=(90, 1)) + 1.5 * Y[:, None]) * confounded
        sample = make_sample(noise(rng) + age, Y, SITE, age if confounded else None)
        found = permutation_tests(sample, 99, seed, familywise).q <= 0.05
        reports += found[:-1].any(), found[-1].any()
    assert reports.max() <= most_by_chance(300)


@pytest.mark.parametrize("familywise", [False, True])
def test_edges_of_other_sites_do_not_spill_into_a_site_without_them(familywise):
    errors = []
    for seed in range(150):
        edges = noise(np.random.default_rng(seed))
        edges[:, :15] += 3.0 * (Y * (SITE < 2))[:, None]
        found = permutation_tests(make_sample(edges, Y, SITE), 99, seed, familywise).q[:-1] <= 0.05
        false = found.sum() - found[:2, :15].sum()
        errors.append(false > 0 if familywise else false / max(found.sum(), 1))
    assert np.mean(errors) <= (0.09 if familywise else 0.05)


def test_sites_lend_each_other_power_whatever_the_sign():
    edges = np.random.default_rng(0).normal(size=(90, 2000))
    edges[:, :30] += 1.4 * (Y * (-1) ** SITE)[:, None]
    together = permutation_tests(make_sample(edges, Y, SITE), 200, 0).q[0, :30] <= 0.05
    alone = permutation_tests(make_sample(edges[:30], Y[:30], SITE[:30]), 200, 0).q[0, :30] <= 0.05
    assert together.sum() >= alone.sum() + 8


def test_many_small_sites_show_a_common_shift_that_none_shows_alone():
    y, site = np.tile([0, 1], 100), np.repeat(np.arange(20), 10)
    edges = np.random.default_rng(0).normal(size=(200, 100))
    edges[:, 0] += 0.9 * y
    q = permutation_tests(make_sample(edges, y, site), 200, 0).q
    assert np.flatnonzero(q[-1] <= 0.05).tolist() == [0]
    assert (q[:-1, 0] <= 0.05).mean() < 0.25


def test_tiny_groups_cannot_reach_what_their_permutations_cannot():
    y = np.repeat([0, 1], 3)
    edges = 100.0 * y[:, None] + np.random.default_rng(0).normal(size=(6, 3))
    assert permutation_tests(make_sample(edges, y, 0 * y), 1000, 0).q.min() > 0.05


def test_p_values_are_students_for_normal_edges_and_equal_groups():
    y = np.arange(30) % 2
    # With so few edges, all subjects have one weight.
    edges = np.random.default_rng(0).normal(size=(30, 20)) + 0.7 * y[:, None]
    expected = stats.ttest_ind(edges[y == 1], edges[y == 0]).pvalue
    p = permutation_tests(make_sample(edges, y, 0 * y), 20000, seed=0).p[0]
    np.testing.assert_allclose(p, expected, rtol=0.1, atol=5e-4)


@pytest.mark.parametrize(("n_noisy", "excess"), [(20, 0.3), (10, 0.41)])
def test_a_small_noisy_group_is_not_a_difference(n_noisy, excess):
    y, reports = np.arange(70) < n_noisy, 0
    for seed in range(300):
        edges = np.random.default_rng(seed).normal(size=(70, 300)) * (1 + excess * y[:, None])
        reports += (permutation_tests(make_sample(edges, y, 0 * y), 99, seed).q <= 0.05).any()
    assert reports <= most_by_chance(300)


def test_constant_edges_get_no_evidence():
    edges = noise(np.random.default_rng(0))
    edges[:, 0], edges[:, 1] = 0.0, 0.1
    tests = permutation_tests(make_sample(edges, Y, SITE), 50, 0)
    assert (tests.q[:, :2] == 1).all()
    assert not tests.effect_size[:, :2].any()


def test_constant_edges_do_not_make_the_others_p_values_smaller():
    edges = noise(np.random.default_rng(0))
    padded = np.hstack([edges, np.zeros((90, 400))])
    alone, among = (permutation_tests(make_sample(x, Y, SITE), 200, 0) for x in (edges, padded))
    np.testing.assert_allclose(among.p[:, :80], alone.p[:, :80], rtol=1e-6)
