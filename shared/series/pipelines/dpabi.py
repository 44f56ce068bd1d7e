"""DPABI, DPARSF and DPABISurf, whose tables are named by an order key beside them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

import numpy as np

from shared.errors import InputError
from shared.series.formats.cells import read_grids
from shared.series.formats.header import count_mismatch
from shared.series.formats.kinds import stem_of
from shared.series.formats.matlab import load_matlab
from shared.series.formats.recording import ReadOptions, Recording
from shared.series.formats.sidecars import Sidecars, read_columns
from shared.series.naming import refuse_mixed_atlases
from shared.series.pipelines.base import Pipeline

if TYPE_CHECKING:
    from shared.series.filenames import SeriesFile


class Dpabi(Pipeline):
    name = "DPABI"
    pattern = r"(?P<version>ROISignals|ROICorrelation(_FisherZ)?)_(?P<subject>.+)"
    other_files = r"roi_orderkey|roi_centerofmass|fd_(power|jenkinson|vandijk)"

    def is_other_file(self, path: Path, matrices: bool) -> bool:
        unwanted = "roisignals_" if matrices else "roicorrelation_"
        return path.name.casefold().startswith(unwanted) or super().is_other_file(path, matrices)

    def describe(self, file: "SeriesFile") -> "SeriesFile":
        """Later sessions lie in S2_Results, S3_Results and so on."""
        folder = re.search(r"(?:^|/)(?:S(\d+)_)?Results/", file.relative)
        return replace(file, session=folder[1] or "1") if folder and not file.session else file

    def repeats(self, file: "SeriesFile", others: Sequence["SeriesFile"]) -> str | None:
        twin = file.path.with_suffix(".mat")
        if any(other.path == twin for other in others) and not _differ(file.path, twin):
            return "the same series as the .mat file"
        return None

    def name_columns(self, recording: Recording, path: Path, options: ReadOptions) -> Recording:
        if recording.names is not None:
            return recording
        subject = self._subject(path)
        keys = [path.with_name(f"ROI_OrderKey{ending}.tsv") for ending in (f"_{subject}", "")]
        key = next(filter(Path.exists, keys), None)  # DPABISurf writes one for all subjects
        if key is None:
            return recording.warning(
                "There is no ROI_OrderKey file, so columns are matched by position, although DPABI "
                "drops the column of a label that lies outside the brain mask"
            )
        labels, masks = _read_key(key, subject)
        names = labels
        if len(set(masks)) > 1 or not all(labels):
            names = [f"{x}.{label}".rstrip(".") for x, label in zip(masks, labels, strict=True)]
            refuse_mixed_atlases(_without_sides(masks), recording.source, options)
        if len(names) != recording.values.shape[1]:
            raise count_mismatch(recording.source, recording.values.shape[1], names, key.name)
        recording = replace(recording, names=tuple(names), codes=tuple(labels))
        return recording.noting(f"names from {key.name}")

    def annotate(self, recording: Recording, path: Path, sidecars: Sidecars) -> Recording:
        """The folder's name lists the steps of preprocessing, and motion is kept beside Results."""
        if steps := re.search(r"ROISignals_(?:S\d+_)?(Fun\w+)", path.parent.name):
            recording = recording.stating(settings={"preprocessing steps": steps[1]})
        results = path.absolute().parent.parent
        if session := re.fullmatch(r"(S\d+_)?Results", results.name):
            subject = self._subject(path)
            name = f"{session[1] or ''}FD_Power_{subject}.txt"
            if (motion := results.parent / "RealignParameter" / subject / name).exists():
                sidecars.used.add(motion)
                displacement = next(iter(read_columns(motion).values()))
                recording = recording.stating(motion=float(np.nanmean(displacement)))
        return recording

    def _subject(self, path: Path) -> str:
        return re.sub(self.pattern, r"\g<subject>", stem_of(path))


def _differ(text: Path, matlab: Path) -> bool:
    """Whether the two files show different numbers of scans, or different first scans."""
    try:
        lines = text.read_text(encoding="ascii").strip().splitlines()
        first = np.array(lines[0].split(), dtype=float)
        (values,) = load_matlab(matlab).values()
        same_shape = np.shape(values) == (len(lines), len(first))
        return not (same_shape and np.allclose(values[0], first, atol=1e-4, equal_nan=True))
    except (OSError, ValueError, IndexError):  # the .mat file is read, and any fault reported then
        return False


def _read_key(key: Path, subject: str) -> tuple[list[str], list[str]]:
    """Each column's label within its mask ("" if it has none), and its mask."""
    header, *rows = read_grids(key)[""].rows
    labelled = len(header) > 2
    if not rows or any(len(row) < 2 + labelled for row in rows):
        raise InputError(f"{key} is not an order key: Order, Label in Mask, ROI Definition.")
    labels = [row[1].strip() if labelled else "" for row in rows]
    return labels, [_mask_name(row[1 + labelled], subject) for row in rows]


def _mask_name(definition: str, subject: str) -> str:
    """A mask's name without its folder, and without the subject of a mask in native space."""
    name = definition.strip()
    if re.search(r"\.(nii|img|txt|gii)(\.gz)?$", name):
        name = PureWindowsPath(name).name.removesuffix(".gz").rpartition(".")[0]
        name = re.sub(rf"(^|_){re.escape(subject)}(?=_|$)", "", name).strip("_") or name
    return name.removesuffix(".label")


def _without_sides(masks: Sequence[str]) -> list[str]:
    """A surface atlas has a mask for each hemisphere. This pattern fits both."""
    return [re.sub(r"(?<![^\W_])[lr]h(?![^\W_])", "?h", mask) for mask in masks]
