"""Read one file of regional series, of any format."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, listing
from shared.series.checks import looks_like_connectivity, refuse_connectivity
from shared.series.cohort import numbered_regions
from shared.series.filenames import format_of
from shared.series.formats import toolboxes
from shared.series.formats.arrays import AXES
from shared.series.formats.cells import is_workbook, read_grids
from shared.series.formats.containers import load_numpy, object_recordings
from shared.series.formats.images import image_recording
from shared.series.formats.matlab import load_matlab
from shared.series.formats.recording import ReadOptions, Recording
from shared.series.formats.rfiles import load_r
from shared.series.formats.sidecars import Sidecars, apply_outliers, remove_confounds
from shared.series.formats.tables import grid_recordings
from shared.series.limits import check_regions
from shared.series.regions import label_regions, read_regions
from shared.series.vocabulary import names_nuisance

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
) -> pd.DataFrame:
    """Read one run as a DataFrame (time, regions), with the file's region names.

    Values are as the file has them, with NaN where they are missing; columns with no names are
    numbered from 0. A DataFrame cannot hold gaps, runs or subjects: for those use `read_cohort`,
    which also describes the options.
    """
    options = read_options(
        transpose, None, variable, regions, keep_regions, drop_regions, atlas, confounds
    )
    reader = FileReader(options)
    recording, *others = reader.read(Path(path), censor=False)
    if others:
        raise InputError(
            f"{path} holds {len(others) + 1} runs or subjects, and read_series returns one. Use "
            "read_cohort, or choose a table with variable=."
        )
    gaps = (np.diff(recording.scan_numbers()) > 1).any()
    if gaps or reader.sidecars.find(Path(path), "outliers"):
        recording = recording.warning(
            "There are gaps in time or outlier flags, which a DataFrame does not keep; "
            "read_cohort does, so that no lag spans a gap"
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


def _require_matrix(recording: Recording) -> None:
    values = recording.values
    square = values.shape[0] == values.shape[1]
    if not square or not (looks_like_connectivity(values) or np.allclose(values, values.T)):
        fault = "is not symmetric" if square else f"has shape {values.shape}"
        raise InputError(f"{recording.source} {fault}, so it is not a connectivity matrix.")


def _unlike_regions(values: np.ndarray, names: tuple[str, ...]) -> list[str]:
    """Nuisance signals by name, and a few columns of whole numbers (codes) among fractions."""
    whole = (values == np.round(values)).all(axis=0) & (values != values[:1]).any(axis=0)
    whole &= len(values) >= 10 and 2 * whole.sum() < len(names)
    return [name for name, coded in zip(names, whole, strict=True) if coded or names_nuisance(name)]


class FileReader:
    """Reads files under one set of options."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.regions_table = None if options.regions is None else read_regions(options.regions)
        self.sidecars = Sidecars()
        self._layouts: dict[tuple[str, ...], None] = {}

    def read(self, path: Path, censor: bool = True) -> list[Recording]:
        """A file's runs, named, with the chosen regions, and cleaned by the files beside it."""
        recordings = [self._regions(recording, path) for recording in self._parse(path)]
        if self.options.matrices:
            return recordings
        outliers = self.sidecars.find(path, "outliers") if censor else None
        confounds = self._confounds_file(path)
        if (outliers or confounds) and len(recordings) > 1:
            raise InputError(
                f"{outliers or confounds} is for one run, but {path} holds {len(recordings)}."
            )
        if outliers:
            recordings = [apply_outliers(recordings[0], outliers)]
        elif censor and "_stat-mean_timeseries" in path.name:
            caution = "No *_outliers.tsv was found, so scans that XCP-D censored are not known"
            recordings = [recording.warning(caution) for recording in recordings]
        if confounds:
            return [remove_confounds(recordings[0], confounds, self.options.confounds)]
        return recordings

    def seen_regions(self) -> list[str]:
        """Every region read so far, dropped or not, in the order of the fullest file."""
        layouts = sorted(self._layouts, key=len, reverse=True)
        return list(dict.fromkeys(name for layout in layouts for name in layout))

    def _parse(self, path: Path) -> list[Recording]:
        kind, options = format_of(path), self.options
        if kind == "image":
            return [image_recording(path, options.atlas)]
        if options.atlas is not None:
            raise InputError(f"--atlas is for NIfTI images, and {path} is not one.")
        if kind == "pickle":
            raise InputError(
                f"{path} is a pickle, and loading one can run code. Save it as .npz or .tsv."
            )
        if kind == "numpy":
            return object_recordings(load_numpy(path), path, options)
        if kind == "r":
            return object_recordings(load_r(path), path, options)
        if kind == "matlab":
            variables = load_matlab(path)
            if toolboxes.is_conn(variables):
                return toolboxes.conn_recordings(variables, path, options)
            return object_recordings(variables, path, options)
        if is_workbook(path):
            return object_recordings(read_grids(path), path, options)
        return grid_recordings(read_grids(path)[""], options)

    def _regions(self, recording: Recording, path: Path) -> Recording:
        options = self.options
        # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
        values = np.where(np.isnan(recording.values), np.nan, recording.values)
        recording = replace(recording, values=values)
        check_regions(recording.values.shape[1], recording.source)
        if options.matrices:
            _require_matrix(recording)
        else:
            refuse_connectivity(recording.values, recording.source)
        if path.name.startswith(("ROISignals_", "ROICorrelation_")) and recording.names is None:
            recording = toolboxes.dpabi_names(recording, path, options)
        elif path.name.startswith("dROI_Subject"):
            recording = toolboxes.conn_export(recording, options)
        recording = label_regions(recording, self.regions_table, str(options.regions))
        names = recording.names or numbered_regions(recording.values.shape[1])
        self._layouts[names] = None
        if options.keep_regions or options.drop_regions:
            kept = [index for index, name in enumerate(names) if options.wants_region(name)]
            if not kept:
                raise InputError(
                    f"--keep-regions and --drop-regions leave no region of {recording.source}. "
                    f"It has: {listing(names)}."
                )
            names = tuple(names[index] for index in kept)
            recording = recording.with_columns(kept, names)
            if options.matrices:
                recording = replace(recording, values=recording.values[kept])
        if len(set(names)) < len(names):
            repeated = [name for name, count in Counter(names).items() if count > 1]
            raise InputError(
                f"{recording.source} has more than one region named {listing(repeated)}. Give "
                "each column a name of its own."
            )
        if suspects := _unlike_regions(recording.values, names):
            recording = recording.warning(
                f"Columns that do not look like regions are used as regions ({listing(suspects)}); "
                "leave them out with --drop-regions"
            )
        return recording

    def _confounds_file(self, path: Path) -> Path | None:
        """Confounds are removed from images unless refused, and from series only if asked."""
        wanted = self.options.confounds
        if wanted == ("none",) or not (wanted or format_of(path) == "image"):
            return None
        found = self.sidecars.find(path, "confounds")
        if found is None and wanted:
            raise InputError(
                f"{path} has no confounds beside it: expected fMRIPrep's "
                "*_desc-confounds_timeseries.tsv, or the same name ending in _confounds.tsv."
            )
        return found
