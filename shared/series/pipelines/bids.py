"""Derivatives named as BIDS prescribes: key-value entities, then a suffix that says what it is."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from shared.errors import InputError
from shared.series.formats.decoding import read_text
from shared.series.formats.images import count_volumes
from shared.series.formats.kinds import format_of, stem_of, suffix_of
from shared.series.formats.sidecars import entities_of
from shared.series.pipelines.base import Pipeline

if TYPE_CHECKING:
    from shared.series.filenames import SeriesFile

SUBJECT = r"(?P<subject>sub-[^\W_]+)_(.*_)?"
_MATRICES = "relmat|conmat|matrix|connectome|connectivity|correlations"
_OTHER_SUFFIXES = re.compile(
    r"boldmap|statmap|boldref|sbref|xfm|fieldmap|phasediff|magnitude\d?|epi|dwi|flair|stim|tsnr",
    re.IGNORECASE,
)


class Bids(Pipeline):
    name = "BIDS"
    pattern = (
        rf"{SUBJECT}(atlas|seg|desc|space|feature|setting)-.*_(timeseries|bold|boldmap|{_MATRICES})"
    )

    def is_other_file(self, path: Path, matrices: bool) -> bool:
        entities, suffix = entities_of(path), stem_of(path).rpartition("_")[2]
        if "sub" not in entities:
            return False
        if format_of(path) == "pconn" or re.fullmatch(_MATRICES, suffix):
            return not matrices
        summary = suffix == "bold" and "stat" in entities  # one value per region, such as ALFF
        return summary or bool(_OTHER_SUFFIXES.fullmatch(suffix))

    def repeats(self, file: "SeriesFile", others: Sequence["SeriesFile"]) -> str | None:
        parts = [part for part in self.alike(file, others, "run", "dir") if part.run]
        if file.run or not parts:
            return None
        lengths = [_count_scans(each.path) for each in (file, *parts)]
        is_series = stem_of(file.path).endswith(("_timeseries", "_bold"))
        if not is_series or None in lengths or lengths[0] == sum(filter(None, lengths[1:])):
            return "joins runs that are read one by one"
        return None

    @staticmethod
    def alike(file: "SeriesFile", others: Sequence["SeriesFile"], *free: str) -> list["SeriesFile"]:
        """The files of its format and folder whose entities are its own, but for the `free`."""

        def fixed(other: "SeriesFile") -> tuple[object, ...]:
            entities = {key: x for key, x in entities_of(other.path).items() if key not in free}
            return format_of(other.path), other.folders, entities

        return [other for other in others if fixed(other) == fixed(file)]


def _count_scans(path: Path) -> int | None:
    """The scans of an image or a table, without parsing it. None if that cannot be told."""
    try:
        if suffix_of(path) == ".nii":
            return count_volumes(path)
        if suffix_of(path) in (".tsv", ".csv"):
            lines = read_text(path).strip().split("\n")
            return len(lines) - (not re.match(r"-?\d+\.\d|nan|n/a", lines[0]))
    except InputError:  # it is reported if the file is read
        pass
    return None
