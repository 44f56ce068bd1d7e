"""Read the files of the subjects that take part, and no others."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from shared.errors import InputError, listing
from shared.memory import require_memory
from shared.parallel import progress
from shared.series import limits
from shared.series.filenames import SeriesFile
from shared.series.folders import discovery
from shared.series.folders.enrolment import Enrolment, Entry, Matching, enrol, enrol_all
from shared.series.folders.matching import NoMatch, id_key
from shared.series.formats.header import NoNumbers
from shared.series.formats.recording import Recording
from shared.series.reading import FileReader
from shared.series.vocabulary import names_people


class _Parsed:
    """The runs of each file, read on first use."""

    def __init__(self, reader: FileReader) -> None:
        self._reader = reader
        self._recordings: dict[Path, list[Recording]] = {}

    def recordings(self, file: SeriesFile) -> list[Recording]:
        if file.path not in self._recordings:
            self._recordings[file.path] = self._reader.read(file.path)
        return self._recordings[file.path]

    def runs(self, entries: Iterable[Entry]) -> list[Entry]:
        return [Entry(x.file, recording) for x in entries for recording in self.recordings(x.file)]


def read_chosen(
    files: list[SeriesFile],
    table: pd.DataFrame | None,
    matching: Matching,
    reader: FileReader,
    verbose: bool,
) -> Enrolment:
    """Enrol by the files' names where that works, and else by the subjects inside them."""
    parsed = _Parsed(reader)
    entries = [Entry(file) for file in files]
    try:
        if table is None or matching.by_order:
            by_name = _enrol_unlisted(entries)
        else:
            by_name = enrol(entries, table, matching)
    except NoMatch:
        if files[0].pipeline or parsed.recordings(files[0])[0].subject is None:
            raise
        by_name = enrol_all(entries)
    else:
        chosen = {name: [entry.file for entry in own] for name, own in by_name.entries.items()}
        discovery.refuse_alternatives(chosen)
        limits.check_subjects(len(chosen))
    _read_files(by_name, parsed, verbose)
    runs = {name: parsed.runs(own) for name, own in by_name.entries.items()}
    matched = by_name.participants is not None
    if (matched or table is None) and not _contents_differ(runs):
        return replace(by_name, entries=runs)
    if matched:  # the names matched by chance, as site1.npz may
        by_name = enrol_all(entries)
    every = parsed.runs(entry for own in by_name.entries.values() for entry in own)
    _refuse_shared_subjects(every)
    final = enrol_all(every) if table is None else enrol(every, table, matching)
    final.left_out += by_name.left_out
    final.cautions += by_name.cautions
    return final


def _read_files(enrolment: Enrolment, parsed: _Parsed, verbose: bool) -> None:
    """Parse the enrolled files. One that is named unlike the rest may turn out to be no series."""
    wanted = [(name, entry) for name, own in enrolment.entries.items() for entry in own]
    shapes = [re.sub(r"\d+", "#", entry.file.path.name) for _, entry in wanted]
    alike = Counter(shapes)
    mostly_alike = 2 * max(alike.values()) > len(wanted) > 2
    sized = False
    steps = progress(wanted, description="reading", verbose=verbose and len(wanted) > 50)
    for (name, entry), shape in zip(steps, shapes, strict=True):
        try:
            held = sum(recording.values.nbytes for recording in parsed.recordings(entry.file))
        except InputError as error:
            chosen = entry.file.named or entry.file.pipeline or enrolment.participants is not None
            odd = alike[shape] == 1 and (mostly_alike or isinstance(error, NoNumbers))
            if chosen or not odd or len(enrolment.entries) == 1 or len(enrolment.entries[name]) > 1:
                raise
            del enrolment.entries[name]
            enrolment.left_out.append((str(entry), "not a series"))
            enrolment.cautions.append(f"A file is left out. {error}")
            continue
        if not sized:  # refuse now, not after an hour: room to read them, and again to centre them
            require_memory(2 * held * len(wanted), f"Reading {len(wanted):,} such files")
            sized = True


def _contents_differ(runs: dict[str, list[Entry]]) -> bool:
    """Whether the files hold several subjects each, or name theirs otherwise than their paths."""
    inside = {name: {run.candidate.subject for run in own} for name, own in runs.items()}
    if any(len(subjects) > 1 for subjects in inside.values()):
        return True
    stated = {
        name: id_key(own[0].candidate.subject)
        for name, own in runs.items()
        if own[0].recording and own[0].recording.subject and not own[0].recording.positional
    }
    distinct = len(set(stated.values())) == len(runs)  # not the same filler in every file
    return distinct and any(id_key(name) != key for name, key in stated.items())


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
