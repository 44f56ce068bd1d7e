"""The proximal map of a lasso penalty on two numbers and on their difference."""

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.thresholding import soft


@kernel
def fused_pair(
    x: float, y: float, step_x: float, step_y: float, lasso_x: float, lasso_y: float, fusion: float
) -> tuple[float, float]:
    """Return the (u, v) that minimises

        (u - x)^2 / (2 step_x) + (v - y)^2 / (2 step_y)
            + lasso_x |u| + lasso_y |v| + fusion |u - v|.

    Zeros and ties are exact. An infinite penalty forces its zero or its tie.
    """
    if fusion < np.inf:
        # Once the order of u and v is known, the fusion is linear and the problem separates.
        u = soft(x - step_x * fusion, step_x * lasso_x)
        v = soft(y + step_y * fusion, step_y * lasso_y)
        if u > v:
            return u, v
        u = soft(x + step_x * fusion, step_x * lasso_x)
        v = soft(y - step_y * fusion, step_y * lasso_y)
        if u < v:
            return u, v
    share = step_y / (step_x + step_y)
    tied = soft(y + share * (x - y), share * step_x * (lasso_x + lasso_y))
    return tied, tied


@kernel
def paired_prox(
    matrix: np.ndarray, lasso: np.ndarray, fusion: np.ndarray, mirror: np.ndarray, step: float
) -> np.ndarray:
    """Apply `fused_pair` to every entry (i, j) and its homologue (mirror[i], mirror[j]).

    `lasso` and `fusion` hold the penalties entry by entry. A variable with no partner is its
    own mirror; entries with no fusion are only soft-thresholded.
    """
    size = matrix.shape[0]
    result = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            k, m = mirror[i], mirror[j]
            if fusion[i, j] == 0.0:
                result[i, j] = soft(matrix[i, j], step * lasso[i, j])
            elif (i, j) <= (k, m):
                result[i, j], result[k, m] = fused_pair(
                    matrix[i, j], matrix[k, m], step, step, lasso[i, j], lasso[k, m], fusion[i, j]
                )
    return result
