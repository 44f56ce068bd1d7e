"""Which of a fit's arrows are more than noise, correlation within a scan and regional delays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from math import ceil
from operator import add

import numpy as np

from granger_joint.inference.covariances import (
    Segments,
    damp_spikes,
    lagged_products,
    pooled_precision,
)
from granger_joint.inference.replication import Replication, replicate
from granger_joint.inference.reversal import Delays, Evidence, gather_evidence, weighted_q_values
from shared import storage

FALSE_DISCOVERY_RATE = 0.05
# A t test needs about this many units. With fewer subjects, the units are blocks of time.
FEWEST_UNITS = 8
MOST_BLOCKS = 16  # of one subject; more add cost and hardly any power
# Scans in a block at order 1, as a rule and where there would else be too few blocks. The second
# is about the length of a haemodynamic response at 2 s a scan; smooth series need the first.
BLOCK, SHORTEST_BLOCK = 20, 10


@storage.record
@dataclass(frozen=True, eq=False)
class Support:
    """What the time-reversal test and the halves of the subjects say of a fit's arrows.

    Attributes
    ----------
    fitted : ndarray of bool, shape (K, source, target)
        The arrows of the fit.
    q_values : ndarray of shape (K, source, target)
        The false discovery rate from which each arrow would pass, had it been fitted. It is NaN
        where there are too few scans to tell.
    units : str
        What the test took to be independent: "subjects", "blocks of time", both, or "" if there
        was no test.
    replication : Replication or None
        The overlap of two halves' arrows. It is None with fewer than four subjects or no arrows.
    """

    fitted: np.ndarray
    q_values: np.ndarray
    units: str
    replication: Replication | None

    @property
    def supported(self) -> np.ndarray:
        """The fitted arrows that pass, `(K, source, target)`."""
        return self.fitted & (self.q_values <= FALSE_DISCOVERY_RATE)

    def counts(self) -> tuple[int, int]:
        """How many different arrows are supported in some model, and how many are fitted."""
        return int(self.supported.any(axis=0).sum()), int(self.fitted.any(axis=0).sum())

    def summary(self) -> str:
        """A line on the supported arrows, and one on their replication."""
        supported, fitted = self.counts()
        lines = ["Supported: cannot be told from so few scans"]
        if self.units:
            lines = [
                f"Supported: {supported:,} of {fitted:,} arrows pass the time-reversal test "
                f"(over {self.units}, {FALSE_DISCOVERY_RATE:.0%} FDR)"
            ]
            if untold := int((self.fitted & np.isnan(self.q_values)).any(axis=0).sum()):
                lines.append(f"  {untold:,} are in a model with too few scans to tell")
        if self.replication is not None:
            lines.append(
                f"Replication: halves of the subjects share {self.replication.overlap:.0%} of "
                f"their strongest arrows (chance: {self.replication.chance:.0%})"
            )
        elif fitted:
            lines.append("Replication: not measured; it needs arrows that four subjects share")
        return "\n".join(lines)


def assess_support(
    subjects: Sequence[Segments], membership: np.ndarray, adjacency: np.ndarray, order: int
) -> Support:
    """Test the arrows `(K, source, target)` of K models, and measure how they replicate.

    `subjects` holds each subject's centred segments, and `membership` the number of its model. An
    arrow that all models have is tested over all subjects, both with one sign for all and with
    each model's own. If the models' arrows differ, each model is also tested alone. One false
    discovery rate covers all these tests.
    """
    cohort = _Cohort(subjects, order)
    models = [np.flatnonzero(membership == k) for k in range(len(adjacency))]
    everyone, common = np.arange(len(subjects)), adjacency.all(axis=0)

    joint: list[Evidence] = []
    if cohort.can_test(everyone):
        joint.append(cohort.evidence(everyone))
        if len(models) > 1 and _by_subject(everyone):
            joint.append(reduce(add, map(cohort.over_subjects, models)))
    alone: dict[int, np.ndarray] = {}
    if (adjacency != common).any():
        alone = {k: members for k, members in enumerate(models) if cohort.can_test(members)}

    q_values = np.full(adjacency.shape, np.nan)
    if joint:
        tests = [(test.p_values(), test.weights() / len(joint)) for test in joint]
        for members in alone.values():
            test = cohort.evidence(members)
            tests.append((test.p_values(), test.weights() / len(alone)))
        p_values, weights = map(np.array, zip(*tests, strict=True))
        adjusted = weighted_q_values(p_values, weights / weights.sum())
        q_values[:] = adjusted[: len(joint)].min(axis=0)
        q_values[:, adjacency.any(axis=0) & ~common] = np.nan
        for k, own in zip(alone, adjusted[len(joint) :], strict=True):
            q_values[k] = np.fmin(q_values[k], own)
    families = [everyone, *alone.values()] if joint else []
    units = {"subjects" if _by_subject(members) else "blocks of time" for members in families}
    replication = replicate(cohort.products, membership, adjacency, order)
    return Support(adjacency, q_values, " and ".join(sorted(units, reverse=True)), replication)


def _by_subject(members: np.ndarray) -> bool:
    return len(members) >= FEWEST_UNITS


class _Cohort:
    """Subjects' lagged products, whole or by blocks of time."""

    def __init__(self, subjects: Sequence[Segments], order: int) -> None:
        self.subjects, self.order = subjects, order
        lags = max(order, 2)  # the delay model needs lag 2
        self.precision = pooled_precision(subjects)
        self.products = np.array(
            [lagged_products(damp_spikes(segments, self.precision), lags) for segments in subjects]
        )
        self.delays = Delays(self.products.sum(axis=0))

    def can_test(self, members: np.ndarray) -> bool:
        """Whether these subjects hold enough units."""
        return sum(self._n_blocks(subject, len(members)) for subject in members) >= FEWEST_UNITS

    def evidence(self, members: np.ndarray) -> Evidence:
        """The evidence of these subjects, over blocks of time if they are few.

        Blocks cannot measure how subjects differ. So each subject then keeps its own signs, and
        one subject's peculiar delays are less likely to pass for an arrow that all have.
        """
        if _by_subject(members):
            return self.over_subjects(members)
        return reduce(add, (self._over_blocks(subject, len(members)) for subject in members))

    def over_subjects(self, members: np.ndarray) -> Evidence:
        """The evidence of these subjects, each a unit, with one sign for all."""
        units = self.products[members]
        return gather_evidence(units.sum(axis=0), units, self.order, self.delays)

    def _over_blocks(self, subject: int, n_subjects: int) -> Evidence:
        segments = damp_spikes(self.subjects[subject], self.precision)
        scans, n_blocks = sum(map(len, segments)), self._n_blocks(subject, n_subjects)
        bounds = pairwise(np.linspace(0, scans, n_blocks + 1).astype(int))
        units = (lagged_products(segments, self.order, start, stop) for start, stop in bounds)
        return gather_evidence(self.products[subject], units, self.order, self.delays)

    def _n_blocks(self, subject: int, n_subjects: int) -> int:
        usable = sum(max(len(part) - self.order, 0) for part in self.subjects[subject])
        usual, most = (usable // (length + self.order - 1) for length in (BLOCK, SHORTEST_BLOCK))
        needed = min(ceil(FEWEST_UNITS / n_subjects), most)
        return min(max(usual, needed, 1), MOST_BLOCKS)
