"""From files and folders to a checked cohort, with an account of what was read."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import pandas as pd

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.series.atlases import recognise_atlas
from shared.series.cleaning import build_cohort
from shared.series.cohort import Cohort
from shared.series.folders import discovery
from shared.series.folders.assembly import assemble
from shared.series.folders.choosing import read_chosen
from shared.series.folders.enrolment import Enrolment, Entry, Matching
from shared.series.folders.screening import Screening, screen
from shared.series.folders.sessions import split_sessions
from shared.series.formats.decoding import text_encoding
from shared.series.formats.kinds import stem_of
from shared.series.formats.recording import ReadOptions
from shared.series.formats.sidecars import entities_of
from shared.series.matrices import build_matrix_cohort
from shared.series.participants import read_participant_text, with_numbers
from shared.series.quality.runs import unlike_runs
from shared.series.raw import RawSubject
from shared.series.reader import FileReader
from shared.series.reading import FilePath, Patterns, as_patterns, read_options


@dataclass(frozen=True, eq=False)
class Gathered:
    """A cohort, and how it came from the files."""

    cohort: Cohort
    read: pd.DataFrame  # a row per run: subject, file, session, run, scans, censored, notes
    left_out: pd.DataFrame  # "file or participant", reason
    dropped_regions: dict[str, str]  # with the reason
    all_regions: tuple[str, ...]  # before any was dropped
    regions_table: pd.DataFrame | None
    table: pd.DataFrame | None  # the cohort's participants, as text
    atlas: str | None  # its name, if the input says


def read_cohort(
    inputs: FilePath | Iterable[FilePath],
    participants: FilePath | Iterable[FilePath] | None = None,
    *,
    select: Patterns = None,
    id_column: str | None = None,
    run_column: str | None = None,
    match_by_order: bool = False,
    transpose: bool = False,
    axes: Patterns = None,
    variable: str | None = None,
    regions: FilePath | None = None,
    keep_regions: Patterns = None,
    drop_regions: Patterns = None,
    drop_bad_regions: bool = False,
    atlas: FilePath | None = None,
    confounds: Patterns = None,
    matrices: bool = False,
    sessions: bool = False,
    tr: float | str | None = None,
    min_scans: int | None = None,
    max_motion: float | None = None,
    encoding: str | None = None,
) -> Cohort:
    """Read files and folders as the commands do. Every estimator takes the result.

    Parameters
    ----------
    inputs : str, path or list of them
        Files of regional series, or folders to search for them.
    participants : str, path or list of them, default=None
        Tables that choose the subjects and their order. Their rows become `cohort.participants`.
    select : str or list of str, default=None
        Patterns that a file's name must all match; with a slash, its path. A leading "not:" or "!"
        turns one round.
    id_column : str, default=None
        The table's column of ids. None takes the one that matches the files.
    run_column : str, default=None
        The table's column of runs to use. None takes all runs.
    match_by_order : bool, default=False
        The table's rows are the subjects in the files' order, whatever their ids.
    transpose : bool, default=False
        Regions are in rows.
    axes : str, default=None
        The axes of a stacked array, such as "subjects,time,regions".
    variable : str, default=None
        The variable, key or sheet that holds the series.
    regions : str or path, default=None
        A file that names columns that have only atlas codes or no names; see `read_regions`.
    keep_regions, drop_regions : str or list of str, default=None
        Patterns of region names, such as "Vermis*".
    drop_bad_regions : bool, default=False
        Drop, from all subjects, the regions that are missing or flat in any.
    atlas : str or path, default=None
        The atlas for NIfTI or dense CIFTI images. "{subject}" in it stands for each one's id.
    confounds : str or list of str, default=None
        The columns of each run's confounds file to regress out, or "none". None regresses motion,
        white matter, CSF and drifts out of images, and nothing out of tables.
    matrices : bool, default=False
        The files hold connectivity matrices, for the methods that take them.
    sessions : bool, default=False
        Make each session a series of its own, with its row of a long participants table or of
        BIDS's sessions.tsv. `cohort.persons` says whose each is. Otherwise sessions are pooled.
    tr : float or str, default=None
        The repetition time in seconds, or the table's column of it. None reads it from the files.
    min_scans : int, default=None
        Leave out subjects with fewer scans than this after censoring.
    max_motion : float, default=None
        Leave out subjects whose mean framewise displacement is above this, in mm.
    encoding : str, default=None
        The encoding of text that is not Unicode, such as "gbk".

    Returns
    -------
    Cohort

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for number, series in enumerate(np.random.default_rng(0).random((2, 50, 3)), 1):
    ...         np.savetxt(f"{folder}/sub-0{number}.txt", series)
    ...     cohort = read_cohort(folder, tr=2)
    >>> cohort.ids, cohort.tr
    (('sub-01', 'sub-02'), 2.0)
    """
    options = read_options(
        transpose, axes, variable, regions, keep_regions, drop_regions, atlas, confounds, matrices
    )
    matching = Matching(id_column, run_column, match_by_order, sessions=sessions)
    screening = Screening(tr, min_scans, max_motion)
    with text_encoding(encoding):
        found = gather(inputs, participants, select, matching, options, drop_bad_regions, screening)
    return found.cohort


def gather(
    inputs: FilePath | Iterable[FilePath],
    participants: FilePath | Iterable[FilePath] | None,
    select: Patterns,
    matching: Matching,
    options: ReadOptions,
    drop_bad_regions: bool,
    screening: Screening,
    verbose: bool = False,
) -> Gathered:
    """Find, match, read and check. Files that are not chosen are never parsed."""
    inputs, tables = _paths(inputs), _paths(participants or [])
    if not tables and matching != Matching(sessions=matching.sessions):
        raise InputError(
            "--group, --id-column, --run-column and --match-by-order refer to a table of "
            "participants: name it with --participants."
        )
    if options.matrices and screening.min_scans:
        raise InputError("--min-scans needs series: a connectivity matrix does not show its scans.")
    table = read_participant_text(tables) if tables else None
    reader = FileReader(options)
    taken = [*tables, *filter(None, [options.regions, options.atlas])]
    files, left = discovery.find_files(inputs, as_patterns(select), options, taken)
    files = discovery.drop_repeats(files, left)
    enrolment = read_chosen(files, table, matching, reader, verbose)
    if matching.sessions:
        enrolment = split_sessions(enrolment, tables, matching.group)
        left = {path: why for path, why in left.items() if not path.name.endswith("sessions.tsv")}
    subjects, read = assemble(enrolment, options.matrices)
    subjects = screen(subjects, enrolment, screening)
    read = read[read["subject"].isin({subject.id for subject in subjects})].reset_index(drop=True)
    _caution_on_regions(subjects, reader, enrolment)
    _account_for(left, reader, inputs, enrolment)
    for caution in enrolment.cautions:
        warnings.warn(caution, DataWarning, stacklevel=caller_level())

    build = build_matrix_cohort if options.matrices else build_cohort
    cohort, dropped = build(subjects, drop_bad_regions=drop_bad_regions)
    messages = unlike_runs(cohort)
    if dropped:
        faults = listing((f"{name} ({fault})" for name, fault in dropped.items()), 6)
        messages.append(f"Regions dropped from all subjects: {faults}.")
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=caller_level())
    rows = enrolment.participants
    if rows is not None:
        rows = rows.loc[list(cohort.ids)]
        cohort = replace(cohort, participants=with_numbers(rows, enrolment.id_column))
    dropped |= dict.fromkeys(reader.not_chosen, "not chosen")
    left_out = pd.DataFrame(enrolment.left_out, columns=["file or participant", "reason"])
    every = _all_regions(reader.seen_regions(), {*cohort.regions, *dropped})
    atlas = _atlas_name(next(iter(enrolment.entries.values()))[0], options, every)
    return Gathered(cohort, read, left_out, dropped, every, reader.regions_table, rows, atlas)


def _all_regions(seen: Sequence[str], known: set[str]) -> tuple[str, ...]:
    """Of spellings that differ in letter case, this keeps the one that the cohort has."""
    spelling = {name.casefold(): name for name in known}
    every = (name if name in known else spelling.get(name.casefold()) for name in seen)
    return tuple(dict.fromkeys(filter(None, every)))


def _atlas_name(first: Entry, options: ReadOptions, regions: Sequence[str]) -> str | None:
    """The atlas as --atlas, the series' BIDS name or the regions' own names tell it."""
    entities = entities_of(options.atlas or first.file.path)
    if named := entities.get("atlas") or entities.get("seg"):
        return named
    return stem_of(options.atlas) if options.atlas else recognise_atlas(regions)


def _paths(given: FilePath | Iterable[FilePath]) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | PathLike) else given)]


def _account_for(
    left: discovery.LeftOut, reader: FileReader, inputs: list[Path], enrolment: Enrolment
) -> None:
    """List the files that served no purpose, and warn of those that the user named."""
    unused = {
        path: reason
        for path, reason in left.items()
        if path not in reader.sidecars.used and reason != discovery.AN_OPTION
    }
    enrolment.left_out += [(str(path), reason) for path, reason in unused.items()]
    named = [path.name for path in inputs if unused.get(path, "").endswith("by its name")]
    enrolment.leave_out([], "", named, "they are named like other kinds of data")


def _caution_on_regions(
    subjects: Sequence[RawSubject], reader: FileReader, enrolment: Enrolment
) -> None:
    options, run = reader.options, subjects[0].runs[0]
    enrolment.cautions += [f"No region matches {pattern!r}." for pattern in reader.unmatched]
    n_scans, n_regions = run.values.shape
    told = options.transpose or options.axes
    if run.names is None and n_regions > n_scans and not told:
        enrolment.cautions.append(
            f"{run.source} has no region names, and is read as {n_scans} scans of {n_regions} "
            "regions. If its rows are the regions, pass --transpose."
        )
