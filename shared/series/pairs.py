"""Left and right homologues, from regions' names or from a user's list."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike

from shared.series.sides import split_side


@dataclass(frozen=True)
class Pairing:
    """Column indices: (left, right) for each pair, and the regions left over."""

    pairs: list[tuple[int, int]]
    unpaired: list[int]


def find_pairs(names: Sequence[str]) -> Pairing:
    """Pair the regions whose names differ only in their side."""
    members: dict[str, dict[str, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        side, stem = split_side(str(name))
        if side:
            members[stem.lower()][side] = index
    pairs = sorted((sides["L"], sides["R"]) for sides in members.values() if len(sides) == 2)
    paired = {index for pair in pairs for index in pair}
    return Pairing(pairs, [index for index in range(len(names)) if index not in paired])


def read_pairs(path: str | PathLike[str], regions: Sequence[str]) -> Pairing:
    """Read a table with a left and a right region on each row."""
    raise NotImplementedError
