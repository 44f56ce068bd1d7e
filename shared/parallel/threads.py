"""Threads within one fit, for steps that last a millisecond and so cannot afford joblib.

Work is always cut into the same pieces, so the result does not depend on the number of threads.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

import joblib

from shared.errors import InputError
from shared.parallel.execution import current
from shared.parallel.mapping import one_blas_thread

T = TypeVar("T")
R = TypeVar("R")


class _Helpers(NamedTuple):
    pool: ThreadPoolExecutor
    size: int


_helpers: ContextVar[_Helpers | None] = ContextVar("helpers", default=None)


@contextmanager
def fit_threads(n_jobs: int | None) -> Iterator[None]:
    """Let `thread_map` use `n_jobs` threads in the block, unless this is a parallel task."""
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0. Use -1 for all cores.")
    size = 0 if current().in_worker or n_jobs in (None, 1) else joblib.effective_n_jobs(n_jobs) - 1
    with (
        one_blas_thread(),
        ThreadPoolExecutor(size or 1) as pool,
        _helped_by(_Helpers(pool, size) if size else None),
    ):
        yield


@contextmanager
def _helped_by(helpers: _Helpers | None) -> Iterator[None]:
    token = _helpers.set(helpers)
    try:
        yield
    finally:
        _helpers.reset(token)


def thread_map(function: Callable[[T], R], pieces: Iterable[T]) -> list[R]:
    """Return `function` of each piece. It should spend its time in kernels."""
    helpers, waiting = _helpers.get(), deque(enumerate(pieces))
    if helpers is None or len(waiting) < 2:
        return [function(piece) for _, piece in waiting]
    results: list[Any] = [None] * len(waiting)

    def work() -> None:
        try:
            while (taken := _next(waiting)) is not None:
                results[taken[0]] = function(taken[1])
        finally:
            waiting.clear()  # after an error or Ctrl-C, no thread starts another piece

    # The caller works too: waking it for every result would cost as much as a short piece.
    futures = [helpers.pool.submit(work) for _ in range(min(helpers.size, len(waiting) - 1))]
    try:
        with _helped_by(None):
            work()
    finally:
        started = [future for future in futures if not future.cancel()]
        wait(started)
    for future in started:
        future.result()
    return results


def _next(waiting: deque[T]) -> T | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def split_range(length: int, longest: int) -> list[slice]:
    """Cut a range into an even number of nearly equal pieces, or leave it whole if it is short."""
    count = 1 if length <= longest else min(2 * -(-length // (2 * longest)), length)
    return [slice(length * i // count, length * (i + 1) // count) for i in range(count)]


# The names under which programs may already import these two.
spread, cut = thread_map, split_range
