import math
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from shared.reproduce import Cell, compare, mean_cell, published
from shared.reproduce.cells import PUBLISHED_COLUMNS
from shared.reproduce.index import write_index

NAN = math.nan
SCRIPT = '''"""Table 9: a <b>toy</b>."""
from shared.reproduce import mean_cell, script

with script(__file__, __doc__, replicates=5, quick_replicates=3) as run:
    {first_line}
    run.table([mean_cell("easy", "ours", "F1", range(run.replicates))], note="A note.")
'''


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ((56.094, NAN, 1), ("56.09", "", "", "higher"), "matches"),
        ((56.096, NAN, 1), ("56.09", "", "", "higher"), "better"),
        ((56.096, NAN, 1), ("56.09", "", "", ""), "differs"),
        ((558.4, NAN, 1), ("558", "", "", ""), "matches"),
        # The combined standard error is 0.5: ours 0.3 and theirs 4 / sqrt(100).
        ((91.4, 0.3, 20), ("90.0", "4", "100", "higher"), "matches"),
        ((91.6, 0.3, 20), ("90.0", "4", "100", "higher"), "better"),
        ((91.6, 0.3, 20), ("90.0", "4", "100", "lower"), "differs"),
        ((88.4, 0.3, 20), ("90.0", "4", "100", "lower"), "better"),
        # One replicate of ours is judged by their spread, and a mean with no sd by ours.
        ((80.0, NAN, 1), ("90.0", "4", "100", "higher"), "matches"),
        ((86.0, 1.0, 100), ("90.0", "", "100", "higher"), "matches"),
        ((86.0, 1.0, 100), ("90.0", "", "", "higher"), "differs"),
        ((NAN, NAN, 0), ("90.0", "", "", "higher"), "no data"),
    ],
)
def test_verdicts(ours, theirs, expected):
    paper = pd.DataFrame([("s", "m", "F1", *theirs)], columns=PUBLISHED_COLUMNS)
    cells = [Cell("s", "m", "F1", *ours), Cell("s", "new", "F1", *ours, published_as=("s", "m"))]
    assert compare(cells, paper)["verdict"].tolist() == [expected] * 2


def test_a_cell_that_the_paper_lacks_has_no_verdict():
    cell = mean_cell("s", "m", "F1", [1.0, 3.0, NAN])
    assert (cell.value, cell.se, cell.n) == (2.0, pytest.approx(1.0), 2)
    assert compare([cell], published("granger", "nothing"))["verdict"].tolist() == [""]


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "data" / "published").glob("*.csv")), ids=str
)
def test_published_tables_are_well_formed(path):
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    assert list(table.columns[:7]) == PUBLISHED_COLUMNS
    assert not table.duplicated(["setting", "method", "metric"]).any()
    assert set(table["better"]) <= {"higher", "lower", ""}
    assert table["value"].astype(float).notna().all()


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    script = tmp_path / "scripts" / "toy" / "table9.py"
    script.parent.mkdir(parents=True)
    (tmp_path / "data" / "published").mkdir(parents=True)
    rows = "setting,method,metric,value,sd,n,better\neasy,ours,F1,1.0,,,higher\n"
    (tmp_path / "data" / "published" / "toy_table9.csv").write_text(rows)
    monkeypatch.setenv("JOINTCONN_DATA", str(tmp_path / "nothing"))

    def run(*flags, first_line="pass"):
        script.write_text(SCRIPT.format(first_line=first_line))
        monkeypatch.setattr(sys, "argv", [str(script), *flags])
        runpy.run_path(str(script))
        page = write_index(tmp_path / "results", [script], {}).read_text()
        return pd.read_csv(tmp_path / "results" / "toy" / "table9.csv"), page

    return run


def test_a_script_writes_its_table_and_joins_the_index(run_script, capsys):
    table, page = run_script("--quick")
    assert ",".join(table) == "setting,method,metric,value,se,n,published,verdict"
    assert table.loc[0, ["value", "n", "published", "verdict"]].tolist() == [1, 3, 1, "matches"]
    assert "1.0 ± 0.6 [1.0] =" in capsys.readouterr().out
    assert "a &lt;b&gt;toy" in page
    assert "1.0 ± 0.6" in page


def test_a_quick_run_keeps_the_long_one(run_script, tmp_path):
    run_script()
    run_script("--quick")
    (kept,) = (tmp_path / "results" / "toy" / "earlier").glob("*.csv")
    assert pd.read_csv(kept)["n"].tolist() == [5]


def test_without_data_the_cells_say_so_with_the_command(run_script):
    table, page = run_script(first_line="run.require('adhd200')")
    assert table["verdict"].tolist() == ["no data"]
    assert "jointconn fetch adhd200 --accept-terms" in page
