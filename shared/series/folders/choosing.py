"""Read the files of the subjects that take part, and no others."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from shared.errors import InputError, listing
from shared.parallel import progress
from shared.series import limits
from shared.series.filenames import SeriesFile
from shared.series.folders import discovery
from shared.series.folders.enrolment import Enrolment, Entry, Matching, enrol, enrol_all
from shared.series.folders.matching import NoMatch
from shared.series.formats.recording import Recording
from shared.series.reading import FileReader
from shared.series.vocabulary import names_people


def read_chosen(
    files: list[SeriesFile],
    table: pd.DataFrame | None,
    matching: Matching,
    reader: FileReader,
    verbose: bool,
) -> Enrolment:
    """Enrol by the files' names where that works, and else by the subjects inside them."""
    parsed: dict[Path, list[Recording]] = {}

    def runs_of(file: SeriesFile) -> list[Entry]:
        if file.path not in parsed:
            parsed[file.path] = reader.read(file.path)
        return [Entry(file, recording) for recording in parsed[file.path]]

    def holds_subjects(file: SeriesFile) -> bool:
        return any(run.recording and run.recording.subject for run in runs_of(file))

    entries = [Entry(file) for file in files]
    try:
        if table is None or matching.by_order:
            by_name = _enrol_unlisted(entries)
        else:
            by_name = enrol(entries, table, matching)
    except NoMatch:
        if files[0].pipeline or not holds_subjects(files[0]):
            raise
        by_name = enrol_all(entries)
    else:
        chosen = {name: [entry.file for entry in own] for name, own in by_name.entries.items()}
        discovery.refuse_alternatives(chosen)
        limits.check_subjects(len(chosen))
    wanted = [entry.file for own in by_name.entries.values() for entry in own]
    for file in progress(wanted, description="reading", verbose=verbose and len(wanted) > 50):
        held = sum(run.recording.values.nbytes for run in runs_of(file) if run.recording)
        if file is wanted[0]:  # refuse now, not after an hour: as read, and again once centred
            limits.require_memory(2 * held * len(wanted), f"Reading {len(wanted):,} such files")
    runs = {
        name: [run for entry in own for run in runs_of(entry.file)]
        for name, own in by_name.entries.items()
    }
    inside = {name: {run.candidate.subject for run in own} for name, own in runs.items()}
    stacked = any(len(subjects) > 1 for subjects in inside.values())
    named_by_table = by_name.participants is not None and not stacked
    if named_by_table or (table is None and not stacked and len(runs) > 1):
        return replace(by_name, entries=runs)
    if by_name.participants is not None:  # the names matched by chance, as site1.npz may
        by_name = enrol_all(entries)
    every = [
        run for own in by_name.entries.values() for entry in own for run in runs_of(entry.file)
    ]
    _refuse_shared_subjects(every)
    final = enrol_all(every) if table is None else enrol(every, table, matching)
    final.left_out += by_name.left_out
    final.cautions += by_name.cautions
    return final


def _enrol_unlisted(entries: list[Entry]) -> Enrolment:
    """With no ids to go by, a few unnumbered files among numbered ones are not subjects."""
    stray = [entry for entry in entries if not re.search(r"\d", entry.file.subject)]
    stray = [entry for entry in stray if not entry.file.named and 2 * len(stray) < len(entries)]
    enrolment = enrol_all([entry for entry in entries if entry not in stray])
    who = [entry.file.relative for entry in stray]
    enrolment.leave_out(stray, "not named like the series", who, "not named like the other files")
    prefixes = defaultdict(list)
    for subject in enrolment.entries:
        if numbered := re.fullmatch(r"(.*\D)(\d+)", subject):
            prefixes[numbered[2]].append(numbered[1])
    for number, own in prefixes.items():
        if len(own) > 1 and not all(map(names_people, own)):
            enrolment.cautions.append(
                f"{listing(prefix + number for prefix in own)} are taken to be different subjects. "
                "If they are versions of one, choose with --select."
            )
            break
    return enrolment


def _refuse_shared_subjects(runs: Sequence[Entry]) -> None:
    first: dict[tuple[str, str, str], Entry] = {}
    for run in runs:
        other = first.setdefault((run.candidate.subject, run.file.session, run.run), run)
        if other is not run:
            raise InputError(
                f"{other} and {run} are both named subject {run.candidate.subject}. If the tables "
                "in a file are not subjects, choose the series with --variable; if they are, give "
                "each an id of its own."
            )
