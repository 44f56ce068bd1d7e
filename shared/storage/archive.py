"""The result file: an .npz of plain arrays, with a JSON description of how they fit together."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from shared import __version__
from shared.errors import InputError
from shared.files import PathLike, ResultExistsError, atomic_path
from shared.storage.codec import Decoder, Encoder

FORMAT_VERSION = 1

_HEADER = ("format_version", "package_version", "contents", "provenance")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, TypeError, ValueError)


def save(
    value: Any,
    path: PathLike,
    *,
    overwrite: bool = False,
    provenance: Mapping[str, Any] | None = None,
) -> None:
    """Write a fitted estimator, or any nest of arrays, tables and plain values, to `path`."""
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name, such as {path / 'result.npz'}.")
    if not overwrite and path.exists() and path.stat().st_size:
        raise ResultExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    encoder = Encoder(reserved=_HEADER)
    contents = encoder.encode(value)
    arrays = {
        "format_version": np.array(FORMAT_VERSION),
        "package_version": np.array(__version__),
        "contents": np.array(json.dumps(contents)),
        "provenance": np.array(json.dumps(provenance or {})),
        **encoder.arrays,
    }
    with (
        atomic_path(path) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for key, array in arrays.items():
            with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load(path: PathLike) -> Any:
    """Give back what `save` wrote. Nothing in the file is ever run as code.

    Parameters
    ----------
    path : str or path
        A file from a fit's `save`, or the folder that a command wrote.

    Returns
    -------
    object
        The fitted estimator or the test's result, with its settings.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save({"edges": 3}, f"{folder}/result.npz")
    ...     load(folder)
    {'edges': 3}
    """
    path = Path(path)
    if path.is_dir():
        path /= "result.npz"
    if not path.is_file():
        raise InputError(f"{path} does not exist.")
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as arrays:
            _check_version(arrays)
            return Decoder(arrays).decode(json.loads(str(arrays["contents"])))
    except InputError as error:
        raise InputError(f"Cannot load {path}: {error}") from None
    except _DAMAGE as error:
        raise InputError(
            f"Cannot load {path}: it is damaged, or not a jointconn result ({error})."
        ) from error


def _check_version(arrays: Mapping[str, np.ndarray]) -> None:
    if "format_version" not in arrays:
        raise InputError("it has no format version, so it is not a jointconn result.")
    version = int(arrays["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"it has format version {version}, and jointconn {__version__} reads up to "
            f"{FORMAT_VERSION}. Upgrade jointconn."
        )
