"""Decide which files make up each subject, and in which order the subjects come."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from shared.errors import DataWarning, InputError, listing
from shared.series.filenames import SeriesFile
from shared.series.folders.matching import (
    Candidate,
    Key,
    id_key,
    id_like_column,
    match_participants,
    session_column,
    session_key,
    unique_participants,
)
from shared.series.formats.recording import Recording, natural_key
from shared.series.participants import find_column


@dataclass(frozen=True, eq=False)
class Entry:
    """A file that is not yet read, or one run from a file that has several subjects."""

    file: SeriesFile
    recording: Recording | None = None

    @property
    def candidate(self) -> Candidate:
        """The subject, as the contents or else the path name it."""
        if self.recording is not None and self.recording.subject is not None:
            return Candidate(self.recording.subject, (), self.recording.positional)
        return Candidate(self.file.subject, self.file.aliases(), self.file.positional)

    @property
    def run(self) -> str:
        """The run's label, from the path and the contents."""
        inside = "" if self.recording is None else self.recording.run
        return "_".join(filter(None, [self.file.run, inside]))

    @property
    def session(self) -> str:
        """The session's label, from the contents or else the path."""
        return (self.recording and self.recording.session) or self.file.session

    def __str__(self) -> str:
        return str(self.file.path) if self.recording is None else self.recording.source


@dataclass(frozen=True)
class Matching:
    """How the participants table is matched to the files. `read_cohort` describes the fields."""

    id_column: str | None = None
    run_column: str | None = None
    by_order: bool = False
    group: str | None = None  # participants with no value here are left out
    sessions: bool = False


@dataclass
class Enrolment:
    """The subjects by id, in the cohort's order."""

    entries: dict[str, list[Entry]]
    participants: pd.DataFrame | None = None  # indexed by those ids
    left_out: list[tuple[str, str]] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    id_column: str | None = None
    long_table: pd.DataFrame | None = None  # a row per session, if the table was so
    persons: dict[str, str] = field(default_factory=dict)  # where the subjects are sessions

    def leave_out(self, items: Sequence[object], reason: str, who: Sequence[str], why: str) -> None:
        """Record what is left out, and a warning that says who."""
        self.left_out += [(str(item), reason) for item in items]
        if who:
            self.cautions.append(f"Left out, because {why} ({len(who)}): {listing(who)}.")


def enrol_all(entries: Sequence[Entry]) -> Enrolment:
    """With no table, every subject that the files name takes part."""
    by_key: dict[object, list[Entry]] = defaultdict(list)
    for entry in entries:
        by_key[entry.candidate.subject.casefold()].append(entry)
    return Enrolment({own[0].candidate.subject: own for own in by_key.values()})


def enrol(entries: Sequence[Entry], table: pd.DataFrame, matching: Matching) -> Enrolment:
    """The table chooses the subjects and their order."""
    if matching.by_order:
        table, column, keys = _match_by_order(entries, table)
    else:
        candidates = [entry.candidate for entry in entries]
        column, keys = match_participants(table, candidates, matching.id_column)
    run_column = matching.run_column and find_column(table, matching.run_column)
    long_table = None
    if sessions := _sessions_listed(table, column):
        if matching.sessions:
            long_table = table.drop(columns=[run_column] if run_column else [])
        else:
            table = _rows_with_files(table, column, sessions, zip(keys, entries, strict=True))
    firsts = table if long_table is None else table[~_ids(table, column).duplicated()]
    people = unique_participants(firsts, column, run_column)
    people = people.set_axis(pd.Index(people[column].tolist(), name="subject"))
    by_key: dict[Key | None, list[Entry]] = defaultdict(list)
    for key, entry in zip(keys, entries, strict=True):
        by_key[key].append(entry)

    result = Enrolment({}, id_column=column, long_table=long_table)
    strangers = by_key.pop(None, [])
    who = list(dict.fromkeys(entry.candidate.subject for entry in strangers))
    result.leave_out(strangers, "no participant", who, "the table has no row for their files")
    if run_column:
        _choose_runs(by_key, table, column, run_column, result)
    absent = [name for name in people.index if not by_key.get(id_key(name))]
    result.leave_out(absent, "no file", absent, "these participants have no file")
    people = people.drop(index=absent)
    if matching.group is not None and not matching.sessions:  # else it may be in sessions.tsv
        group = find_column(table, matching.group)
        unknown = list(people.index[people[group].isna()])
        result.leave_out(unknown, f"no {group}", unknown, f"their {group} is missing")
        people = people.drop(index=unknown)
    if people.empty:
        raise InputError(f"No participant is left. {' '.join(result.cautions)}")
    for name in people.index:
        result.entries[name] = by_key[id_key(name)]
        _refuse_namesakes(name, result.entries[name])
    result.participants = people
    return result


