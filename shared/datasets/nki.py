"""The NKI1 pilot study: an R array `Y` of regions x scans x subjects x sessions."""

from pathlib import Path

import numpy as np
import pandas as pd

from shared.datasets.catalog import locate
from shared.errors import InputError, listing
from shared.files import PathLike

FILE_NAME = "fMRI-ROI-time-series.RData"
_SHAPE = (70, 404, 24, 2)


def read_subject(subject: int, session: int = 1, path: PathLike | None = None) -> pd.DataFrame:
    """One run `(scans, regions)`, the left regions first. Subjects and sessions count from 1.

    Runs shorter than the array end in scans of NA, which are dropped.
    """
    path = locate("nki") / FILE_NAME if path is None else Path(path)
    values, regions = _read_array(path)
    if not (1 <= subject <= _SHAPE[2] and 1 <= session <= _SHAPE[3]):
        raise InputError(
            f"NKI1 has subjects 1 to 24 and sessions 1 and 2, not {subject} and {session}."
        )
    run = values[:, :, subject - 1, session - 1].T
    scanned = np.flatnonzero(~np.isnan(run).all(axis=1))
    if not len(scanned):
        present = 1 + np.flatnonzero(~np.isnan(values[..., session - 1]).all(axis=(0, 1)))
        raise InputError(
            f"Subject {subject} has no session {session} in {path}. "
            f"These subjects do: {listing(present, most=24)}."
        )
    run = run[: scanned[-1] + 1]
    if np.isnan(run).any():
        scan, region = np.argwhere(np.isnan(run))[0]
        raise InputError(
            f"Subject {subject}, session {session} in {path} is missing {regions[region]} "
            f"at scan {scan + 1}."
        )
    return pd.DataFrame(np.array(run, order="C"), columns=regions)


def _read_array(path: Path) -> tuple[np.ndarray, list[str]]:
    import rdata

    try:
        array = rdata.read_rda(path).get("Y")
    except Exception as error:  # the parser has no error type of its own
        raise InputError(f"{path} cannot be read as an R data file ({error}).") from error
    if array is None or np.shape(array) != _SHAPE:
        raise InputError(f"{path} is not the NKI1 file: it has no array Y of shape {_SHAPE}.")
    if not hasattr(array, "coords") or array.dims[0] not in array.coords:
        raise InputError(f"{path} is not the NKI1 file: its array Y has no region names.")
    regions = [str(name) for name in array.coords[array.dims[0]].values]
    return np.asarray(array, dtype=float), regions
