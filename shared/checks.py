"""Checks that every method makes before it starts: of its settings, and of its data."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from shared.errors import DataWarning, InputError, caller_level, listing

if TYPE_CHECKING:
    from shared.series import Cohort


@dataclass(frozen=True)
class Rule:
    """What a setting may be: a test, and the words that finish "x must be ...". Join with `|`."""

    accepts: Callable[[Any], bool]
    wanted: str

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.wanted}, or {other.wanted}",
        )

    def check(self, name: str, value: Any) -> None:
        """Raise `InputError` unless the setting called `name` may have this value."""
        if not self.accepts(value):
            raise InputError(f"{name} must be {self.wanted}, not {value!r}.")


def check_settings(values: Mapping[str, Any], rules: Mapping[str, Rule]) -> None:
    """Raise `InputError` for the first value that breaks its rule.

    `random_state`, `n_jobs` and `verbose` mean the same everywhere, and need no entry in `rules`.
    """
    for name, rule in {**_COMMON, **rules}.items():
        if name in values:
            rule.check(name, values[name])


def is_number(value: Any, kind: type = Real) -> bool:
    """Whether `value` is a finite number of this kind, and no bool."""
    return not isinstance(value, bool) and issubclass(type(value), kind) and math.isfinite(value)


def choice(*choices: Any) -> Rule:
    """One of these values."""

    def accepts(value: Any) -> bool:
        return (value is None or isinstance(value, str) or is_number(value)) and value in choices

    names = listing(map(repr, choices), len(choices))
    return Rule(accepts, names if len(choices) == 1 else f"one of {names}")


def count(least: int = 1) -> Rule:
    """A whole number from `least` up."""
    return Rule(
        lambda value: is_number(value, Integral) and value >= least,
        f"a whole number from {least} up",
    )


def number(
    *,
    least: float | None = None,
    above: float | None = None,
    most: float | None = None,
    below: float | None = None,
) -> Rule:
    """A number within these bounds. It must be finite unless `most` is infinite."""

    def accepts(value: Any) -> bool:
        unbounded = most == math.inf and isinstance(value, float) and value == math.inf
        return (
            (is_number(value) or unbounded)
            and (least is None or value >= least)
            and (above is None or value > above)
            and (most is None or value <= most)
            and (below is None or value < below)
        )

    bounds = {"at least": least, "above": above, "at most": most, "below": below}
    stated = [f"{word} {x:g}" for word, x in bounds.items() if x is not None and x != math.inf]
    return Rule(accepts, f"a number that is {' and '.join(stated)}" if stated else "a number")


def optional(rule: Rule) -> Rule:
    """What `rule` accepts, or None."""
    return rule | choice(None)


probability = Rule(number(above=0, below=1).accepts, "a number between 0 and 1")
flag = Rule(
    lambda value: isinstance(value, Integral | np.bool_) and value in (0, 1), "True or False"
)
_generator = Rule(
    lambda value: isinstance(value, np.random.Generator | np.random.RandomState),
    "a NumPy generator",
)
seed = optional(count(0) | _generator)
jobs = optional(
    Rule(
        lambda value: is_number(value, Integral) and value != 0,
        "a whole number other than 0 (-1 is all cores)",
    )
)
_COMMON = {"random_state": seed, "n_jobs": jobs, "verbose": optional(flag | count(0))}


def check_covariance(S: ArrayLike) -> np.ndarray:
    """Return `S` as an exactly symmetric C array, if it is square, finite and nearly symmetric."""
    matrix = np.asarray(S, dtype=float)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise InputError(f"S must be a square covariance matrix, not of shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise InputError("The covariance matrix S holds NaN or infinite values.")
    if np.abs(matrix - matrix.T).max() > 1e-6 * np.abs(matrix).max():
        raise InputError("The covariance matrix S is not symmetric.")
    return np.ascontiguousarray((matrix + matrix.T) / 2)


def check_two_regions(n_regions: int) -> None:
    """Refuse series that cannot hold an edge."""
    if n_regions < 2:
        raise InputError(
            f"A network needs at least two regions, and the series have {n_regions}. "
            "Time goes in rows and regions in columns."
        )


def band_pass_message(cohort: "Cohort", consequence: str) -> str | None:
    """Name the subjects with far fewer independent signals than regions; None if there are none."""
    from shared.series.rank import rank_deficient

    deficient = rank_deficient(cohort)
    if not deficient:
        return None
    ids, ranks = zip(*deficient, strict=True)
    who = "The series"
    if len(cohort) > 1:
        who = f"{len(ids)} of {len(cohort)} subjects ({listing(ids, 3)})"
    return (
        f"{who} look band-passed: their {len(cohort.regions)} regions hold only about "
        f"{np.median(ranks):.0f} independent signals. {consequence}"
    )


def warn_if_band_passed(cohort: "Cohort", consequence: str) -> None:
    """Warn once of band-passed runs. `consequence` says what that means for the method."""
    if message := band_pass_message(cohort, consequence):
        warnings.warn(message, DataWarning, stacklevel=caller_level())
