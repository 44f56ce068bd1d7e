"""Series from a table: wide or long, with one subject or many, either way round."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from shared.errors import InputError, listing
from shared.memory import require_memory
from shared.series.formats import columns as meaning
from shared.series.formats.cells import Grid, read_grids
from shared.series.formats.decoding import read_text
from shared.series.formats.header import AFNI_STATISTIC, NoNumbers, Table, split_header
from shared.series.formats.numerals import decimal_mark, is_integer, is_missing, parse_column
from shared.series.formats.plain import numeric_table
from shared.series.formats.recording import ReadOptions, Recording
from shared.series.formats.roles import (
    KEYS,
    Column,
    Layout,
    assign_roles,
    could_be_times,
    heading_times,
)
from shared.series.limits import check_regions
from shared.shell import quote


def text_recordings(path: Path, options: ReadOptions) -> list[Recording]:
    """The runs in a text file."""
    plain = None if options.matrices or options.transpose else numeric_table(read_text(path))
    if plain is None:
        return grid_recordings(read_grids(path)[""], options)
    names, values = plain
    _refuse_confounds(names, str(path))
    return [_with_headings(Recording(str(path), values), names)]


def grid_recordings(grid: Grid, options: ReadOptions) -> list[Recording]:
    """The runs in a text table or a sheet."""
    table = split_header(grid)
    recordings = table_recordings(table, options)
    if any(table.lines[0] < line < table.lines[-1] for line in grid.empty_lines):
        caution = "Rows of empty cells were skipped. If they stand for censored scans, write n/a"
        return [recording.warning(caution) for recording in recordings]
    return recordings


def table_recordings(table: Table, options: ReadOptions) -> list[Recording]:
    """The runs in a table whose header is known."""
    if options.matrices:
        return [_from_matrix(table)]
    _refuse_lookalikes(table)
    layout = assign_roles(table, options)
    long_form = _is_long(layout)
    recordings = []
    for key, rows in _groups(layout).items():
        where = ", ".join(f"{role} {label}" for role, label in key)
        source = f"{table.source} ({where})" if where else table.source
        if long_form:
            recording = _from_long(layout, rows, source)
        elif "region" in layout.roles or options.transpose:
            recording = _from_region_rows(layout, rows, source)
        else:
            recording = _from_wide(layout, rows, source)
        run = "_".join(label for role, label in key if role != "subject")
        notes = (*recording.notes, *layout.notes)
        subject, session = dict(key).get("subject"), dict(key).get("session", "")
        recording = replace(recording, subject=subject, session=session, run=run, notes=notes)
        recordings.append(recording.stating(tr=_stated_tr(layout, rows)))
    if "Sub-brick" in (table.names or ()) and len(recordings) > 1:
        caution = "Rows from several images were read as runs of one subject"
        return [recording.warning(caution) for recording in recordings]
    return recordings


def _stated_tr(layout: Layout, rows: list[int]) -> float | None:
    """The usual step of a time column whose heading gives its unit."""
    time = layout.roles.get("time")
    unit = time and re.search(r"(?:^|[\W_])(m?)s(?:ec|ecs|econds?)?\W?$", time.name.casefold())
    if time is None or not unit or len(steps := np.diff(np.unique(time.values[rows]))) == 0:
        return None
    return round(float(np.median(steps)) / (1000 if unit[1] else 1), 6)


def _from_matrix(table: Table) -> Recording:
    """A square table, with its rows put in the order of its columns."""
    labelled = len(table.columns) == len(table.lines) + 1
    point = decimal_mark(table.columns[labelled:], table.source, table.delimiter)
    headings = table.names or [""] * len(table.columns)
    columns = [
        Column(name, number, cells, *parse_column(cells, point))
        for number, (name, cells) in enumerate(zip(headings, table.columns, strict=True), 1)
    ]
    rows, names = list(range(len(table.lines))), headings[labelled:]
    if labelled:
        labels = columns[0].labels
        names = names if any(names) else labels
        if sorted(labels) == sorted(names):
            rows = [labels.index(name) for name in names]
        elif not meaning.are_default_headings(labels):
            raise InputError(f"The rows and columns of {table.source} have different names.")
    recording = Recording(table.source, _signals(Layout(table, signals=columns[labelled:]), rows))
    return _with_headings(recording, names) if any(names) else recording


def _refuse_confounds(names: list[str], source: str) -> None:
    if {"trans_x", "rot_z"} <= set(names) or names == ["framewise_displacement"]:
        raise InputError(f"{source} holds confounds or motion, not regional series.")


def _refuse_lookalikes(table: Table) -> None:
    names = table.names or []
    _refuse_confounds(names, table.source)
    if len(names) > 2 and sorted(names[1:]) == sorted(cell.strip() for cell in table.columns[0]):
        counted = meaning.are_default_headings(names[1:])
        if not counted:
            raise InputError(
                f"{table.source} has the same names on its rows and its columns, so it looks like "
                "a connectivity matrix. The methods need the time series: one row per scan."
            )
    if table.delimiter == "," and table.names is None and len(table.columns) % 2 == 0:
        cells = [cell for column in table.columns[1::2] for cell in column[:50]]
        if all(map(is_integer, cells)) and any(re.match(r"0\d", cell) for cell in cells):
            raise InputError(
                f"The commas of {table.source} seem to be both decimal marks and separators. Save "
                "it with decimal points."
            )


def _is_long(layout: Layout) -> bool:
    if "region" not in layout.roles:
        return False
    named = [column for column in layout.signals if meaning.role_of(column.name) == "value"]
    if len(named) == 1:
        others = [column.name for column in layout.signals if column is not named[0]]
        layout.signals = named
        layout.notes += [f"column {name} is not used" for name in others]
    return len(layout.signals) == 1


def _groups(layout: Layout) -> dict[tuple[tuple[str, str], ...], list[int]]:
    """The rows of each run of each subject."""
    keys = {role: _complete(layout, role) for role in KEYS if role in layout.roles}
    groups = defaultdict(list)
    for row in range(len(layout.table.lines)):
        groups[tuple((role, labels[row]) for role, labels in keys.items())].append(row)
    if len(groups) == 1 and "subject" not in keys:
        return {(): groups.popitem()[1]}
    return groups


def _complete(layout: Layout, role: str) -> list[str]:
    """A key column's labels, with one spelling of each."""
    column = layout.roles[role]
    spelling: dict[str, str] = {}
    for row, label in enumerate(column.labels):
        if not label or (role != "region" and is_missing(label)):
            line = layout.table.lines[row]
            raise InputError(f"{layout.table.source} has no {role} in line {line} of {column}.")
        spelling.setdefault(label.casefold(), label)
    return [spelling[label.casefold()] for label in column.labels]


