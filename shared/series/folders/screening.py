"""What users say about the runs: their repetition time, and who has too few scans or moved."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shared.checks import count, number, optional
from shared.errors import InputError, listing
from shared.series.cohort import mean_motion, same_tr
from shared.series.folders.enrolment import Enrolment
from shared.series.formats.numerals import to_number
from shared.series.formats.recording import LONGEST_TR
from shared.series.participants import as_numbers, find_column
from shared.series.raw import RawSubject

_MOTION_HEADING = re.compile(r"(func)?(mean)?(fd|framewisedisplacement|motion)(mean|power)?")


@dataclass(frozen=True)
class Screening:
    """`read_cohort` describes the fields."""

    tr: float | str | None = None
    min_scans: int | None = None
    max_motion: float | None = None

    def __post_init__(self) -> None:
        optional(count(1)).check("--min-scans", self.min_scans)
        optional(number(above=0)).check("--max-motion", self.max_motion)


def screen(subjects: list[RawSubject], enrolment: Enrolment, rules: Screening) -> list[RawSubject]:
    """The subjects that pass, with the stated repetition time and the table's motion."""
    table = enrolment.participants
    if rules.tr is not None:
        subjects = _with_tr(subjects, _stated_trs(rules.tr, subjects, table), enrolment)
    if table is not None:
        subjects = _with_tabled_motion(subjects, table)
    if rules.min_scans is not None:
        scans = {x.id: sum(len(run.values) for run in x.runs) for x in subjects}
        short = {name: f"{name} ({n})" for name, n in scans.items() if n < rules.min_scans}
        subjects = _without(subjects, short, f"fewer than {rules.min_scans} scans", enrolment)
    if rules.max_motion is not None:
        subjects = _without_movers(subjects, rules.max_motion, enrolment)
    return subjects


def _stated_trs(
    tr: float | str, subjects: Sequence[RawSubject], table: pd.DataFrame | None
) -> dict[str, float]:
    seconds = to_number(tr) if isinstance(tr, str) else tr
    if seconds is None and table is not None:
        stated = as_numbers(table[find_column(table, str(tr))]).dropna().to_dict()
    else:
        stated = dict.fromkeys((subject.id for subject in subjects), seconds or tr)
    rule = number(above=0, most=LONGEST_TR)
    for value in set(stated.values()):
        rule.check("--tr, in seconds,", value)
    return stated


def _with_tr(
    subjects: Sequence[RawSubject], stated: dict[str, float], enrolment: Enrolment
) -> list[RawSubject]:
    timed, overruled = [], []
    for subject in subjects:
        if (tr := stated.get(subject.id)) is not None:
            other = [x.tr for x in subject.acquisitions if x.tr and not same_tr(x.tr, tr)]
            overruled += [f"{subject.id} ({seconds:g} s)" for seconds in dict.fromkeys(other)]
            runs = tuple(replace(run, tr=float(tr)) for run in subject.acquisitions)
            subject = replace(subject, acquisitions=runs)
        timed.append(subject)
    if overruled:
        enrolment.cautions.append(
            f"--tr is used, but the files state another repetition time for {listing(overruled)}."
        )
    return timed


def _with_tabled_motion(subjects: list[RawSubject], table: pd.DataFrame) -> list[RawSubject]:
    """Where no run's files give motion, take a column such as ABIDE's func_mean_fd."""
    headed = [x for x in table if _MOTION_HEADING.fullmatch(re.sub(r"[\W_]", "", x.casefold()))]
    if not headed or any(mean_motion(x.acquisitions) is not None for x in subjects):
        return subjects
    stated = as_numbers(table[headed[0]]).dropna().to_dict()
    return [
        replace(x, acquisitions=tuple(replace(a, motion=stated.get(x.id)) for a in x.acquisitions))
        for x in subjects
    ]


def _without_movers(
    subjects: list[RawSubject], limit: float, enrolment: Enrolment
) -> list[RawSubject]:
    motion = np.array([mean_motion(subject.acquisitions) for subject in subjects], dtype=float)
    ids = [subject.id for subject in subjects]
    if np.isnan(motion).all():
        raise InputError(
            "--max-motion needs each subject's framewise displacement, and none was found. Keep "
            "the pipeline's motion or confounds files beside the series, or add a column mean_fd "
            "to the participants table."
        )
    if unknown := [name for name, moved in zip(ids, motion, strict=True) if np.isnan(moved)]:
        enrolment.cautions.append(f"Kept, though their motion is not known: {listing(unknown)}.")
    movers = {x: f"{x} ({mm:.2f} mm)" for x, mm in zip(ids, motion, strict=True) if mm > limit}
    return _without(subjects, movers, f"motion above {limit:g} mm", enrolment)


def _without(
    subjects: list[RawSubject], failed: dict[str, str], reason: str, enrolment: Enrolment
) -> list[RawSubject]:
    if len(failed) == len(subjects):
        raise InputError(
            f"No subject is left: all have {reason}, as {listing(failed.values(), 3)}."
        )
    enrolment.leave_out(list(failed), reason, list(failed.values()), f"they have {reason}")
    return [subject for subject in subjects if subject.id not in failed]
