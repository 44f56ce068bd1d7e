"""The page that opens with the scoreboard, and shows each table and figure behind its line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from shared import __version__
from shared.files import write_text
from shared.report.html import Image, fill
from shared.reproduce.catalog import PAPERS
from shared.reproduce.records import Check, Store, recorded
from shared.reproduce.scoreboard import Score, check_text, share
from shared.reproduce.shape import lettered, paper_shape


@dataclass
class Item:
    """One script on the page. `scores` has a line for each of its tables with published cells."""

    script: Path
    title: str
    record: dict[str, Any] = field(default_factory=dict)
    kept: dict[str, Any] = field(default_factory=dict)
    error: str = ""
    scores: list[Score] = field(default_factory=list)
    checks: list[Mapping[str, int]] = field(default_factory=list)
    parts: list[dict[str, Any]] = field(default_factory=list)

    @property
    def name(self) -> str:
        return f"{self.script.parent.name}/{self.script.stem}"

    @property
    def score(self) -> Score | None:
        return sum(self.scores[1:], self.scores[0]) if self.scores else None

    @property
    def check(self) -> str:
        return check_text({key: sum(each[key] for each in self.checks) for key in Check._fields})


def read_items(results: Path, scripts: Sequence[Path], failures: Mapping[Path, str]) -> list[Item]:
    """What the scripts left in `results`. One in `failures` shows its error, never an older run."""
    return [
        Item(script, script.stem, error=failures[script])
        if script in failures
        else _read_item(script, Store(results / script.parent.name))
        for script in scripts
    ]


def by_paper(items: Sequence[Item]) -> dict[str, list[Item]]:
    papers: dict[str, list[Item]] = {}
    for item in items:
        paper = item.script.parent.name
        papers.setdefault(PAPERS.get(paper, paper), []).append(item)
    return papers


def write_index(results: Path, scripts: Sequence[Path], failures: Mapping[Path, str]) -> Path:
    """Write `results/index.html`."""
    items = read_items(results, scripts, failures)
    scored = by_paper([item for item in items if item.scores or item.error])
    page = fill(
        "index.html",
        title="What jointconn reproduces",
        scored=scored,
        shares={paper: _share(own) for paper, own in scored.items()},
        others=by_paper([item for item in items if not (item.scores or item.error)]),
        basis=_basis(items),
        version=__version__,
    )
    write_text(results / "index.html", page)
    return results / "index.html"


def scoreboard_text(items: Sequence[Item]) -> str:
    """The scoreboard for a terminal."""
    lines = []
    for paper, own in by_paper([item for item in items if item.scores or item.error]).items():
        lines += ["", f"{paper}: {_share(own)}"]
        for item in own:
            if item.score is None:
                lines.append(f"  {item.script.stem:<16}FAILED")
                continue
            lines.append(f"  {item.script.stem:<16}{item.score.text:<12}{item.score.why}".rstrip())
            details = {"ours": item.score.best, "this run against the record": item.check}
            lines += [f"{'':<30}{label}: {text}" for label, text in details.items() if text]
    unscored = [item for item in items if not item.scores and "NOT" in item.check]
    lines += [f"{item.name}: {item.check}" for item in unscored]
    return "\n".join([f"Published cells that match. {_basis(items)}", *lines]) if lines else ""


def _share(items: Sequence[Item]) -> str:
    return share(score for item in items for score in item.scores)


def _basis(items: Sequence[Item]) -> str:
    if any(_rests_on_record(item) for item in items):
        return (
            "The counts of a quick run are those of the recorded run at the papers' own sizes. The "
            "quick run draws that run's first replicates again, and checks them one by one."
        )
    return "The counts are this run's."


def _rests_on_record(item: Item) -> bool:
    return any(part.get("recorded") for part in item.parts)


def _read_item(script: Path, here: Store) -> Item:
    store = recorded(script.parent.name, script.parents[2])
    record, kept = here.record(script.stem) or {}, store.record(script.stem) or {}
    item = Item(script, record["title"], record, kept)
    for output in record["outputs"]:
        if output["kind"] == "table":
            item.parts.append(_table_part(item, output, here, store))
        elif output["kind"] == "figure":
            image = Image(output["text"], here.path(output["file"]).read_bytes())
            item.parts.append({"kind": "figure", "image": image})
        elif output["kind"] == "note":
            item.parts.append(output)
    return item


def _table_part(item: Item, output: dict[str, Any], here: Store, store: Store) -> dict[str, Any]:
    """A table of the page. Its verdicts are the record's where this run is quick or lacks data."""
    stem = Path(output["file"]).stem
    now, then = here.table(stem), store.table(stem)
    assert now is not None
    kept = next((o for o in item.kept.get("outputs", ()) if o["file"] == output["file"]), None)
    lacking = item.record["quick"] or now["value"].isna().all()
    main, other, source = now, then, output
    if item.kept.get("options") != item.record.get("options"):
        other = None  # the record is of another experiment
    elif lacking and kept is not None and then is not None and then["value"].notna().any():
        main, other, source = then, now, kept
    if (main["published"] != "").any():
        item.scores.append(Score.of(main, source, item.record.get("differs", "")))
    if "check" in output:
        item.checks.append(output["check"])
    notes = source.get("notes", {})
    return {
        "kind": "table",
        "recorded": main is then,
        "blocks": paper_shape(main, notes),
        "other": _values(other),
        "notes": lettered(notes),
        "text": " ".join(dict.fromkeys([source["text"], *_why_no_data(now, output)])),
        "check": Check(**output["check"]).sentence() if "check" in output else "",
    }


def _why_no_data(table: pd.DataFrame, output: Mapping[str, Any]) -> list[str]:
    return [output["text"]] if table["value"].isna().all() else []


def _values(table: pd.DataFrame | None) -> dict[tuple[str, str, str], str]:
    """Each cell's text, with the number of its replicates if it is a mean."""
    if table is None:
        return {}
    return {
        (row.setting, row.method, metric): f"{cell.ours} (n = {row.n})"
        if row.n not in ("0", "1")
        else cell.ours
        for block in paper_shape(table)
        for row in block.rows
        for metric, cell in zip(block.metrics, row.cells, strict=True)
        if cell.ours
    }
