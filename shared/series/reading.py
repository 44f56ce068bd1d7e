"""Read one file of regional series, of any format."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError
from shared.series.checks import zeroed_scans
from shared.series.formats.arrays import AXES
from shared.series.formats.decoding import text_encoding
from shared.series.formats.recording import ReadOptions
from shared.series.reader import FileReader

FilePath = str | PathLike[str]
Patterns = str | Iterable[str] | None


def read_series(
    path: FilePath,
    *,
    transpose: bool = False,
    variable: str | None = None,
    regions: FilePath | None = None,
    keep_regions: Patterns = None,
    drop_regions: Patterns = None,
    atlas: FilePath | None = None,
    confounds: Patterns = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read one run, with the file's region names and its values as they stand.

    A DataFrame cannot hold gaps, runs or subjects: for those, use `read_cohort`.

    Parameters
    ----------
    path : str or path
        A file in any format that `read_cohort` reads.
    transpose : bool, default=False
        Regions are in rows.
    variable : str, default=None
        The variable, key or sheet that holds the series.
    regions : str or path, default=None
        A file that names columns that have only atlas codes or no names; see `read_regions`.
    keep_regions, drop_regions : str or list of str, default=None
        Patterns of region names, such as "Vermis*".
    atlas : str or path, default=None
        The atlas for a NIfTI or dense CIFTI image.
    confounds : str or list of str, default=None
        The columns of the run's confounds file to regress out, or "none".
    encoding : str, default=None
        The encoding of text that is not Unicode, such as "gbk".

    Returns
    -------
    pandas.DataFrame of shape (time, regions)
        Missing values are NaN. Columns without names are numbered from 0.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "run.1D")
    ...     _ = path.write_text("#2001 #2002\\n0.5 1.5\\n0.2 0.7\\n")
    ...     read_series(path)
       Precentral_L  Precentral_R
    0           0.5           1.5
    1           0.2           0.7
    """
    options = read_options(
        transpose, None, variable, regions, keep_regions, drop_regions, atlas, confounds
    )
    with text_encoding(encoding):
        reader = FileReader(options)
        recording, *others = reader.read(Path(path), censor=False)
    if others:
        raise InputError(
            f"{path} holds {len(others) + 1} runs or subjects, and read_series returns one. Use "
            "read_cohort, or choose a table with variable=."
        )
    gaps = (np.diff(recording.scan_numbers()) > 1).any()
    if gaps or zeroed_scans(recording.values).any() or reader.sidecars.find(Path(path), "outliers"):
        recording = recording.warning(
            "There are gaps in time, scans of zeros or outlier flags, which a DataFrame does not "
            "keep; read_cohort does, so that no lag spans a gap"
        )
    for caution in recording.cautions:
        warnings.warn(f"{caution}: {path}.", DataWarning, stacklevel=2)
    return pd.DataFrame(recording.values, columns=recording.names and list(recording.names))


def as_patterns(patterns: Patterns) -> tuple[str, ...]:
    """One pattern, several or None as a tuple."""
    return (patterns,) if isinstance(patterns, str) else tuple(patterns or ())


def read_options(
    transpose: bool,
    axes: Patterns,
    variable: str | None,
    regions: FilePath | None,
    keep_regions: Patterns,
    drop_regions: Patterns,
    atlas: FilePath | None,
    confounds: Patterns,
    matrices: bool = False,
) -> ReadOptions:
    """Check the options, and split those that are lists with commas."""
    order, columns = (
        tuple(part.strip() for text in as_patterns(items) for part in text.split(",") if part)
        for items in (axes, confounds)
    )
    complete = {"time", "regions"} <= set(order) <= set(AXES) and len(set(order)) == len(order)
    if order and not complete:
        raise InputError(
            f"--axes is {','.join(order)}. It must name time and regions, and may name subjects "
            "and runs, each once and in the array's order."
        )
    if order and transpose:
        raise InputError("Pass either --axes or --transpose: --axes already says where time is.")
    return ReadOptions(
        transpose=transpose or order == ("regions", "time"),
        axes=order,
        variable=variable,
        regions=None if regions is None else Path(regions),
        keep_regions=as_patterns(keep_regions),
        drop_regions=as_patterns(drop_regions),
        atlas=None if atlas is None else Path(atlas),
        confounds=columns,
        matrices=matrices,
    )
