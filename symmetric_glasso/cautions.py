"""What a fit has to tell its user. A cohort collects these, and gives each kind once."""

from collections.abc import Iterator
from typing import NamedTuple

from shared.series import Cohort
from shared.series.rank import rank_deficient
from symmetric_glasso.observations import Observations
from symmetric_glasso.selection import Selection


class Caution(NamedTuple):
    kind: str
    category: str  # the name of a warning class in shared.errors
    message: str


def about_data(cohort: Cohort, found: Observations, detrend: str | None) -> Iterator[Caution]:
    size = len(cohort.regions)
    for _, rank in rank_deficient(cohort):
        if detrend == "var":
            meaning = (
                "A VAR(1) predicts such series almost exactly, so its residuals are mostly "
                "rounding error and the network says nothing about the brain. Use no filter, or "
                "better, runs that were not band-passed."
            )
        else:
            meaning = (
                "Partial correlations are not determined by such data, so the network leans on "
                f"the penalty, and no filter can whiten them. {_sample_size(found)} Prefer runs "
                "that were not band-passed."
            )
        message = f"The series look band-passed: their rank is about {rank} of {size}. {meaning}"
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
    parameters = found.residuals.parameters
    if parameters is not None and (failed := int((~parameters["converged"]).sum())):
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
