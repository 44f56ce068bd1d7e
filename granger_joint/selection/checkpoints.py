"""Lets a long fit resume from its last finished stage."""

from collections.abc import Callable
from typing import Any

from shared.parallel.checkpoints import Checkpoints
from shared.parallel.execution import current


def checkpointed(
    stage: Callable[[], tuple[Any, ...]], inputs: tuple[Any, ...], resumable: bool
) -> tuple[Any, ...]:
    """Return `stage()`, a tuple of arrays, tables and plain values that `inputs` determine.

    Inside `execution(checkpoints=...)`, a `resumable` stage is kept on disk and not run twice.
    """
    folder = current().checkpoints
    if folder is None or not resumable:
        return stage()
    store = Checkpoints(folder, checkpointed, ())
    path = store.path(inputs)
    result = store.read(path)
    if result is None:
        result = tuple(stage())
        store.write(path, result)
    return result
