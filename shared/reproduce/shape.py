"""A table of cells laid out as in a paper: a row per setting and method, a column per metric."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

# Each note's text, and the setting, method and metric of the cells that it is about.
Notes = Mapping[str, Sequence[Sequence[str]]]

_FEWEST_FOR_ERROR = 5
_MARKS = {"matches": "=", "better": "+", "differs": "!", "too few replicates": "?"}
_LEGEND = "ours ± standard error [published]; = matches, ! differs, + better, ? too few replicates"


@dataclass(frozen=True)
class ShapedCell:
    ours: str
    published: str
    verdict: str
    notes: str = ""  # the letters of its notes


@dataclass(frozen=True)
class ShapedRow:
    setting: str
    method: str
    n: str
    cells: list[ShapedCell]


@dataclass(frozen=True)
class Block:
    """Rows that have metrics in common."""

    metrics: list[str]
    rows: list[ShapedRow]


def lettered(notes: Notes) -> dict[str, str]:
    """Each note's text by its letter."""
    return {chr(ord("a") + number): text for number, text in enumerate(notes)}


def paper_shape(table: pd.DataFrame, notes: Notes | None = None) -> list[Block]:
    letters: dict[tuple[str, ...], str] = defaultdict(str)
    for letter, text in lettered(notes or {}).items():
        for noted in (notes or {})[text]:
            letters[tuple(noted)] += letter
    by_row: dict[tuple[str, str], dict[str, Any]] = {}
    for cell in table.to_dict("records"):
        cell["notes"] = letters[cell["setting"], cell["method"], cell["metric"]]
        by_row.setdefault((cell["setting"], cell["method"]), {})[cell["metric"]] = cell
    groups: list[tuple[dict[str, None], list[tuple[str, str]]]] = []
    for key, cells in by_row.items():
        group = next((g for g in reversed(groups) if not g[0].keys().isdisjoint(cells)), None)
        if group is None:
            groups.append(group := ({}, []))
        group[0].update(dict.fromkeys(cells))
        group[1].append(key)
    return [
        Block(list(metrics), [_row(key, by_row[key], list(metrics)) for key in keys])
        for metrics, keys in groups
    ]


def as_text(table: pd.DataFrame, notes: Notes | None = None) -> str:
    parts = []
    for block in paper_shape(table, notes):
        lines = [["setting", "method", "n", *block.metrics]]
        lines += [[r.setting, r.method, r.n, *map(_cell_text, r.cells)] for r in block.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        parts += ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines] + [""]
    parts += [f"({letter}) {text}" for letter, text in lettered(notes or {}).items()]
    return "\n".join([*parts, _LEGEND, tally(table)]).rstrip()


def as_markdown(table: pd.DataFrame, notes: Notes) -> str:
    parts = []
    for block in paper_shape(table, notes):
        lines = [["setting", "method", "n", *block.metrics], ["---"] * (3 + len(block.metrics))]
        lines += [[r.setting, r.method, r.n, *map(_cell_text, r.cells)] for r in block.rows]
        parts.append("\n".join(markdown_row(line) for line in lines))
    parts += [f"({letter}) {text}" for letter, text in lettered(notes).items()]
    if table["published"].any():
        parts.append(f"Each cell is {_LEGEND}.")
    return "\n\n".join(parts)


def markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(text.replace("|", r"\|") for text in cells) + " |"


def tally(table: pd.DataFrame) -> str:
    counts = Counter(verdict for verdict in table["verdict"] if verdict)
    return ", ".join(f"{verdict}: {count}" for verdict, count in counts.most_common())


def _row(key: tuple[str, str], cells: dict[str, Any], metrics: list[str]) -> ShapedRow:
    counts = sorted({int(cell["n"]) for cell in cells.values()})
    n = str(counts[0]) if len(counts) == 1 else f"{counts[0]}-{counts[-1]}"
    blank = ShapedCell("", "", "")
    return ShapedRow(*key, n, [_cell(cells[m]) if m in cells else blank for m in metrics])


def _cell(cell: dict[str, Any]) -> ShapedCell:
    value, se, printed = float(cell["value"]), float(cell["se"]), cell["published"]
    if math.isnan(value):
        return ShapedCell("no data", printed, "no data")
    digits = _digits(value, se, printed)
    ours = f"{value:.2g}" if not printed and 0 < abs(value) < 0.001 else f"{value:.{digits}f}"
    # From a few replicates a standard error is itself mostly noise.
    error = f" ± {se:.{digits}f}" if cell["n"] >= _FEWEST_FOR_ERROR and not math.isnan(se) else ""
    return ShapedCell(ours + error, printed, cell["verdict"], cell["notes"])


def _digits(value: float, se: float, printed: str) -> int:
    if "." in printed:
        return len(printed.partition(".")[2])
    if value.is_integer() and not se > 0:
        return 0
    if abs(value) >= 10:
        return 1
    return 2 if abs(value) >= 1 else 3


def _cell_text(cell: ShapedCell) -> str:
    printed = f"[{cell.published}]" if cell.published else ""
    notes = f"({cell.notes})" if cell.notes else ""
    return " ".join(filter(None, (cell.ours, printed, _MARKS.get(cell.verdict), notes)))
