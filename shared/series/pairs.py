"""Left and right homologues, from regions' names or from a user's list."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from shared.errors import InputError, listing
from shared.series.atlases import GORDON_PARCEL, NUMBERED_PARCEL, name_aal_codes
from shared.series.formats.cells import read_grids
from shared.series.sides import joined_sides, split_side

if TYPE_CHECKING:
    import pandas as pd

_YAN_PARCEL = re.compile(r"(?:7|17)networks_(?P<side>[LR])H_[^_]+(?:_(?P<area>\D[^_]*))?(?:_\d+)?")
# In Yan's atlas every parcel names the same area as its homologue, where their networks differ too.
# In its first release, which was out of order, and in Schaefer's atlas, far fewer do.
_SAME_AREA = 0.95


@dataclass(frozen=True)
class Pairing:
    """Which regions are each other's homologues.

    Parameters
    ----------
    pairs : list of (int, int)
        The column indices of each left region and its right one.
    unpaired : list of int
        The regions left over.
    origin : str
        What the pairs were made by, such as "name" or "halves".

    Examples
    --------
    >>> find_pairs(["Insula_L", "Vermis_3", "Insula_R"])
    Pairing(pairs=[(0, 2)], unpaired=[1])
    """

    pairs: list[tuple[int, int]]
    unpaired: list[int]
    origin: str = field(default="the list given", compare=False, repr=False)

    def table(self, regions: Sequence[str]) -> "pd.DataFrame":
        """A row per pair, then a row per region left over, by name."""
        import pandas as pd

        rows = [(regions[left], regions[right], "") for left, right in self.pairs]
        rows += [("", "", regions[index]) for index in self.unpaired]
        return pd.DataFrame(rows, columns=["left", "right", "unpaired"])

    def within(self, regions: Sequence[str], kept: Sequence[str]) -> "Pairing":
        """The same pairs among `kept` alone. The partner of a region that is gone is left over."""
        position = {name: index for index, name in enumerate(kept)}
        named = [(regions[left], regions[right]) for left, right in self.pairs]
        pairs = [(position[a], position[b]) for a, b in named if a in position and b in position]
        return pairing_of(pairs, len(kept), self.origin)


def find_pairs(names: Sequence[str]) -> Pairing:
    """Pair the regions whose names differ only in their side.

    Parameters
    ----------
    names : sequence of str
        The regions' names, or AAL's codes.

    Returns
    -------
    Pairing
        Names without sides give no pairs. Yan's homotopic atlas is paired by position.

    Raises
    ------
    InputError
        If names look paired but are not homologous, as in the Schaefer and Gordon atlases.

    Examples
    --------
    >>> find_pairs(["Left-Thalamus", "LCau", "Right-Thalamus", "RCau"]).pairs
    [(0, 2), (1, 3)]
    """
    names = name_aal_codes([str(name) for name in names])
    numbered = [
        index
        for index, name in enumerate(names)
        if NUMBERED_PARCEL.search(name) or GORDON_PARCEL.match(name)
    ]
    pairs = _homotopic_pairs(names, numbered) if numbered else []
    members: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index in sorted(set(range(len(names))) - set(numbered)):
        side, stem = split_side(names[index])
        if side and (stem or len(names) == 2):  # among columns a to z, l and r are no pair
            members[stem.casefold()][side].append(index)
    for sides in members.values():
        if len(sides) < 2:
            continue
        if len(sides["L"]) + len(sides["R"]) > 2:
            rivals = listing(names[index] for own in sides.values() for index in own)
            raise InputError(f"The names do not say how {rivals} pair up. List pairs with --pairs.")
        pairs.append((sides["L"][0], sides["R"][0]))
    pairs += _joined_pairs(names)
    return pairing_of(sorted(pairs), len(names), "name")


def _joined_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Pairs such as LCau and RCau, among the names that state no side otherwise."""
    members: dict[str, dict[str, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        for side, stem in joined_sides(name) if split_side(name)[0] is None else ():
            members[stem].setdefault(side, index)
    # LHAmy and RHAmy are found twice, by their first letter and by their first two.
    pairs = {(sides["L"], sides["R"]) for sides in members.values() if len(sides) == 2}
    uses = Counter(index for pair in pairs for index in pair)
    return [(left, right) for left, right in pairs if uses[left] == uses[right] == 1]


def pair_halves(n_regions: int) -> Pairing:
    """Pair region k with region k + n/2."""
    if n_regions % 2:
        raise InputError(f"{n_regions} regions do not make two halves. List pairs with --pairs.")
    half = n_regions // 2
    return Pairing([(index, index + half) for index in range(half)], [], "halves")


def read_pairs(path: str | PathLike[str], regions: Sequence[str]) -> Pairing:
    """Read a table with a left and a right region on each row.

    Parameters
    ----------
    path : str or path
        The table. It gives regions by name, by AAL code, or by column number from 1. A header is
        optional.
    regions : sequence of str
        The names of the series' columns.

    Returns
    -------
    Pairing

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "pairs.csv").write_text("left,right\\na,c\\n")
    ...     read_pairs(Path(folder, "pairs.csv"), ["a", "b", "c"])
    Pairing(pairs=[(0, 2)], unpaired=[1])
    """
    grid = next(iter(read_grids(Path(path)).values()))
    rows = [
        (line, [cell.strip() for cell in row])
        for line, row in zip(grid.lines, grid.rows, strict=True)
    ]
    position = {name.casefold(): index for index, name in enumerate(regions)}
    position |= {name: index for index, name in enumerate(regions)}
    columns = None
    for start, (_, row) in enumerate(rows[:5]):
        sides = [split_side(cell)[0] for cell in row]
        if {"L", "R"} <= set(sides) and _is_header(row, position):
            rows, columns = rows[start + 1 :], (sides.index("L"), sides.index("R"))
            break
    pairs = []
    for line, row in rows:
        cells = [row[i] for i in columns if i < len(row)] if columns else row
        cells = [cell for cell in cells if cell]
        if len(cells) == 2:
            left, right = (_index(x, position, regions, f"Line {line} of {path}") for x in cells)
            pairs.append((left, right))
        elif cells or not columns:
            raise InputError(f"Line {line} of {path} must hold two regions: left, then right.")
    counts = Counter(index for pair in pairs for index in pair)
    repeated = [regions[index] for index, count in counts.items() if count > 1]
    if repeated or not pairs:
        fault = f"uses {listing(repeated)} more than once" if repeated else "lists no pairs"
        raise InputError(f"{path} {fault}. Each row is one pair: left, then right.")
    turned = [[split_side(regions[index])[0] for index in pair] == ["R", "L"] for pair in pairs]
    pairs = [(b, a) if turn else (a, b) for (a, b), turn in zip(pairs, turned, strict=True)]
    return pairing_of(pairs, len(regions), Path(path).name)


def pairing_of(pairs: Iterable[tuple[int, int]], n_regions: int, origin: str) -> Pairing:
    """These pairs, with the other regions left over."""
    pairs = list(pairs)
    paired = {index for pair in pairs for index in pair}
    return Pairing(pairs, [index for index in range(n_regions) if index not in paired], origin)


def _is_header(row: Sequence[str], known: Collection[str]) -> bool:
    plain = ("", "region", "roi", "name", "hemisphere", "index", "column", "label")
    sided = [cell for cell in row if split_side(cell)[0]]
    return all(x.casefold() not in known and split_side(x)[1].casefold() in plain for x in sided)


def _index(cell: str, position: dict[str, int], regions: Sequence[str], where: str) -> int:
    for name in (cell, cell.casefold(), name_aal_codes([cell])[0]):
        if name in position:
            return position[name]
    by_number = re.fullmatch(r"[0-9]{1,9}", cell) and not any(name.isdigit() for name in regions)
    if by_number and 1 <= int(cell) <= len(regions):
        return int(cell) - 1
    raise InputError(
        f"{where} has {cell!r}, which is not one of the regions ({listing(regions, 4)})"
        + (f" or a column number from 1 to {len(regions)}." if by_number else ".")
    )


def _homotopic_pairs(names: Sequence[str], parcels: list[int]) -> list[tuple[int, int]]:
    """Yan's parcel k and k + p/2, if the names are a whole Yan atlas in its own order."""
    own = [names[index] for index in parcels]
    half = len(own) // 2
    found = [match for name in own if (match := _YAN_PARCEL.fullmatch(name))]
    if len(own) % 100 == 0 and [match["side"] for match in found] == ["L"] * half + ["R"] * half:
        areas = [(a["area"], b["area"]) for a, b in zip(found[:half], found[half:], strict=True)]
        alike = [left == right for left, right in areas if left or right]
        if 2 * len(alike) > half and sum(alike) >= _SAME_AREA * len(alike):
            return list(zip(parcels[:half], parcels[half:], strict=True))
    if not {"L", "R"} <= {split_side(name)[0] for name in own}:
        return []
    raise InputError(
        f"Parcels such as {own[0]} are numbered within each hemisphere, as in the Schaefer and "
        "Gordon atlases, so the same name on the left and the right does not mean homologous "
        "regions. Nor are these in the order of Yan's homotopic atlas, whose first release was "
        "out of order too. List the true pairs with --pairs FILE, or pass --pairs none. Only if "
        "you know that region k pairs with k + p/2, pass --pairs halves."
    )
