"""The work on each subject that needs no label, done once however the subjects are then split."""

import warnings
from dataclasses import dataclass

import numpy as np

from diff_networks.features.transformer import Measured
from shared.errors import DataWarning, listing
from shared.series import Cohort
from shared.series.rank import rank_deficient


@dataclass(frozen=True)
class Subjects:
    """Subjects' `networks`, or the `cohort` if pooled whitening has yet to be applied to it.

    `dense` holds the features of the dense classifier, where they are not the networks.
    """

    ids: tuple[str, ...]
    networks: Measured | None
    cohort: Cohort | None
    dense: np.ndarray | None

    def take(self, indices: np.ndarray) -> "Subjects":
        return Subjects(
            tuple(self.ids[k] for k in indices),
            None if self.networks is None else self.networks.take(indices),
            None if self.cohort is None else self.cohort.take(indices),
            None if self.dense is None else self.dense[indices],
        )


def warn_if_band_passed(cohort: Cohort) -> None:
    """Say once what rank-deficient runs mean for a differential network."""
    deficient = rank_deficient(cohort)
    if deficient:
        ids, ranks = zip(*deficient, strict=True)
        warnings.warn(
            f"{len(ids)} of {len(cohort)} subjects ({listing(ids, 3)}) look band-passed: their "
            f"{len(cohort.regions)} regions hold only about {np.median(ranks):.0f} independent "
            "signals. Their partial correlations exist only through shrinkage, so an edge is less "
            "surely a direct connection. The group comparison stays valid if cases and controls "
            "were filtered alike. Prefer unfiltered series.",
            DataWarning,
            stacklevel=4,
        )
