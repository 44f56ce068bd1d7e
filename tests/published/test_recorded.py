"""The full-size results in data/regenerated, held against the papers and against the docs."""

import re
from pathlib import Path

import numpy as np
import pytest

from shared.reproduce import manual
from shared.reproduce.catalog import ROOT, choose_scripts
from shared.reproduce.cells import TOO_FEW, Cell, by_key, published, standing
from shared.reproduce.records import recorded

SCRIPTS = choose_scripts([])
TABLES = [
    (script.parent.name, Path(output["file"]).stem)
    for script in SCRIPTS
    for output in (recorded(script.parent.name).record(script.stem) or {}).get("outputs", [])
    if output["kind"] == "table"
]
PAPERS_TABLES = [table for table in TABLES if len(published(*table))]
# The published cells that differ from ours, in either direction. docs/reproduction.md has the
# causes. Equality is asked for, so that the docs are read again when a gap opens or closes.
DIFFERING = {
    "granger/table1_networks": 1,
    "granger/table2d": 1,
    "granger/table2e": 2,
    "sparse_causal/table1": 6,
    "symmetric/table2": 10,
    "differential/table1": 54,
    "differential/table2": 61,
    "differential/classification": 3,
}


def named(tables):
    return [pytest.param(*table, id="/".join(table)) for table in tables]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_script_is_recorded_at_full_size_from_committed_code(script):
    record = recorded(script.parent.name).record(script.stem)
    assert not record["quick"]
    assert record["seed"] == 0
    assert re.fullmatch("[0-9a-f]{10,}", record["commit"])
    assert record["outputs"]


def test_every_published_table_is_recorded():
    printed = {path.stem for path in (ROOT / "data" / "published").glob("*.csv")}
    assert {f"{paper}_{item}" for paper, item in PAPERS_TABLES} == printed


@pytest.mark.parametrize(("paper", "item"), named(TABLES))
def test_recorded_means_are_those_of_the_recorded_replicates(paper, item):
    cells, scores = by_key(recorded(paper).table(item)), recorded(paper).scores(item)
    assert cells
    for key, row in [] if scores is None else scores.iterrows():
        sample = row.dropna().to_numpy()
        assert cells[key]["n"] == len(sample), key
        if len(sample):
            error = 1e-5 * np.abs(sample).max()  # the replicates keep six digits
            assert cells[key]["value"] == pytest.approx(sample.mean(), abs=error), key


@pytest.mark.parametrize(("paper", "item"), named(PAPERS_TABLES))
def test_every_published_cell_has_one_verdict_that_follows_from_the_numbers(paper, item):
    table, printed = recorded(paper).table(item), published(paper, item).to_dict("records")
    judged = table[(table["published"] != "") & ~table["verdict"].isin(["", "better"])]
    assert TOO_FEW not in set(judged["verdict"])
    assert sorted(zip(judged["metric"], judged["published"], strict=True)) == sorted(
        (theirs["metric"], theirs["value"]) for theirs in printed
    )
    for row in judged[judged["verdict"] != "no data"].itertuples():
        cell = Cell(row.setting, row.method, row.metric, row.value, row.se, row.n)
        same = [t for t in printed if (t["metric"], t["value"]) == (row.metric, row.published)]
        # A row may be named otherwise than the published one beside which it stands.
        same = [t for t in same if (t["setting"], t["method"]) == cell.key[:2]] or same
        assert (row.verdict == "matches") in {standing(cell, t) == "matches" for t in same}, row


@pytest.mark.parametrize(("paper", "item"), named(PAPERS_TABLES))
def test_the_known_cells_differ_and_their_cause_is_stated(paper, item):
    count = (recorded(paper).table(item)["verdict"] == "differs").sum()
    assert count == DIFFERING.get(f"{paper}/{item}", 0)
    assert not count or recorded(paper).record_of(item)["differs"]


@pytest.mark.parametrize("page", manual.pages(), ids=lambda path: path.relative_to(ROOT).as_posix())
def test_the_docs_show_the_recorded_numbers(page):
    text = page.read_text(encoding="utf-8")
    assert manual.fill_markers(text) == text, "Run: python scripts/record.py --docs-only"
