"""The --out folder: a result appears in it whole, and an earlier one goes only with --force."""

import os
import shutil
import signal
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shared.errors import InputError, listing
from shared.files import ResultExistsError

# Lists the files of the result in a folder, so that --force removes those and none of the user's.
MANIFEST = ".jointconn-files"


class OutputFolder:
    def __init__(self, path: Path, names: tuple[str, ...], force: bool) -> None:
        """Check at once, before any long work, that `names` can be written in `path`."""
        self.path, self._force = path, force
        self._names = (*names, MANIFEST)
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
        if not nearest.is_dir():
            raise InputError(f"--out {path} cannot be a folder, because {nearest} is a file.")
        if not os.access(nearest, os.W_OK | os.X_OK):
            raise InputError(f"--out {path} cannot be written: no permission in {nearest}.")
        self._refuse_to_replace()

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """Yield an empty folder, whose files become the result if the block succeeds."""
        created = not self.path.exists()
        self.path.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows, files made in its private folder stay private when they move.
        work = self.path / f".writing-{uuid.uuid4().hex[:8]}"
        work.mkdir()
        try:
            (work / "new").mkdir()
            yield work / "new"
            self._refuse_to_replace()  # another run may have finished meanwhile
            self._swap(work / "new", work / "old")
        finally:
            shutil.rmtree(work / "new", ignore_errors=True)
            # An "old" that is still there holds earlier files that could not be put back.
            for folder in (work, self.path) if created else (work,):
                with suppress(OSError):
                    folder.rmdir()

    def _refuse_to_replace(self) -> None:
        found = [name for name in self._names[:-1] if (self.path / name).exists()]
        if found and not self._force:
            raise ResultExistsError(
                f"{self.path} already holds a result ({listing(found)}). "
                "Choose another --out, or add --force to replace it."
            )

    def _swap(self, new: Path, old: Path) -> None:
        files = sorted(file.relative_to(new) for file in new.rglob("*") if file.is_file())
        (new / MANIFEST).write_text("".join(f"{file.as_posix()}\n" for file in files), "utf-8")
        files.append(Path(MANIFEST))
        for file in files:
            with (new / file).open("rb+") as written:
                os.fsync(written.fileno())
        earlier = [name for name in {*files, *self._listed()} if (self.path / name).is_file()]
        moves = [(self.path / name, old / name) for name in earlier]
        moves += [(new / name, self.path / name) for name in files]
        done = []
        with _uninterrupted():
            try:
                for source, target in moves:
                    target.parent.mkdir(parents=True, exist_ok=True)
                    source.replace(target)
                    done.append((source, target))
            except OSError:
                for source, target in reversed(done):
                    target.replace(source)
                shutil.rmtree(old, ignore_errors=True)
                raise
            shutil.rmtree(old, ignore_errors=True)

    def _listed(self) -> list[Path]:
        manifest, root = self.path / MANIFEST, self.path.resolve()
        if not self._force or not manifest.is_file():
            return []
        names = [Path(line) for line in manifest.read_text("utf-8", "replace").splitlines()]
        return [
            name
            for name in names
            if not name.is_absolute() and root in (root / name).resolve().parents
        ]


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment in which files are renamed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(stop, signal.SIG_IGN) for stop in stops]
    try:
        yield
    finally:
        for stop, handler in zip(stops, handlers, strict=True):
            signal.signal(stop, handler)
