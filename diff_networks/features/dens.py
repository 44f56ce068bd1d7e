"""One subject's network by CLIME, with the penalty from the Dens rule (Wang et al. 2016).

Dens is the sum of the estimate's absolute entries, not its share of edges. The rule looks for half
the Dens of the plain inverse, on a logarithmic grid whose steps it cuts in three until a point is
close enough.
"""

from fractions import Fraction

import numpy as np

from shared.kernels.clime_lp import clime_columns, keep_smaller

LEVEL, TOLERANCE = 0.5, 0.05
# Position k on the grid is the penalty LARGEST * RATIO**k: ten points from 0.6 to 1e-8.
LARGEST, RATIO = 0.6, (1e-8 / 0.6) ** (1 / 9)
# The path is cheap to read at many points but dear to lengthen, so it is read at every ninth of a
# step, and a few columns go ahead to see how far it must be followed. Symmetrising lowers Dens, so
# they aim past LEVEL. A wrong guess costs time only.
FINE, N_SCOUTS, SCOUT_REACH, SCOUT_LEVEL = 9, 5, 22, 0.67


def perturbed(correlation: np.ndarray) -> np.ndarray:
    """Add the least to the diagonal that brings the condition number down to the size."""
    n = len(correlation)
    eigenvalues = np.linalg.eigvalsh(correlation)
    return correlation + max(eigenvalues[-1] - n * eigenvalues[0], 0.0) / (n - 1) * np.eye(n)


def dens_clime(S: np.ndarray) -> tuple[np.ndarray, float]:
    """The symmetric CLIME estimate that the rule picks for a positive definite S, and its lam."""
    path = _Path(S)
    start, step, count = Fraction(0), Fraction(1), 10
    for _ in range(8):
        positions = [start + k * step for k in range(count)]
        best = min(positions, key=lambda position: abs(path.share(position) - LEVEL))
        if abs(path.share(best) - LEVEL) <= TOLERANCE:
            break
        sparser = [position for position in positions if path.share(position) < LEVEL]
        start, step, count = max(sparser, default=start - step), step / 3, 4
    return keep_smaller(path.estimates[best].T), _penalty(best)


def _penalty(position: Fraction) -> float:
    return LARGEST * RATIO ** float(position)


class _Path:
    """CLIME estimates by grid position, followed until they are too dense to be chosen."""

    def __init__(self, S: np.ndarray) -> None:
        norms = np.abs(np.linalg.inv(S)).sum(axis=0)
        self.S, self.fullest = S, norms.sum()
        self.estimates: dict[Fraction, np.ndarray] = {}
        scouts = np.linspace(0, len(S) - 1, N_SCOUTS).astype(int)
        ahead = clime_columns(S, scouts, LARGEST * RATIO ** (np.arange(SCOUT_REACH) / FINE))
        short = np.abs(ahead).sum(axis=(1, 2)) < SCOUT_LEVEL * norms[scouts].sum()
        first, last = 0, int(short.sum())
        while True:
            self._solve([Fraction(k, FINE) for k in range(first, last + 1)])
            self.end = Fraction(last, FINE)
            if self.share(self.end) > LEVEL + TOLERANCE:
                break
            first, last = last + 1, last + 3

    def _solve(self, positions: list[Fraction]) -> None:
        path = clime_columns(self.S, np.arange(len(self.S)), [*map(_penalty, positions)])
        self.estimates.update(zip(positions, path, strict=True))

    def share(self, position: Fraction) -> float:
        if position > self.end:
            return np.inf
        if position not in self.estimates:
            self._solve([position])
        size = np.abs(self.estimates[position])
        return np.minimum(size, size.T).sum() / self.fullest
