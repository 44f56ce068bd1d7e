import numpy as np
import pytest

from shared.kernels.paired import fused_pair, paired_prox


def objective(u, v, x, y, step_x, step_y, lasso_x, lasso_y, fusion):
    squares = (u - x) ** 2 / (2 * step_x) + (v - y) ** 2 / (2 * step_y)
    return squares + lasso_x * abs(u) + lasso_y * abs(v) + fusion * abs(u - v)


def test_no_point_of_a_fine_grid_is_better():
    rng = np.random.default_rng(0)
    grid = np.arange(-200, 201) / 100  # holds the kinks: both axes and the diagonal
    shapes = set()
    for _ in range(200):
        problem = (*rng.uniform(-2, 2, 2), *rng.uniform(0.3, 2, 2), *rng.uniform(0, 0.7, 3))
        u, v = fused_pair(*problem)
        values = objective(grid[:, None], grid, *problem)
        assert objective(u, v, *problem) <= values.min() + 1e-12
        assert np.allclose((u, v), grid[list(divmod(values.argmin(), len(grid)))], atol=0.02)
        shapes.add((u == 0, v == 0, u == v))
    assert len(shapes) == 5  # free, either zero, both zero, tied


@pytest.mark.parametrize(
    ("penalties", "expected"),
    [
        ((0.0, 0.0, np.inf), (2.0, 2.0)),
        ((np.inf, 0.0, 0.25), (0.0, 0.75)),
        ((np.inf, 0.0, np.inf), (0.0, 0.0)),
        ((np.inf, np.inf, 0.0), (0.0, 0.0)),
    ],
)
def test_infinite_penalties_are_constraints(penalties, expected):
    assert fused_pair(3.0, 1.0, 1.0, 1.0, *penalties) == expected


def test_matrix_prox_fuses_homologues_and_thresholds_the_rest():
    matrix = np.array([[3.0, 0.1, 1.0], [0.1, 2.5, -2.0], [1.0, -2.0, 4.0]])
    fusion = np.diag([1.0, 1.0, 0.0])
    result = paired_prox(matrix, np.ones((3, 3)), fusion, np.array([1, 0, 2]), 0.5)
    assert result.tolist() == [[2.25, 0.0, 0.5], [0.0, 2.25, -1.5], [0.5, -1.5, 3.5]]
