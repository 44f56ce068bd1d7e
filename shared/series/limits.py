"""The stated limits on input, and the check that work fits in memory."""

import os
from pathlib import Path

from shared.errors import InputError

MAX_REGIONS = 5_000
MAX_SUBJECTS = 100_000
MAX_ORDER = 100
MAX_FILE_BYTES = 16 * 2**30  # once unpacked
MAX_TEXT_BYTES = 2 * 2**30

# A container's or a batch job's limit and usage, in cgroup v2 and v1.
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_FILES = (
    ("", "memory.max", "anon"),
    ("memory", "memory.limit_in_bytes", "total_rss"),
)


def size_text(n_bytes: float) -> str:
    """A size for a message."""
    return f"{n_bytes / 2**30:,.1f} GB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:,.1f} MB"


def available_memory() -> int | None:
    """Bytes that this process can still take, or None where the system does not say."""
    bounds = [bound for bound in (_system_memory(), *_cgroup_memory()) if bound is not None]
    return min(bounds, default=None)


def require_memory(n_bytes: float, what: str) -> None:
    """Refuse at once if `what` (such as "A fit of 900 regions") needs more memory than there is."""
    if n_bytes < 2**26:  # not worth asking the system
        return
    available = available_memory()
    if available is not None and n_bytes > available:
        raise InputError(
            f"{what} needs about {size_text(n_bytes)} of memory, and {size_text(available)} is "
            "available. Use fewer regions or subjects, or a machine with more memory."
        )


def check_regions(n_regions: int, source: str) -> None:
    """Refuse more regions than the limit."""
    if n_regions > MAX_REGIONS:
        raise InputError(
            f"{source} has {n_regions:,} regions, and the limit is {MAX_REGIONS:,}. Time goes in "
            "rows and regions in columns; average voxels or vertices within an atlas first."
        )


def check_subjects(n_subjects: int) -> None:
    """Refuse more subjects than the limit."""
    if n_subjects > MAX_SUBJECTS:
        raise InputError(f"There are {n_subjects:,} subjects, and the limit is {MAX_SUBJECTS:,}.")


def check_order(order: int) -> None:
    """Refuse a VAR order past the limit."""
    if order > MAX_ORDER:
        raise InputError(f"The order is {order:,}, and the limit is {MAX_ORDER}.")


def check_file_size(n_bytes: int, source: str, limit: int | None = None) -> None:
    """Refuse a file whose unpacked contents are past the limit or the memory there is."""
    limit = MAX_FILE_BYTES if limit is None else limit
    if n_bytes > limit:
        raise InputError(
            f"{source} holds {size_text(n_bytes)} or more, and the limit for such a file is "
            f"{size_text(limit)}. Save one file per subject."
        )
    require_memory(2 * n_bytes, f"Reading {source}")


def _field(path: Path, name: str) -> int | None:
    """The number after `name` in a file of `name value` lines."""
    try:
        lines = path.read_text().splitlines()
    except OSError:
        return None
    return next((int(line.split()[1]) for line in lines if line.split()[:1] == [name]), None)


def _system_memory() -> int | None:
    kilobytes = _field(Path("/proc/meminfo"), "MemAvailable:")
    if kilobytes is not None:
        return kilobytes * 1024
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, OSError, ValueError):
        return None


def _cgroup_memory() -> list[int]:
    """What is left under each control group that holds this process."""
    try:
        lines = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    groups = {kind: Path(path.lstrip("/")) for _, kind, path in (x.split(":", 2) for x in lines)}
    left = []
    for kind, limit_file, usage in _CGROUP_FILES:
        group = groups.get(kind, Path())
        for folder in (_CGROUP_ROOT / kind / part for part in (group, *group.parents)):
            try:
                limit = int((folder / limit_file).read_text())
            except (OSError, ValueError):  # no such group, or "max"
                continue
            left.append(max(limit - (_field(folder / "memory.stat", usage) or 0), 0))
    return left
