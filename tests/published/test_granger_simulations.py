"""Small seeded runs of the joint Granger paper's Table 2, and of our defaults beside it."""

import numpy as np
import pandas as pd
import pytest

from granger_joint.experiments.held_out import adhd_split, held_out_cells
from granger_joint.experiments.replicates import AUTHORS_DF, estimate, score_part
from granger_joint.experiments.tables import TABLES, score_rows, table_cells
from shared.reproduce import compare, published

SEED = 1  # the documented tables use 0


@pytest.mark.parametrize(
    ("item", "replicates"),
    [("table2a", 8), ("table2b", 3), ("table2c", 1), ("table2d", 2), ("table2e", 1)],
)
def test_published_f1_within_monte_carlo_error(item, replicates):
    rows = [row for row in TABLES[item] if "(ours)" not in row.setting + row.method]
    rows = [row for row in rows if row.setting != "K = 5"]  # those repeat Table 2b
    table = compare(table_cells(score_rows(rows, replicates, SEED)), published("granger", item))
    # The published FGN cells were made with the authors' count of degrees of freedom.
    table = table[(table["metric"] == "F1") & ~table["method"].str.endswith("FGN")]
    paper = published("granger", item).set_index(["setting", "method", "metric"])
    for row in table.itertuples():
        # A few replicates say little about their own spread, so take the paper's.
        sd = float(paper.loc[(row.setting, row.method.removesuffix(AUTHORS_DF), "F1"), "sd"])
        assert row.value == pytest.approx(
            float(row.published), abs=3 * sd * np.sqrt(1 / row.n + 0.01)
        ), row


@pytest.mark.parametrize(
    ("item", "replicates", "least"),
    [("table2a", 4, 90), ("table2b", 8, 98), ("table2d", 8, 98), ("table2e", 2, 96)],
)
def test_the_defaults_beat_the_paper(item, replicates, least):
    rows = [r for r in TABLES[item] if "(ours)" in r.method and "(ours)" not in r.setting]
    for row, scores in score_rows(rows, replicates, SEED).items():
        error = scores["F1"].std() / np.sqrt(replicates)
        assert scores["F1"].mean() + 3 * error >= least, row


@pytest.mark.parametrize("item", ["table2b", "table2d"])
def test_the_defaults_lose_nothing_on_weak_edges_or_correlated_noise(item):
    rows = [r for r in TABLES[item] if "(ours)" in r.setting and r.method not in ("DGN", "FGN")]
    f1 = [scores["F1"].mean() for scores in score_rows(rows, 12, SEED).values()]
    for paper, ours in np.reshape(f1, (2, 2)):
        assert ours >= paper


@pytest.mark.parametrize(
    ("table", "setting", "case", "method", "part"),
    [
        ("2a", "common10", "diff5", "cvx-CGN", "common"),
        ("2a", "common10", "diff5", "Song17C", "common"),
        ("2a", "common10", "diff5", "Greg15", "common"),
        ("2b", "diff5", "diff5", "cvx-DGN", "total"),
    ],
)
def test_the_authors_own_replicates_one_by_one(table, setting, case, method, part, data):
    folder = data("reference-fits")
    saved, theirs = (
        np.load(folder / "simulated_series.npz"),
        pd.read_csv(folder / "published_replicates.csv"),
    )
    theirs = theirs.set_index(["table", "setting", "method", "replicate"])["F1"]
    equal = 0
    for coef, series, number in zip(
        *(saved[f"{case}_{key}"] for key in ("A", "y", "rep")), strict=True
    ):
        found = estimate(method, list(series.astype(float)), 1)[method]
        f1 = score_part(coef.any(axis=1).transpose(0, 2, 1), found, part)["F1"]
        equal += abs(f1 - theirs[table, setting, method, number]) < 1e-3
    assert equal >= 19


def test_the_default_forecasts_other_children_at_least_as_well(data):
    data("adhd200")
    cells = held_out_cells(*adhd_split(), ["D2K"], n_jobs=1)
    assert next(cell.value for cell in cells if cell.metric == "gain") >= 0
