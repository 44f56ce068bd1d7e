"""Compare the symmetry of groups, on runs of equal length."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from shared.errors import DataWarning, InputError, caller_level, listing
from shared.inference import make_design, permutation_test
from shared.inference.design import Design
from shared.inference.engine import PermutationResult
from shared.inference.outcome import warn_if_continuous
from shared.series import Subject

MEASURES = ("similarity", "symmetry_index")
# A tie that fewer subjects have, or lack, cannot be significant but would cost the others power.
FEWEST_CARRIERS = 5
# Halving a run of ADHD-200 lowers the similarity by about two standard deviations, so a cut by this
# share moves it by a tenth of one. Smaller cuts are not worth another fit.
LEAST_CUT = 0.03


@dataclass(frozen=True)
class GroupTest:
    """The subjects' labels (subject, group, perhaps site), confounders and the test's settings."""

    labels: pd.DataFrame
    confounders: pd.DataFrame
    n_permutations: int = 9999
    alpha: float = 0.05
    random_state: int | None = 0
    n_jobs: int | None = None

    @property
    def comparable(self) -> np.ndarray:
        """The subjects who are not alone in their group."""
        return self.labels["group"].duplicated(keep=False).to_numpy()

    def check(self) -> None:
        """Refuse, or warn of, a design that cannot work, before any subject is fitted."""
        groups = self.labels["group"]
        warn_if_continuous(groups.to_numpy(), "groups")
        if len(alone := groups[~self.comparable]):
            _warn(f"The tests leave out groups with only one subject: {listing(alone)}.")
            if groups[self.comparable].nunique() < 2:
                return
        design = self.design(self.comparable)
        try:
            design.check_level(self.alpha, self.n_permutations)
        except InputError as error:
            _warn(str(error))

    def design(self, kept: np.ndarray, scans: np.ndarray | None = None) -> Design:
        rows = self.labels[kept]
        return make_design(
            rows["subject"].tolist(),
            [f"group {name}" for name in rows["group"]],  # `check` has warned of numbers
            rows["site"].tolist() if "site" in rows else None,
            self.confounders[kept].reset_index(drop=True),
            n_scans=None if scans is None else scans[kept],
            name="groups",
        )

    def run(self, values: np.ndarray, kept: np.ndarray, scans: np.ndarray) -> PermutationResult:
        options = (self.n_permutations, self.random_state, self.n_jobs)
        return permutation_test(values[kept], self.design(kept, scans), *options, alpha=self.alpha)

    def of_measure(self, subjects: pd.DataFrame, measure: str) -> pd.DataFrame | None:
        """A row per group with its difference from the first; None if there can be no test."""
        missing = subjects[measure].isna().to_numpy()
        if missing.any() and not missing.all():
            _warn(
                f"These subjects have too few edges to have a {measure}, so its test leaves them "
                f"out: {listing(subjects['subject'][missing])}."
            )
        kept = ~missing & subjects["group"].where(~missing).duplicated(keep=False).to_numpy()
        if subjects["group"][kept].nunique() < 2:
            _warn(f"The {measure} is not tested: that needs two groups with two values each.")
            return None
        try:
            found = self.run(subjects[[measure]].to_numpy(), kept, subjects["scans"].to_numpy())
        except InputError as error:
            _warn(f"Too few subjects have a {measure} to test it. {error}")
            return None
        table = subjects[kept].groupby("group")[measure].agg(n="size", mean="mean", sd="std")
        table = table.reset_index().assign(
            difference=[0.0, *found.effects.estimate[:, 0]],
            low=[np.nan, *found.effects.low[:, 0]],
            high=[np.nan, *found.effects.high[:, 0]],
            p_value=found.p[0],
        )
        table.insert(0, "measure", measure)
        return table

    def of_ties(self, carries: np.ndarray, scans: np.ndarray) -> np.ndarray:
        """Family-wise p-values for the columns of `(subjects, ties)`; NaN for those not tested."""
        kept, p_values = self.comparable, np.full(carries.shape[1], np.nan)
        carriers = carries[kept].sum(axis=0)
        tested = np.minimum(carriers, kept.sum() - carriers) >= FEWEST_CARRIERS
        if tested.any() and self.labels["group"][kept].nunique() > 1:
            p_values[tested] = self.run(carries[:, tested].astype(float), kept, scans).family_p
        return p_values

    def counterparts(self, scans: np.ndarray) -> np.ndarray:
        """For each subject, the one to whose length it is cut; itself if it stays whole.

        Both measures of symmetry depend on the length of the run. The counterpart is the shortest
        run that any group of the site has at the subject's rank, so one short run shortens few.
        """
        own = np.arange(len(scans))
        chosen = own.copy()
        rows = self.labels.assign(scans=scans)[self.comparable].sort_values("scans", kind="stable")
        for _, site in rows.groupby(rows["site"] if "site" in rows else np.zeros(len(rows))):
            groups = site.groupby("group")["scans"]
            ranks = ((groups.cumcount() + 0.5) / groups.transform("size")).to_numpy()
            peers = np.array([each.index[(ranks * len(each)).astype(int)] for _, each in groups])
            chosen[site.index] = peers[scans[peers].argmin(axis=0), np.arange(len(site))]
        return np.where(scans[chosen] < (1 - LEAST_CUT) * scans, chosen, own)


def cut_like(subject: Subject, counterpart: Subject) -> Subject:
    """Keep as many scans as the counterpart has: the first ones, with gaps where it has gaps.

    Scattered scans are less autocorrelated than as many in a row, and so hold more information.
    """
    lengths = [len(part) for part in counterpart.segments]
    skipped = min(counterpart.n_censored, subject.n_scans - counterpart.n_scans)
    shifts = np.linspace(0, skipped, len(lengths)).round().astype(int)
    kept = np.arange(counterpart.n_scans) + np.repeat(shifts, lengths)
    owner = np.repeat(np.arange(len(subject.segments)), [len(part) for part in subject.segments])
    breaks = (np.diff(kept) > 1) | (np.diff(owner[kept]) > 0)
    segments = np.split(subject.stacked()[kept], np.flatnonzero(breaks) + 1)
    return replace(subject, segments=tuple(segments))


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=caller_level())
