"""The refit and the edge statistics against dense least squares on the series themselves."""

import numpy as np
import pytest

from granger_joint.moments import lagged, lagged_moments
from granger_joint.refit import Refitter, count_parameters, untied

MODELS, ORDER, N = 4, 2, 5


@pytest.fixture
def series():
    rng = np.random.default_rng(0)
    return [rng.standard_normal((length, N)).cumsum(axis=0) for length in (40, 55, 70, 45)]


def random_pattern(rng):
    clusters = rng.integers(-1, 3, (MODELS, N, N))
    first = (clusters[:, None] == clusters[None]).argmax(axis=1)
    labels = np.where(clusters < 0, -1, first)
    labels[:, np.arange(N), np.arange(N)] = np.arange(MODELS)[:, None]
    return labels


def dense_refit(series, labels):
    coef = np.zeros((MODELS, ORDER, N, N))
    data = [[part / np.sqrt(len(part)) for part in lagged(scans, ORDER)] for scans in series]
    for target in range(N):
        free = [(k, r, j) for k, r, j in np.ndindex(MODELS, ORDER, N) if labels[k, j, target] == k]
        design = np.vstack(
            [
                np.column_stack(
                    [past[:, r * N + j] * (labels[m, j, target] == k) for k, r, j in free]
                )
                for m, (past, _) in enumerate(data)
            ]
        )
        values = np.linalg.lstsq(design, np.concatenate([y[:, target] for _, y in data]))[0]
        for (k, r, j), value in zip(free, values, strict=True):
            coef[labels[:, j, target] == k, r, j, target] = value
    return coef


def test_patterns_with_zeros_and_ties_one_after_another(series):
    rng = np.random.default_rng(1)
    refit, labels = Refitter(lagged_moments([[s] for s in series], ORDER)), random_pattern(rng)
    for target in range(N):
        labels[:, :, target] = random_pattern(rng)[:, :, target]
        coef, identified = refit(labels)
        assert identified
        np.testing.assert_allclose(coef, dense_refit(series, labels), atol=1e-9)
        assert count_parameters(labels, ORDER) == len(np.unique(coef[coef != 0]))


def test_more_edges_than_scans_is_reported_and_still_fits(series):
    moments = lagged_moments([[series[0][:8]]], ORDER)
    coef, identified = Refitter(moments)(untied(np.ones((1, N, N), dtype=bool)))
    assert not identified
    np.testing.assert_allclose(moments.residual_variance(coef), 0.0, atol=1e-8)


def test_pooling_equals_stacking_and_no_lag_spans_two_segments(series):
    pooled = lagged_moments([[s] for s in series], ORDER).pool(np.array([0, 1, 0, 1]))
    stacked = lagged_moments([[series[0], series[2], series[1][:2]], series[1::2]], ORDER)
    for name in ("gram", "cross", "outer", "n_samples"):
        np.testing.assert_allclose(getattr(pooled, name), getattr(stacked, name))
    np.testing.assert_array_equal(pooled.n_samples, [106, 96])
