"""From one file to its runs: parse it, name and choose the regions, apply the files beside it."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError, listing
from shared.series.checks import BLANK_SCANS, looks_like_connectivity, refuse_connectivity
from shared.series.cohort import numbered_regions
from shared.series.formats import sidecars as beside
from shared.series.formats.cells import is_workbook, read_grids
from shared.series.formats.cifti import cifti_recording
from shared.series.formats.columns import only_count
from shared.series.formats.containers import load_numpy, object_recordings
from shared.series.formats.hdf5 import load_hdf5
from shared.series.formats.images import image_recording, is_cifti, load_image
from shared.series.formats.kinds import NEED_ATLAS, format_of, suffix_of
from shared.series.formats.matlab import is_text, load_matlab
from shared.series.formats.recording import ReadOptions, Recording, matches
from shared.series.formats.rfiles import load_r
from shared.series.formats.tables import text_recordings
from shared.series.limits import check_regions
from shared.series.naming import label_chosen, label_regions
from shared.series.pipelines import all_pipelines, pipeline_of
from shared.series.pipelines.base import Pipeline
from shared.series.pipelines.fmriprep import apply_confounds
from shared.series.regions import read_regions
from shared.series.vocabulary import names_nuisance

# Any other entity of a BIDS name says how a run was acquired or cleaned.
_OWN_TO_A_RUN = ("sub", "ses", "run", "dir", "group", "dx", "age", "sex", "date")


class FileReader:
    """Reads files under one set of options."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.regions_table = None if options.regions is None else read_regions(options.regions)
        self.sidecars = beside.Sidecars()
        self.unmatched = dict.fromkeys((*options.keep_regions, *options.drop_regions))
        self.not_chosen: dict[str, None] = {}
        self._layouts: dict[tuple[str, ...], None] = {}

    def read(self, path: Path, censor: bool = True) -> list[Recording]:
        """A file's runs, named, with the chosen regions, and cleaned by the files beside it."""
        pipeline = pipeline_of(path)
        recordings = [self._regions(run, path, pipeline) for run in self._parse(path, pipeline)]
        recordings = self._with_metadata(recordings, path, pipeline)
        if self.options.matrices:
            return self._unused(recordings, "confounds")
        outliers = self.sidecars.find(path, "outliers") if censor else None
        patterns = self._confound_patterns(path)
        confounds = self._confounds_file(path, patterns)
        if len(recordings) > 1 and (outliers or (confounds and patterns is not None)):
            raise InputError(
                f"{outliers or confounds} is for one run, but {path} holds {len(recordings)}."
            )
        if outliers:
            recordings = [beside.apply_outliers(recordings[0], outliers)]
        if censor:
            recordings = [_without_blank_scans(recording) for recording in recordings]
            recordings = [pipeline.annotate(run, path, self.sidecars) for run in recordings]
        if confounds and patterns is not None:
            return [apply_confounds(recordings[0], confounds, patterns)]
        if confounds and censor and len(recordings) == 1:
            with suppress(InputError):  # no one asked for it, and it may be another kind of table
                return [apply_confounds(recordings[0], confounds, None)]
        return recordings

    def seen_regions(self) -> list[str]:
        """Every region read so far, dropped or not, in the order of the fullest file."""
        layouts = sorted(self._layouts, key=len, reverse=True)
        return list(dict.fromkeys(name for layout in layouts for name in layout))

    def _parse(self, path: Path, pipeline: Pipeline) -> list[Recording]:
        kind, options = format_of(path), self.options
        if suffix_of(path) == ".nii":
            return self._unused([self._image(path)], "transpose", "axes", "variable")
        if options.atlas is not None:
            raise InputError(f"--atlas is for NIfTI and CIFTI images, and {path} is not one.")
        if suffix_of(path) in pipeline.suffixes:
            return self._unused(pipeline.parse(path, options), "variable")
        if kind == "pickle":
            raise InputError(
                f"{path} is a pickle, and loading one can run code. Save it as .npz or .tsv."
            )
        if kind == "numpy":
            return object_recordings(load_numpy(path), path, options)
        if kind == "r":
            return object_recordings(load_r(path), path, options)
        if kind == "hdf5":
            return self._from_objects(load_hdf5(path), path)
        if kind == "matlab" and not is_text(path):
            return self._from_objects(load_matlab(path), path)
        if is_workbook(path):
            return object_recordings(read_grids(path), path, options)
        recordings = self._unused(text_recordings(path, options), "variable")
        return self._unused(recordings, "axes") if len(options.axes) > 2 else recordings

    def _from_objects(self, objects: dict[str, Any], path: Path) -> list[Recording]:
        for pipeline in all_pipelines():
            if recordings := pipeline.from_objects(objects, path, self.options):
                return self._unused(recordings, "transpose", "axes")
        return object_recordings(objects, path, self.options)

    def _image(self, path: Path) -> Recording:
        atlas, entities = self.options.atlas, beside.entities_of(path)
        own_atlas = "{subject}" in str(atlas)
        if own_atlas and "sub" not in entities:
            raise InputError(f"--atlas has {{subject}}, and {path} has no sub-<label> in its name.")
        if own_atlas:
            atlas = Path(str(atlas).replace("{subject}", f"sub-{entities['sub']}"))
        if is_cifti(load_image(path)):
            return cifti_recording(path, atlas)
        if atlas is None:
            raise InputError(f"{path} is an image: pass --atlas with an atlas in the same space.")
        recording = image_recording(path, atlas)
        space, atlas_space = entities.get("space"), beside.entities_of(atlas).get("space")
        if space == "T1w" and not own_atlas and "sub" not in beside.entities_of(atlas):
            return recording.warning(
                "Images in a subject's own space (space-T1w) need that subject's own atlas, which "
                "{subject} in the path of --atlas stands for"
            )
        if space and atlas_space and space != atlas_space:
            return recording.warning(f"The atlas is in space {atlas_space}, and images in {space}")
        return recording

    def _unused(self, recordings: list[Recording], *options: str) -> list[Recording]:
        """Say so if one of these options was given, since it means nothing for this file."""
        for name in filter(lambda name: getattr(self.options, name), options):
            caution = f"--{name} is not used, because it does not apply to such files"
            recordings = [recording.warning(caution) for recording in recordings]
        return recordings

    def _regions(self, recording: Recording, path: Path, pipeline: Pipeline) -> Recording:
        options, origin = self.options, str(self.options.regions)
        if (missing := np.isnan(recording.values)).any():
            # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
            recording = replace(recording, values=np.where(missing, np.nan, recording.values))
        width = recording.values.shape[1]
        check_regions(width, recording.source)
        if options.matrices:
            _require_matrix(recording)
        else:
            refuse_connectivity(recording.values, recording.source)
        recording = pipeline.name_columns(recording, path, options)
        if recording.codes is None and (recording.names is None or only_count(recording.names)):
            recording = replace(recording, counted=width)
        recording = label_regions(recording, self.regions_table, origin)
        layout = recording.names or numbered_regions(width)
        chosen = layout
        if options.keep_regions or options.drop_regions:
            recording = self._choose(recording, layout)
            chosen = recording.names or ()
        if self.regions_table is not None:
            recording = label_chosen(recording, self.regions_table, origin)
        names = recording.names or layout
        renamed = dict(zip(chosen, names, strict=True))
        self._layouts[tuple(renamed.get(name, name) for name in layout)] = None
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

    def _choose(self, recording: Recording, names: tuple[str, ...]) -> Recording:
        for pattern in list(self.unmatched):
            if any(matches(name, [pattern]) for name in names):
                del self.unmatched[pattern]
        wanted = [self.options.wants_region(name) for name in names]
        kept = np.flatnonzero(wanted).tolist()
        if not kept:
            raise InputError(
                f"--keep-regions and --drop-regions leave no region of {recording.source}. "
                f"It has: {listing(names)}."
            )
        self.not_chosen |= {name: None for name, x in zip(names, wanted, strict=True) if not x}
        recording = recording.with_columns(kept, [names[index] for index in kept])
        if self.options.matrices:
            return replace(recording, values=recording.values[kept])
        return recording

    def _with_metadata(
        self, recordings: list[Recording], path: Path, pipeline: Pipeline
    ) -> list[Recording]:
        """Add what the name, the JSON sidecars and a motion file state."""
        metadata, entities = self.sidecars.metadata(path), beside.entities_of(path)
        settings = {
            label: beside.setting_text(metadata[key])
            for key, label in pipeline.settings.items()
            if key in metadata
        }
        if "sub" in entities:
            settings |= {f"{x}- label": y for x, y in entities.items() if x not in _OWN_TO_A_RUN}
        motion = self.sidecars.motion(path) if len(recordings) == 1 else None
        if "unreadable" in metadata:
            caution = "A JSON file beside the series is not valid JSON, and is not used"
            recordings = [recording.warning(caution) for recording in recordings]
        tr = beside.stated_number(metadata, "RepetitionTime")
        return [recording.stating(tr, motion, settings) for recording in recordings]

    def _confound_patterns(self, path: Path) -> tuple[str, ...] | None:
        """Confounds are removed from images unless refused, and from series only if asked."""
        wanted = self.options.confounds
        if wanted == ("none",):
            return None
        cleaned = re.search(r"_(desc-denoised|setting-)", path.name)
        by_default = format_of(path) in NEED_ATLAS and not cleaned
        return wanted if wanted or by_default else None

    def _confounds_file(self, path: Path, patterns: tuple[str, ...] | None) -> Path | None:
        try:
            found = self.sidecars.find(path, "confounds")
        except InputError:
            if patterns is not None:
                raise
            return None
        if found is None and patterns:
            raise InputError(
                f"{path} has no confounds beside it: expected fMRIPrep's "
                "*_desc-confounds_timeseries.tsv, or the same name ending in _confounds.tsv."
            )
        return found


def _without_blank_scans(recording: Recording) -> Recording:
    for kind, find in BLANK_SCANS.items():
        if (blank := find(recording.values)).any():
            caution = f"Scans that are {kind} in every region are treated as censored"
            recording = recording.without_scans(blank).warning(caution)
    return recording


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