def _signals(layout: Layout, rows: list[int]) -> np.ndarray:
    table = layout.table
    if not layout.signals:
        raise NoNumbers(f"{table.source} has no columns of regional values.")
    faulty = [column for column in layout.signals if column.text_rows]
    if faulty:
        column = min(faulty, key=lambda column: column.text_rows[0])
        row = column.text_rows[0]
        raise InputError(
            f"{table.source} has {column.cells[row].strip()[:40]!r} in line {table.lines[row]} of "
            f"{column}, which is not a number. "
            + (
                f"If the column is not a region, pass --drop-regions {quote(column.name)}; "
                "in a long table, name the columns time, region and value."
                if column.is_text and column.name
                else "A series has only numbers below its header."
            )
        )
    chosen = np.array(rows)
    return np.column_stack([column.values[chosen] for column in layout.signals])


def _in_time_order(recording: Recording, times: np.ndarray | None) -> Recording:
    if times is None:
        return recording
    scans = meaning.scan_numbers(times, recording.source)
    order = np.argsort(scans)
    return replace(recording, values=recording.values[order], times=scans[order])


def _from_wide(layout: Layout, rows: list[int], source: str) -> Recording:
    recording = Recording(source, _signals(layout, rows))
    names = [column.name for column in layout.signals]
    if any(names):
        nameless = [column.number for column in layout.signals if not column.name]
        if nameless:
            raise InputError(
                f"{source} has {len(names)} columns of values and {len(names) - len(nameless)} "
                f"names: column {listing(nameless)} has no name. Name it, or delete it."
            )
        recording = _with_headings(recording, names)
    time = layout.roles.get("time")
    return _in_time_order(recording, None if time is None else time.values[rows])


def _with_headings(recording: Recording, names: list[str]) -> Recording:
    """Name the columns. Of AFNI's statistics per region, the mean is the series."""
    if names == [str(number) for number in range(len(names))]:
        return recording
    found = [match for name in names if (match := AFNI_STATISTIC.fullmatch(name))]
    if len(found) == len(names):
        present = {match[1] for match in found}
        wanted = next((kind for kind in ("Mean", "NZMean", "Med", "NZMed") if kind in present), "")
        kept = [index for index, match in enumerate(found) if match[1] == wanted]
        if kept:
            codes = [found[index][2] for index in kept]
            return recording.with_columns(kept, codes).with_codes(codes)
    if all(re.fullmatch(r"#\d+", name) for name in names[1:] or names):  # C-PAC's mark of a code
        return recording.with_codes([name.removeprefix("#") for name in names])
    return replace(recording, names=tuple(re.sub(r"^#(?=\d+$)", "", name) for name in names))


def _from_region_rows(layout: Layout, rows: list[int], source: str) -> Recording:
    headings = [column.name for column in layout.signals]
    values = _signals(layout, rows).T
    if not could_be_times(headings) and meaning.numbered_labels(headings) is None:
        raise InputError(
            f"{source} would have regions in rows, but its headings ({listing(headings, 3)}) are "
            "not times. If they are regions, leave out --transpose and any column of names; a "
            "long table needs columns named time, region and value."
        )
    recording = Recording(source, values, notes=("regions were in rows",))
    if "region" in layout.roles:
        labels = layout.roles["region"].labels
        _complete(layout, "region")
        recording = _with_headings(recording, [labels[row] for row in rows])
    return _in_time_order(recording, heading_times(headings) if any(headings) else None)


def _from_long(layout: Layout, rows: list[int], source: str) -> Recording:
    values = _signals(layout, rows)[:, 0]
    cells = layout.roles["region"].cells
    labels = [cells[row].strip() for row in rows]
    if not all(labels):
        _complete(layout, "region")
    position = {name: index for index, name in enumerate(dict.fromkeys(labels))}
    check_regions(len(position), source)
    region = np.array([position[label] for label in labels])
    time = layout.roles.get("time")
    if time is None or not time.name:
        raise InputError(f"{source} is a long table with no time column. Name one column time.")
    times, scan = np.unique(time.values[rows], return_inverse=True)
    _, first, counts = np.unique(scan * len(position) + region, True, return_counts=True)
    if counts.max() > 1:
        row = first[counts.argmax()]
        raise InputError(
            f"{source} has {counts.max()} values for region {labels[row]} at time "
            f"{times[scan[row]]:g}. If runs or subjects are stacked, add a column named run or "
            "subject that tells them apart."
        )
    require_memory(8 * len(times) * len(position), f"Reading {source}")
    wide = np.full((len(times), len(position)), np.nan)
    wide[scan, region] = values
    recording = Recording(source, wide, notes=("long form",))
    return _in_time_order(_with_headings(recording, list(position)), times)
