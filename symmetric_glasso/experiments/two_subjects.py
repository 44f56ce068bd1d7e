"""The paper's analysis of a control and a patient: Tables 3 to 5, and Figures 2 and 3."""

import argparse
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.datasets import adhd200, nki
from shared.errors import InputError
from shared.files import PathLike
from shared.parallel import parallel_map
from shared.reproduce import Cell, Run
from symmetric_glasso.estimators import SymmetricGraphicalLasso
from symmetric_glasso.penalty import Symmetry, entry_kinds

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILTER_NAMES = {"var": "VAR(1)", "dcs": "score-driven", "henderson": "Henderson"}
_CRITERIA = {"bic": "BIC", "ebic": "eBIC"}
# The first of each group in the Granger paper's list.
_NYU_SUBJECTS = {"control": "0010023", "patient": "0010013"}


@dataclass(frozen=True)
class TwoSubjects:
    """The series by label, and how to mark results that are not from the paper's data."""

    series: dict[str, pd.DataFrame]
    suffix: str = ""
    note: str = ""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data",
        choices=("nki", "adhd200"),
        default="nki",
        help="the paper's subjects 18 and 22, or two children from NYU (default: nki)",
    )
    parser.add_argument("--file", help="read the NKI series from this R file; do not download it")


def load(run: Run) -> TwoSubjects:
    """Return the subjects that a script's flags ask for."""
    if run.args.data == "nki":
        if run.args.file is None:
            run.require("nki")
        return nki_subjects(run.args.file)
    if run.args.file is not None:
        raise InputError("--file names the NKI file, so it cannot go with --data adhd200.")
    run.require("adhd200")
    series = {f"{role} {name}": adhd200.read_run(name) for role, name in _NYU_SUBJECTS.items()}
    note = "OTHER DATA than the paper's: a control and a child with ADHD from ADHD-200 (NYU)."
    return TwoSubjects(series, "_adhd200", note)


def nki_subjects(path: PathLike | None = None) -> TwoSubjects:
    series = {f"subject {number}": nki.read_subject(number, path=path) for number in (18, 22)}
    return TwoSubjects(series, note="" if path is None else f"Read from {path}, unverified.")


def table(subjects: TwoSubjects, detrend: str, n_jobs: int | None = None) -> list[Cell]:
    """Count the edges and symmetries of the models that BIC and eBIC select."""
    keys = [
        (label, criterion, method)
        for label in subjects.series
        for criterion in _CRITERIA
        for method in ("gl", "sgl")
    ]
    tasks = [(subjects.series[label], detrend, *rest) for label, *rest in keys]
    fits = parallel_map(_fit, tasks, (), n_jobs, "models", True, resumable=True)
    return [
        Cell(f"{label}, {_CRITERIA[criterion]}", method, metric, value)
        for (label, criterion, method), fit in zip(keys, fits, strict=True)
        for metric, value in _counts(fit, with_ties=method == "sgl").items()
    ]


def figure2(subjects: TwoSubjects, n_jobs: int | None = None) -> "Figure":
    """The ties of each subject under each filter."""
    from shared.report.figures import new_figure
    from symmetric_glasso.plots import plot_ties

    figure, axes = new_figure(2, 3, size=(19.0, 12.5))
    for row, (label, fits) in zip(axes, _ebic_fits(subjects, n_jobs).items(), strict=True):
        for ax, name, fit in zip(row, FILTER_NAMES.values(), fits, strict=True):
            plot_ties(fit.symmetric_, fit.regions_, fit.pairs_, f"{label}, {name}", ax)
    return figure


def figure3(subjects: TwoSubjects, n_jobs: int | None = None) -> "Figure":
    """The ties that all three filters share."""
    from shared.report.figures import new_figure
    from symmetric_glasso.plots import plot_ties

    figure, axes = new_figure(1, 2, size=(14.0, 7.0))
    for ax, (label, fits) in zip(axes, _ebic_fits(subjects, n_jobs).items(), strict=True):
        common = np.all([fit.symmetric_ for fit in fits], axis=0)
        plot_ties(common, fits[0].regions_, fits[0].pairs_, f"{label}, all filters", ax)
    return figure


def _ebic_fits(
    subjects: TwoSubjects, n_jobs: int | None
) -> dict[str, list[SymmetricGraphicalLasso]]:
    return {
        label: parallel_map(
            _fit,
            [(series, detrend, "ebic", "sgl") for detrend in FILTER_NAMES],
            n_jobs=n_jobs,
            resumable=True,
        )
        for label, series in subjects.series.items()
    }


def _fit(task: tuple[pd.DataFrame, str, str, str]) -> SymmetricGraphicalLasso:
    series, detrend, criterion, method = task
    return SymmetricGraphicalLasso(
        lam2=0.0 if method == "gl" else None,
        detrend=detrend,
        criterion=criterion,
        weights="uniform",
        sample_size="scans",
    ).fit(series)


def _counts(fit: SymmetricGraphicalLasso, with_ties: bool) -> dict[str, float]:
    size = len(fit.regions_)
    symmetry = Symmetry.of(size, fit.pairs_)
    both = fit.adjacency_ & symmetry.mirrored(fit.adjacency_)
    counts = {
        "#edges": fit.adjacency_.sum() / 2,
        "density": 100 * fit.adjacency_.sum() / (size * (size - 1)),
        "symmetric edges": both[entry_kinds(size, symmetry.pairs)["inside"]].sum() / 4,
    }
    if with_ties:
        counts["tied off-diagonal"] = np.triu(fit.symmetric_, 1).sum() / 2
        counts["tied diagonal"] = fit.symmetric_.diagonal().sum() / 2
    return {metric: float(value) for metric, value in counts.items()}
