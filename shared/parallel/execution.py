"""Where tasks run and where their results are kept: set once by a command or a script."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shared.errors import InputError
from shared.files import PathLike


@dataclass(frozen=True)
class Execution:
    client: Any = None
    checkpoints: Path | None = None
    in_worker: bool = False


_current: ContextVar[Execution] = ContextVar("execution")


def current() -> Execution:
    return _current.get(Execution())


@contextmanager
def using(settings: Execution) -> Iterator[None]:
    token = _current.set(settings)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def execution(scheduler: str | None = None, checkpoints: PathLike | None = None) -> Iterator[None]:
    """Within the block, run tasks on the Dask `scheduler` and keep results in `checkpoints`.

    Parameters
    ----------
    scheduler : str, optional
        The address of a Dask scheduler. By default tasks run on this machine.
    checkpoints : path, optional
        A folder for finished tasks, from which an interrupted fit resumes.

    Examples
    --------
    >>> import tempfile
    >>> from shared.parallel import parallel_map
    >>> with tempfile.TemporaryDirectory() as folder, execution(checkpoints=folder):
    ...     parallel_map(abs, [-1, -2])
    [1, 2]
    """
    with ExitStack() as stack:
        client = stack.enter_context(_connect(scheduler)) if scheduler else None
        folder = None if checkpoints is None else Path(checkpoints)
        stack.enter_context(using(Execution(client, folder)))
        yield


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install jointconn with its extra: pip install '.[cluster]'."
        ) from None
    try:
        return Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from None
