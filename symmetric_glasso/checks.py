"""Checks of the settings, and what a fit has to tell its user about its data and its search."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shared.checks import Rule, band_pass_message, check_settings, choice, count, number
from shared.series import Cohort
from symmetric_glasso.filters import FILTERS
from symmetric_glasso.observations import SAMPLE_SIZES, Observations
from symmetric_glasso.penalty import SYMMETRIES
from symmetric_glasso.selection.criteria import CRITERIA
from symmetric_glasso.selection.search import SEARCHES, Selection
from symmetric_glasso.selection.weights import WEIGHTS
from symmetric_glasso.solver import SOLVER_RULES

GIVEN_PENALTIES = (
    "A penalty was given, so the weights are uniform, as in the paper, and not those of a selected "
    "fit: the same penalties then give another network. To repeat a fit, use fit.repeat(), or pass "
    'its weights too. To confirm these, pass weights="uniform" (--weights uniform).'
)


class Caution(NamedTuple):
    """A warning that is yet to be given. A cohort collects them, and gives each kind once."""

    kind: str
    category: str  # the name of a warning class in shared.errors
    message: str


def check_model_settings(settings: Mapping[str, Any]) -> None:
    """Check the settings of `SymmetricGraphicalLasso`, against what is registered now."""
    penalties = Rule(_is_penalty_grid, "None, a finite number from 0 up, or a list of them")
    kinds = Rule(_names_kinds, f"a list of any of {', '.join(SYMMETRIES)}")
    rules = {
        "lam1": penalties,
        "lam2": penalties,
        "detrend": choice(None, *FILTERS),
        "criterion": choice(*CRITERIA),
        "gamma": number(least=0),
        "search": choice(*SEARCHES),
        "weights": choice("auto", *WEIGHTS),
        "symmetries": kinds,
        "force": kinds,
        "sample_size": choice(*SAMPLE_SIZES),
        "n_bootstraps": count(0),
    }
    check_settings(settings, rules | SOLVER_RULES)


def _is_penalty_grid(value: Any) -> bool:
    if value is None:
        return True
    try:
        grid = np.array(value, ndmin=1)
    except ValueError:
        return False
    numbers = grid.dtype.kind in "iuf" and grid.ndim == 1 and grid.size > 0
    return numbers and bool((np.isfinite(grid) & (grid >= 0)).all())


def _names_kinds(value: Any) -> bool:
    names = [value] if isinstance(value, str) else value
    return np.iterable(names) and all(name in SYMMETRIES for name in names)


def about_data(cohort: Cohort, found: Observations, detrend: str | None) -> Iterator[Caution]:
    size = len(cohort.regions)
    if detrend == "var":
        consequence = (
            "A VAR(1) predicts such series almost exactly, so its residuals are mostly rounding "
            "error and the network says nothing about the brain. Use no filter, or better, runs "
            "that were not band-passed."
        )
    else:
        consequence = (
            "Partial correlations are not determined by such data, so the network leans on the "
            f"penalty, and no filter can whiten them. {_sample_size(found)} Prefer runs that were "
            "not band-passed."
        )
    if message := band_pass_message(cohort, consequence):
        yield Caution("band-passed", "DataWarning", message)
    if detrend == "var" and len(found.rows) < size:
        yield Caution(
            "rank",
            "DataWarning",
            f"The VAR(1) residuals have rank {len(found.rows)} at most, not {size}: full rank "
            f"needs twice as many scans as regions, and there are {cohort[0].n_scans}. "
            f"{_sample_size(found)} The dcs filter loses no rank.",
        )
    lost = cohort[0].n_scans - found.n_residuals
    if lost > found.n_residuals / 2:
        message = (
            f"The {detrend} filter loses the scans at the ends of each unbroken stretch: {lost} "
            f"of {cohort[0].n_scans}. The dcs filter keeps them all."
        )
        yield Caution("lost", "DataWarning", message)
    converged = pd.DataFrame(found.residuals.parameters).get("converged", [])
    if failed := len(converged) - sum(converged):
        message = f"The {detrend} filter did not converge in {failed} of {size} regions."
        yield Caution("filter", "ConvergenceWarning", message)


def about_selection(selection: Selection) -> Iterator[Caution]:
    path = selection.path
    if len(path) > 1 and (failed := int((~path["converged"]).sum())):
        yield Caution(
            "grid",
            "ConvergenceWarning",
            f"{failed} of {len(path)} grid points did not converge and could not be selected. "
            "The maximum likelihood refit of a dense model does not exist when scans are few.",
        )
    if selection.at_end:
        yield Caution(
            "end",
            "DataWarning",
            f"The best {' and '.join(selection.at_end)} is at the end of the grid that could be "
            "scored, so a better value may lie beyond it.",
        )


def _sample_size(found: Observations) -> str:
    if found.sample_size < found.n_residuals:
        return f"Selection counts them as {found.sample_size:.0f} independent scans."
    return "Selection counts every scan as independent, and so keeps too many edges."
