"""The parametric dual simplex method behind CLIME.

Column j solves  min |b|_1  subject to  |r|_inf <= lam,  r = S b - e_j.  Of the 2n variables
(b is numbered 0..n-1 and r is n..2n-1), n are basic, and the tableau holds their derivatives by
the other n. b = 0 is optimal at lam = 1. As lam falls the basic variables move linearly until one
meets a bound; a dual ratio test then picks the variable that replaces it. The path can also be
followed up from lam = 0, where b is a column of the inverse: dense solutions lie near that end.

A pivot reads one row and one column of the tableau, so its rank-one updates are queued and applied
as one matrix product. Until then the first tableau, S or its inverse, serves all columns uncopied.
Rounding is watched, and the tableau is rebuilt from S when it shows.
"""

import numpy as np

from shared.kernels.clime_tableau import apply_queue, masked_row, rebuild, subtract_queued
from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

QUEUE = 32
COLUMNS_PER_PIECE = 16
SMALLEST_PIVOT = 1e-11
DOUBTFUL_PIVOT = 1e-8
DRIFT = 1e-11
# When the terms of S b add up to this, its rounding nears 1e-8 and hides whether b is feasible.
LARGEST_NORM = 2e6
TIE = 1e-13
PIVOTS_PER_REGION = 2000

# Rows of the work array, indexed by basic variable and then by non-basic one. KEPT is 0 where a
# queued pivot has replaced that row or column of the stored tableau, and otherwise 1.
VALUE, SLOPE, IS_RESIDUAL, BASIC_SIGN, NORM_WEIGHT, COLUMN, ROW_KEPT = range(7)
GRADIENT, LOW, HIGH, ROW, COLUMN_KEPT, RATIO = range(7, 13)


def solve_columns(
    S: np.ndarray,
    columns: np.ndarray,
    lams: np.ndarray,
    out: np.ndarray,
    patience: int,
    inverse: np.ndarray | None = None,
) -> np.ndarray:
    """Write the solution of `columns[c]` at `lams[l]` to `out[l, c]`, which starts at zero.

    S is symmetric with entries of at most 1. `lams` descends, or ascends if S's symmetric `inverse`
    is given. After `patience` pivots that leave lam where it is, Bland's rule takes over, which
    cannot cycle. Returns the last lam that each column reached: short of `lams[-1]` if it is
    infeasible there, NaN if rounding won.
    """
    reached, magnitude = np.empty(len(columns)), np.abs(S).max(axis=1)
    first, direction = (S, -1.0) if inverse is None else (inverse, 1.0)

    def follow(piece: slice) -> None:
        tasks = piece.start, piece.stop
        _follow(S, magnitude, first, direction, columns, tasks, lams, patience, out, reached)

    thread_map(follow, split_range(len(columns), COLUMNS_PER_PIECE))
    return reached


@kernel(inline="always")
def _label_basic(
    work: np.ndarray, i: int, variable: int, sign: float, magnitude: np.ndarray
) -> None:
    is_residual = variable >= len(magnitude)
    work[IS_RESIDUAL, i] = 1.0 if is_residual else 0.0
    work[BASIC_SIGN, i] = 0.0 if is_residual else sign
    work[NORM_WEIGHT, i] = 0.0 if is_residual else sign * magnitude[variable]


@kernel(inline="always")
def _label_nonbasic(work: np.ndarray, k: int, is_residual: bool, sign: float) -> None:
    """Set the interval in which the cost's derivative keeps this variable where it is."""
    work[LOW, k] = (-np.inf if sign > 0 else 0.0) if is_residual else -1.0
    work[HIGH, k] = (0.0 if sign > 0 else np.inf) if is_residual else 1.0


