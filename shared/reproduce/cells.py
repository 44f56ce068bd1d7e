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

from shared.reproduce.catalog import ROOT

COLUMNS = ["setting", "method", "metric", "value", "se", "n", "published", "verdict"]
PUBLISHED_COLUMNS = ["setting", "method", "metric", "value", "sd", "n", "better"]
# With ten replicates a standard deviation is known to about a quarter of itself.
ENOUGH_REPLICATES = 10
TOO_FEW = "too few replicates"


@dataclass(frozen=True)
class Cell:
    """One number of ours.

    Parameters
    ----------
    setting, method, metric : str
        The cell's row and column.
    value : float
        The number, or NaN if there were no data.
    se : float, default=NaN
        Its standard error.
    n : int, default=1
        The number of replicates behind it.
    published_as : (str, str), optional
        The published setting and method beside which it stands; by default its own.
    ours : bool, default=False
        The method is our own. Only such a cell can be `better`, and it gets no other verdict.
    variant : bool, default=False
        Another row follows the authors more closely, and that one gets the verdict.
    note : str, default=""
        What a reader must know about this cell, such as that it was given the authors' penalties.
    scores : tuple of float, default=()
        Each replicate's score, in the order of their seeds.

    Examples
    --------
    >>> Cell("20 regions", "default", "F1", 98.5, ours=True).value
    98.5
    """

    setting: str
    method: str
    metric: str
    value: float
    se: float = math.nan
    n: int = 1
    published_as: tuple[str, str] | None = None
    ours: bool = False
    variant: bool = False
    note: str = ""
    scores: tuple[float, ...] = ()

    @property
    def key(self) -> tuple[str, str, str]:
        return str(self.setting), str(self.method), str(self.metric)

    @property
    def published_key(self) -> tuple[str, str, str]:
        setting, method = self.published_as or (self.setting, self.method)
        return str(setting), str(method), str(self.metric)


def mean_cell(
    setting: str,
    method: str,
    metric: str,
    values: ArrayLike,
    published_as: tuple[str, str] | None = None,
    *,
    ours: bool = False,
    variant: bool = False,
    note: str = "",
) -> Cell:
    """The mean over replicates, with its standard error and each replicate's score.

    Parameters
    ----------
    setting, method, metric : str
        The cell's row and column.
    values : array-like of shape (replicates,)
        The scores in the order of their seeds. NaN is a failed replicate, and is not counted.
    published_as : (str, str), optional
        As in `Cell`.
    ours, variant : bool, default=False
        As in `Cell`.
    note : str, default=""
        As in `Cell`.

    Returns
    -------
    Cell

    Examples
    --------
    >>> mean_cell("20 regions", "DGN", "F1", [94.0, 96.0]).value
    95.0
    """
    scores = np.asarray(values, dtype=float).ravel()
    sample = scores[~np.isnan(scores)]
    n = len(sample)
    mean = float(sample.mean()) if n else math.nan
    se = float(sample.std(ddof=1)) / math.sqrt(n) if n > 1 else math.nan
    details = (published_as, ours, variant, note, tuple(scores.tolist()))
    return Cell(setting, method, metric, mean, se, n, *details)


def published(paper: str, item: str, root: Path = ROOT) -> pd.DataFrame:
    """A paper's numbers as text, exactly as printed; no rows if the item has none.

    Parameters
    ----------
    paper, item : str
        The script's folder and name, such as "granger" and "table2a".
    root : pathlib.Path, optional
        The folder that holds `data/published`; by default the project's own.

    Returns
    -------
    pandas.DataFrame
        One cell a row: setting, method, metric, value, sd, n, better.

    Examples
    --------
    >>> published("granger", "table2b")["value"][0]
    '95.1'
    """
    folder = root / "data" / "published"
    if not folder.is_dir():
        raise FileNotFoundError(f"{folder} does not exist. Install jointconn again.")
    path = folder / f"{paper}_{item}.csv"
    if not path.exists():
        return pd.DataFrame(columns=PUBLISHED_COLUMNS)
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return table.reindex(columns=PUBLISHED_COLUMNS, fill_value="")


def compare(cells: Iterable[Cell], paper: pd.DataFrame) -> pd.DataFrame:
    """Give each cell its published value and its verdict.

    Parameters
    ----------
    cells : iterable of Cell
        Our numbers. One that the paper does not have gets no verdict.
    paper : pandas.DataFrame
        The paper's, from `published`.

    Returns
    -------
    pandas.DataFrame
        One cell a row: setting, method, metric, value, se, n, published, verdict.

    Examples
    --------
    >>> cell = mean_cell("differential 1%", "DGN", "F1", [20.0, 70.0])
    >>> compare([cell], published("granger", "table2b"))["verdict"][0]
    'too few replicates'
    """
    printed, rows = by_key(paper), []
    for cell in cells:
        theirs = printed.get(cell.published_key)
        value = theirs["value"] if theirs else ""
        rows.append((*cell.key, cell.value, cell.se, cell.n, value, verdict(cell, theirs)))
    return pd.DataFrame(rows, columns=COLUMNS)


def by_key(table: pd.DataFrame) -> dict[tuple[str, str, str], Any]:
    """A table's rows by setting, method and metric."""
    rows = {(r["setting"], r["method"], r["metric"]): r for r in table.to_dict("records")}
    if len(rows) < len(table):
        raise ValueError("The table lists a cell twice.")
    return rows


def verdict(cell: Cell, theirs: dict[str, Any] | None) -> str:
    """The verdict on one cell; empty where the cell is not the one that reproduces `theirs`."""
    if math.isnan(cell.value):
        return "no data"
    if theirs is None or theirs["value"] == "" or cell.variant:
        return ""
    if cell.ours:
        return "better" if standing(cell, theirs) == "better" else ""
    found = standing(cell, theirs)
    return "differs" if found in ("better", "worse") else found


def standing(cell: Cell, theirs: dict[str, Any]) -> str:
    """`matches`, `too few replicates`, or else `better`, `worse` or just `differs`.

    A match is within three combined standard errors, or within the printed precision.
    """
    their_n, their_sd = float(theirs["n"] or "inf"), float(theirs["sd"] or "nan")
    is_mean = cell.n > 1 or 1 < their_n < math.inf
    if is_mean and cell.n < min(ENOUGH_REPLICATES, their_n):
        return TOO_FEW
    gap = cell.value - float(theirs["value"])
    rounding = 0.5 * 10.0 ** int(Decimal(theirs["value"]).as_tuple().exponent)

    def within(our_sd: float) -> bool:
        error = _combined_error(our_sd, cell.n, their_sd, their_n)
        return abs(gap) <= max(3 * error, rounding * (1 + 1e-9))

    if within(cell.se * math.sqrt(cell.n)):
        # A short run must not match merely because its replicates scatter more than the paper's.
        through_noise = cell.n < their_n and not math.isnan(their_sd) and not within(their_sd)
        return TOO_FEW if through_noise else "matches"
    if not theirs["better"]:
        return "differs"
    return "better" if theirs["better"] == ("higher" if gap > 0 else "lower") else "worse"


def _combined_error(our_sd: float, our_n: float, their_sd: float, their_n: float) -> float:
    """Where one side has no standard deviation of its own, the other side's stands in for it."""
    our_sd = their_sd if math.isnan(our_sd) else our_sd
    their_sd = our_sd if math.isnan(their_sd) else their_sd
    if math.isnan(our_sd):
        return 0.0
    return math.sqrt(our_sd**2 / max(our_n, 1) + their_sd**2 / their_n)
