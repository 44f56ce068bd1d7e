"""Match a participants table to the subjects that files hold."""

import re
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from shared.errors import DataWarning, InputError, listing
from shared.series.participants import find_column, is_id_heading
from shared.series.vocabulary import names_people

Key = tuple[str, ...]

_SESSION_HEADING = re.compile(r"(session|sess|ses|visit|timepoint|wave)(id|name|number|no)?")


class NoMatch(InputError):
    """No column of the table names any of the subjects."""


@dataclass(frozen=True)
class Candidate:
    """A subject as the files name it."""

    subject: str
    aliases: Sequence[str] = ()  # the most exact first
    positional: bool = False


@lru_cache(maxsize=2**16)
def id_key(text: str) -> Key:
    """What is the same in sub-0010001, 0010001, 10001 and 10001.0."""
    plain = re.sub(r"^(\d+)[.,]0+$", r"\1", text.strip().casefold())
    tokens = [re.sub(r"^0+(?=\d)", "", token) for token in re.findall(r"\d+|[^\W\d_]+", plain)]
    bare = re.match(r"sub(j|ject)?[\W_\d]", plain) and len(tokens) > 1
    return tuple(tokens[1:] if bare else tokens)


def match_participants(
    table: pd.DataFrame, candidates: Sequence[Candidate], id_column: str | None
) -> tuple[str, list[Key | None]]:
    """The id column, and for each candidate the key of its participant, or None."""
    if id_column is not None:
        column = find_column(table, id_column)
        keys = _match(table[column], candidates, trusted=True)
        if not any(keys):
            raise NoMatch(_no_match(table, [column], candidates))
        return column, keys
    headed = [column for column in table.columns if is_id_heading(column)]
    found = {column: _match(table[column], candidates) for column in headed}
    if not any(any(keys) for keys in found.values()):
        found = {
            column: keys
            for column in table.columns
            if _could_be_ids(table[column], keys := _match(table[column], candidates), headed)
        }
    scores = {column: len(set(filter(None, keys))) for column, keys in found.items()}
    best = [column for column, score in scores.items() if 2 * score > max(scores.values())]
    if not best:
        raise NoMatch(_no_match(table, headed or list(table.columns[:1]), candidates))
    # A column that has the whole of the files' names beats one that has only their numbers.
    whole = {id_key(name) for one in candidates for name in (one.subject, *one.aliases)}
    exact = [x for x in best if 2 * len(whole.intersection(found[x])) > scores[x]]
    rows = zip(*(_rows(table[column], found[column]) for column in best), strict=True)
    if any(len(set(choices) - {None}) > 1 for choices in rows):
        best = exact if len(exact) == 1 else best
    else:
        best = [max(best, key=lambda name: (scores[name], -table[name].isna().sum()))]
    if len(best) > 1:
        raise InputError(
            f"The columns {listing(best)} of the participants table all match the files, but in "
            "different ways. Choose one with --id-column."
        )
    return best[0], found[best[0]]


def unique_participants(table: pd.DataFrame, column: str, run_column: str | None) -> pd.DataFrame:
    """One row per id. Rows may repeat if they are the same, or differ only in their run."""
    nameless = table[column].isna()
    if nameless.any():
        rows = listing(str(row + 1) for row in range(len(table)) if nameless.iloc[row])
        message = f"Rows of the participants table with no {column} are left out: rows {rows}."
        warnings.warn(message, DataWarning, stacklevel=2)
    table = table[~nameless]
    keys = table[column].map(id_key)
    compared = [x for x in table.columns if x not in (column, run_column) and "Unnamed" not in x]
    sessions = session_column(table)
    compared = [name for name in compared if name != sessions]
    advice = "Keep one row per participant."
    if sessions is not None:
        advice = (
            "This command takes one row per participant. For repeated measures, use `jointconn "
            "associate` (in Python, sessions=True); or choose one session, as with --select "
            '"*ses-1*".'
        )
    repeated = []
    for _, rows in table[keys.duplicated(keep=False)].groupby(keys, sort=False):
        differing = [name for name in compared if rows[name].nunique(dropna=False) > 1]
        if differing:
            values = " and ".join(map(str, rows[differing[0]].unique()))
            raise InputError(
                f"Participant {rows[column].iloc[0]} is repeated in the table with different "
                f"values: {differing[0]} is {values}. {advice}"
            )
        if run_column is None or rows[run_column].duplicated().any():
            repeated.append(rows[column].iloc[0])
    if repeated:
        message = f"Participants whose rows are repeated are counted once: {listing(repeated)}."
        warnings.warn(message, DataWarning, stacklevel=2)
    return table[~keys.duplicated()]


