"""What a pipeline's file may say about it. Everything has a default."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from shared.series.formats.recording import ReadOptions, Recording

if TYPE_CHECKING:
    from shared.series.filenames import SeriesFile
    from shared.series.formats.sidecars import Sidecars


class Pipeline:
    """The conventions of one pipeline. The methods are in the order in which they are called."""

    name = ""
    # The name of its series, without the extension. The group `subject` is required; `version`
    # and `atlas` mark alternatives that must not be mixed.
    pattern = ""
    suffixes: tuple[str, ...] = ()  # of a format of its own, which `parse` reads
    version_mark = ""  # a pattern for the end of such a file's name that is not the subject's id
    other_files = ""  # how the names of its other files start, in lower case
    positional = False  # its subjects are places in a list of inputs, not participants' ids
    meanings: ClassVar[dict[str, str]] = {}  # what to tell users about each version
    # The keys of a JSON sidecar that should be the same for all runs, and their plain names.
    settings: ClassVar[dict[str, str]] = {
        "EchoTime": "echo time",
        "FlipAngle": "flip angle",
        "MagneticFieldStrength": "field strength",
        "Manufacturer": "scanner maker",
        "ManufacturersModelName": "scanner model",
        "MultibandAccelerationFactor": "multiband factor",
        "SliceTimingCorrected": "slice-timing correction",
        "SoftwareFilters": "temporal filter",
    }

    def is_other_file(self, path: Path, matrices: bool) -> bool:
        """Whether any file, by its name, is one of this pipeline's that holds no wanted data."""
        return bool(self.other_files and re.match(self.other_files, path.name.casefold()))

    def describe(self, file: "SeriesFile") -> "SeriesFile":
        """Correct what the general rules read from the path of one of its files."""
        return file

    def repeats(self, file: "SeriesFile", others: Sequence["SeriesFile"]) -> str | None:
        """Why a file adds nothing to the `others` of its subject; None if it does."""
        return None

    def parse(self, path: Path, options: ReadOptions) -> list[Recording]:
        """The runs in a file with one of `suffixes`."""
        raise NotImplementedError

    def from_objects(
        self, objects: Mapping[str, Any], path: Path, options: ReadOptions
    ) -> list[Recording] | None:
        """The runs among the variables of any MATLAB or HDF5 file; None if it did not write it."""
        return None

    def name_columns(self, recording: Recording, path: Path, options: ReadOptions) -> Recording:
        """Name a run's regions, and leave out columns that are none."""
        return recording

    def annotate(self, recording: Recording, path: Path, sidecars: "Sidecars") -> Recording:
        """Add what only its own side files say about a run."""
        return recording
