"""Everything known about the subjects apart from their scans."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from diff_networks.confounders import refuse_separation
from diff_networks.labels import check_group_sizes, encode_labels, encode_sites
from shared.inference.confounders import Coding, confounder_table, learn_coding, refuse_collinear


@dataclass(frozen=True)
class Design:
    """`labels` index `classes`, `site` indexes `sites`, and `columns` are the coded confounders."""

    classes: np.ndarray
    labels: np.ndarray
    sites: np.ndarray
    site: np.ndarray
    coding: Coding
    columns: np.ndarray

    @property
    def strata(self) -> np.ndarray:
        """A number for each combination of site and class."""
        return 2 * self.site + self.labels

    @property
    def sizes(self) -> np.ndarray:
        """The number of subjects, as (sites, classes)."""
        return np.bincount(self.strata, minlength=2 * len(self.sites)).reshape(-1, 2)

    def take(self, indices: np.ndarray) -> "Design":
        """These subjects alone, with the sites that remain numbered anew."""
        present, site = np.unique(self.site[indices], return_inverse=True)
        labels, columns = self.labels[indices], self.columns[indices]
        return replace(self, labels=labels, sites=self.sites[present], site=site, columns=columns)

    def check(self, fewest: int, reason: str) -> None:
        """Raise unless the groups can be compared, with `fewest` subjects each for `reason`."""
        check_group_sizes(self.sizes, self.sites, self.classes, fewest, reason)
        if self.coding.names:
            refuse_collinear(self.columns, self.coding, self.site)
            for m, name in enumerate(self.sites):
                here = self.site == m
                refuse_separation(self.columns[here], self.coding, self.labels[here], name)


def make_design(ids: Sequence[str], y: Any, sites: Any, confounders: Any) -> Design:
    """Number the classes and sites, and code the confounders."""
    classes, labels = encode_labels(y, ids)
    names, site = encode_sites(sites, ids)
    table = confounder_table(confounders, ids)
    coding = learn_coding(table)
    return Design(classes, labels, names, site, coding, coding.encode(table))
