"""One subject's network by CLIME, with the penalty from the Dens rule (Wang et al. 2016).

Dens is the sum of the estimate's absolute entries, not its share of edges. The rule looks for half
the Dens of the plain inverse, on a logarithmic grid whose steps it cuts in three until a point is
close enough.
"""

import math
from fractions import Fraction

import numpy as np

from shared.kernels.clime_lp import clime_columns, keep_smaller
from shared.parallel.threads import fit_threads

# The level is the paper's; the tolerance and the grid are those of the R package DensParcorr.
LEVEL, TOLERANCE = 0.5, 0.05
# Position k on the grid is the penalty LARGEST * RATIO**k: ten points from 0.6 to 1e-8.
LARGEST, RATIO = 0.6, (1e-8 / 0.6) ** (1 / 9)
# The path is followed up from the inverse. It is cheap to read at a few points but dear to
# lengthen, so it is read at ninths of a step, back from where the tangent of Dens at lam = 0 falls
# to TANGENT_TARGET. Dens is convex, so the tangent must aim past LEVEL. A wrong guess only
# costs time.
FINE, WINDOW, TANGENT_TARGET = 9, 4, 0.05


def perturbed(correlation: np.ndarray) -> np.ndarray:
    """Add the least to the diagonal that brings the condition number down to the size."""
    n = len(correlation)
    eigenvalues = np.linalg.eigvalsh(correlation)
    return correlation + max(eigenvalues[-1] - n * eigenvalues[0], 0.0) / (n - 1) * np.eye(n)


def dens_clime(S: np.ndarray, n_jobs: int | None = None) -> tuple[np.ndarray, float]:
    """The symmetric CLIME estimate that the rule picks for a positive definite S, and its lam."""
    with fit_threads(n_jobs):
        path = _Path(S)
        best = _search(path)
        return keep_smaller(path.estimate(best).T), _penalty(best)


def _search(path: "_Path") -> Fraction:
    start, step, count = Fraction(0), Fraction(1), 10
    for _ in range(8):
        positions = [start + k * step for k in range(count)]
        best = min(positions, key=lambda position: abs(path.share(position) - LEVEL))
        if abs(path.share(best) - LEVEL) <= TOLERANCE:
            break
        sparser = [position for position in positions if path.share(position) < LEVEL]
        start, step, count = max(sparser, default=start - step), step / 3, 4
    return best


def _penalty(position: Fraction) -> float:
    return LARGEST * RATIO ** float(position)


class _Path:
    """CLIME estimates by grid position, near those that the rule can choose."""

    def __init__(self, S: np.ndarray) -> None:
        self._S, self._inverse = S, np.linalg.inv(S)
        self._fullest = np.abs(self._inverse).sum()
        self._estimates: dict[Fraction, np.ndarray] = {}
        self._shares: dict[Fraction, float] = {}
        self._too_sparse: float | Fraction = -math.inf
        self._too_dense: float | Fraction = math.inf
        fall = np.abs(self._inverse @ np.sign(self._inverse)).sum() / self._fullest
        first = math.ceil(FINE * math.log((1 - TANGENT_TARGET) / fall / LARGEST, RATIO))
        while self._too_sparse == -math.inf:
            self._solve([Fraction(first + k, FINE) for k in range(WINDOW)])
            first -= WINDOW

    def _solve(self, positions: list[Fraction]) -> None:
        columns, lams = np.arange(len(self._S)), [*map(_penalty, positions)]
        path = clime_columns(self._S, columns, lams, self._inverse)
        for position, estimate in zip(positions, path, strict=True):
            size = np.abs(estimate)
            share = np.minimum(size, size.T).sum() / self._fullest
            self._estimates[position], self._shares[position] = estimate, share
            if share < LEVEL - TOLERANCE:
                self._too_sparse = max(self._too_sparse, position)
            elif share > LEVEL + TOLERANCE:
                self._too_dense = min(self._too_dense, position)

    def estimate(self, position: Fraction) -> np.ndarray:
        if position not in self._estimates:
            self._solve([position])
        return self._estimates[position]

    def share(self, position: Fraction) -> float:
        """Dens over that of the inverse; infinite in size where it is known to be out of range."""
        if not self._too_sparse <= position <= self._too_dense:
            return -math.inf if position < self._too_sparse else math.inf
        self.estimate(position)
        return self._shares[position]
