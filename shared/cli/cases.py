"""Which values of a column are the cases, and which the controls."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.report.wording import counted
from shared.shell import quote

_CONTROLS = re.compile(
    r"0(\.0)?|no|false|(healthy|typical|normal)?[ _-]?(controls?|ctrl|ctl|con)|hcs?|tdc?|nc|cn|nt"
    r"|healthy|typical|normal|neurotypical|placebo",
    re.IGNORECASE,
)


def choose_sides(
    groups: Sequence[str], column: str, cases: Sequence[str], controls: Sequence[str]
) -> tuple[list[str], list[str]]:
    """The values that are cases and those that are controls.

    A side that is not given is all other values. Neither is needed if there are just two.
    """
    counts = dict(sorted(Counter(groups).items()))
    cases, controls = (_values(side, counts, column) for side in (cases, controls))
    if set(cases) & set(controls):
        raise InputError(f"{listing(set(cases) & set(controls))} cannot be case and control.")
    if not cases and not controls:
        controls = [_guess_control(counts, column)]
    rest = [value for value in counts if value not in (*cases, *controls)]
    unnamed = "controls" if cases else "cases"
    if not (cases and controls) and not rest:
        raise InputError(f"No {unnamed} are left: {_counted(counts, column)}")
    if not (cases and controls) and len(rest) > 1:
        message = f"The {unnamed} are all other values of {column}: {listing(rest)}."
        warnings.warn(message, DataWarning, stacklevel=caller_level())
    return cases or rest, controls or rest


def _counted(counts: dict[str, int], column: str) -> str:
    values = listing((f"{value} ({counted(n, 'subject')})" for value, n in counts.items()), 12)
    return f"column {column} has {counted(len(counts), 'value')}: {values}."


def _values(given: Sequence[str], counts: dict[str, int], column: str) -> list[str]:
    spelling = {value.casefold(): value for value in counts}
    parts = []
    for text in map(str, given):
        parts += [text] if text in counts else [part.strip() for part in text.split(",")]
    if unknown := [part for part in parts if part.casefold() not in spelling]:
        raise InputError(f"No subject is in group {listing(unknown)}: {_counted(counts, column)}")
    return [spelling[part.casefold()] for part in parts]


def _guess_control(counts: dict[str, int], column: str) -> str:
    likely = [value for value in counts if _CONTROLS.fullmatch(value)]
    control = likely[0] if likely else next(iter(counts))
    others = [value for value in counts if value != control]
    if len(counts) != 2:
        message = f"Cases and controls are two groups, but {_counted(counts, column)}"
        if others:
            message += (
                f" Choose them, for example with --cases {' '.join(map(quote, others[:4]))} "
                f"--controls {quote(control)}; other subjects are left out."
            )
        raise InputError(message)
    if len(likely) != 1:
        message = (
            f"{column} = {others[0]} is taken as the cases and {control} as the controls. If it is "
            f"the other way round, pass --cases {quote(control)}."
        )
        warnings.warn(message, DataWarning, stacklevel=caller_level())
    return control
