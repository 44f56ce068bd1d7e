"""The parametric dual simplex method behind CLIME.

Column j solves  min |b|_1  subject to  |r|_inf <= lam,  r = S b - e_j.  Of the 2n variables
(b is numbered 0..n-1 and r is n..2n-1), n are basic, and the tableau holds their derivatives by
the other n. b = 0 is optimal at lam = 1. As lam falls the basic variables move linearly until one
meets a bound; a dual ratio test then picks the variable that replaces it.

A pivot reads one row and one column of the tableau, so its rank-one updates are queued and applied
as one matrix product. Rounding is watched, and the tableau is rebuilt from S when it shows.
"""

import numpy as np

from shared.kernels.jit import kernel

QUEUE = 24
SMALLEST_PIVOT = 1e-11
DOUBTFUL_PIVOT = 1e-8
DRIFT = 1e-11
# When the terms of S b add up to this, its rounding nears 1e-8 and hides whether b is feasible.
LARGEST_NORM = 2e6
TIE = 1e-13
PIVOTS_PER_REGION = 2000

# Rows of the work array. The first five are indexed by basic variable, the next three by the rest.
VALUE, SLOPE, IS_RESIDUAL, BASIC_SIGN, COLUMN, GRADIENT, LOW, HIGH, ROW, RATIO = range(10)


@kernel(inline="always")
def _label_basic(work: np.ndarray, i: int, is_residual: bool, sign: float) -> None:
    work[IS_RESIDUAL, i] = 1.0 if is_residual else 0.0
    work[BASIC_SIGN, i] = 0.0 if is_residual else sign


@kernel(inline="always")
def _label_nonbasic(work: np.ndarray, k: int, is_residual: bool, sign: float) -> None:
    """Set the interval in which the cost's derivative keeps this variable where it is."""
    work[LOW, k] = (-np.inf if sign > 0 else 0.0) if is_residual else -1.0
    work[HIGH, k] = (0.0 if sign > 0 else np.inf) if is_residual else 1.0


@kernel(fastmath={"reassoc", "contract"})
def _rebuild(
    S: np.ndarray,
    j: int,
    lam: float,
    sign: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    tableau: np.ndarray,
    work: np.ndarray,
) -> None:
    """Compute everything from S and the signs, by Gauss-Jordan steps with complete pivoting.

    `sign` is non-zero for the b that are basic and for the r that sit at a bound.
    """
    n = len(S)
    exchanges = 0
    for i in range(n):
        basic[i], nonbasic[i] = n + i, i
        exchanges += sign[i] != 0
        for k in range(n):
            tableau[i, k] = S[i, k]
    row = work[ROW]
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

    unit_column = -1
    for k in range(n):
        row[k] = sign[nonbasic[k]]
        work[GRADIENT, k] = 0.0
        _label_nonbasic(work, k, nonbasic[k] >= n, row[k])
        if nonbasic[k] == n + j:
            unit_column = k
    for i in range(n):
        _label_basic(work, i, basic[i] >= n, sign[basic[i]])
        slope = 0.0
        if exchanges:
            cost = work[BASIC_SIGN, i]
            for k in range(n):
                slope += tableau[i, k] * row[k]
                work[GRADIENT, k] += cost * tableau[i, k]
        constant = tableau[i, unit_column] if unit_column >= 0 else -1.0 * (basic[i] == n + j)
        work[SLOPE, i] = slope
        work[VALUE, i] = constant + lam * slope


@kernel(fastmath={"reassoc", "contract"})
def _drift(
    S: np.ndarray,
    j: int,
    lam: float,
    sign: np.ndarray,
    basic: np.ndarray,
    work: np.ndarray,
) -> float:
    """How far the tracked residuals are from S b - e_j."""
    n = len(S)
    error = work[RATIO]
    for k in range(n):
        error[k] = -lam * sign[n + k]
    error[j] -= 1.0
    for i in range(n):
        variable, value = basic[i], work[VALUE, i]
        if variable >= n:
            error[variable - n] -= value
        else:
            for k in range(n):
                error[k] += value * S[variable, k]
    total = 0.0
    for k in range(n):
        total += error[k] * error[k]
    return np.sqrt(total)


@kernel(fastmath={"nnan", "nsz"})
def _first_to_block(work: np.ndarray, variables: np.ndarray, by_number: bool) -> int:
    """The smallest ratio; with `by_number`, ties go to the lowest variable (Bland's rule)."""
    best, smallest = -1, np.inf
    for i in range(len(variables)):
        if work[RATIO, i] < smallest:
            best, smallest = i, work[RATIO, i]
    if by_number and best >= 0:
        for i in range(len(variables)):
            if work[RATIO, i] <= smallest + 100 * TIE and variables[i] < variables[best]:
                best = i
    return best


@kernel(fastmath={"contract"})
def _primal_ratios(work: np.ndarray, lam: float) -> None:
    """How far lam can fall before each basic variable meets a bound."""
    value, slope, ratio = work[VALUE], work[SLOPE], work[RATIO]
    is_residual, sign = work[IS_RESIDUAL], work[BASIC_SIGN]
    for i in range(len(value)):
        # A residual meets the bound on the side where its line ends at lam = 0.
        side = is_residual[i] * (1.0 if value[i] > lam * slope[i] else -1.0) - sign[i]
        speed = is_residual[i] - side * slope[i]
        room = max(is_residual[i] * lam - side * value[i], 0.0)
        ratio[i] = room / speed if speed > SMALLEST_PIVOT else np.inf


