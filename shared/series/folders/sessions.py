"""One series per session, with its row from a long participants table or BIDS's sessions.tsv."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from shared.errors import InputError
from shared.series.folders.enrolment import Enrolment, Entry
from shared.series.folders.matching import Key, id_key, session_column, session_key
from shared.series.formats.recording import natural_key
from shared.series.participants import find_column, read_participant_text

_SESSION = "session_id"  # as BIDS heads it

Row = dict[str, Any]


def split_sessions(people: Enrolment, tables: Sequence[Path], group: str | None) -> Enrolment:
    """Enrol each session as a subject of its own, whose row also has its person's values.

    `tables` are the participants tables, beside which BIDS keeps the sessions' own.
    """
    result = Enrolment({}, None, people.left_out, people.cautions, people.id_column)
    listed = _listed_sessions(people)
    shared_tables = _shared_tables(tables)
    # CONN and hand-named files have only runs, and then the table's sessions can only be those.
    by_run = bool(listed) and not any(x.session for own in people.entries.values() for x in own)
    sessions = {person: _by_session(own, by_run) for person, own in people.entries.items()}
    several = any(len(own) > 1 for own in sessions.values())
    rows: dict[str, Row] = {}
    unlisted: list[str] = []
    absent: list[str] = []
    for person, own in sessions.items():
        described = _bids_sessions(people.entries[person], tables)
        described = shared_tables.get(id_key(person), {}) | described
        wanted = listed.get(id_key(person))
        for label, entries in own.items():
            name = f"{person}_ses-{label}" if several and label else person
            if wanted is not None and session_key(label) not in wanted:
                unlisted.append(f"{person} ses-{label or '?'}")
                result.left_out += [(str(entry), "its session has no row") for entry in entries]
                continue
            row: Row = {"participant_id": person}
            if people.participants is not None:
                row = people.participants.loc[person].to_dict()
            row |= wanted[session_key(label)] if wanted else {}
            row |= {k: x for k, x in described.get(session_key(label), {}).items() if pd.notna(x)}
            if label:
                row.setdefault(_SESSION, f"ses-{label}")
            result.entries[name], result.persons[name], rows[name] = entries, person, row
        found = set(map(session_key, own))
        absent += [f"{person} ses-{''.join(key)}" for key in wanted or () if key not in found]
    result.leave_out([], "", unlisted, "the table has no row for these sessions")
    result.leave_out(absent, "no file", absent, "these sessions have no file")
    if not rows:
        raise InputError(
            "No session of the files is in the participants table. Name them alike, as in "
            f"ses-pre. {' '.join(result.cautions)}"
        )
    if people.participants is not None or several:
        table = pd.DataFrame(
            list(rows.values()), pd.Index(list(rows), name="subject"), dtype=object
        )
        result.participants = table
        if group is not None:
            column = find_column(table, group)
            unknown = list(table.index[table[column].isna()])
            result.leave_out(unknown, f"no {column}", unknown, f"their {column} is missing")
            result.entries = {x: own for x, own in result.entries.items() if x not in unknown}
    return result


def _by_session(entries: Sequence[Entry], by_run: bool) -> dict[str, list[Entry]]:
    sessions = defaultdict(list)
    for entry in entries:
        label = entry.run if by_run else entry.session
        sessions[re.sub(r"^ses-", "", label)].append(entry)
    return {label: sessions[label] for label in sorted(sessions, key=natural_key)}


def _listed_sessions(people: Enrolment) -> dict[Key, dict[Key, Row]]:
    """The rows of a long participants table, by person and session."""
    if people.long_table is None:
        return {}
    return _rows(people.long_table, people.id_column, "The participants table")


def _shared_tables(tables: Sequence[Path]) -> dict[Key, dict[Key, Row]]:
    """The rows of one sessions.tsv for everyone, by person and session."""
    rows: dict[Key, dict[Key, Row]] = {}
    for path in dict.fromkeys(table.with_name("sessions.tsv") for table in tables):
        if path.is_file() and path not in tables:
            table = read_participant_text(path)
            rows |= _rows(table, find_column(table, "participant_id"), str(path))
    return rows


def _bids_sessions(entries: Sequence[Entry], tables: Sequence[Path]) -> dict[Key, Row]:
    """The rows of sub-01/sub-01_sessions.tsv, from above the series or beside the table."""
    subject = entries[0].candidate.subject
    above = [folder for folder in entries[0].file.path.absolute().parents if folder.name == subject]
    beside = [folder for table in tables for folder in (table.parent / subject, table.parent)]
    for folder in (*beside, *above, entries[0].file.path.parent):
        if (path := folder / f"{subject}_sessions.tsv").is_file():
            return _rows(read_participant_text(path), None, str(path))[()]
    return {}


def _rows(table: pd.DataFrame, id_column: str | None, source: str) -> dict[Key, dict[Key, Row]]:
    column = session_column(table)
    if column is None:
        raise InputError(f"{source} needs a column {_SESSION}.")
    rows: dict[Key, dict[Key, Row]] = defaultdict(dict)
    known = table.dropna(subset=[column, id_column or column])
    for row in known.drop_duplicates().to_dict("records"):
        own = rows[id_key(row[id_column]) if id_column else ()]
        if session_key(row[column]) in own:
            whose = f" of {row[id_column]}" if id_column else ""
            raise InputError(f"{source} has several rows for session {row[column]}{whose}.")
        own[session_key(row[column])] = row
    return rows
