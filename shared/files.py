"""Writing files so that none is ever seen half-written."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from shared.errors import InputError

PathLike = str | os.PathLike[str]


class ResultExistsError(InputError, FileExistsError):
    """Writing here would replace an earlier result."""


@contextmanager
def atomic_path(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, which becomes `path` only if the block succeeds.

    `durable` waits for the disk first, so that the file also survives a power cut.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield partial
        if durable:
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def file_labels(names: Iterable[str]) -> list[str]:
    """Turn users' names into distinct labels of letters and digits, safe in any file name."""
    labels: list[str] = []
    taken: set[str] = set()
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9]", "", name)[:60] or "network"
        label, copy = stem, 1
        while label.lower() in taken:
            copy += 1
            label = f"{stem}x{copy}"
        taken.add(label.lower())
        labels.append(label)
    return labels
