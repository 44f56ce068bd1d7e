"""ADMM's rules of thumb: its rho, how exact each part must be, and when to stop and look.

The constants are fitted to iteration counts on the paper's simulations and on ADHD-200. They change
the time that a solution takes, and not the tolerance that it meets.
"""

import math

import numpy as np

from shared.kernels.jit import kernel


@kernel
def choose_rho(coef: np.ndarray, spectrum: np.ndarray) -> float:
    """Return a power of two. Denser solutions reach smaller eigenvalues and need less."""
    non_zero = 0
    for e in range(len(coef)):
        non_zero += coef[e] != 0
    rank = (1.0 - non_zero / len(coef)) * (len(spectrum) - 1)
    return min(2.0, 2.0 ** round(math.log2(0.8 * math.sqrt(spectrum[int(rank)]))))


@kernel
def first_goal(tol: float, rho: float) -> float:
    """Return the size of step at which the KKT conditions are first worth checking."""
    return 0.1 * tol / (1.0 + rho)


@kernel
def next_goal(
    violations: np.ndarray, tol: float, change: float, shrinkable: bool, rho_ratio: float
) -> float:
    """Return the next such size; -1 if it is done, can shed targets, or needs another rho."""
    unfinished, worst = int(np.int64(0)), 0.0  # a literal 0 would compile `few_are_left` twice
    for violation in violations:
        unfinished, worst = unfinished + (violation > tol), max(worst, violation)
    if unfinished == 0 or not 0.4 < rho_ratio < 2.5:
        return -1.0
    if shrinkable and few_are_left(unfinished, len(violations)):
        return -1.0
    return change * min(0.7 * tol / (_median(violations) if shrinkable else worst), 0.7)


@kernel
def _median(values: np.ndarray) -> float:
    """By insertion sort: there are few values, and NumPy's takes seconds to compile."""
    ordered = np.empty(len(values))
    for count in range(len(values)):
        place = count
        while place and ordered[place - 1] > values[count]:
            ordered[place] = ordered[place - 1]
            place -= 1
        ordered[place] = values[count]
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2


@kernel
def few_are_left(unfinished: int, targets: int) -> bool:
    """Tell whether to go on with the unfinished targets alone."""
    return unfinished < 0.6 * targets


@kernel
def next_reweighting(used: int) -> int:
    """A slow descent gets ever closer to solving each tangent problem in full."""
    return used + min(3 + used // 15, 12)


@kernel
def prox_accuracy(change: float, used: int) -> float:
    """An iterative proximal map may be rough at first, but never for long."""
    return 30.0 * change / (1.0 + used / 20)
