"""The passes over all variables, which dominate when few of them are in use.

They read the subjects' own rows, `values` (subjects, variables), and standardise as they go, so a
bootstrap sample needs no copy of the data. `subjects` are the rows in the sample, with those of
site m in `bounds[m]:bounds[m + 1]`. Results are (sites, variables), so that the loops vectorise.
"""

from typing import NamedTuple

import numpy as np

from diff_networks.solver.descent import site_range
from shared.kernels.jit import kernel
from shared.kernels.mcp import SparseGroup

# A variance below this share of the squared mean is rounding.
CONSTANT = 1e-22


class Standardised(NamedTuple):
    """Some subjects' values, and the mean and 1 / sd that standardise them at each site."""

    values: np.ndarray
    subjects: np.ndarray
    bounds: np.ndarray
    mean: np.ndarray
    inverse_sd: np.ndarray


@kernel(fastmath={"contract"})
def site_moments(
    values: np.ndarray,
    subjects: np.ndarray,
    bounds: np.ndarray,
    weight: np.ndarray,
    residual: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Weighted means, 1 / sd, and the standardised variables' products with `residual`.

    1 / sd is 0 for a constant, which then stays out of every model.
    """
    shape = (len(bounds) - 1, values.shape[1])
    mean, inverse_sd, products = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for m in range(shape[0]):
        # Sums about one subject's values lose no accuracy to a large mean.
        origin, share, total = values[subjects[bounds[m]]], 0.0, 0.0
        sums, squares, product = mean[m], inverse_sd[m], products[m]
        for i in range(bounds[m], bounds[m + 1], 2):
            j = min(i + 1, bounds[m + 1] - 1)
            first, w1, r1 = values[subjects[i]], weight[i], residual[i]
            second, w2, r2 = values[subjects[j]], (j - i) * weight[j], (j - i) * residual[j]
            share, total = share + w1 + w2, total + r1 + r2
            for k in range(len(origin)):
                x1, x2 = first[k] - origin[k], second[k] - origin[k]
                sums[k] += w1 * x1 + w2 * x2
                squares[k] += w1 * x1 * x1 + w2 * x2 * x2
                product[k] += r1 * x1 + r2 * x2
        for k in range(len(origin)):
            shift = sums[k] / share
            centre, variance = origin[k] + shift, squares[k] / share - shift * shift
            scale = 1 / np.sqrt(variance) if variance > CONSTANT * centre * centre else 0.0
            sums[k], squares[k], product[k] = centre, scale, (product[k] - shift * total) * scale
    return mean, inverse_sd, products


@kernel(fastmath={"contract"})
def correlate_all(data: Standardised, residual: np.ndarray, out: np.ndarray) -> None:
    """Each standardised variable's product with `residual`: minus the gradient of the loss."""
    values, subjects, bounds, mean, inverse_sd = data
    for m in range(len(out)):
        total, centre, end = out[m], mean[m], bounds[m + 1]
        for k in range(len(total)):
            total[k] = 0.0
        whole = end - (end - bounds[m]) % 4
        for i in range(bounds[m], whole, 4):
            a, b = values[subjects[i]], values[subjects[i + 1]]
            c, d = values[subjects[i + 2]], values[subjects[i + 3]]
            ra, rb, rc, rd = residual[i], residual[i + 1], residual[i + 2], residual[i + 3]
            for k in range(len(total)):
                first = ra * (a[k] - centre[k]) + rb * (b[k] - centre[k])
                total[k] += first + rc * (c[k] - centre[k]) + rd * (d[k] - centre[k])
        for i in range(whole, end):
            a, ra = values[subjects[i]], residual[i]
            for k in range(len(total)):
                total[k] += ra * (a[k] - centre[k])
        for k in range(len(total)):
            total[k] *= inverse_sd[m, k]


@kernel
def entry_violations(descent: np.ndarray, penalty: SparseGroup, out: np.ndarray) -> None:
    """`sparse_group_mcp_violation` of every variable, as if its coefficients were zero."""
    lam_group, lam_each = penalty[0], penalty[1]
    largest = np.zeros(len(out))
    for k in range(len(out)):
        out[k] = 0.0
    for m in range(len(descent)):
        for k in range(len(out)):
            size = abs(descent[m, k])
            largest[k] = size if size > largest[k] else largest[k]
            excess = size - lam_each if size > lam_each else 0.0
            out[k] += excess * excess
    for k in range(len(out)):
        shortfall = largest[k] - lam_each if largest[k] < lam_each else 0.0
        out[k] = np.sqrt(out[k]) - lam_group + shortfall


@kernel
def standardise(data: Standardised, rows: np.ndarray, X: np.ndarray, ready: np.ndarray) -> None:
    """Write these variables to `X` (variables, subjects), unless they are `ready` there."""
    values, subjects, bounds, mean, inverse_sd = data
    for row in rows:
        if not ready[row]:
            ready[row] = True
            for m in range(len(mean)):
                centre, scale = mean[m, row], inverse_sd[m, row]
                for i in site_range(bounds, m):
                    X[row, i] = (values[subjects[i], row] - centre) * scale
