"""Small seeded runs of the joint Granger paper's Table 2, and of our defaults beside it."""

import numpy as np
import pandas as pd
import pytest

from granger_joint.experiments.held_out import adhd_split, held_out_cells
from granger_joint.experiments.replicates import (
    PUBLISHED,
    draw,
    estimate,
    paper_settings,
    score_part,
)
from granger_joint.experiments.tables import TABLES, score_rows
from shared.reproduce import published

SEED = 1  # the documented tables use 0


@pytest.mark.parametrize(("item", "replicates"), [("table2a", 8), ("table2b", 4), ("table2d", 3)])
def test_published_f1_within_the_papers_own_scatter(item, replicates):
    rows = [row for row in TABLES[item] if "(ours)" not in row.setting + row.method]
    paper = published("granger", item).set_index(["setting", "method", "metric"])
    for row, scores in score_rows([r for r in rows if not r.variant], replicates, SEED).items():
        mean, sd = paper.loc[(row.setting, row.rival, "F1"), ["value", "sd"]].astype(float)
        band = 3 * sd * np.sqrt(1 / replicates + 0.01)
        assert scores["F1"].mean(skipna=False) == pytest.approx(mean, abs=band), row


@pytest.mark.parametrize(
    ("item", "replicates", "least"), [("table2a", 4, 95), ("table2b", 4, 97), ("table2d", 4, 97)]
)
def test_the_defaults_beat_the_paper(item, replicates, least):
    rows = [r for r in TABLES[item] if r.ours and "(ours)" not in r.setting]
    for row, scores in score_rows(rows, replicates, SEED).items():
        assert scores["F1"].mean(skipna=False) >= least, row


@pytest.mark.parametrize(
    ("scenario", "method"),
    [
        ("differential 5%", "CGN"),
        ("differential 5%", "DGN"),
        ("differential 1%", "Song17D"),
        ("similar 5%", "cvx-FGN"),
        ("order 3", "CGN"),
    ],
)
def test_the_valley_holds_the_network_that_the_whole_grid_gives(scenario, method):
    data = draw(scenario, SEED)
    order, (estimator, own) = data.coef.shape[1], PUBLISHED[method]
    fit = estimator(**paper_settings(data.series, order) | own).fit(data.series)
    np.testing.assert_array_equal(estimate(method, data.series, order)[method], fit.adjacency_)


@pytest.mark.parametrize("item", TABLES)
def test_each_published_row_gets_one_verdict(item):
    rows = [r for r in TABLES[item] if not (r.variant or "(ours)" in r.setting + r.method)]
    paper = published("granger", item)[["setting", "method"]].drop_duplicates()
    assert sorted([row.setting, row.rival] for row in rows) == sorted(paper.to_numpy().tolist())


@pytest.mark.parametrize("item", ["table2b", "table2d"])
def test_the_defaults_lose_nothing_on_weak_edges_or_correlated_noise(item):
    rows = [r for r in TABLES[item] if "(ours)" in r.setting and r.method not in ("DGN", "FGN")]
    f1 = [scores["F1"].mean() for scores in score_rows(rows, 12, SEED).values()]
    for paper, ours in np.reshape(f1, (2, 2)):
        assert ours >= paper


@pytest.mark.parametrize(
    ("table", "setting", "case", "method", "part", "least"),
    [
        ("2a", "common10", "diff5", "cvx-CGN", "common", 19),
        ("2a", "common10", "diff5", "Song17C", "common", 19),
        ("2a", "common10", "diff5", "Greg15", "common", 19),
        ("2b", "diff5", "diff5", "cvx-DGN", "total", 19),
        ("2d", "diff1", "sim1", "Song15", "total", 19),
        ("2d", "diff1", "sim1", "cvx-FGN", "total", 16),  # residue turns on the last iteration
    ],
)
def test_the_authors_own_replicates_one_by_one(table, setting, case, method, part, least, data):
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
        *_, found = estimate(method, list(series.astype(float)), 1).values()
        f1 = score_part(coef.any(axis=1).transpose(0, 2, 1), found, part)["F1"]
        equal += abs(f1 - theirs[table, setting, method, number]) < 1e-3
    assert equal >= least


def test_the_default_forecasts_other_children_as_well_as_the_papers_settings(data):
    data("adhd200")
    cells = held_out_cells(*adhd_split(), ["D2K"], n_jobs=1)
    explained = {cell.method: cell.value for cell in cells if cell.metric == "explained %"}
    assert explained["default (ours)"] == pytest.approx(explained["paper's settings"], abs=1.5)
    assert explained["default (ours)"] > explained["own past only"]