@kernel(fastmath={"contract"})
def _dual_ratios(work: np.ndarray, side: float) -> None:
    """The multiplier at which each non-basic variable would enter. Ties favour large pivots."""
    row, gradient, ratio = work[ROW], work[GRADIENT], work[RATIO]
    low, high = work[LOW], work[HIGH]
    for k in range(len(row)):
        above, below = high[k] - gradient[k], gradient[k] - low[k]
        room = max(above if side * row[k] > 0 else below, 0.0) + TIE
        ratio[k] = room / abs(row[k]) if abs(row[k]) > SMALLEST_PIVOT else np.inf


@kernel(fastmath={"contract"})
def _subtract_queued(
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


@kernel(fastmath={"reassoc", "contract"})
def solve_columns(
    S: np.ndarray, columns: np.ndarray, lams: np.ndarray, out: np.ndarray, patience: int
) -> np.ndarray:
    """Write the solution of `columns[c]` at `lams[l]` to `out[l, c]`, which starts at zero.

    S is symmetric with entries of at most 1, and `lams` descends. After `patience` pivots that
    leave lam where it is, Bland's rule takes over, which cannot cycle. Returns the smallest lam
    that each column reached: above `lams[-1]` if it is infeasible there, NaN if rounding won.
    """
    n = len(S)
    reached = np.empty(len(columns))
    tableau, product = np.empty((n, n)), np.empty((n, n))
    left, right = np.empty((QUEUE, n)), np.empty((QUEUE, n))
    work, sign = np.empty((RATIO + 1, n)), np.empty(2 * n)
    basic, nonbasic = np.empty(n, np.int64), np.empty(n, np.int64)
    value, slope, gradient = work[VALUE], work[SLOPE], work[GRADIENT]
    row, column, basic_sign = work[ROW], work[COLUMN], work[BASIC_SIGN]
    magnitude = np.zeros(2 * n)
    for a in range(n):
        for k in range(n):
            magnitude[a] = max(magnitude[a], abs(S[a, k]))

    for c in range(len(columns)):
        j, lam = columns[c], max(1.0, lams[0])
        for k in range(2 * n):
            sign[k] = 0.0
        recorded, queued, stalled = 0, 0, 0
        stale, fresh = True, False
        reached[c] = np.nan
        for _ in range(PIVOTS_PER_REGION * n + len(lams)):
            if stale:
                _rebuild(S, j, lam, sign, basic, nonbasic, tableau, work)
                queued, stale, fresh = 0, False, True

            _primal_ratios(work, lam)
            i = _first_to_block(work, basic, stalled >= patience)
            step = work[RATIO, i] if i >= 0 else np.inf
            arrives = step >= lam - lams[recorded]
            step = min(step, lam - lams[recorded])
            norm = 0.0
            for k in range(n):
                value[k] -= step * slope[k]
                norm += basic_sign[k] * value[k] * magnitude[np.uint64(basic[k])]
            if not norm < LARGEST_NORM:
                reached[c] = lam
                break
            lam = lams[recorded] if arrives else lam - step
            if arrives:
                stale = not fresh and _drift(S, j, lam, sign, basic, work) > DRIFT
                if not stale:
                    for k in range(n):
                        if basic_sign[k] * value[k] > TIE:
                            out[recorded, c, basic[k]] = value[k]
                    recorded += 1
                    if recorded == len(lams):
                        reached[c] = lam
                        break
                continue

            leaving = basic[i]
            side = -sign[leaving] if leaving < n else (1.0 if value[i] > lam * slope[i] else -1.0)
            for k in range(n):
                row[k] = tableau[i, k]
            _subtract_queued(row, left, i, right, queued)
            _dual_ratios(work, side)
            e = _first_to_block(work, nonbasic, stalled >= patience)
            stalled = stalled + 1 if step <= TIE else 0
            if leaving < n and (e < 0 or work[RATIO, e] > 2.0):
                # It is cheaper for this b to pass through zero than to be replaced.
                sign[leaving] = basic_sign[i] = side
                for k in range(n):
                    gradient[k] += 2.0 * side * row[k]
                continue
            if not fresh and (e < 0 or abs(row[e]) < DOUBTFUL_PIVOT):
                stale = True
                continue
            if e < 0:
                reached[c] = lam
                break

            entering, inverse = nonbasic[e], 1.0 / row[e]
            for k in range(n):
                column[k] = tableau[k, e]
                tableau[k, e] = 0.0
            _subtract_queued(column, right, e, left, queued)
            for q in range(queued):
                left[q, i] = right[q, e] = 0.0
            bound = work[HIGH, e] if side * row[e] > 0 else work[LOW, e]
            multiplier = (bound - gradient[e]) * inverse
            change = ((side if leaving >= n else 0.0) - slope[i]) * inverse
            for k in range(n):
                gradient[k] += multiplier * row[k]
                slope[k] += change * column[k]
            for k in range(n):
                tableau[i, k] = 0.0
            for k in range(n):
                left[queued, k] = column[k]
                right[queued, k] = row[k] * inverse
            left[queued, i], right[queued, e] = 1.0, -inverse
            gradient[e] = -sign[leaving] - multiplier
            value[i], slope[i] = lam * sign[entering], sign[entering] + change
            sign[entering] = -bound if entering < n else 0.0
            sign[leaving] = side if leaving >= n else 0.0
            basic[i], nonbasic[e] = entering, leaving
            _label_basic(work, i, entering >= n, sign[entering])
            _label_nonbasic(work, e, leaving >= n, side)
            queued, fresh = queued + 1, False

            if queued == QUEUE:
                np.dot(left.T, right, product)
                for a in range(n):
                    for k in range(n):
                        tableau[a, k] -= product[a, k]
                queued = 0
                stale = _drift(S, j, lam, sign, basic, work) > max(DRIFT, 1e-14 * norm)
    return reached
