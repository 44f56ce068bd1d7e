"""The fusion map against brute-force minimisation, and against cvxpy where that is too large."""

import cvxpy as cp
import numpy as np
import pytest

from shared.kernels.fusion import fuse, pair_distances, snap, tie_labels


def all_pairs(blocks):
    return np.column_stack(np.triu_indices(blocks, 1))


def apply(x, single, paired, pairs):
    z, dual = x.copy(), np.zeros((len(x) + len(pairs), *x.shape[1:]))
    assert fuse(z, single, paired, pairs, dual, 1e-11, 100_000) <= 1e-11
    snap(z, 1e-8)
    return z


def test_two_numbers_against_a_grid():
    rng = np.random.default_rng(0)
    x, single, paired = rng.uniform(-2, 2, (2, 1, 30)), rng.random((2, 30)), rng.random((1, 30))
    z = apply(x, single, paired, all_pairs(2))
    grid = np.stack(np.meshgrid(*[np.linspace(-2, 2, 401)] * 2), axis=-1).reshape(-1, 2)
    for e in range(30):
        values = 0.5 * ((grid - x[:, 0, e]) ** 2).sum(axis=1) + np.abs(grid) @ single[:, e]
        values += paired[0, e] * np.abs(grid[:, 0] - grid[:, 1])
        np.testing.assert_allclose(z[:, 0, e], grid[values.argmin()], atol=0.01)


@pytest.mark.parametrize("size", [1, 3])
def test_many_blocks_against_cvxpy_with_exact_ties_and_zeros(size):
    rng = np.random.default_rng(size)
    pairs, problems = all_pairs(4), 150  # more than one chunk
    x = rng.standard_normal((4, size, problems))
    single, paired = rng.random((4, problems)), 0.7 * rng.random((len(pairs), problems))
    z = apply(x, single, paired, pairs)

    blocks = [cp.Variable((size, problems)) for _ in range(4)]
    terms = [
        0.5 * cp.sum_squares(b - x[k]) + single[k] @ cp.norm(b, axis=0)
        for k, b in enumerate(blocks)
    ]
    terms += [paired[m] @ cp.norm(blocks[a] - blocks[b], axis=0) for m, (a, b) in enumerate(pairs)]
    cp.Problem(cp.Minimize(sum(terms))).solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-11)
    exact = np.array([block.value for block in blocks])
    np.testing.assert_allclose(z, exact, atol=1e-4)
    tied = pair_distances(exact, pairs) < 1e-7
    assert tied.any()
    assert not pair_distances(z, pairs)[tied].any()
    assert not np.abs(z).max(axis=1)[np.linalg.norm(exact, axis=1) < 1e-7].any()


def test_tie_labels_name_the_first_equal_block():
    x = np.array([[1.0, 2], [0, 0], [1, 3], [1, 2], [0, 0]])[:, :, None]
    np.testing.assert_array_equal(tie_labels(x)[:, 0], [0, -1, 2, 0, -1])
