"""Bringing a whole data set to this machine. Its folder appears only when it is complete."""

import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from shared.datasets import terms
from shared.datasets.catalog import DataFile, Dataset, DataUnavailable, data_home, find_dataset
from shared.files import PathLike


def fetch(
    name: str,
    accept_terms: bool = False,
    source: PathLike | None = None,
    verbose: bool = True,
    show_terms: bool = True,
) -> Path:
    """Download a data set, or copy it from the folder `source`, and return where it is.

    Files that are already there are verified, and fetched again only if they are wrong.
    """
    dataset = find_dataset(name)
    folder = data_home() / dataset.folder
    must_ask = dataset.restricted and not accept_terms and not terms.accepted(dataset)
    needed = [file for file in dataset.files if not file.matches(folder / file.path)]
    if (verbose and show_terms) or (needed and must_ask):
        print(terms.describe(dataset), file=sys.stderr)
    if needed:
        if must_ask:
            terms.ask(dataset)
        staging = folder.with_name(f".{folder.name}.partial")
        _gather(dataset, needed, staging, source, verbose)
        _publish(needed, staging, folder)
    if name == "adhd200":
        from shared.datasets.adhd200 import write_cohort_tables

        write_cohort_tables(folder)
    return folder


def _gather(
    dataset: Dataset,
    files: Sequence[DataFile],
    staging: Path,
    source: PathLike | None,
    verbose: bool,
) -> None:
    from shared.datasets.local_copy import copy_files
    from shared.progress import progress

    files = [file for file in files if not file.matches(staging / file.path)]
    total = sum(file.size or 0 for file in files) or None
    with progress(None, total, dataset.name, verbose, unit="B", unit_scale=True) as bar:
        if source is None:
            _download_files(dataset, files, staging, bar, verbose)
        else:
            copy_files(dataset, files, Path(source), staging, lambda f: bar.update(f.size or 0))


def _download_files(
    dataset: Dataset, files: Sequence[DataFile], staging: Path, bar: Any, verbose: bool
) -> None:
    import requests

    from shared.datasets.download import download

    mirror = os.environ.get("JOINTCONN_MIRROR", "").rstrip("/")
    if not mirror and dataset.url is None:
        raise DataUnavailable(f"{dataset.name} has no download. Use: {dataset.fetch_command}")
    if not mirror and os.environ.get("JOINTCONN_OFFLINE", "0") not in ("", "0"):
        raise DataUnavailable(
            f"JOINTCONN_OFFLINE is set, so {dataset.name} was not downloaded. Unset it, or add "
            f"--from FOLDER to: {dataset.fetch_command}"
        )
    terms.remember(dataset)

    def announce(seconds: float) -> None:
        if verbose:
            bar.write(f"The server limits requests. Waiting {seconds:.0f} s.", file=sys.stderr)

    with requests.Session() as session:
        for file in files:
            if mirror:
                url = f"{mirror}/{dataset.folder}/{quote(file.path)}"
            else:
                url = f"{dataset.url}{quote(file.remote)}"

            def advance(held: int, before: int = bar.n) -> None:
                bar.update(before + held - bar.n)

            download(session, url, file, staging / file.path, advance, announce)


def _publish(files: Sequence[DataFile], staging: Path, folder: Path) -> None:
    if not folder.exists():
        for leftover in staging.rglob("*.part"):
            leftover.unlink()
        staging.rename(folder)
        return
    for file in files:
        (folder / file.path).parent.mkdir(parents=True, exist_ok=True)
        (staging / file.path).replace(folder / file.path)
    shutil.rmtree(staging)