@kernel(fastmath={"reassoc", "contract"})
def _start(
    first: np.ndarray,
    rising: bool,
    j: int,
    sign: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
) -> None:
    """Set the basis of b = 0, or if `rising` that of the inverse's column, `first[j]`."""
    n = len(first)
    for k in range(n):
        basic[k], nonbasic[k] = (k, n + k) if rising else (n + k, k)
        sign[k] = (-1.0 if first[j, k] < 0 else 1.0) if rising else 0.0
        sign[n + k] = 0.0
    for i in range(n if rising else 0):
        gradient = 0.0
        for k in range(n):
            gradient += first[i, k] * sign[k]
        sign[n + i] = -1.0 if gradient > 0 else 1.0


@kernel(fastmath={"reassoc", "contract"})
def _read(
    tableau: np.ndarray,
    magnitude: np.ndarray,
    j: int,
    lam: float,
    sign: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    work: np.ndarray,
) -> None:
    """Fill in `work` from a tableau with no queued pivots."""
    n, row = len(tableau), work[ROW]
    unit_column, exchanges = -1, 0
    for k in range(n):
        exchanges += nonbasic[k] >= n
        row[k] = sign[nonbasic[k]]
        work[GRADIENT, k], work[ROW_KEPT, k], work[COLUMN_KEPT, k] = 0.0, 1.0, 1.0
        _label_nonbasic(work, k, nonbasic[k] >= n, row[k])
        if nonbasic[k] == n + j:
            unit_column = k
    for i in range(n):
        _label_basic(work, i, basic[i], sign[basic[i]], magnitude)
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


@kernel
def _first_to_block(work: np.ndarray, variables: np.ndarray, by_number: bool) -> int:
    """The smallest ratio; with `by_number`, ties go to the lowest variable (Bland's rule)."""
    # Ratios are not negative, so their bits sort as they do, and integer minima vectorise.
    ratio, n = work[RATIO], len(variables)
    bits = ratio.view(np.int64)
    smallest, best = bits[0], n
    for i in range(n):
        smallest = min(smallest, bits[i])
    for i in range(n):
        best = min(best, i if bits[i] == smallest else n)
    if not ratio[best] < np.inf:
        return -1
    limit = ratio[best] + 100 * TIE
    for i in range(n if by_number else 0):
        if ratio[i] <= limit and variables[i] < variables[best]:
            best = i
    return best


@kernel(inline="always")
def _residual_side(value: float, slope: float, lam: float, direction: float) -> float:
    """The bound that a residual can meet: where its line ends, at lam = 0 or far above."""
    return 1.0 if (slope if direction > 0 else value - lam * slope) > 0 else -1.0


@kernel(fastmath={"contract"})
def _primal_ratios(work: np.ndarray, lam: float, direction: float) -> None:
    """How far lam can move before each basic variable meets a bound."""
    value, slope, ratio = work[VALUE], work[SLOPE], work[RATIO]
    is_residual, sign = work[IS_RESIDUAL], work[BASIC_SIGN]
    for i in range(len(value)):
        side = is_residual[i] * _residual_side(value[i], slope[i], lam, direction) - sign[i]
        speed = direction * (side * slope[i] - is_residual[i])
        room = abs(max(is_residual[i] * lam - side * value[i], 0.0))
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


