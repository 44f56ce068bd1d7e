"""A second process, which loads matplotlib while a command fits and then shares the drawing.

It is a fresh interpreter, not a fork, so it is safe beside threads on every system. Whatever it
fails to do is done in the main process, where an error is reported as usual.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

Task = Callable[[], Any]

# With Python's usual 700, a command walks through all its objects several times while importing.
_OBJECTS_PER_COLLECTION = 50_000


class Helper:
    def __init__(self, start: bool = True, modules: Sequence[str] = ()) -> None:
        """`modules` are imported ahead of the tasks. Without `start`, tasks run in this process."""
        self._process: subprocess.Popen[bytes] | None = None
        self.n_done = 0  # by the second process
        if start:
            with suppress(OSError):
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", __name__, *modules],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                )

    def __enter__(self) -> "Helper":
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def run(self, tasks: Sequence[Task], meanwhile: Task = lambda: None) -> list[Any]:
        """The tasks' results, in order. The second process then ends.

        It takes tasks from the front, once it is ready. This process calls `meanwhile`, then
        takes tasks from the back.
        """
        waiting = deque(enumerate(tasks))
        results: dict[int, Any] = {}
        busy = threading.Lock()
        if self._process is not None:
            arguments = (self._process, waiting, results, busy)
            threading.Thread(target=self._feed, args=arguments, daemon=True).start()
        try:
            meanwhile()
            while (taken := _take(waiting.pop)) is not None:
                results[taken[0]] = taken[1]()
            while busy.locked():
                # In short waits, since Ctrl-C does not end a long one on Windows.
                if busy.acquire(timeout=0.1):
                    busy.release()
        finally:
            waiting.clear()
            self.stop()  # before the caller clears up a folder in which it may be writing
        return [results[i] if i in results else task() for i, task in enumerate(tasks)]

    def stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            with suppress(OSError), process:
                pass  # leaving the block closes the pipes and waits

    def _feed(self, process: Any, waiting: deque[Any], results: dict[int, Any], busy: Any) -> None:
        with suppress(Exception):  # the process was stopped, or died
            pickle.load(process.stdout)
            while waiting:
                with busy:
                    index, task = waiting.popleft()
                    pickle.dump(_packed(task), process.stdin)
                    process.stdin.flush()
                    answer = pickle.load(process.stdout)
                    if answer is not None:
                        results[index] = pickle.loads(answer)
                        self.n_done += 1


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect garbage less often, and not at exit. Loading libraries makes objects, not garbage."""
    usual = gc.get_threshold()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def _take(pop: Callable[[], tuple[int, Task]]) -> tuple[int, Task] | None:
    try:
        return pop()
    except IndexError:
        return None


def _packed(task: Task) -> bytes:
    try:
        return pickle.dumps(task)
    except (pickle.PicklingError, AttributeError, TypeError):
        return b""


def _serve(modules: Sequence[str]) -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed is taken for an answer
    _warm_up(modules)
    answer = None
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        request = pickle.load(sys.stdin.buffer)  # fails, and so ends us, if the command has gone
        try:
            answer = pickle.dumps(pickle.loads(request)())
        except Exception:
            answer = None


def _warm_up(modules: Sequence[str]) -> None:
    from shared.report.figures import render
    from shared.report.sheet import Sheet

    for module in ("shared.report.networks", "networkx", *modules):
        with suppress(ImportError):
            import_module(module)
    render(Sheet(1, 1, "a").figure)


if __name__ == "__main__":
    with rare_collections():
        _serve(sys.argv[1:])
