"""The result of a test between groups."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared import storage
from shared.estimator import NetworkResult
from shared.files import PathLike
from shared.network import Network

if TYPE_CHECKING:
    from shared.report import Analysis

_LISTED_EDGES = 10


@storage.record
@dataclass(eq=False)
class GroupComparison(NetworkResult):
    """A permutation test of every edge. Arrays are `(source, target)` unless stated.

    Attributes
    ----------
    measure, level : str and float
        What was compared, and the family-wise error rate.
    regions_, groups_, group_sizes_, order_
        The regions, the sorted labels, the subjects in each group, and the number of lags.
    difference_ : ndarray
        The second group minus the first. With more groups it is the largest difference from the
        first.
    statistic_ : ndarray
        The size of what is tested. It is not negative.
    p_values_, raw_p_values_ : ndarray
        Adjusted for all edges, and not adjusted.
    null_maxima_ : ndarray of shape (permutations,)
        Each permutation's largest statistic.
    n_sites_, confounders_ : int or None, and list of str
        What was adjusted for. `n_sites_` is None if the saved file did not record it.
    columns_ : dict of ndarray
        More values for `table`. Coefficients have `standardized` (the difference without units),
        `low` and `high` (its interval in the units of `difference_`) and `q_value`. With more than
        two groups, `group` says whose difference from the first is given.
    overall_p_ : float or None
        The p-value of any difference in the coefficients at all.
    detectable_ : float or None
        The standardised difference that a typical edge needs to be found with 80% power.
    subjects_ : pandas.DataFrame or None
        Each subject's group, and its standardised coefficient of the edges with most evidence.
    """

    measure: str
    level: float
    regions_: list[str]
    groups_: list[str]
    group_sizes_: list[int]
    order_: int
    difference_: np.ndarray
    statistic_: np.ndarray
    p_values_: np.ndarray
    raw_p_values_: np.ndarray
    null_maxima_: np.ndarray
    n_sites_: int | None = None
    confounders_: list[str] = field(default_factory=list)
    columns_: dict[str, np.ndarray] = field(default_factory=dict)
    overall_p_: float | None = None
    detectable_: float | None = None
    subjects_: pd.DataFrame | None = None

    @property
    def significant_(self) -> np.ndarray:
        """The edges whose adjusted p-value is at most `level`."""
        return self.p_values_ <= self.level

    @property
    def contrast(self) -> str:
        """What `difference_` is, such as "patient minus control"."""
        other = self.groups_[1] if len(self.groups_) == 2 else "another group"
        return f"{other} minus {self.groups_[0]}"

    def networks(self) -> list[Network]:
        """The significant edges, weighted by their difference."""
        return [self._network(self.significant_)]

    def table(self) -> pd.DataFrame:
        """Every pair of regions, the strongest evidence first."""
        everything = self._network(np.ones_like(self.significant_)).edges(self.regions_)
        table = everything.drop(columns="network").rename(columns={"weight": "difference"})
        return table.sort_values("statistic", ascending=False, kind="stable", ignore_index=True)

    def _network(self, present: np.ndarray) -> Network:
        columns = {
            "statistic": self.statistic_,
            "p_value": self.p_values_,
            "raw_p_value": self.raw_p_values_,
            **self.columns_,
        }
        draw_by, measure = "weight", f"difference in {self.measure}"
        if "standardized" in columns:
            draw_by, measure = "standardized", "difference in standardised weight"
        return Network(
            self.contrast, self.difference_, True, columns, present, draw_by, measure=measure
        )

    def summary(self) -> str:
        """What was compared, and the edges that differ."""
        first, *others = map("{} ({} subjects)".format, self.groups_, self.group_sizes_)
        table, found = self.table(), int(self.significant_.sum())
        lines = [
            f"Permutation test of {self.measure}: {' and '.join(others)} minus {first}, "
            f"order {self.order_}"
        ]
        if adjusted := self.adjusted_for():
            lines.append(f"Adjusted for: {', '.join(adjusted)}")
        if self.overall_p_ is not None:
            lines.append(f"Any difference at all: p = {self.overall_p_:.3g}")
        closest = "" if found else "; the closest is"
        lines += [
            f"Largest statistic: {self.statistic_.max():.4g}, against a median of "
            f"{np.median(self.null_maxima_):.4g} in {len(self.null_maxima_):,} permutations",
            f"{found} of {len(table):,} edges differ at a family-wise level of {self.level:g}"
            f"{closest}",
        ]
        lines += [
            f"  {edge.source} -> {edge.target}: {edge.difference:+.4g}, p = {edge.p_value:.3g}"
            for edge in table.head(min(max(found, 1), _LISTED_EDGES)).itertuples()
        ]
        return "\n".join(lines)

    def adjusted_for(self) -> list[str]:
        """The site, if there are several, and the confounders."""
        several_sites = self.n_sites_ is not None and self.n_sites_ > 1
        return ["site", *self.confounders_] if several_sites else list(self.confounders_)

    def analysis(self) -> "Analysis":
        """The content of the report."""
        from granger_joint.report import analyse_comparison

        return analyse_comparison(self)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the result to one .npz file, which `shared.load` reads."""
        storage.save(self, path, overwrite=overwrite)
