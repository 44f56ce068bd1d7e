"""The quality of a cohort, as tables and warnings."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from shared.errors import DataWarning, InputError, caller_level
from shared.inference.labels import match_labels
from shared.series.cleaning import as_cohort
from shared.series.cohort import Cohort
from shared.series.participants import as_numbers, find_column
from shared.series.quality.groups import describe_groups, find_confounders, find_traits
from shared.series.quality.runs import unlike_runs
from shared.series.quality.subjects import SPIKE, flag_subjects, measure_subjects

_MOST_GROUPS = 12  # more distinct numbers than this are a score


@dataclass(frozen=True, eq=False, repr=False)
class Quality:
    """What `assess_quality` found.

    Parameters
    ----------
    subjects : pandas.DataFrame
        A row per subject, indexed by id: `scans` kept, the share `censored`, `runs`, `tr` in
        seconds, `motion` (mean framewise displacement in mm), `spikes` (scans in which a region
        lies over 6 robust standard deviations from its mean), `largest_spike` in those units,
        `typicality` (the correlation of its edges' correlations with the others' mean) and `flags`.
    groups : pandas.DataFrame
        A row per site and group: the number of subjects, and their means.
    warnings : list of str
        What could spoil the study, each with its remedy.

    Examples
    --------
    >>> import numpy as np
    >>> quality = assess_quality(np.random.default_rng(0).standard_normal((3, 100, 4)))
    >>> quality.subjects["scans"].tolist(), quality.warnings
    ([100, 100, 100], [])
    """

    subjects: pd.DataFrame
    groups: pd.DataFrame
    warnings: list[str]

    captions: ClassVar[dict[str, str]] = {
        "quality_groups": (
            "The subjects of each site and group, and their means: age, the share of each sex, "
            "motion in mm, scans kept, the share censored and the repetition time, where known."
        ),
        "quality_subjects": (
            "Each subject's scans kept, share censored, repetition time and mean framewise "
            f"displacement in mm, where known. Spikes are scans over {SPIKE} standard deviations "
            "from a region's mean. Typicality is the correlation of its connectivity with the "
            "other subjects' mean."
        ),
    }

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Both tables for a report, rounded and without the columns that are unknown."""
        subjects = self.subjects.dropna(axis=1, how="all").reset_index()
        return {"quality_groups": self.groups.round(3), "quality_subjects": subjects.round(3)}

    def warn(self) -> None:
        """Give each warning as a DataWarning."""
        for message in self.warnings:
            warnings.warn(message, DataWarning, stacklevel=caller_level())

    def summary(self) -> str:
        """The table of groups, then the warnings."""
        table = self.groups.round(2).to_string(index=False)
        return "\n".join([table, *(self.warnings or ["No check of quality failed."])])

    def __repr__(self) -> str:
        return self.summary()


def assess_quality(
    series_list: Any, groups: Any = None, sites: Any = None, confounders: Collection[str] = ()
) -> Quality:
    """Check each subject's series, and whether the groups differ in age, sex, motion or scans.

    Every command makes the same checks before it fits.

    Parameters
    ----------
    series_list : Cohort or list of array-like of shape (time, regions)
        A Cohort from `read_cohort` also brings motion, repetition times, and the age and sex in
        its participants table.
    groups : str, array-like, pandas.Series or dict, default=None
        Each subject's group or score, or the column of the participants table that has it.
    sites : str, array-like, pandas.Series or dict, default=None
        Each subject's site, likewise. Groups are compared within sites.
    confounders : list of str, default=()
        What the analysis adjusts for, such as "age" or "motion". These give no warning.

    Returns
    -------
    Quality

    Examples
    --------
    >>> import numpy as np
    >>> series = np.random.default_rng(0).standard_normal((3, 100, 4))
    >>> series[1, 50, 2] = 40
    >>> assess_quality(series).subjects["flags"].tolist()
    ['', 'spikes', '']
    """
    cohort = as_cohort(series_list, min_length=1)
    outcome, site = _labels(groups, cohort, "groups"), _labels(sites, cohort, "sites")
    adjusted = [confounders] if isinstance(confounders, str) else list(confounders)
    return judge(cohort, measure_subjects(cohort), outcome, site, adjusted)


def judge(
    cohort: Cohort,
    measured: pd.DataFrame,
    outcome: pd.Series | None,
    sites: pd.Series | None,
    adjusted: Collection[str],
) -> Quality:
    """The quality of subjects already measured. `outcome` and `sites` are in their order."""
    flags, messages = flag_subjects(measured)
    traits = find_traits(measured, cohort.participants)
    cells = pd.DataFrame(index=measured.index)
    if sites is not None:
        cells["site"] = sites.astype(str).where(sites.notna(), "n/a").to_numpy()
    if outcome is not None:
        outcome = outcome.set_axis(measured.index)
        numbers = as_numbers(outcome)
        if numbers.nunique() > _MOST_GROUPS and numbers.count() == outcome.count():
            outcome = numbers
        else:
            outcome = outcome.map(lambda x: str(x).removesuffix(".0"), na_action="ignore")
            cells["group"] = outcome.fillna("n/a")
        if outcome.dtype.kind == "f" or 1 < outcome.nunique() <= _MOST_GROUPS:
            within = cells.get("site", pd.Series("", measured.index))
            messages += find_confounders(traits, outcome, within, adjusted)
    subjects = pd.concat([cells, measured], axis=1).assign(flags=flags)
    return Quality(subjects, describe_groups(traits, cells), unlike_runs(cohort) + messages)


def _labels(values: Any, cohort: Cohort, name: str) -> pd.Series | None:
    if values is None:
        return None
    if not isinstance(values, str):
        return pd.Series(match_labels(values, cohort.ids, name), name=getattr(values, "name", name))
    if cohort.participants is None:
        raise InputError(f"{name}={values!r} names a column, and the cohort has no participants.")
    return cohort.participants[find_column(cohort.participants, values)]
