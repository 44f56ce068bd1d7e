"""Which entries of the precision matrix are homologous, and how each is penalised."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shared.errors import InputError
from shared.series.pairs import pair_halves

SYMMETRIES = ("vertex", "inside", "across")
PAPER_SYMMETRIES = ("vertex", "inside")


class Penalty(NamedTuple):
    """sum_ij lasso_ij |K_ij| + sum_ij fusion_ij |K_ij - K_mirror(i),mirror(j)| / 2.

    The half is there because the second sum meets each difference twice. An infinite value
    forces a zero or a tie.
    """

    lasso: np.ndarray
    fusion: np.ndarray
    mirror: np.ndarray


@dataclass(frozen=True)
class Symmetry:
    """The pairing of the variables, and the entries that may or must equal their homologues."""

    pairs: np.ndarray  # (q, 2): left, right
    mirror: np.ndarray  # (p,): each variable's partner, or itself
    fused: np.ndarray  # (p, p) bool: penalised for differing from the homologue
    forced: np.ndarray  # (p, p) bool: constrained to equal it

    @classmethod
    def of(
        cls,
        size: int,
        pairs: Sequence[Sequence[int]] | np.ndarray | None = None,
        symmetries: str | Iterable[str] = PAPER_SYMMETRIES,
        force: str | Iterable[str] = (),
    ) -> "Symmetry":
        """Check the pairs (None: the two halves) and mark the entries of each kind."""
        checked = halves(size) if pairs is None else check_pairs(pairs, size)
        mirror = np.arange(size)
        mirror[checked] = checked[:, ::-1]
        kinds = entry_kinds(size, checked)
        forced = _union(kinds, force, "force")
        return cls(checked, mirror, _union(kinds, symmetries, "symmetries") & ~forced, forced)

    def mirrored(self, matrix: np.ndarray) -> np.ndarray:
        """Return the matrix with every entry replaced by its homologue."""
        return matrix.take(self.mirror, axis=0).take(self.mirror, axis=1)

    def penalty(self, lam1: float | np.ndarray, lam2: float | np.ndarray) -> Penalty:
        """Spread two penalties, each a number or a matrix, over the entries."""
        lasso = np.full(self.fused.shape, lam1, dtype=float)
        fusion = np.where(self.forced, np.inf, np.where(self.fused, lam2, 0.0))
        return Penalty(lasso, fusion, self.mirror)

    def ties(self, precision: np.ndarray) -> np.ndarray:
        """Mark the entries that are non-zero and tied to their homologues."""
        equal = precision == self.mirrored(precision)
        return equal & (precision != 0) & (self.fused | self.forced)

    def degrees_of_freedom(self, precision: np.ndarray) -> int:
        """Count the free parameters: vertices and edges, each tied pair once."""
        entries = np.count_nonzero(np.triu(precision))
        return int(entries - np.count_nonzero(np.triu(self.ties(precision))) // 2)

    def constraints(self, precision: np.ndarray) -> Penalty:
        """Return the penalty that holds a fit's zeros and ties and leaves the rest free."""
        return Penalty(
            np.where(precision == 0, np.inf, 0.0),
            np.where(self.ties(precision), np.inf, 0.0),
            self.mirror,
        )


def entry_kinds(size: int, pairs: np.ndarray) -> dict[str, np.ndarray]:
    """Mark the entries of each kind of symmetry.

    An edge between two partners is its own homologue, and an edge of an unpaired variable has
    none: they are of no kind.
    """
    side = np.zeros(size)
    side[pairs[:, 0]], side[pairs[:, 1]] = -1, 1
    diagonal = np.eye(size, dtype=bool)
    same_side, across = np.outer(side, side) > 0, np.outer(side, side) < 0
    across[pairs, pairs[:, ::-1]] = False
    return {"vertex": same_side & diagonal, "inside": same_side & ~diagonal, "across": across}


def halves(size: int) -> np.ndarray:
    """Pair the first half of the variables with the second."""
    return np.array(pair_halves(size).pairs, dtype=np.int64).reshape(-1, 2)


def check_pairs(pairs: Sequence[Sequence[int]] | np.ndarray, size: int) -> np.ndarray:
    """Return (left, right) column indices as a (q, 2) array."""
    shape = "pairs must be a list of (left, right) column indices, such as [(0, 1), (2, 3)]."
    try:
        checked = np.array(pairs)
    except ValueError:
        raise InputError(shape) from None
    if checked.size == 0:
        return np.empty((0, 2), dtype=np.int64)
    if checked.ndim != 2 or checked.shape[1] != 2 or checked.dtype.kind not in "iu":
        raise InputError(shape)
    outside = checked[(checked < 0) | (checked >= size)]
    if outside.size:
        raise InputError(f"pairs holds column {outside[0]}, but the columns are 0 to {size - 1}.")
    columns, uses = np.unique(checked, return_counts=True)
    if uses.max() > 1:
        raise InputError(f"pairs holds column {columns[uses.argmax()]} more than once.")
    return checked.astype(np.int64)


def _union(kinds: dict[str, np.ndarray], names: str | Iterable[str], argument: str) -> np.ndarray:
    chosen = np.zeros_like(kinds["vertex"])
    for name in [names] if isinstance(names, str) else names:
        if name not in kinds:
            raise InputError(f"{argument} takes any of {', '.join(SYMMETRIES)}; got {name!r}.")
        chosen |= kinds[name]
    return chosen
