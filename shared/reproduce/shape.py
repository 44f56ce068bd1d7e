"""A table of cells laid out as in a paper: a row per setting and method, a column per metric."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import pandas as pd

_MARKS = {"matches": "=", "better": "+", "differs": "!"}
_LEGEND = "ours ± standard error [published]; = matches, + better, ! differs"


@dataclass(frozen=True)
class ShapedCell:
    ours: str
    published: str
    verdict: str


@dataclass(frozen=True)
class ShapedRow:
    setting: str
    method: str
    n: str
    cells: list[ShapedCell]


@dataclass(frozen=True)
class Block:
    """Consecutive rows that have metrics in common."""

    metrics: list[str]
    rows: list[ShapedRow]


def paper_shape(table: pd.DataFrame) -> list[Block]:
    by_row: dict[tuple[str, str], dict[str, Any]] = {}
    for cell in table.to_dict("records"):
        by_row.setdefault((cell["setting"], cell["method"]), {})[cell["metric"]] = cell
    groups: list[tuple[dict[str, None], list[tuple[str, str]]]] = []
    for key, cells in by_row.items():
        if not groups or groups[-1][0].keys().isdisjoint(cells):
            groups.append(({}, []))
        groups[-1][0].update(dict.fromkeys(cells))
        groups[-1][1].append(key)
    return [
        Block(list(metrics), [_row(key, by_row[key], list(metrics)) for key in keys])
        for metrics, keys in groups
    ]


def as_text(table: pd.DataFrame) -> str:
    parts = []
    for block in paper_shape(table):
        lines = [["setting", "method", "n", *block.metrics]]
        lines += [[r.setting, r.method, r.n, *map(_cell_text, r.cells)] for r in block.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        parts += ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines] + [""]
    return "\n".join([*parts, _LEGEND, tally(table)]).rstrip()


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
    if "." in printed:
        digits = len(printed.partition(".")[2])
    elif value.is_integer() and not se > 0:
        digits = 0
    else:
        digits = 1 if abs(value) >= 10 else 2 if abs(value) >= 1 else 3
    ours = f"{value:.2g}" if not printed and 0 < abs(value) < 0.001 else f"{value:.{digits}f}"
    spread = "" if math.isnan(se) else f" ± {se:.{digits}f}"
    return ShapedCell(ours + spread, printed, cell["verdict"])


def _cell_text(cell: ShapedCell) -> str:
    printed = f"[{cell.published}]" if cell.published else ""
    return " ".join(filter(None, (cell.ours, printed, _MARKS.get(cell.verdict))))
