"""The tableau of CLIME's simplex method: building it, and reading it while pivots are queued.

The true tableau is the stored one, less the product of the queued `left` and `right` vectors. Rows
and columns that a queued pivot has replaced are masked out of the stored one.
"""

import numpy as np

from shared.kernels.jit import kernel


@kernel(fastmath={"reassoc", "contract"})
def rebuild(
    S: np.ndarray,
    sign: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    tableau: np.ndarray,
    row: np.ndarray,
) -> None:
    """Compute the tableau from S and the signs, by Gauss-Jordan steps with complete pivoting.

    `sign` is non-zero for the b that are basic and for the r that sit at a bound.
    """
    n = len(S)
    exchanges = 0
    for i in range(n):
        basic[i], nonbasic[i] = n + i, i
        exchanges += sign[i] != 0
        for k in range(n):
            tableau[i, k] = S[i, k]
    for _ in range(exchanges):
        largest, at_row, at_column = -1.0, 0, 0
        for i in range(n):
            if basic[i] >= n and sign[n + i] != 0:
                for k in range(n):
                    if abs(tableau[i, k]) > largest and nonbasic[k] < n and sign[k] != 0:
                        largest, at_row, at_column = abs(tableau[i, k]), i, k
        inverse = 1.0 / tableau[at_row, at_column]
        for k in range(n):
            row[k] = tableau[at_row, k] * inverse
            tableau[at_row, k] = 0.0
        row[at_column] = -inverse
        for i in range(n):
            factor = 1.0 if i == at_row else tableau[i, at_column]
            tableau[i, at_column] = 0.0
            for k in range(n):
                tableau[i, k] -= factor * row[k]
        basic[at_row], nonbasic[at_column] = nonbasic[at_column], basic[at_row]


@kernel
def masked_row(matrix: np.ndarray, i: int, kept: float, mask: np.ndarray, out: np.ndarray) -> None:
    for k in range(np.uint64(len(out))):
        out[k] = kept * mask[k] * matrix[i, k]


@kernel(fastmath={"contract"})
def subtract_queued(
    out: np.ndarray, factors: np.ndarray, at: int, vectors: np.ndarray, queued: int
) -> None:
    for q in range(0, queued - 3, 4):
        a, b, c, d = factors[q, at], factors[q + 1, at], factors[q + 2, at], factors[q + 3, at]
        for k in range(len(out)):
            out[k] -= (a * vectors[q, k] + b * vectors[q + 1, k]) + (
                c * vectors[q + 2, k] + d * vectors[q + 3, k]
            )
    for q in range(queued - queued % 4, queued):
        a = factors[q, at]
        for k in range(len(out)):
            out[k] -= a * vectors[q, k]


@kernel(fastmath={"contract"})
def apply_queue(
    stored: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    row_kept: np.ndarray,
    column_kept: np.ndarray,
    out: np.ndarray,
) -> None:
    np.dot(left.T, right, out)
    for a in range(len(out)):
        kept, row_kept[a] = row_kept[a], 1.0
        for k in range(len(out)):
            out[a, k] = kept * column_kept[k] * stored[a, k] - out[a, k]
    for k in range(len(out)):
        column_kept[k] = 1.0
