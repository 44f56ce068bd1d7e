"""What a table's headings and labels mean: ids, times, regions or values."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from shared.errors import InputError

_ROLES = {
    "subject": r"(subject|subj|sub|participant|patient)(id|number|no)?|id|scandirid",
    "session": r"(session|ses|visit)(id|number|no)?",
    "run": r"run(id|number|no)?|file",
    "time": r"(time|timepoint|timestamp|t|tr|scan|volume|vol|frame|sample|index|row|seconds?)"
    r"(s|sec|secs|seconds|ms|id|index|idx|number|no)?|(unnamed0)?",
    "region": r"(region|roi|parcel|node|area|label|component)s?(name|label|id)?|name|variable",
    "value": r"values?|signal|bold|activity|intensity",
}
_PATTERNS = {role: re.compile(pattern) for role, pattern in _ROLES.items()}
_NUMBERED = re.compile(r"(\D*?)[ _.-]?([0-9]{1,9})")
_CLOCK = re.compile(r"(\d{4}-\d\d-\d\d[ T]|0 days )?(\d\d?):(\d\d)(?::(\d\d))?(\.\d+)?")


@lru_cache(maxsize=2**14)
def role_of(heading: str) -> str | None:
    """The role that a heading suggests, if any. The column's values have to bear it out."""
    key = re.sub(r"[\W_]", "", heading.casefold())
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(key)), None)


def numbered_labels(labels: Sequence[str]) -> tuple[str, np.ndarray] | None:
    """The shared prefix and the numbers of labels such as t1, t2, t3; else None."""
    if labels and not _NUMBERED.fullmatch(labels[0].strip()):
        return None
    found = [match for label in labels if (match := _NUMBERED.fullmatch(label.strip()))]
    if len(found) < len(labels) or len({match[1] for match in found}) != 1:
        return None
    return found[0][1], np.array([float(match[2]) for match in found])


def label_times(labels: Sequence[str]) -> np.ndarray | None:
    """The times that labels such as scan_1 or 00:00:02 state; None if they are not times."""
    numbered = numbered_labels(labels)
    if numbered is not None:
        return numbered[1] if role_of(numbered[0]) == "time" else None
    clocks = [match for label in labels if (match := _CLOCK.fullmatch(label.strip()))]
    if len(clocks) < len(labels):
        return None
    seconds = []
    for clock in clocks:
        fields = [int(field) for field in clock.groups()[1:4] if field]
        seconds.append(np.polyval(fields, 60) + float(clock[5] or 0))
    return np.array(seconds)


def are_default_headings(names: Sequence[str]) -> bool:
    """Whether headings only count the columns, as pandas, R and MATLAB do unasked."""
    numbered = numbered_labels(names)
    return (
        numbered is not None
        and numbered[0].casefold() in ("", "v", "x", "var", "column", "col")
        and all(second - first == 1 for first, second in pairwise(numbered[1]))
    )


def only_count(names: Sequence[str]) -> bool:
    """Whether headings run from 0 or 1 without a gap, as V1, V2 or ROI_1, ROI_2 do."""
    numbered = numbered_labels(names)
    return (
        numbered is not None
        and (are_default_headings(names) or role_of(numbered[0]) == "region")
        and numbered[1][0] in (0, 1)
        and bool((np.diff(numbered[1]) == 1).all())
    )


def is_ramp(values: np.ndarray) -> bool:
    """Whether values rise in equal steps, or are whole numbers that only rise: an index."""
    steps = np.diff(values)
    if len(steps) < 3 or not np.isfinite(values).all():
        return False
    if steps.min() <= 0:  # it may start again with each stacked run
        return len(steps) >= 9 and np.mean(steps == 1) > 0.8
    even = np.ptp(steps) <= 1e-3 * steps.min()
    return bool(even or (len(steps) >= 9 and np.allclose(steps / steps.min() % 1, 0)))


def is_clock(values: np.ndarray) -> bool:
    """Whether values mostly move by one fixed step, as times do and signals do not."""
    if not np.isfinite(values).all():
        return False
    steps = np.abs(np.diff(values))
    steps = steps[steps > 0]
    if len(steps) == 0:
        return len(values) == 1
    if len(steps) < 4:
        return bool(np.all(values % 1 == 0) or (len(steps) > 1 and np.ptp(steps) < 1e-9))
    return bool(2 * np.sum(steps < 1.02 * steps.min()) > len(steps))


def wanders(values: np.ndarray) -> bool:
    """Whether values go up and down and lie on no even grid, so that they cannot be times."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    both_ways = min(np.sum(steps > 0), np.sum(steps < 0)) > max(len(steps) / 5, 1)
    return bool(both_ways and not is_clock(np.unique(known)))


def scan_numbers(times: np.ndarray, source: str) -> np.ndarray:
    """Each row's scan number from its time. A step well past the usual one is a gap."""
    distinct, position, counts = np.unique(times, return_inverse=True, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"{source} has more than one row for time {distinct[counts.argmax()]:g}. If runs or "
            "subjects are stacked, add a column named run or subject that tells them apart."
        )
    steps = np.diff(distinct)
    if len(steps) == 0:
        return position
    usual = np.quantile(steps, 0.25, method="lower")
    skips = np.clip(np.round(steps / usual), 1, 1e6).astype(np.int64)
    return np.concatenate([[0], np.cumsum(skips)])[position]