def _ids(table: pd.DataFrame, column: str) -> pd.Series:
    return table[column].fillna("").map(id_key)


def _sessions_listed(table: pd.DataFrame, column: str) -> str | None:
    """The column of sessions, if someone has rows for several."""
    sessions = session_column(table)
    several = sessions and (table[sessions].groupby(_ids(table, column)).nunique() > 1).any()
    return sessions if several else None


def _rows_with_files(
    table: pd.DataFrame, column: str, sessions: str, matched: Iterable[tuple[Key | None, Entry]]
) -> pd.DataFrame:
    """Of the rows of someone's sessions, those that have files; all, if the files do not say."""
    present = {(key, session_key(entry.session)) for key, entry in matched}
    ids = _ids(table, column)
    rows = zip(ids, table[sessions].fillna("").map(session_key), strict=True)
    found = pd.Series([row in present for row in rows], table.index)
    has_files = ids.isin({key for key, _ in present})
    unknown = has_files & ~found.groupby(ids).transform("any")
    return table[found | unknown | (~has_files & ~ids.duplicated())]


def _refuse_namesakes(name: str, entries: Sequence[Entry]) -> None:
    subjects = {id_key(entry.candidate.subject): entry for entry in entries}
    if len(subjects) > 1:
        raise InputError(
            f"Participant {name} matches files that seem to be of different subjects or kinds: "
            f"{listing(subjects.values(), 4)}. Choose with --select, put the files' names in the "
            "table, or mark runs with run-1, run-2 and so on."
        )


def _choose_runs(
    by_key: dict[Key | None, list[Entry]],
    table: pd.DataFrame,
    column: str,
    run_column: str,
    result: Enrolment,
) -> None:
    wanted: dict[Key, set[Key]] = defaultdict(set)
    for name, runs in table[[column, run_column]].dropna().itertuples(index=False):
        wanted[id_key(name)] |= {_run_key(run) for run in re.split(r"[,;+ ]+", runs)}
    if not any(entry.run for own in by_key.values() for entry in own):
        raise InputError("--run-column needs runs in the files' names, such as run-1 or rest_1.")
    incomplete = []
    for key, own in by_key.items():
        chosen = [entry for entry in own if _run_key(entry.run) in wanted[key or ()]]
        result.left_out += [
            (str(x), f"its run is not listed in the column {run_column!r}")
            for x in own
            if x not in chosen
        ]
        if chosen and len({entry.run for entry in chosen}) < len(wanted[key or ()]):
            incomplete.append(own[0].candidate.subject)
        by_key[key] = chosen
    if incomplete:
        message = f"Some runs in column {run_column} have no file, for: {listing(incomplete)}."
        warnings.warn(message, DataWarning, stacklevel=2)


def _run_key(label: str) -> Key:
    """The same for 1, 01, run-1, rest_1 and 1_LR."""
    numbers = [token for token in id_key(label) if token.isdigit()]
    return tuple(numbers) or id_key(label)


def _match_by_order(
    entries: Sequence[Entry], table: pd.DataFrame
) -> tuple[pd.DataFrame, str, list[Key | None]]:
    subjects = list(dict.fromkeys(entry.candidate.subject for entry in entries))
    if all(entry.file.positional for entry in entries):
        subjects.sort(key=natural_key)
    if len(subjects) != len(table):
        raise InputError(
            f"--match-by-order needs one row per subject, but the participants table has "
            f"{len(table)} rows and the files have {len(subjects)} subjects."
        )
    column = id_like_column(table)
    if column is None:
        column, table = "subject in file", table.assign(**{"subject in file": subjects})
    key_of = dict(zip(subjects, map(id_key, table[column]), strict=True))
    return table, column, [key_of[entry.candidate.subject] for entry in entries]
