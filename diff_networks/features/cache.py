"""Subjects' networks on disk, under keys that change with the scans, the measure and the code."""

import hashlib
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from shared.errors import DataWarning
from shared.files import atomic_path
from shared.parallel.checkpoints import code_digest

Cache = bool | str | os.PathLike[str] | None


def cache_folder(cache: Cache, measure: Callable[[np.ndarray], np.ndarray]) -> Path | None:
    """Where to keep this measure's results. True stands for the user's cache folder."""
    if cache is None or cache is False:
        return None
    if cache is True:
        from platformdirs import user_cache_path

        cache = user_cache_path("jointconn") / "networks"
    folder = Path(cache).expanduser() / f"{measure.__name__.strip('_')}-{code_digest(measure)[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        message = f"Subjects' networks cannot be cached in {cache} ({error.strerror})."
        warnings.warn(message, DataWarning, stacklevel=2)
        return None
    return folder


def cached(
    measure: Callable[[np.ndarray], np.ndarray], scans: np.ndarray, folder: Path | None
) -> np.ndarray:
    """`measure(scans)`, read from `folder` if it is there and whole, and left there if not."""
    if folder is None:
        return measure(scans)
    key = hashlib.sha256(repr(scans.shape).encode() + scans.tobytes()).hexdigest()
    path = folder / f"{key}.npz"
    try:
        with np.load(path, allow_pickle=False) as stored:
            return stored["network"]
    except Exception:  # absent or damaged: a zip file's checksum fails in many ways
        network = measure(scans)
    try:
        with atomic_path(path, durable=False) as partial, partial.open("wb") as file:
            np.savez(file, network=network)
    except OSError:
        pass  # a full disk costs only the saving of time
    return network