def id_like_column(table: pd.DataFrame) -> str | None:
    """The first column that is headed like ids and has a different value in each row."""
    usable = (x for x in table.columns if table[x].is_unique and table[x].notna().all())
    return next((column for column in usable if is_id_heading(column)), None)


def session_column(table: pd.DataFrame) -> str | None:
    """The first column that is headed like sessions."""
    keys = {name: re.sub(r"[\W_]", "", name.casefold()) for name in table.columns}
    return next((name for name, key in keys.items() if _SESSION_HEADING.fullmatch(key)), None)


def session_key(label: str) -> Key:
    """What is the same in ses-01, session_1 and 1."""
    return id_key(re.sub(r"^(session|sess|ses|visit)(?=[\W_\d])", "", label.strip().casefold()))


def _could_be_ids(values: pd.Series, keys: list[Key | None], headed: list[str]) -> bool:
    """Under another heading, it takes distinct values that match well: ages can match by chance."""
    known = values.dropna()
    if (headed or "Unnamed" in str(values.name)) and known.str.fullmatch(r"[\d.]{1,3}").all():
        return False
    matched = set(filter(None, keys))
    distinct = known.nunique() >= 0.8 * len(known)
    return distinct and 2 * len(matched) > min(len(known), len(set(keys)))


def _rows(values: pd.Series, keys: list[Key | None]) -> list[int | None]:
    first: dict[Key | None, int] = {}
    for row, value in enumerate(values):
        if isinstance(value, str):
            first.setdefault(id_key(value), row)
    return [first.get(key) for key in keys]


def _match(
    values: pd.Series, candidates: Sequence[Candidate], trusted: bool = False
) -> list[Key | None]:
    ids = {id_key(value) for value in values.dropna()} - {()}
    spelled = {value.casefold() for value in values.dropna()}
    by_number = defaultdict(list)  # so that the file 0050003 finds Pitt_0050003
    for key in ids:
        by_number[key[-1:]].append(key)

    def participant(candidate: Candidate) -> Key | None:
        names = [*candidate.aliases, candidate.subject]
        if candidate.positional and not trusted:  # position 1 need not be sub-01
            exact = (name for name in names if name.casefold() in spelled and not name.isdigit())
            return next(map(id_key, exact), None)
        own = id_key(candidate.subject)
        if whole := next((key for key in map(id_key, names) if key in ids), None):
            return whole
        numbers = re.fullmatch(r"([^\W\d_]*)(\d+)[\W_](\d+)", candidate.subject)
        if numbers and not names_people(numbers[1]):
            either = {id_key(numbers[2]), id_key(numbers[3])}
            if len(either) == 2 and either <= ids:  # s1_2 may be participant 1 or 2
                return None
        if part := next((key for key in _parts(candidate.subject) if key in ids), None):
            return part
        longer = by_number.get(own, []) if own and own[0].isdigit() else []
        return longer[0] if len(longer) == 1 else None

    return [participant(candidate) for candidate in candidates]


def _parts(subject: str) -> list[Key]:
    """Keys of the parts of a name that could be an id, the longest first."""
    parts = re.findall(r"[^\W_]+", subject)[-8:]
    if not re.search(r"\d", subject):
        spans = [parts[i:j] for i in range(len(parts)) for j in range(i + 1, len(parts) + 1)]
        return [id_key("_".join(span)) for span in sorted(spans, key=len, reverse=True)]
    # An id mostly ends where the name does: UCLA_1_0051201 is 51201 and never 1.
    keys = [id_key("_".join(parts[start:])) for start in range(len(parts))]
    keys += [keys[-1][-1:]] if keys[-1][-1].isdigit() else []
    starts = ["_".join(parts[:end]) for end in range(len(parts) - 1, 0, -1)]
    return keys + [id_key(start) for start in starts if re.search(r"\d{4}|[^\W\d_]\d", start)]


def _no_match(table: pd.DataFrame, columns: list[str], candidates: Sequence[Candidate]) -> str:
    subjects = listing(dict.fromkeys(candidate.subject for candidate in candidates), 3)
    if any(candidate.positional for candidate in candidates):
        return (
            f"The subjects are numbered by position ({subjects}), not by participant id. If the "
            "participants table has one row for each, in that order, pass --match-by-order; if one "
            "of its columns holds these numbers, name it with --id-column."
        )
    examples = "; ".join(f"{x} has {listing(table[x].dropna(), 3)}" for x in columns[:3])
    return (
        f"No column of the participants table matches the subjects of the files ({subjects}): "
        f"{examples}. Add a column with these ids or the file names, or name it with --id-column."
    )
