"""Taking a data set from a local folder: loose files, or the members of a .tar.gz."""

import shutil
import tarfile
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from shared.datasets.catalog import DataFile, Dataset, DataUnavailable
from shared.errors import listing
from shared.files import atomic_path


def copy_files(
    dataset: Dataset,
    files: Sequence[DataFile],
    source: Path,
    staging: Path,
    on_file: Callable[[DataFile], None],
) -> None:
    """Copy `files` from `source` to `staging`, verifying each."""
    if not source.is_dir():
        raise DataUnavailable(f"--from {source} is not a folder.")
    folders = [source / name for name in (dataset.folder, *dataset.also_in, "")]
    missing: dict[str, DataFile] = {}
    for file in files:
        places = [folder / name for folder in folders for name in (file.path, file.remote)]
        loose = next((place for place in places if place.is_file()), None)
        if loose is None:
            missing[file.path] = file
            continue
        with loose.open("rb") as content:
            _store(content, file, staging, str(loose))
        on_file(file)
    for archive in (path for folder in folders for path in sorted(folder.glob("*.tar.gz"))):
        if missing:
            _unpack(archive, missing, staging, on_file)
    if missing:
        raise DataUnavailable(
            f"{source} lacks {len(missing)} of the {len(dataset.files)} files of {dataset.name}: "
            f"{listing((f'{dataset.folder}/{path}' for path in missing), most=3)}."
        )


def _unpack(
    archive: Path, missing: dict[str, DataFile], staging: Path, on_file: Callable[[DataFile], None]
) -> None:
    # Only names from the registry are written, so an archive cannot choose where files go.
    try:
        with tarfile.open(archive, "r:gz") as members:
            for member in members:
                name = member.name.removeprefix("./")
                if name in missing and member.isfile() and (content := members.extractfile(member)):
                    _store(content, missing[name], staging, f"{name} in {archive}")
                    on_file(missing.pop(name))
    except (tarfile.TarError, EOFError, zlib.error) as error:
        raise DataUnavailable(f"{archive} is cut or damaged ({error}). Copy it again.") from None


def _store(content: IO[bytes], file: DataFile, staging: Path, origin: str) -> None:
    with atomic_path(staging / file.path, durable=False) as partial:
        with partial.open("wb") as output:
            shutil.copyfileobj(content, output)
        if not file.matches(partial):
            raise DataUnavailable(
                f"{origin} has the wrong checksum: it is damaged, or another file."
            )
