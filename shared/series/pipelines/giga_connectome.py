"""giga_connectome: HDF5 files of datasets named as in BIDS, and in later releases BIDS tables."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shared.errors import InputError, listing
from shared.series.formats.containers import flatten
from shared.series.formats.recording import ReadOptions, Recording, matches, natural_key
from shared.series.formats.sidecars import RUN_ENTITIES, Sidecars, entities_of, stated_number
from shared.series.pipelines.bids import SUBJECT, Bids
from shared.shell import quote

_SCRUBBED = (
    "giga_connectome deleted scrubbed scans without saying which, so lags may span those gaps; "
    "for directed networks, use a strategy without scrubbing"
)


class GigaConnectome(Bids):
    name = "giga_connectome"
    pattern = rf"{SUBJECT}desc-denoise[A-Z][^_]*_timeseries"

    def from_objects(
        self, objects: Mapping[str, Any], path: Path, options: ReadOptions
    ) -> list[Recording] | None:
        flat = dict(flatten(objects))
        name = rf"(.*/)?{SUBJECT}atlas-.*_{'connectome' if options.matrices else 'timeseries'}"
        keys = [key for key in flat if re.fullmatch(name, key) and np.ndim(flat[key]) == 2]
        if not keys:
            return None
        recordings = []
        for key in sorted(_one_kind(keys, path, options), key=natural_key):
            entities = entities_of(Path(f"{key}.h5"))
            values = flat[key].astype(np.float64)
            recording = Recording(
                f"{path} ({key.rpartition('/')[2]})",
                values,
                subject=f"sub-{entities['sub']}",
                session=entities.get("ses", ""),
                run="_".join(entities[x] for x in ("ses", "acq", "dir", "run") if x in entities),
            )
            recording = recording.stating(tr=stated_number(flat, f"{key}@RepetitionTime"))
            recordings.append(recording.warning(_SCRUBBED) if "scrub" in path.name else recording)
        return recordings

    def annotate(self, recording: Recording, path: Path, sidecars: Sidecars) -> Recording:
        metadata = sidecars.metadata(path)
        hertz = stated_number(metadata, "SamplingFrequency")
        recording = recording.stating(
            tr=1 / hertz if hertz else None,
            motion=stated_number(metadata, "MeanFramewiseDisplacement"),
        )
        scrubbed = stated_number(metadata, "NumberOfVolumesDiscardedByMotionScrubbing")
        if not scrubbed or recording.n_censored:
            return recording
        return replace(recording, n_censored=int(scrubbed)).warning(_SCRUBBED)


def _one_kind(keys: list[str], path: Path, options: ReadOptions) -> list[str]:
    """The datasets of one task and one atlas, which --variable chooses if there are several."""

    def kind(key: str) -> str:
        entities = entities_of(Path(f"{key}.h5")).items()
        fixed = [f"{x}-{value}_" for x, value in entities if x == "task" or x not in RUN_ENTITIES]
        return f"*{'*'.join(fixed)}*"

    chosen = [key for key in keys if options.variable is None or matches(key, [options.variable])]
    if len({kind(key) for key in chosen}) == 1:
        return chosen
    kinds = Counter(map(kind, chosen or keys))
    choices = listing((f"--variable {quote(text)} ({n} runs)" for text, n in kinds.items()), 20)
    fault = "holds several atlases or tasks" if chosen else f"has no {options.variable}"
    raise InputError(f"{path} {fault}. Choose one of: {choices}.")
