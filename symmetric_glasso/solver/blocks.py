"""One sweep of block coordinate ascent on the dual, a pair of homologous columns at a time.

The dual maximises logdet W, for W within the penalty's reach of S. Hold the rest of W fixed. The
two columns X of the precision matrix, outside their own 2 x 2 corner T, then minimise

    tr(M X' W X) / 2 + tr(S' X) + penalty(X),    M = T^-1,

a fused lasso that coordinate descent solves, and M has a closed form given X. Without a partner
this is the graphical lasso's update. W stays positive definite however rough X is, because its
Schur complement is set to a positive definite M. Single columns can therefore start from any
positive definite W; a pair's problem may be unbounded unless W is within reach of S.
"""

import numpy as np

from shared.kernels.jit import kernel
from shared.kernels.paired import fused_pair
from shared.kernels.thresholding import soft

_FAST = {"reassoc", "contract"}
# Inlined, the helpers lose their arguments' reference counts, which cost more than the arithmetic.
_helper = kernel(fastmath=_FAST, forceinline=True)

# Guards only: a block normally needs about five passes and one or two rounds.
MAX_PASSES, MAX_ROUNDS = 200, 20
MAX_SHRINKAGE = 0.5  # of M in one round, which keeps it positive definite

Corner = tuple[float, float, float]  # a symmetric 2 x 2 matrix: aa, ab, bb


@_helper
def _add_row(products: np.ndarray, side: int, factor: float, W: np.ndarray, row: int) -> None:
    for i in range(W.shape[1]):
        products[side, i] += factor * W[row, i]


@kernel(inline="always")
def _inverse(aa: float, ab: float, bb: float) -> Corner:
    scale = 1.0 / (aa * bb - ab * ab)
    return bb * scale, -ab * scale, aa * scale


@_helper
def _descend_single(
    S: np.ndarray,
    lasso: np.ndarray,
    W: np.ndarray,
    X: np.ndarray,
    WX: np.ndarray,
    active: np.ndarray,
    a: int,
    m: float,
    accuracy: float,
) -> None:
    """Solve the lasso of a column with no partner."""
    passes = 0
    while passes < MAX_PASSES:
        count = 0
        for j in range(len(S)):
            active[count] = j
            violated = abs(S[a, j] + m * WX[0, j]) > lasso[a, j]
            count += ((X[0, j] != 0.0) | violated) & (j != a)
        first = passes
        while passes < MAX_PASSES:
            passes += 1
            change = 0.0
            for t in range(count):
                j = active[t]
                curvature, x = m * W[j, j], X[0, j]
                # The reciprocal does not wait for the last step's WX, as a division would.
                u = soft(curvature * x - S[a, j] - m * WX[0, j], lasso[a, j]) * (1.0 / curvature)
                if u != x:
                    X[0, j] = u
                    _add_row(WX, 0, u - x, W, j)
                    change += curvature * (u - x) ** 2
            if not change > accuracy:
                break
        if passes == first + 1:
            return


@_helper
def _descend_pair(
    S: np.ndarray,
    lasso: np.ndarray,
    fusion: np.ndarray,
    mirror: np.ndarray,
    W: np.ndarray,
    X: np.ndarray,
    WX: np.ndarray,
    active: np.ndarray,
    a: int,
    M: Corner,
    accuracy: float,
) -> None:
    """Solve the fused lasso of two columns, moving each entry together with its homologue."""
    b = mirror[a]
    maa, mab, mbb = M
    passes = 0
    while passes < MAX_PASSES:
        count = 0
        for j in range(len(S)):
            k = mirror[j]
            active[count] = j
            moves = (X[0, j] != 0.0) | (X[1, k] != 0.0)
            moves |= abs(S[a, j] + maa * WX[0, j] + mab * WX[1, j]) > lasso[a, j]
            moves |= abs(S[b, k] + mab * WX[0, k] + mbb * WX[1, k]) > lasso[b, k]
            count += moves & (j != a) & (j != b)
        first = passes
        while passes < MAX_PASSES:
            passes += 1
            change = 0.0
            for t in range(count):
                j = active[t]
                k = mirror[j]
                x, y = X[0, j], X[1, k]
                hx, hy, coupling = maa * W[j, j], mbb * W[k, k], mab * W[j, k]
                gx = S[a, j] + maa * WX[0, j] + mab * WX[1, j]
                gy = S[b, k] + mab * WX[0, k] + mbb * WX[1, k]
                if fusion[a, j] == 0.0:
                    u = soft(hx * x - gx, lasso[a, j]) / hx
                    v = soft(hy * y - gy - coupling * (u - x), lasso[b, k]) / hy
                else:
                    # A diagonal bound on the 2 x 2 Hessian makes this a descent step.
                    bound = 1.0 + abs(coupling) / np.sqrt(hx * hy)
                    sx, sy = 1.0 / (hx * bound), 1.0 / (hy * bound)
                    u, v = fused_pair(
                        x - sx * gx, y - sy * gy, sx, sy, lasso[a, j], lasso[b, k], fusion[a, j]
                    )
                if u != x:
                    X[0, j] = u
                    _add_row(WX, 0, u - x, W, j)
                    change += hx * (u - x) ** 2
                if v != y:
                    X[1, k] = v
                    _add_row(WX, 1, v - y, W, k)
                    change += hy * (v - y) ** 2
            if not change > accuracy:
                break
        if passes == first + 1:
            return


