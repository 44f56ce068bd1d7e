import numpy as np
import pytest

from shared.kernels.mcp import (
    mcp,
    mcp_slope,
    sparse_group_mcp_step,
    sparse_group_mcp_violation,
)


def plain_mcp(t, lam, gamma):
    capped = np.minimum(np.abs(t), gamma * lam)
    return lam * capped - capped**2 / (2 * gamma)


def objective(b, x, curvature, penalty):
    """For points `b` along the last axis."""
    lam_group, lam_each, gamma_group, gamma_each = penalty
    each = curvature * (b - x) ** 2 / 2 + plain_mcp(b, lam_each, gamma_each)
    return each.sum(axis=-1) + plain_mcp(np.linalg.norm(b, axis=-1), lam_group, gamma_group)


def plane(x):
    axes = [np.linspace(0, value, 301) for value in x]
    return np.stack(np.meshgrid(*axes), axis=-1)


def test_value_is_the_integral_of_the_slope():
    t = np.linspace(0, 3, 3001)
    slopes = [mcp_slope(each, 0.5, 4.0) for each in t]
    for end in (700, 3000):
        assert mcp(-t[end], 0.5, 4.0) == pytest.approx(
            np.trapezoid(slopes[: end + 1], t[: end + 1])
        )
    assert mcp(-2.0, 0.5, np.inf) == 1.0
    assert mcp(2.0, 0.0, np.inf) == 0.0


@pytest.mark.parametrize("gammas", [(2.2, 2.2), (10.0, 1.3), (np.inf, np.inf)])
def test_repeated_steps_beat_a_grid(gammas):
    rng, patterns = np.random.default_rng(1), set()
    for _ in range(40):
        x, penalty = rng.normal(size=2) * 1.5, (*rng.uniform(0.05, 1.0, 2).tolist(), *gammas)
        b = np.zeros(2)
        for _ in range(1000):
            start, b = b, x.copy()
            sparse_group_mcp_step(start[None], 0, b, np.ones((1, 2)), penalty)
        assert objective(b, x, 1.0, penalty) <= objective(plane(x), x, 1.0, penalty).min() + 1e-10
        assert sparse_group_mcp_violation(b[None], (x - b)[None], 0, penalty) < 1e-8
        patterns.add(np.count_nonzero(b))
    assert patterns == {0, 1, 2}


@pytest.mark.parametrize("gamma", [0.5, 10.0, np.inf])
def test_step_descends_at_any_curvature_and_is_exact_for_the_lasso(gamma):
    rng = np.random.default_rng(2)
    for _ in range(40):
        x, start, curvature = rng.normal(size=2) * 2, rng.normal(size=2), rng.lognormal(size=2)
        penalty = (*rng.uniform(0.05, 1.0, 2).tolist(), gamma, gamma)
        b = curvature * x
        sparse_group_mcp_step(start[None], 0, b, curvature[None], penalty)
        rivals = plane(x) if np.isinf(gamma) else start
        best = objective(rivals, x, curvature, penalty).min()
        assert objective(b, x, curvature, penalty) <= best + 1e-10
