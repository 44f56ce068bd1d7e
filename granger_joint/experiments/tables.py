"""The rows of the paper's Table 2, and ours beside them."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from granger_joint.experiments.replicates import METRICS, SCENARIOS, collect, variants
from shared.reproduce import Cell, mean_cell

_OURS = "(ours)"
_COSTLY = ("50 models", "order 3", "similar, order 3")


@dataclass(frozen=True)
class Row:
    """A method on one scenario. `rival` is the published method that the row stands beside."""

    setting: str
    scenario: str
    method: str
    part: str
    rival: str
    variant: bool = False  # another row follows the authors more closely

    @property
    def ours(self) -> bool:
        return _OURS in self.method

    @property
    def fitted(self) -> str:
        """The method whose fit gives this row."""
        return self.method if self.ours else self.rival

    def replicates(self, asked: int) -> int:
        """A quarter for the settings that we added, and for our defaults where a fit is slow."""
        fewer = _OURS in self.setting or (self.ours and self.scenario in _COSTLY)
        return math.ceil(asked / 4) if fewer else asked


def _rows(setting: str, scenario: str, part: str, methods: str, **rivals: str) -> list[Row]:
    """`methods` are the paper's; each of `rivals` adds our default of that model."""
    rows = []
    for method in methods.split():
        names = variants(method, SCENARIOS[scenario].get("order", 1))
        if _OURS in setting:
            names = names[:1]
        rows += [Row(setting, scenario, name, part, method, name != names[-1]) for name in names]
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
    """Return each row's scores: a line per replicate and a column per metric."""
    counts = {(row.scenario, row.fitted): row.replicates(replicates) for row in rows}
    groups = collect(counts, seed, n_jobs).groupby(["scenario", "method", "part"])
    return {row: groups.get_group((row.scenario, row.method, row.part)) for row in rows}


def table_cells(scores: dict[Row, pd.DataFrame]) -> list[Cell]:
    """Return the mean of each metric, tied to the published cell that it stands beside."""
    cells = []
    for row, values in scores.items():
        role: dict[str, Any] = {"ours": row.ours, "variant": row.variant}
        cells += [
            mean_cell(row.setting, row.method, m, values[m], (row.setting, row.rival), **role)
            for m in METRICS
        ]
    return cells


def boxes(item: str, scores: pd.DataFrame) -> dict[str, dict[str, pd.DataFrame]]:
    """A table's recorded scores (metric by replicate), by the paper's settings and methods.

    Each of the paper's methods is the row that follows the authors most closely.
    """
    chosen: dict[str, dict[str, pd.DataFrame]] = {}
    for row in TABLES[item]:
        if _OURS not in row.setting and not row.variant:
            own = scores.xs(row.setting, level="setting").xs(row.method, level="method")
            chosen.setdefault(row.setting, {})[row.fitted] = pd.DataFrame(own)
    return chosen
