import math
import runpy
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from shared.errors import InputError
from shared.reproduce import Cell, compare, mean_cell, published
from shared.reproduce.catalog import choose_scripts
from shared.reproduce.cells import PUBLISHED_COLUMNS, TOO_FEW
from shared.reproduce.index import write_index
from shared.reproduce.manual import fill_markers
from shared.reproduce.records import keep
from shared.reproduce.scoreboard import best_result, cell_notes, check_one_verdict_each
from shared.reproduce.shape import paper_shape

NAN = math.nan
SCRIPT = '''"""Table 9: a <b>toy</b>."""
from shared.reproduce import mean_cell, script

with script(__file__, __doc__, replicates=11, quick_replicates=3, differs="a toy cause") as run:
    scores = list(range(run.replicates))
    {first_line}
    run.table([mean_cell("easy", "ours", "F1", scores)], note="A note.")
'''


def paper_with(*theirs):
    return pd.DataFrame([("s", "m", "F1", *theirs)], columns=PUBLISHED_COLUMNS)


@pytest.mark.parametrize(
    ("ours", "theirs", "expected", "of_our_method"),
    [
        ((56.094, NAN, 1), ("56.09", "", "", "higher"), "matches", ""),
        ((56.096, NAN, 1), ("56.09", "", "", "higher"), "differs", "better"),
        ((56.096, NAN, 1), ("56.09", "", "", ""), "differs", ""),
        ((558.4, NAN, 1), ("558", "", "", ""), "matches", ""),
        # The combined standard error is 0.5: ours 0.3 and theirs 4 / sqrt(100).
        ((91.4, 0.3, 20), ("90.0", "4", "100", "higher"), "matches", ""),
        ((91.6, 0.3, 20), ("90.0", "4", "100", "higher"), "differs", "better"),
        ((91.6, 0.3, 20), ("90.0", "4", "100", "lower"), "differs", ""),
        ((88.4, 0.3, 20), ("90.0", "4", "100", "lower"), "differs", "better"),
        # A published mean with no sd is judged by ours.
        ((86.0, 1.0, 100), ("90.0", "", "100", "higher"), "matches", ""),
        ((86.0, 1.0, 100), ("90.0", "", "", "higher"), "differs", ""),
        ((81.2, NAN, 1), ("81.0", "", "100", "higher"), "too few replicates", ""),
        ((45.0, 25.0, 2), ("95.1", "2", "100", "higher"), "too few replicates", ""),
        ((80.0, 7.0, 10), ("95.1", "2", "100", "higher"), "too few replicates", ""),
        ((57.0, 0.4, 9), ("57.8", "1.3", "9", ""), "matches", ""),
        ((NAN, NAN, 0), ("90.0", "", "", "higher"), "no data", "no data"),
    ],
)
def test_verdicts(ours, theirs, expected, of_our_method):
    cells = [Cell("s", "m", "F1", *ours), Cell("s", "new", "F1", *ours, ("s", "m"), ours=True)]
    assert compare(cells, paper_with(*theirs))["verdict"].tolist() == [expected, of_our_method]


def test_each_published_cell_gets_one_verdict_and_our_losses_are_noted():
    paper = paper_with("90.0", "", "", "higher")
    cells = [Cell("s", "m", "F1", 90.0), Cell("s", "other", "F1", 70.0, published_as=("s", "m"))]
    with pytest.raises(ValueError, match="variant=True"):
        check_one_verdict_each(cells, paper)
    variant = compare([replace(cells[1], variant=True)], paper)
    assert variant[["published", "verdict"]].to_numpy().tolist() == [["90.0", ""]]
    ours = [replace(cells[1], ours=True)]
    assert list(cell_notes(ours, paper).values()) == [[["s", "other", "F1"]]]
    assert best_result(ours, paper) == "F1 70.0 against 90.0 (s)"


