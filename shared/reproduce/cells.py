"""The cells of a table, and the verdict on each against the published one."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

COLUMNS = ["setting", "method", "metric", "value", "se", "n", "published", "verdict"]
PUBLISHED_COLUMNS = ["setting", "method", "metric", "value", "sd", "n", "better"]
_CHECKOUT = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Cell:
    """One number of ours. `published_as` names the (setting, method) that it is compared with."""

    setting: str
    method: str
    metric: str
    value: float
    se: float = math.nan
    n: int = 1
    published_as: tuple[str, str] | None = None


def mean_cell(
    setting: str,
    method: str,
    metric: str,
    values: ArrayLike,
    published_as: tuple[str, str] | None = None,
) -> Cell:
    """The mean over replicates, with its standard error. NaN replicates are not counted in `n`."""
    sample = np.asarray(values, dtype=float).ravel()
    sample = sample[~np.isnan(sample)]
    n = len(sample)
    mean = float(sample.mean()) if n else math.nan
    se = float(sample.std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan
    return Cell(setting, method, metric, mean, se, n, published_as)


def published(paper: str, item: str, root: Path = _CHECKOUT) -> pd.DataFrame:
    """A paper's numbers as text, exactly as printed; no rows if the item has none."""
    folder = root / "data" / "published"
    if not folder.is_dir():
        raise FileNotFoundError(f"{folder} does not exist. Scripts run from a checkout.")
    path = folder / f"{paper}_{item}.csv"
    if not path.exists():
        return pd.DataFrame(columns=PUBLISHED_COLUMNS)
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return table.reindex(columns=PUBLISHED_COLUMNS, fill_value="")


def compare(cells: Iterable[Cell], paper: pd.DataFrame) -> pd.DataFrame:
    """One row per cell. A cell that the paper does not have gets no verdict."""
    printed = {(r["setting"], r["method"], r["metric"]): r for r in paper.to_dict("records")}
    if len(printed) < len(paper):
        raise ValueError("The published table lists a cell twice.")
    rows = []
    for cell in cells:
        setting, method = cell.published_as or (cell.setting, cell.method)
        theirs = printed.get((str(setting), str(method), str(cell.metric)))
        ours = (str(cell.setting), cell.method, cell.metric, cell.value, cell.se, cell.n)
        rows.append((*ours, theirs["value"] if theirs else "", verdict(cell, theirs)))
    return pd.DataFrame(rows, columns=COLUMNS)


def verdict(cell: Cell, theirs: dict[str, Any] | None) -> str:
    """`matches` is within three combined standard errors, or within the printed precision."""
    if math.isnan(cell.value):
        return "no data"
    if theirs is None or theirs["value"] == "":
        return ""
    gap = cell.value - float(theirs["value"])
    rounding = 0.5 * 10.0 ** int(Decimal(theirs["value"]).as_tuple().exponent)
    if abs(gap) <= max(3 * _combined_error(cell, theirs), rounding * (1 + 1e-9)):
        return "matches"
    return "better" if theirs["better"] == ("higher" if gap > 0 else "lower") else "differs"


def _combined_error(cell: Cell, theirs: dict[str, Any]) -> float:
    """Where one side has no spread of its own, the other side's stands in for it."""
    our_sd, their_sd = cell.se * math.sqrt(cell.n), float(theirs["sd"] or "nan")
    our_sd = their_sd if math.isnan(our_sd) else our_sd
    their_sd = our_sd if math.isnan(their_sd) else their_sd
    if math.isnan(our_sd):
        return 0.0
    return math.sqrt(our_sd**2 / max(cell.n, 1) + their_sd**2 / float(theirs["n"] or "inf"))
