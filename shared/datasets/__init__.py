"""The public data sets: download, verify, and select the papers' cohorts."""

from shared.datasets.catalog import DATASETS, DataUnavailable, data_home, locate
from shared.datasets.fetching import fetch

__all__ = ["DATASETS", "DataUnavailable", "data_home", "fetch", "locate"]
