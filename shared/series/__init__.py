"""From users' files to a checked cohort: readers, cleaning, region names and pairing."""

from typing import TYPE_CHECKING

from shared.lazy import lazy_exports

if TYPE_CHECKING:
    from shared.series.cleaning import as_cohort
    from shared.series.cohort import Cohort, Runs, Subject
    from shared.series.folders.gathering import read_cohort
    from shared.series.pairs import Pairing, find_pairs, read_pairs
    from shared.series.participants import read_participants
    from shared.series.reading import read_series
    from shared.series.regions import read_regions

__all__ = [
    "Cohort",
    "Pairing",
    "Runs",
    "Subject",
    "as_cohort",
    "find_pairs",
    "read_cohort",
    "read_pairs",
    "read_participants",
    "read_regions",
    "read_series",
]

__getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "Cohort": "cohort",
        "Pairing": "pairs",
        "Runs": "cohort",
        "Subject": "cohort",
        "as_cohort": "cleaning",
        "find_pairs": "pairs",
        "read_cohort": "folders.gathering",
        "read_pairs": "pairs",
        "read_participants": "participants",
        "read_regions": "regions",
        "read_series": "reading",
    },
)