def test_rows_with_the_same_metrics_share_a_table_wherever_they_stand():
    cells = [
        mean_cell(setting, method, metric, [1.0])
        for setting in ("easy", "hard")
        for method, metric in (("test", "level"), ("fit", "edges"))
    ]
    blocks = paper_shape(compare(cells, pd.DataFrame(columns=PUBLISHED_COLUMNS)))
    assert [(block.metrics, len(block.rows)) for block in blocks] == [
        (["level"], 2),
        (["edges"], 2),
    ]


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
    rows = "setting,method,metric,value,sd,n,better\neasy,ours,F1,5.0,,,higher\n"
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
    assert table.loc[0, ["value", "n", "published", "verdict"]].tolist() == [1, 3, 5, TOO_FEW]
    assert "1.0 [5.0] ?" in capsys.readouterr().out
    assert "a &lt;b&gt;toy" in page
    assert "1 has too few replicates" in page


def test_a_quick_run_keeps_the_long_one(run_script, tmp_path):
    run_script()
    run_script("--quick")
    (kept,) = (tmp_path / "results" / "toy" / "earlier").glob("*.csv")
    assert pd.read_csv(kept)["n"].tolist() == [11]


def test_without_data_the_cells_say_so_with_the_command(run_script):
    table, page = run_script(first_line="run.require('adhd200')")
    assert table["verdict"].tolist() == ["no data"]
    assert "jointconn fetch adhd200 --accept-terms" in page


@pytest.fixture
def with_record(run_script, tmp_path):
    run_script(first_line="run.arrays('curve', lambda: {'y': [0.5, float('nan')]})")
    keep(tmp_path / "scripts" / "toy" / "table9.py", tmp_path / "results")
    return run_script


def test_a_quick_run_is_not_recorded(run_script, tmp_path):
    run_script("--quick")
    with pytest.raises(InputError, match="no full run"):
        keep(tmp_path / "scripts" / "toy" / "table9.py", tmp_path / "results")


@pytest.mark.parametrize(
    ("flags", "change", "said"),
    [
        ((), "pass", "3 of 3 replicate scores equal the recorded ones."),
        ((), "scores[0] += 0.2", "1 are as close as another BLAS"),
        # The mean is the same, so only the check of single replicates can see this.
        ((), "scores.reverse()", "2 DO NOT AGREE"),
        (("--seed", "1"), "pass", None),
    ],
)
def test_a_quick_run_checks_its_replicates_against_the_record(with_record, flags, change, said):
    _, page = with_record("--quick", *flags, first_line=change)
    assert said in page if said else "replicate scores" not in page
    for text in ("1 of 1 (100%)", "5.0 ± 1.0", "published 5.0", "this run 1."):
        assert text in page


def test_a_quick_figure_gets_the_recorded_numbers(with_record, capsys):
    line = "print(run.scores('table9').shape, run.arrays('curve', dict)['y'].tolist())"
    with_record("--quick", first_line=line)
    assert "(1, 11) [0.5, nan]" in capsys.readouterr().out


def test_the_docs_are_written_from_the_record(with_record, tmp_path):
    text = (
        "F1 <!-- value: toy_table9 | easy | ours | F1 -->9<!-- end -->, "
        "<!-- matches: toy --><!-- end -->\n<!-- table: toy_table9 -->\nstale\n<!-- end -->"
    )
    filled = fill_markers(text, tmp_path)
    for part in ("-->5.0<!--", "-->1 of 1 (100%)<!--", "| easy | ours | 11 | 5.0 ± 1.0 [5.0] = |"):
        assert part in filled
    assert fill_markers(filled, tmp_path) == filled


def test_scripts_are_chosen_by_paper_or_item():
    chosen = choose_scripts(["symmetric/table2", "granger/figure3", "granger/table2b"])
    assert [path.stem for path in chosen] == ["table2b", "figure3", "table2"]
    with pytest.raises(InputError, match="no item 'table9'.*table2a"):
        choose_scripts(["granger/table9"])
