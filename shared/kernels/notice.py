"""The line that explains the wait on a first run. It imports nothing heavy, for the command."""

import multiprocessing
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_LINE = "Compiling for this machine. That takes a little while, and later runs will not need it."


@dataclass
class _Notice:
    """One for the process, and no context variable: a fit's helper threads compile too."""

    wanted: bool | None = None  # None: only on a terminal
    given: bool = False


_notice = _Notice()


@contextmanager
def compile_notice(wanted: bool | None) -> Iterator[None]:
    """Within the block, say once that kernels are being compiled, or never say it."""
    before, _notice.wanted, _notice.given = _notice.wanted, wanted, False
    try:
        yield
    finally:
        _notice.wanted = before


def announce_compiling() -> None:
    """Print the line if it is wanted and has not been printed. Worker processes say nothing."""
    if _notice.given or sys.stderr is None or multiprocessing.parent_process() is not None:
        return
    if sys.stderr.isatty() if _notice.wanted is None else _notice.wanted:
        from tqdm import tqdm

        _notice.given = True
        tqdm.write(_LINE, file=sys.stderr)  # above any progress bar