@kernel(fastmath={"reassoc", "contract"})
def _follow(
    S: np.ndarray,
    magnitude: np.ndarray,
    first: np.ndarray,
    direction: float,
    columns: np.ndarray,
    tasks: tuple[int, int],
    lams: np.ndarray,
    patience: int,
    out: np.ndarray,
    reached: np.ndarray,
) -> None:
    """Do a range of `solve_columns`, from the tableau `first`."""
    n = len(S)
    tableau, spare = np.empty((n, n)), np.empty((n, n))
    left, right = np.empty((QUEUE, n)), np.empty((QUEUE, n))
    work, sign = np.empty((RATIO + 1, n)), np.empty(2 * n)
    basic, nonbasic = np.empty(n, np.int64), np.empty(n, np.int64)
    value, slope, gradient = work[VALUE], work[SLOPE], work[GRADIENT]
    row, column, basic_sign = work[ROW], work[COLUMN], work[BASIC_SIGN]
    row_kept, column_kept = work[ROW_KEPT], work[COLUMN_KEPT]

    for c in range(tasks[0], tasks[1]):
        j, lam = columns[c], 0.0 if direction > 0 else max(1.0, lams[0])
        _start(first, direction > 0, j, sign, basic, nonbasic)
        _read(first, magnitude, j, lam, sign, basic, nonbasic, work)
        recorded, queued, stalled = 0, 0, 0
        on_first, stale, fresh = True, False, direction < 0
        reached[c] = np.nan
        for _ in range(PIVOTS_PER_REGION * n + len(lams)):
            if stale:
                rebuild(S, sign, basic, nonbasic, tableau, row)
                _read(tableau, magnitude, j, lam, sign, basic, nonbasic, work)
                queued, on_first, stale, fresh = 0, False, False, True

            _primal_ratios(work, lam, direction)
            i = _first_to_block(work, basic, stalled >= patience)
            step, remaining = work[RATIO, i] if i >= 0 else np.inf, abs(lams[recorded] - lam)
            arrives, step = step >= remaining, min(step, remaining)
            norm = 0.0
            for k in range(n):
                value[k] += direction * step * slope[k]
                norm += work[NORM_WEIGHT, k] * value[k]
            if not norm < LARGEST_NORM:
                reached[c] = lam
                break
            lam = lams[recorded] if arrives else lam + direction * step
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
            side = -sign[leaving]
            if leaving >= n:
                side = _residual_side(value[i], slope[i], lam, direction)
            masked_row(first if on_first else tableau, i, row_kept[i], column_kept, row)
            subtract_queued(row, left, i, right, queued)
            _dual_ratios(work, side)
            e = _first_to_block(work, nonbasic, stalled >= patience)
            stalled = stalled + 1 if step <= TIE else 0
            if leaving < n and (e < 0 or work[RATIO, e] > 2.0):
                # It is cheaper for this b to pass through zero than to be replaced.
                sign[leaving] = side
                _label_basic(work, i, leaving, side, magnitude)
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
            if on_first:  # it is symmetric, and rows are quicker to read
                masked_row(first, e, column_kept[e], row_kept, column)
            else:
                masked_row(tableau.T, e, column_kept[e], row_kept, column)
            subtract_queued(column, right, e, left, queued)
            row_kept[i] = column_kept[e] = 0.0
            for q in range(queued):
                left[q, i] = right[q, e] = 0.0
            bound = work[HIGH, e] if side * row[e] > 0 else work[LOW, e]
            multiplier = (bound - gradient[e]) * inverse
            change = ((side if leaving >= n else 0.0) - slope[i]) * inverse
            for k in range(n):
                gradient[k] += multiplier * row[k]
                slope[k] += change * column[k]
            for k in range(n):
                left[queued, k] = column[k]
                right[queued, k] = row[k] * inverse
            left[queued, i], right[queued, e] = 1.0, -inverse
            gradient[e] = -sign[leaving] - multiplier
            value[i], slope[i] = lam * sign[entering], sign[entering] + change
            sign[entering] = -bound if entering < n else 0.0
            sign[leaving] = side if leaving >= n else 0.0
            basic[i], nonbasic[e] = entering, leaving
            _label_basic(work, i, entering, sign[entering], magnitude)
            _label_nonbasic(work, e, leaving >= n, side)
            queued, fresh = queued + 1, False

            if queued == QUEUE:
                stored = first if on_first else tableau
                apply_queue(stored, left, right, row_kept, column_kept, spare)
                tableau, spare, on_first, queued = spare, tableau, False, 0
                stale = _drift(S, j, lam, sign, basic, work) > max(DRIFT, 1e-14 * norm)
