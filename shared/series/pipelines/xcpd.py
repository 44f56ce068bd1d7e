"""XCP-D, which writes `*_outliers.tsv` and `*_motion.tsv` beside each run's series."""

from pathlib import Path
from typing import ClassVar

from shared.series.formats.recording import Recording
from shared.series.formats.sidecars import Sidecars
from shared.series.pipelines.bids import SUBJECT, Bids


class XcpD(Bids):
    name = "XCP-D"
    pattern = rf"{SUBJECT}(atlas|seg|space)-.*_stat-mean_timeseries"
    settings: ClassVar = Bids.settings | {"NuisanceParameters": "nuisance model"}

    def annotate(self, recording: Recording, path: Path, sidecars: Sidecars) -> Recording:
        if sidecars.find(path, "outliers"):
            return recording
        return recording.warning(
            "No *_outliers.tsv was found, so scans that XCP-D censored are not known"
        )
