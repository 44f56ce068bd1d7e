"""Give each column of a table its role: subject, session, run, time, region or signal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shared.errors import InputError, listing
from shared.series.atlases import AAL_NAMES
from shared.series.formats import columns as meaning
from shared.series.formats.header import Table
from shared.series.formats.numerals import decimal_mark, is_integer, parse_column
from shared.series.formats.recording import ReadOptions

KEYS = ("subject", "session", "run")


@dataclass
class Column:
    """A column as text and as numbers, with the rows that hold neither number nor gap."""

    name: str
    number: int
    cells: tuple[str, ...]
    values: np.ndarray
    text_rows: list[int]

    @property
    def labels(self) -> list[str]:
        return [cell.strip() for cell in self.cells]

    @property
    def is_text(self) -> bool:
        return 2 * len(self.text_rows) > len(self.cells)

    def __str__(self) -> str:
        return f"column {self.name or self.number}"


@dataclass
class Layout:
    """A table's columns by role. Those with no role are in `signals`."""

    table: Table
    roles: dict[str, Column] = field(default_factory=dict)
    signals: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def assign_roles(table: Table, options: ReadOptions) -> Layout:
    """Sort the columns by their headings and by what they hold."""
    point = decimal_mark(table.columns, table.source, table.delimiter)
    layout = Layout(table)
    names = table.names or [""] * len(table.columns)
    leading = True  # no signal has been seen yet
    for number, (name, cells) in enumerate(zip(names, table.columns, strict=True), 1):
        if name == "Sub-brick":
            continue
        column = Column(name, number, cells, *parse_column(cells, point))
        role = _role(column, leading, table)
        if role == "time" and number == 1 and _holds_codes(column, table, options):
            role = None  # atlas codes rise as times do
        if role == "time" and role in layout.roles:
            # A named time says more than a row counter.
            layout.roles[role] = column if name else layout.roles[role]
            layout.notes.append(f"{column} is an index")
        elif role is not None and role not in layout.roles:
            layout.roles[role] = column
        elif column.is_text and not options.wants_region(name):
            continue
        else:
            layout.signals.append(column)
            leading = False
    if "time" in layout.roles:
        layout.notes.append(f"{layout.roles['time']} is time")
    _set_aside_descriptions(layout)
    _label_rows(layout, options)
    return layout


def _role(column: Column, leading: bool, table: Table) -> str | None:
    role = meaning.role_of(column.name) if table.names else None
    if role in (*KEYS, "region"):
        numbers = column.values[np.isfinite(column.values)]
        whole = len(numbers) > 0 and np.all(numbers % 1 == 0)
        if role == "subject" and column.name.casefold() == "id" and meaning.is_ramp(column.values):
            return "time"
        if column.is_text or (whole and (role == "region" or not meaning.is_ramp(column.values))):
            return role
        return None
    if column.is_text:
        times = meaning.label_times(column.cells) if leading or role == "time" else None
        if times is None:
            return None
        column.values, column.text_rows = times, []
        return "time"
    # A region may be called T or Volume, but not Time, unless it wanders as only signals do.
    headed = role == "time" and column.name.casefold().startswith(("time", "sec"))
    surely_time = headed and not meaning.wanders(column.values)
    if surely_time and np.isnan(column.values).any():
        row = np.flatnonzero(np.isnan(column.values))[0]
        raise InputError(
            f"{table.source} has {column.cells[row].strip()!r} in line {table.lines[row]} of "
            f"{column}, where a time is needed."
        )
    if surely_time or (role == "time" and meaning.is_clock(column.values)):
        return "time"
    return "time" if leading and meaning.is_ramp(column.values) else None


def _set_aside_descriptions(layout: Layout) -> None:
    """Leave out text that describes subjects, such as their group, from a stacked table."""
    if "subject" not in layout.roles:
        return
    subjects = layout.roles["subject"].labels
    for column in [column for column in layout.signals if column.is_text]:
        if len(set(zip(subjects, column.labels, strict=True))) == len(set(subjects)):
            layout.signals = [other for other in layout.signals if other is not column]
            layout.notes.append(f"{column} is not a region")


def _label_rows(layout: Layout, options: ReadOptions) -> None:
    """Decide whether a first column names regions."""
    if "region" in layout.roles or len(layout.signals) < 2:
        return
    first, headings = layout.signals[0], [column.name for column in layout.signals[1:]]
    if not first.is_text:
        if _holds_codes(first, layout.table, options) and could_be_times(headings):
            layout.roles["region"] = layout.signals.pop(0)
        return
    if len(set(first.labels)) < len(first.labels) and "subject" not in layout.roles:
        return
    if np.any(np.nan_to_num(first.values) % 1):  # numbers, many of them damaged
        return
    numbered = meaning.numbered_labels(first.labels)
    unclear = numbered is not None and meaning.role_of(numbered[0]) != "region"
    if not options.transpose and (unclear or not could_be_times(headings)):
        raise InputError(
            f"The first column of {layout.table.source} holds text ({listing(first.labels, 3)}). "
            "If these are regions, pass --transpose; if they label scans, delete the column."
        )
    layout.roles["region"] = layout.signals.pop(0)


def _holds_codes(first: Column, table: Table, options: ReadOptions) -> bool:
    distinct = len(set(first.labels)) == len(first.labels) > 1
    if (
        not distinct
        or not all(map(is_integer, first.cells))
        or all(map(is_integer, table.columns[-1]))
    ):
        return False
    return options.transpose or all(int(label) in AAL_NAMES for label in first.labels)


def heading_times(headings: Sequence[str]) -> np.ndarray | None:
    """The times that headings state, or None."""
    values, text_rows = parse_column([name.replace(",", ".") for name in headings])
    return values if not text_rows and meaning.is_clock(values) else meaning.label_times(headings)


def could_be_times(headings: Sequence[str]) -> bool:
    """Whether headings are absent, only count the columns, or state times."""
    plain = not any(headings) or meaning.are_default_headings(headings)
    return plain or heading_times(headings) is not None
