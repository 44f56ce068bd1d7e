"""AFNI's 3dNetCorr. The tables of 3dROIstats are told by their header, in `formats`."""

from pathlib import Path

import numpy as np

from shared.errors import InputError
from shared.series.formats.cells import read_grids
from shared.series.formats.numerals import is_integer
from shared.series.formats.recording import ReadOptions, Recording
from shared.series.pipelines.base import Pipeline


class Afni(Pipeline):
    name = "AFNI"
    suffixes = (".netts",)
    version_mark = r"(?:(?<=\d)_00\d|_000)$"  # the volume of the atlas
    other_files = r"(censor_|motion_|dfile[._]|outcount[._]|x\..*xmat).*\.1d$|roi_\d+\.netts$"

    def parse(self, path: Path, options: ReadOptions) -> list[Recording]:
        """A row per region, which with -ts_label starts with the region's code."""
        rows = [[cell for cell in row if cell.strip()] for row in read_grids(path)[""].rows]
        codes = tuple(row[0].strip() for row in rows)
        labelled = all(map(is_integer, codes))
        try:
            values = np.array([row[labelled:] for row in rows], dtype=np.float64).T
        except ValueError as error:
            raise InputError(
                f"{path} is not as 3dNetCorr writes it: a row of numbers per region, all as long."
            ) from error
        recording = Recording(str(path), values, notes=("regions were in rows",))
        return [recording.with_codes(codes) if labelled else recording]
