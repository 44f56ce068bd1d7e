"""Write the docs' tables and figures from data/regenerated.

What stands between a marker and the next `<!-- end -->` is replaced. The markers are

    <!-- table: granger_table2a -->                    the table
    <!-- table: granger_table2a | F1 | FPR -->         only these metrics
    <!-- value: granger_table2a | setting | method | metric -->   one cell; `| 0` sets the decimals
    <!-- matches: granger -->                          the cells that match, in a paper or a table
    <!-- scoreboard: -->                               those of every table
"""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from shared.errors import InputError
from shared.files import write_text
from shared.reproduce.catalog import PAPERS, ROOT, paper_folders, scripts_of
from shared.reproduce.cells import by_key
from shared.reproduce.records import recorded
from shared.reproduce.scoreboard import Score, share
from shared.reproduce.shape import as_markdown, markdown_row

_MARKED = re.compile(
    r"(<!-- (table|value|matches|scoreboard):([^\n]*?)-->)(.*?)(<!-- end -->)", re.DOTALL
)


def pages(root: Path = ROOT) -> list[Path]:
    return [root / "README.md", *sorted((root / "docs").rglob("*.md"))]


def rewrite_pages(root: Path = ROOT) -> list[Path]:
    """Bring every page into step with the record, and return those that changed."""
    changed = []
    for page in pages(root):
        text = page.read_text(encoding="utf-8")
        if (filled := fill_markers(text, root)) != text:
            write_text(page, filled)
            changed.append(page)
    return changed


def fill_markers(text: str, root: Path = ROOT) -> str:
    writers = {"table": _table, "value": _value, "matches": _matches, "scoreboard": _scoreboard}

    def filled(match: re.Match[str]) -> str:
        arguments = [word.strip() for word in match[3].split(" | ") if word.strip()]
        return f"{match[1]}{writers[match[2]](root, *arguments)}{match[5]}"  # type: ignore[operator]

    return _MARKED.sub(filled, text)


def _read(root: Path, name: str) -> tuple[pd.DataFrame, dict[str, Any], dict[str, Any]]:
    """A recorded table, its entry in its script's record, and that record."""
    for paper in paper_folders(root):
        store, item = recorded(paper, root), name.removeprefix(f"{paper}_")
        table, record = store.table(item), store.record_of(item)
        if item != name and table is not None and record is not None:
            output = next(each for each in record["outputs"] if each["file"] == f"{item}.csv")
            return table, output, record
    raise InputError(f"data/regenerated has no table {name}. Run it in full, and record it.")


def _table(root: Path, name: str, *metrics: str) -> str:
    table, output, _ = _read(root, name)
    notes = output["notes"]
    if metrics:
        table = table[table["metric"].isin(metrics)]
        notes = {text: keys for text, keys in notes.items() if any(k[2] in metrics for k in keys)}
    return f"\n\n{as_markdown(table, notes)}\n\n"


def _value(root: Path, name: str, setting: str, method: str, metric: str, digits: str = "1") -> str:
    cell = by_key(_read(root, name)[0]).get((setting, method, metric))
    if cell is None:
        raise InputError(f"{name} has no cell {setting} | {method} | {metric}.")
    return f"{cell['value']:,.{digits}f}"


def _scores(root: Path, paper: str) -> dict[str, Score]:
    """The score of each of a paper's recorded tables that has published cells."""
    scores = {}
    for script in scripts_of(paper, root):
        record = recorded(paper, root).record(script.stem) or {"outputs": []}
        for output in (each for each in record["outputs"] if each["kind"] == "table"):
            item = Path(output["file"]).stem
            table = _read(root, f"{paper}_{item}")[0]
            if (table["published"] != "").any():
                scores[item] = Score.of(table, output, record["differs"])
    return scores


def _matches(root: Path, name: str) -> str:
    if name in paper_folders(root):
        return share(_scores(root, name).values())
    table, output, _ = _read(root, name)
    return Score.of(table, output, "").text


def _scoreboard(root: Path) -> str:
    lines = [["table", "cells that match", "what differs", "our best against the paper's"]]
    lines.append(["---"] * 4)
    for paper in paper_folders(root):
        if scores := _scores(root, paper):
            lines.append(
                [f"**{PAPERS.get(paper, paper)}**", f"**{share(scores.values())}**", "", ""]
            )
        lines += [[f"`{paper}/{item}`", s.text, s.why, s.best] for item, s in scores.items()]
    return "\n\n" + "\n".join(map(markdown_row, lines)) + "\n\n"
