"""Each operator against brute-force minimisation of its objective."""

import numpy as np
import pytest

from shared.kernels.thresholding import group_half, group_norms, group_soft, half, soft

LINE = np.linspace(-4, 4, 80_001)
PLANE = np.stack(np.meshgrid(*[np.linspace(-3, 3, 601)] * 2), axis=-1).reshape(-1, 2)


@pytest.mark.parametrize(("operator", "power"), [(soft, 1.0), (half, 0.5)])
def test_scalar_operator_finds_the_global_minimum(operator, power):
    rng = np.random.default_rng(0)
    for x, threshold in zip(rng.uniform(-3, 3, 100), rng.uniform(0, 2, 100), strict=True):
        values = 0.5 * (LINE - x) ** 2 + threshold * np.abs(LINE) ** power
        z = operator(x, threshold)
        assert 0.5 * (z - x) ** 2 + threshold * abs(z) ** power <= values.min() + 1e-12
        assert z == pytest.approx(LINE[values.argmin()], abs=1e-4)


def test_half_jumps_from_zero_at_its_threshold():
    assert half(1.5, 1.0) == 0.0
    assert half(1.5 + 1e-9, 1.0) == pytest.approx(1.0, abs=1e-6)


@pytest.mark.parametrize(("operator", "power"), [(group_soft, 1.0), (group_half, 0.5)])
def test_group_operator_finds_the_global_minimum(operator, power):
    rng = np.random.default_rng(1)
    x, thresholds = rng.uniform(-2, 2, (3, 2, 8)), rng.uniform(0, 2, (3, 8))
    z = x.copy()
    operator(z, thresholds)
    sizes = np.linalg.norm(PLANE, axis=1) ** power
    for group, problem in np.ndindex(3, 8):
        point, found = x[group, :, problem], z[group, :, problem]
        threshold = thresholds[group, problem]
        values = 0.5 * ((PLANE - point) ** 2).sum(axis=1) + threshold * sizes
        value = 0.5 * ((found - point) ** 2).sum() + threshold * np.linalg.norm(found) ** power
        assert value <= values.min() + 1e-12
    assert 0 < (group_norms(z) == 0).sum() < 24


@pytest.mark.parametrize("operator", [group_soft, group_half])
@pytest.mark.parametrize("size", [1, 3])
def test_zero_groups_and_extreme_thresholds(operator, size):
    x = np.ones((1, size, 4))
    x[..., 2:] = 0.0
    operator(x, np.array([[0.0, 1e200, 0.0, 1.0]]))
    np.testing.assert_array_equal(x[0, 0], [1.0, 0.0, 0.0, 0.0])
