"""What a walk over the penalties chose, and the warnings that go with it."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from granger_joint.selection.path import Fit, PathSearch
from shared.errors import ConvergenceWarning, DataWarning, InputError, caller_level


class Selected(NamedTuple):
    """The chosen point of a grid, in values that a checkpoint can hold."""

    path: pd.DataFrame  # a row for each point that was solved
    shrunk: np.ndarray  # the penalised coefficients
    labels: np.ndarray  # their zeros and ties
    cut_short: bool
    ends: list[str]  # such as "the smallest lam1", where the choice is at an end of the grid

    @property
    def row(self) -> pd.Series:
        """The chosen row of the path."""
        return self.path[self.path["selected"]].iloc[0]

    @property
    def converged(self) -> bool:
        """Whether the solver reached its tolerance wherever that mattered."""
        return bool(self.row["converged"]) and not self.cut_short


def summarise_path(path: PathSearch, best: Fit, names: tuple[str, ...]) -> Selected:
    """Tabulate a finished walk, whose penalties have these `names`."""
    if path.size > 1 and best.point.criterion == np.inf and best.point.converged:
        raise InputError(
            "Every network on the grid has too many edges for the number of scans. Leave all "
            "penalties to be selected, raise the one given, or lower the order."
        )
    points = sorted(path.points.values(), key=lambda point: point.lams[::-1])
    table: dict[str, Any] = {name: [p.lams[i] for p in points] for i, name in enumerate(names)}
    for column in ("df", "edges", "criterion", "violation", "converged"):
        table[column] = [getattr(point, column) for point in points]
    table["selected"] = [point is best.point for point in points]
    ends = [f"the {end} {names[axis]}" for axis, end in path.ends_reached(best.point)]
    return Selected(pd.DataFrame(table), best.shrunk, best.labels, bool(path.cut_short), ends)


def warn_about_path(selected: Selected, max_iter: int, tol: float, final: bool) -> None:
    """Warn of points that did not converge, and of a `final` choice at an end of the grid."""
    if message := _convergence_message(selected, max_iter, tol):
        warnings.warn(message, ConvergenceWarning, stacklevel=caller_level())
    if final and selected.ends and selected.row["edges"]:
        warnings.warn(
            f"The best eBIC is at the end of the grid ({' and '.join(selected.ends)}), so a value "
            "beyond it may be better. See path_, and give the penalty yourself to go further.",
            DataWarning,
            stacklevel=caller_level(),
        )


def _convergence_message(selected: Selected, max_iter: int, tol: float) -> str | None:
    if not selected.row["converged"]:
        return (
            f"The solver did not converge in {max_iter:,} iterations (KKT violation "
            f"{selected.row['violation']:.1e}, tol {tol:.1e}). Raise max_iter or tol."
        )
    if selected.cut_short:
        return (
            f"The solver did not converge in {max_iter:,} iterations near the best penalties, so "
            "the grid was cut short and the penalties selected may be far too large. Are the "
            "series filtered, nearly collinear, or of very unequal size and not standardised? "
            "Otherwise raise max_iter or tol."
        )
    if failed := int((~selected.path["converged"]).sum()):
        return (
            f"{failed} of {len(selected.path)} points of the penalty grid did not converge in "
            f"{max_iter:,} iterations and could not be selected, and denser ones beyond them may "
            "not have been tried. Raise max_iter."
        )
    return None
