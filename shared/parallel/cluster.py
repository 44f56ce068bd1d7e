"""Tasks on a Dask cluster whose workers may die at any time, as at a queue's time limit."""

import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from shared.errors import InputError

# Dask gives a task up after it was on four dying workers, and we then send it again. Twenty deaths
# with no task finished in between are no accident.
_FRUITLESS_ROUNDS = 5


def map_on_cluster(
    client: Any, function: Callable[..., Any], common: Any, tasks: Mapping[int, Any]
) -> Iterator[Any]:
    """Yield `function(common, index, task)` for each task, in the order in which they finish."""
    from distributed import KilledWorker, as_completed
    from distributed.protocol.pickle import dumps

    # As bytes, Dask does not search the data for references to other tasks.
    packed = dumps((function, common))
    waiting = {index: dumps(task) for index, task in tasks.items()}
    fruitless = 0
    while waiting:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # Scattered data would be lost with the last worker that holds them. The scheduler keeps
            # what is submitted, and hands it to the next worker.
            job = client.submit(pickle.loads, packed, pure=False)
            futures = client.map(_run, list(waiting), list(waiting.values()), job=job, pure=False)
        index_of = {future.key: index for future, index in zip(futures, waiting, strict=True)}
        finishing = as_completed(futures)
        del futures  # so that the cluster forgets each result once it has arrived
        fruitless += 1
        for future in finishing:
            try:
                result = future.result()
            except KilledWorker:
                continue
            del waiting[index_of[future.key]]
            fruitless = 0
            yield result
        if fruitless >= _FRUITLESS_ROUNDS:
            raise InputError(
                "The cluster's workers keep dying before they finish a task. Give each more memory "
                "or time, and run the same command again: it resumes."
            )


def _run(index: int, task: bytes, job: tuple[Callable[..., Any], Any]) -> Any:
    function, common = job
    return function(common, index, pickle.loads(task))
