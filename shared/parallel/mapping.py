"""The one loop through which replicates, subjects, bootstraps and permutations run."""

import os
import socket
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, TypeVar

import joblib
import scipy.linalg  # noqa: F401  # loads SciPy's own BLAS, so that the controller sees it
from threadpoolctl import ThreadpoolController

from shared import errors
from shared.parallel.checkpoints import Checkpoints
from shared.parallel.cluster import map_on_cluster
from shared.parallel.execution import Execution, current, using
from shared.progress import progress

R = TypeVar("R")

# A task's result, and the category and text of each warning that it gave.
Outcome = tuple[Any, list[tuple[str, str]]]


@dataclass(frozen=True)
class _Job:
    """What all tasks of one call share. A cluster's workers receive it once."""

    function: Callable[..., Any]
    common: tuple[Any, ...]
    caller: tuple[str, int]


def parallel_map(
    function: Callable[..., R],
    tasks: Iterable[Any],
    common: tuple[Any, ...] = (),
    n_jobs: int | None = None,
    description: str = "",
    verbose: bool | int = False,
    prefer: Literal["threads", "processes"] = "threads",
    resumable: bool = False,
) -> list[R]:
    """Return `[function(task, *common) for task in tasks]`, computed in parallel.

    BLAS is held at one thread, so the results do not depend on `n_jobs`. Threads suit tasks that
    spend their time in kernels; Python-heavy ones need `prefer="processes"`. Warnings from other
    processes are given again here. Inside `execution(checkpoints=...)`, a `resumable` call keeps
    each result on disk and skips the tasks that are already there.

    Parameters
    ----------
    function : callable
        Called with a task, then the items of `common`.
    tasks : iterable
        What differs between the calls, such as seeds.
    common : tuple, default=()
        What all calls share. A cluster receives it once.
    n_jobs : int, optional
        The number of cores; -1 is all, and None is one.
    description : str, default=""
        The progress bar's label.
    verbose : bool, default=False
        Whether to show the bar on a terminal.
    prefer : {"threads", "processes"}, default="threads"
        Where local tasks run.
    resumable : bool, default=False
        Whether to keep finished tasks on disk. Their results must be such as `shared.load` reads.

    Returns
    -------
    list
        The results, in the tasks' order.

    Examples
    --------
    >>> parallel_map(pow, [1, 2, 3], common=(2,))
    [1, 4, 9]
    """
    if n_jobs == 0:
        raise errors.InputError("The number of jobs cannot be 0. Use -1 for all cores.")
    tasks, settings = list(tasks), current()
    outcomes: dict[int, Outcome] = {}
    paths = []
    if resumable and settings.checkpoints is not None:
        store = Checkpoints(settings.checkpoints, function, tuple(common))
        paths = [store.path(task) for task in tasks]
        outcomes = {i: found for i, path in enumerate(paths) if (found := store.read(path))}
        settings = replace(settings, checkpoints=None)
    pending = {i: task for i, task in enumerate(tasks) if i not in outcomes}
    job = _Job(function, tuple(common), _process())
    visible = bool(verbose) and not settings.in_worker
    with (
        one_blas_thread(),
        progress(None, len(tasks), description, visible, initial=len(outcomes)) as bar,
    ):
        for index, outcome in _dispatch(job, pending, settings, n_jobs, prefer, bool(paths)):
            outcomes[index] = outcome
            if paths:
                Checkpoints.write(paths[index], outcome)
            bar.update()
    ordered = [outcomes[index] for index in range(len(tasks))]
    for category, message in dict.fromkeys(note for _, notes in ordered for note in notes):
        warnings.warn(message, _warning_class(category), stacklevel=errors.caller_level())
    return [result for result, _ in ordered]


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS at one thread, in a block or as a decorator.

    NumPy and SciPy each bring a BLAS. A loop that alternates between their thread pools spends
    nearly all its time waiting, and results would vary with the number of cores.

    Examples
    --------
    >>> import numpy as np
    >>> with one_blas_thread():
    ...     product = np.eye(3) @ np.eye(3)
    """
    with nullcontext() if current().in_worker else _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def _dispatch(
    job: _Job,
    pending: dict[int, Any],
    settings: Execution,
    n_jobs: int | None,
    prefer: str,
    checkpointed: bool,
) -> Iterator[tuple[int, Outcome]]:
    alone = settings.client is None and joblib.effective_n_jobs(n_jobs) == 1
    if settings.in_worker or alone or len(pending) < 2:
        # Recording warnings swaps global state, which only the main thread may do safely.
        record = checkpointed and threading.current_thread() is threading.main_thread()
        for index, task in pending.items():
            with using(settings):
                outcome = _call(job, task, record)
            yield index, outcome
        return
    if settings.client is not None:
        yield from map_on_cluster(settings.client, _run_in_worker, job, pending)
        return
    # Copy-on-write maps are writable, so kernels need no second, read-only compilation.
    options: dict[str, Any] = {"n_jobs": n_jobs, "prefer": prefer, "mmap_mode": "c"}
    if prefer == "threads" and not checkpointed:
        # joblib batches for processes only, and its dispatch holds the GIL for 0.2 ms.
        per_thread = len(pending) // joblib.effective_n_jobs(n_jobs)
        options["batch_size"] = min(1 + per_thread // 16, 8)
    yield from joblib.Parallel(return_as="generator_unordered", **options)(
        joblib.delayed(_run_in_worker)(job, index, task) for index, task in pending.items()
    )


def _run_in_worker(job: _Job, index: int, task: Any) -> tuple[int, Outcome]:
    remote = _process() != job.caller
    with one_blas_thread() if remote else nullcontext(), using(Execution(in_worker=True)):
        return index, _call(job, task, record=remote)


def _call(job: _Job, task: Any, record: bool) -> Outcome:
    if not record:
        return job.function(task, *job.common), []
    with warnings.catch_warnings(record=True) as caught:
        result = job.function(task, *job.common)
    return result, [(warning.category.__name__, str(warning.message)) for warning in caught]


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _warning_class(name: str) -> type[Warning]:
    if name in ("ConvergenceWarning", "DataWarning"):
        return getattr(errors, name)
    standard = (RuntimeWarning, DeprecationWarning, FutureWarning)
    return {cls.__name__: cls for cls in standard}.get(name, UserWarning)