@_helper
def _explained(X: np.ndarray, WX: np.ndarray, M: Corner) -> Corner:
    """Return M X' W X M: the part of the two columns' covariance that the others explain."""
    maa, mab, mbb = M
    aa = ab = bb = 0.0
    for j in range(X.shape[1]):
        u, v = maa * WX[0, j] + mab * WX[1, j], mab * WX[0, j] + mbb * WX[1, j]
        x, y = maa * X[0, j] + mab * X[1, j], mab * X[0, j] + mbb * X[1, j]
        aa += x * u
        ab += x * v
        bb += y * v
    return aa, ab, bb


@kernel(inline="always")
def _towards(start: Corner, end: Corner, share: float) -> Corner:
    return (
        start[0] + share * (end[0] - start[0]),
        start[1] + share * (end[1] - start[1]),
        start[2] + share * (end[2] - start[2]),
    )


@kernel(fastmath=_FAST)
def sweep(
    S: np.ndarray,
    lasso: np.ndarray,
    fusion: np.ndarray,
    mirror: np.ndarray,
    W: np.ndarray,
    rows: np.ndarray,
    relaxation: np.ndarray,
    accuracy: float,
) -> tuple[float, bool]:
    """Update every block of W in place.

    Return the squared change in the local norm, and whether every block got within reach of S.
    `rows[i]` is row i of the precision matrix as its own block last saw it. W may have spare
    columns of zeros, for alignment. `relaxation` keeps each pair's step for M between sweeps.
    """
    size = len(S)
    X, WX = np.zeros((2, size)), np.zeros((2, W.shape[1]))
    active = np.empty(size + 1, np.uint32)
    diagonal = np.empty(size)
    for j in range(size):
        diagonal[j] = rows[j, j]
    moved, feasible = 0.0, True
    for a in range(size):
        b = mirror[a]
        if b < a:
            continue
        paired = a != b
        T = (rows[a, a], rows[a, b] if paired else 0.0, rows[b, b])
        M = _inverse(T[0], T[1], T[2])
        WX[:] = 0.0
        X[1] = 0.0
        for side in range(1 + paired):
            column = b if side else a
            for j in range(size):
                X[side, j] = rows[column, j]
            X[side, a] = X[side, b] = 0.0
            count = 0
            for j in range(size):
                active[count] = j
                count += X[side, j] != 0.0
            for t in range(count):
                _add_row(WX, side, X[side, active[t]], W, active[t])

        last, last_size = (0.0, 0.0, 0.0, 0.0), 0.0
        for rounds in range(MAX_ROUNDS):
            if paired:
                _descend_pair(S, lasso, fusion, mirror, W, X, WX, active, a, M, accuracy)
            else:
                _descend_single(S, lasso, W, X, WX, active, a, M[0], accuracy)
            Q = _explained(X, WX, M)
            aa = S[a, a] + lasso[a, a] - Q[0]
            ab, bb = 0.0, aa
            if paired:
                ab, bb = soft(S[a, b] - Q[1], lasso[a, b]), S[b, b] + lasso[b, b] - Q[2]
                half = soft((aa - bb) / 2, fusion[a, a])
                aa, bb = (aa + bb) / 2 + half, (aa + bb) / 2 - half
            target = (aa, ab, bb)

            # The step T (target - M), whose eigenvalues are the relative changes of M.
            aa, ab, bb = aa - M[0], ab - M[1], bb - M[2]
            e = (
                T[0] * aa + T[1] * ab,
                T[0] * ab + T[1] * bb,
                T[1] * aa + T[2] * ab,
                T[1] * ab + T[2] * bb,
            )
            step_size, centre = e[0] ** 2 + 2 * e[1] * e[2] + e[3] ** 2, (e[0] + e[3]) / 2
            shrinkage = np.sqrt(max(step_size / 2 - centre**2, 0.0)) - centre
            if shrinkage > MAX_SHRINKAGE:
                target = _towards(M, target, MAX_SHRINKAGE / shrinkage)
                feasible = False
            if not (paired and step_size > accuracy) or rounds == MAX_ROUNDS - 1:
                break

            # X answers a change of M by pushing it back; a secant estimate stops the overshoot.
            if rounds > 0:
                overlap = e[0] * last[0] + e[1] * last[2] + e[2] * last[1] + e[3] * last[3]
                relaxed = relaxation[a] / max(1.0 - overlap / last_size, 0.5)
                relaxation[a] = min(max(relaxed, 0.02), 1.0)
            last, last_size = e, step_size
            M = _towards(M, target, relaxation[a])
            new = _inverse(M[0], M[1], M[2])
            growth = np.sqrt(new[0] / T[0] * (new[2] / T[2]))
            T = new
            for side in range(2):
                for j in range(size):
                    X[side, j] *= growth
                    WX[side, j] *= growth

        new = _inverse(target[0], target[1], target[2])
        growth = np.sqrt(new[0] / T[0] * (new[2] / T[2]))
        diagonal[a], diagonal[b] = new[0], new[2]
        for side in range(1 + paired):
            column = b if side else a
            for j in range(size):
                X[side, j] *= growth
                rows[column, j] = X[side, j]
            first, second = (M[1], M[2]) if side else (M[0], M[1])
            for j in range(size):
                X[side, j] = -(first * WX[0, j] + second * WX[1, j])
            X[side, a] = Q[1] + target[1] if side else Q[0] + target[0]
            if paired:
                X[side, b] = Q[2] + target[2] if side else Q[1] + target[1]
            for j in range(size):
                moved += (X[side, j] - W[column, j]) ** 2 * diagonal[j] * diagonal[column]
            for j in range(size):
                W[column, j] = W[j, column] = X[side, j]
        rows[a, b] = rows[b, a] = new[1]
        rows[a, a], rows[b, b] = new[0], new[2]
    return moved, feasible
