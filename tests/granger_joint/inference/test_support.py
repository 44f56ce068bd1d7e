"""The time-reversal test of arrows, and their replication."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

from granger_joint.experiments.null_cohorts import NULL_KINDS, null_cohort
from granger_joint.inference import covariances
from granger_joint.inference.reversal import Delays, moderated_variance, weighted_q_values
from granger_joint.inference.support import assess_support
from granger_joint.simulate import simulate, simulate_series


def assess(series, order=1, adjacency=None, membership=None):
    """The test of every pair, unless `adjacency` is given. A series may be a list of segments."""
    subjects = [one if isinstance(one, list) else [one] for one in series]
    membership = np.arange(len(series)) if membership is None else np.asarray(membership)
    n = subjects[0][0].shape[1]
    adjacency = ~np.eye(n, dtype=bool) if adjacency is None else adjacency
    adjacency = np.broadcast_to(adjacency, (membership.max() + 1, n, n))
    return assess_support(subjects, membership, adjacency, order)


def one_arrow(n_subjects, n_scans=150, lag=1, signs=1.0):
    """Region 0 drives region 1 of 6."""
    coef = np.zeros((n_subjects, lag, 6, 6))
    coef[:, -1, 1, 0] = 0.5 * signs
    return simulate_series(coef, n_scans, 0.2, np.random.default_rng(0))


@pytest.mark.parametrize("kind", NULL_KINDS)
def test_null_cohorts_have_no_supported_arrow(kind):
    cohorts = (null_cohort(kind, 10, 12, 120, random_state=seed) for seed in range(100, 120))
    # Four or more of 20 has a chance of 2% at the level of 5%.
    assert sum(assess(series).supported.any() for series in cohorts) <= 3


def test_delays_would_pass_for_arrows_if_they_were_not_removed(monkeypatch):
    series = null_cohort("delayed", 18, 20)
    assert not assess(series).supported.any()
    monkeypatch.setattr(Delays, "explain", lambda self, asymmetry: 0 * asymmetry)
    assert assess(series).supported[0].sum() >= 10


@pytest.mark.parametrize(("n_subjects", "units"), [(12, "subjects"), (5, "blocks of time")])
def test_a_true_network_is_kept_and_its_reverse_is_not(n_subjects, units):
    truth = simulate("common", n_models=n_subjects, random_state=100)
    support, arrows = assess(truth.series), truth.adjacency[0]
    assert support.units == units
    assert support.supported[0][arrows].mean() >= 0.9
    assert not support.supported[0][arrows.T & ~arrows].any()


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("signs", [1.0, np.tile([1.0, -1.0], 5)])
def test_reversing_time_reverses_the_arrow(lag, signs):
    series = one_arrow(10, lag=lag, signs=signs)
    forward, backward = (assess([one[::step] for one in series], lag) for step in (1, -1))
    assert np.argwhere(forward.q_values[0] < 0.001).tolist() == [[0, 1]]
    assert np.argwhere(backward.q_values[0] < 0.001).tolist() == [[1, 0]]


def test_units_and_the_order_of_runs_do_not_matter():
    series = [np.split(one, [40, 41, 100]) for one in one_arrow(8)]
    scale = np.array([1, 1e3, 1e-3, 2, 5, 1])
    changed = [[part * scale * (k + 1) for part in one[::-1]] for k, one in enumerate(series)]
    np.testing.assert_allclose(assess(changed).q_values, assess(series).q_values, rtol=1e-6)


def test_an_arrow_is_supported_only_in_the_group_that_has_it():
    series = one_arrow(16, signs=np.repeat([1.0, 0.0], 8))
    adjacency = np.zeros((2, 6, 6), dtype=bool)
    adjacency[0, 0, 1] = adjacency[1, 2, 3] = True
    support = assess(series, adjacency=adjacency, membership=np.repeat([0, 1], 8))
    assert np.argwhere(support.supported).tolist() == [[0, 0, 1]]
    assert "1 of 2 arrows" in support.summary()


def test_too_few_scans_are_said_to_be_too_few():
    support = assess(one_arrow(1, 60))
    assert np.isnan(support.q_values).all()
    assert not support.supported.any()
    assert "cannot be told" in support.summary()
    assert support.replication is None


@pytest.mark.parametrize("membership", [np.arange(12), np.zeros(12, dtype=int)])
def test_true_arrows_replicate_and_noise_only_by_chance(membership):
    truth = simulate("similar", n_models=12, differential_density=0.0, random_state=1)
    noise = list(np.random.default_rng(0).standard_normal((12, 100, 20)))
    true, false = (
        assess(series, 1, truth.adjacency[0], membership).replication
        for series in (truth.series, noise)
    )
    assert true.overlap > 0.85
    assert false.chance == truth.adjacency[0].sum() / 380
    assert false.overlap == pytest.approx(false.chance, abs=0.08)


def test_blocks_add_up_and_no_product_spans_a_gap():
    segments = np.split(np.random.default_rng(0).standard_normal((30, 2)), [1, 12])
    blocks = [covariances.lagged_products(segments, 2, a, b) for a, b in [(0, 13), (13, 30)]]
    expected = sum(part[:-2].T @ part[2:] for part in segments)
    np.testing.assert_allclose(sum(blocks)[2], expected)


def test_without_its_ridge_the_dense_fit_has_the_t_values_of_statsmodels(monkeypatch):
    monkeypatch.setattr(covariances, "RIDGE", 0.0)
    coef = np.zeros((1, 2, 3, 3))
    coef[0, 0] = 0.4 * np.eye(3)
    coef[0, 1, 1, 0] = 0.1
    (series,) = simulate_series(coef, 5000, 0.3, np.random.default_rng(0))
    products = covariances.lagged_products(covariances.standardized([series]), 2)
    expected = VAR(series).fit(2, trend="n").tvalues.reshape(2, 3, 3)
    pairs = ~np.eye(3, dtype=bool)
    scores = covariances.dense_fit(products, 2).scores
    np.testing.assert_allclose(scores[:, pairs], expected[:, pairs], atol=0.15)


def test_even_weights_give_benjamini_and_hochberg():
    p_values = np.random.default_rng(0).random(50) ** 3
    found = weighted_q_values(p_values, np.full(50, 1 / 50))
    np.testing.assert_allclose(found, stats.false_discovery_control(p_values))


def test_moderation_recovers_the_prior_degrees_of_freedom():
    rng = np.random.default_rng(0)
    true = np.outer(*rng.uniform(1, 5, (2, 80))) * 10 / rng.chisquare(10, (80, 80))
    variance, df = moderated_variance(true * rng.chisquare(7, (80, 80)) / 7, 7)
    assert df == pytest.approx(17, abs=1.5)
    assert np.mean(true / variance) == pytest.approx(17 / 15, abs=0.05)
