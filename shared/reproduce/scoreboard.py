"""At a glance: how many of each table's cells match, what differs, and ours beside theirs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from shared.reproduce.cells import TOO_FEW, Cell, by_key, standing
from shared.reproduce.records import Check

_WORSE = "Our own method does worse here than the published one beside it."
_NOTED = "under a condition that the table notes"


def check_one_verdict_each(cells: Sequence[Cell], paper: pd.DataFrame) -> None:
    """Refuse a table in which two rows both claim to reproduce one published cell."""
    printed = by_key(paper)
    claims = Counter(cell.published_key for cell in cells if not (cell.ours or cell.variant))
    for key, count in claims.items():
        if count > 1 and key in printed:
            raise ValueError(
                f"{count} cells reproduce the published {', '.join(key)}. Mark all but the one "
                "that follows the authors most closely with variant=True or ours=True."
            )


def cell_notes(cells: Iterable[Cell], paper: pd.DataFrame) -> dict[str, list[list[str]]]:
    """Each note with its cells. Where our own method loses, that is noted too."""
    printed, notes = by_key(paper), defaultdict(list)
    for cell in cells:
        if cell.note:
            notes[cell.note].append(list(cell.key))
        theirs = printed.get(cell.published_key)
        if (
            cell.ours
            and theirs
            and not math.isnan(cell.value)
            and standing(cell, theirs) == "worse"
        ):
            notes[_WORSE].append(list(cell.key))
    return dict(notes)


def best_result(cells: Sequence[Cell], paper: pd.DataFrame) -> str:
    """Our best beside the paper's best, in the first setting and metric that both have.

    Taking the first, and not the one where we gain most, keeps the choice out of the results.
    """
    printed = by_key(paper)
    ours = [cell for cell in cells if cell.ours and not math.isnan(cell.value)]
    ours = [cell for cell in ours if printed.get(cell.published_key, {}).get("better")]
    if not ours:
        return ""
    setting, _, metric = ours[0].published_key
    best = max if printed[ours[0].published_key]["better"] == "higher" else min
    rivals = [row for key, row in printed.items() if key[::2] == (setting, metric)]
    theirs = best(rivals, key=lambda row: float(row["value"]))["value"]
    value = best(cell.value for cell in ours if cell.published_key[::2] == (setting, metric))
    digits = len(theirs.partition(".")[2])
    return f"{metric} {value:.{digits}f} against {theirs} ({setting})"


@dataclass(frozen=True)
class Score:
    """The line of one table, or the sum of several. `counts` has the published cells' verdicts."""

    counts: Counter[str]
    cause: str
    best: str

    @classmethod
    def of(cls, table: pd.DataFrame, output: Mapping[str, Any], cause: str) -> "Score":
        counts = Counter(table.loc[table["published"] != "", "verdict"])
        noted = {tuple(key) for keys in output.get("notes", {}).values() for key in keys}
        counts[_NOTED] = sum(
            row["verdict"] == "matches" for key, row in by_key(table).items() if key in noted
        )
        return cls(counts, cause, output.get("best", ""))

    def __add__(self, other: "Score") -> "Score":
        return Score(self.counts + other.counts, self.cause or other.cause, self.best or other.best)

    @property
    def matches(self) -> int:
        return self.counts["matches"]

    @property
    def checkable(self) -> int:
        return self.matches + self.counts["differs"]

    @property
    def why(self) -> str:
        """A sentence for each kind of cell that is no plain match."""
        cause = f": {self.cause}" if self.cause else ""
        verbs = {
            "differs": (f"differs{cause}", f"differ{cause}"),
            TOO_FEW: ("has too few replicates", "have too few replicates"),
            "no data": ("has no data", "have no data"),
            _NOTED: (f"matches {_NOTED}", f"match {_NOTED}"),
        }
        counted = [(self.counts[kind], forms) for kind, forms in verbs.items()]
        return " ".join(f"{n} {forms[n > 1]}." for n, forms in counted if n)

    @property
    def text(self) -> str:
        return f"{self.matches} of {self.checkable}" if self.checkable else "unchecked"


def share(scores: Iterable[Score]) -> str:
    """The cells that match, over several tables."""
    scores = list(scores)
    matches, checkable = sum(s.matches for s in scores), sum(s.checkable for s in scores)
    if not checkable:
        return "unchecked"
    return f"{matches} of {checkable} ({100 * matches // checkable}%)"


def check_text(check: Mapping[str, int] | None) -> str:
    """A table's check of replicates, in a few words."""
    if not check or not (total := sum(check.values())):
        return ""
    apart = Check(**check).apart
    return f"{apart} of {total} scores DO NOT AGREE" if apart else f"all {total} scores agree"
