"""HALFpipe. Its tables have no header, and the entity `feature` names the denoising."""

from pathlib import Path

from shared.series.formats.recording import Recording
from shared.series.formats.sidecars import Sidecars, setting_text, stated_number
from shared.series.pipelines.bids import SUBJECT, Bids


class HalfPipe(Bids):
    name = "HALFpipe"
    pattern = rf"{SUBJECT}(feature|setting)-.*_(timeseries|bold|matrix)"

    def annotate(self, recording: Recording, path: Path, sidecars: Sidecars) -> Recording:
        # Its SamplingFrequency has been in seconds, so only RepetitionTime is read.
        metadata = sidecars.metadata(path)
        steps = metadata.get("Setting")
        steps = steps if isinstance(steps, dict) else {}
        settings = {name: setting_text(value) for name, value in steps.items() if name != "Name"}
        if "motion_outlier" in str(metadata.get("ConfoundRegressors")) and not recording.n_censored:
            recording = recording.warning(
                "HALFpipe regressed out scans with much motion but kept their rows, which are used "
                "as data; flag them in a file <name>_outliers.tsv"
            )
        return recording.stating(motion=stated_number(metadata, "FDMean"), settings=settings)
