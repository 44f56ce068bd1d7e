"""The rows of the paper's Table 2, and ours beside them."""

import math
from dataclasses import dataclass

import pandas as pd

from granger_joint.experiments.replicates import AUTHORS_DF, METRICS, collect
from shared.reproduce import Cell, mean_cell

_OURS = "(ours)"


@dataclass(frozen=True)
class Row:
    """A method on one scenario. `rival` is the published method that the row is compared with."""

    setting: str
    scenario: str
    method: str
    part: str
    rival: str


def _rows(setting: str, scenario: str, part: str, methods: str, **rivals: str) -> list[Row]:
    """`methods` are the paper's; each of `rivals` adds our default of that model."""
    rows = []
    for method in methods.split():
        rows.append(Row(setting, scenario, method, part, method))
        if method.endswith("FGN") and _OURS not in setting:
            rows.append(Row(setting, scenario, method + AUTHORS_DF, part, method))
    defaults = [Row(setting, scenario, f"default {m} (ours)", part, r) for m, r in rivals.items()]
    return rows + defaults


_CGN = "CGN cvx-CGN Song17C Greg15"
_DGN = "DGN cvx-DGN Song17D Skrip19b"
_FGN = "FGN cvx-FGN Song15 Skrip19a"
_WEAK, _CORRELATED = "weak edges (ours)", "correlated noise (ours)"

TABLES = {
    "table2a": [
        *_rows("common 10%", "differential 5%", "common", _CGN, CGN="CGN", DGN="CGN"),
        *_rows("common 20%", "common 20%", "common", _CGN, CGN="CGN", DGN="CGN"),
    ],
    "table2b": [
        *_rows("differential 1%", "differential 1%", "total", _DGN, DGN="cvx-DGN"),
        *_rows("differential 5%", "differential 5%", "total", _DGN, DGN="cvx-DGN"),
        *_rows(_WEAK, "weak", "total", "DGN cvx-DGN", DGN=""),
        *_rows(_CORRELATED, "correlated", "total", "DGN cvx-DGN", DGN=""),
    ],
    "table2c": [
        *_rows("K = 5", "differential 5%", "total", _DGN, DGN="DGN"),
        *_rows("K = 50", "50 models", "total", _DGN, DGN="DGN"),
    ],
    "table2d": [
        *_rows("differential 1%", "similar 1%", "total", _FGN, FGN="FGN"),
        *_rows("differential 5%", "similar 5%", "total", _FGN, FGN="FGN"),
        *_rows(_WEAK, "similar, weak", "total", "FGN cvx-FGN", FGN=""),
        *_rows(_CORRELATED, "similar, correlated", "total", "FGN cvx-FGN", FGN=""),
    ],
    "table2e": [
        *_rows("order 3", "order 3", "common", "CGN cvx-CGN", CGN="CGN"),
        *_rows("order 3", "order 3", "total", "DGN cvx-DGN", DGN="DGN"),
        *_rows("order 3", "similar, order 3", "total", "FGN cvx-FGN", FGN="FGN"),
    ],
}


def score_rows(
    rows: list[Row], replicates: int, seed: int = 0, n_jobs: int = 1
) -> dict[Row, pd.DataFrame]:
    """Return each row's scores: a line per replicate and a column per metric.

    The settings that we added get a quarter of the replicates.
    """
    counts = {
        row: math.ceil(replicates / 4) if _OURS in row.setting else replicates for row in rows
    }
    scores = collect({(r.scenario, r.method): count for r, count in counts.items()}, seed, n_jobs)
    groups = scores.groupby(["scenario", "method", "part"])
    return {row: groups.get_group((row.scenario, row.method, row.part)) for row in rows}


def table_cells(scores: dict[Row, pd.DataFrame]) -> list[Cell]:
    """Return the mean of each metric, tied to the published cell that it is compared with."""
    return [
        mean_cell(row.setting, row.method, metric, values[metric], (row.setting, row.rival))
        for row, values in scores.items()
        for metric in METRICS
    ]


def figure_rows(item: str) -> list[Row]:
    """Return the rows of a table that its box plots show: the paper's settings only."""
    return [row for row in TABLES[item] if _OURS not in row.setting]
