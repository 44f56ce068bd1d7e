"""Threads within one fit, for steps that last a millisecond and so cannot afford joblib.

Work is always cut into the same pieces, so the result does not depend on the number of threads.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import joblib

from shared.errors import InputError
from shared.parallel import one_blas_thread
from shared.parallel.execution import current

T = TypeVar("T")
R = TypeVar("R")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@contextmanager
def fit_threads(n_jobs: int | None) -> Iterator[None]:
    """Let `spread` use `n_jobs` threads in the block, unless this is already a parallel task."""
    if n_jobs == 0:
        raise InputError("n_jobs cannot be 0. Use -1 for all cores.")
    count = 1 if current().in_worker else joblib.effective_n_jobs(n_jobs or 1)
    with one_blas_thread(), ThreadPoolExecutor(count) as pool:
        token = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)
            pool.shutdown(cancel_futures=True)


def spread(function: Callable[[T], R], pieces: Iterable[T]) -> list[R]:
    """Return `function` of each piece. It should spend its time in kernels."""
    pool, pieces = _pool.get(), list(pieces)
    return list(
        map(function, pieces) if pool is None or len(pieces) < 2 else pool.map(function, pieces)
    )


def cut(length: int, longest: int) -> list[slice]:
    """Cut a range into an even number of nearly equal pieces, or leave it whole if it is short."""
    count = 1 if length <= longest else min(2 * -(-length // (2 * longest)), length)
    return [slice(length * i // count, length * (i + 1) // count) for i in range(count)]
