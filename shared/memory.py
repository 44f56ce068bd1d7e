"""The check that work fits in the memory there is."""

from pathlib import Path

import psutil

from shared.errors import InputError

# A container's or a batch job's limit and usage, in cgroup v2 and v1.
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_CGROUP_FILES = (
    ("", "memory.max", "anon"),
    ("memory", "memory.limit_in_bytes", "total_rss"),
)


def size_text(n_bytes: float) -> str:
    """A size for a message."""
    return f"{n_bytes / 2**30:,.1f} GB" if n_bytes >= 2**30 else f"{n_bytes / 2**20:,.1f} MB"


def available_memory() -> int:
    """Bytes that this process can still take, within a container's or batch job's limit."""
    return min([psutil.virtual_memory().available, *_cgroup_memory()])


def require_memory(n_bytes: float, what: str) -> None:
    """Refuse at once if `what` (such as "A fit of 900 regions") needs more memory than there is."""
    if n_bytes < 2**26:  # not worth asking the system
        return
    available = available_memory()
    if n_bytes > available:
        raise InputError(
            f"{what} needs about {size_text(n_bytes)} of memory, and {size_text(available)} is "
            "available. Use fewer regions or subjects, or a machine with more memory."
        )


def _field(path: Path, name: str) -> int | None:
    """The number after `name` in a file of `name value` lines."""
    try:
        lines = path.read_text().splitlines()
    except OSError:
        return None
    return next((int(line.split()[1]) for line in lines if line.split()[:1] == [name]), None)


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
