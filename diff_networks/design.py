"""Everything known about the subjects apart from their scans: class, site and confounders."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shared.errors import InputError, listing
from shared.inference.confounders import Coding, confounder_table, learn_coding
from shared.inference.labels import match_labels

ONE_SITE = "all"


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
        return self.totals(np.ones(len(self.labels))).astype(int)

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The sum of one value per subject, as (sites, classes)."""
        return np.bincount(self.strata, values, 2 * len(self.sites)).reshape(-1, 2)

    def take(self, indices: np.ndarray) -> "Design":
        """These subjects alone, with the sites that remain numbered anew."""
        present, site = np.unique(self.site[indices], return_inverse=True)
        labels, columns = self.labels[indices], self.columns[indices]
        return replace(self, labels=labels, sites=self.sites[present], site=site, columns=columns)


def make_design(ids: Sequence[str], y: Any, sites: Any, confounders: Any) -> Design:
    """Number the classes and sites in sorted order, and code the confounders."""
    classes, labels = np.unique(match_labels(y, ids, "y"), return_inverse=True)
    if len(classes) != 2:
        advice = "Code the cases as 1 and the controls as 0."
        if len(classes) > 2:
            advice += " For more groups or a number, use NetworkAssociation (jointconn associate)."
        raise InputError(
            f"y must have two classes, but has {len(classes)}: {listing(classes)}. {advice}"
        )
    names, site = np.unique(site_names(sites, ids), return_inverse=True)
    table = confounder_table(confounders, ids)
    coding = learn_coding(table)
    return Design(classes, labels, names, site, coding, coding.encode(table))


def site_names(sites: Any, ids: Sequence[str]) -> np.ndarray:
    """Each subject's site. Without sites, all are at one."""
    return np.full(len(ids), ONE_SITE) if sites is None else match_labels(sites, ids, "sites")


def match_sites(sites: Any, known: np.ndarray, ids: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """Each subject's position among the known sites, or -1; and the names of the new sites."""
    if sites is None:
        if len(known) > 1:
            raise InputError(
                f"The model has several sites ({listing(known)}), so it needs each subject's: "
                "pass sites=. A new site may have any other name."
            )
        return np.zeros(len(ids), dtype=int), []
    given = match_labels(sites, ids, "sites").tolist()
    position = {name: m for m, name in enumerate(known.tolist())}
    position |= {str(name): m for name, m in position.items()}
    site = np.array([position.get(name, position.get(str(name), -1)) for name in given])
    return site, sorted({str(name) for name, m in zip(given, site, strict=True) if m < 0})


def class_names(classes: np.ndarray) -> tuple[str, str]:
    """What to call the first and the second class."""
    if classes.tolist() == [0, 1]:
        return "controls", "cases"
    return f"group {classes[0]}", f"group {classes[1]}"
