"""Permutation of subjects between two groups, with the largest statistic as the yardstick."""

import math
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from granger_joint.checks import assign_models
from granger_joint.inference.inputs import refitting, warn_unconverged
from shared import storage
from shared.errors import DataWarning, InputError
from shared.estimator import NetworkResult
from shared.files import PathLike
from shared.network import Network
from shared.parallel import parallel_map, spawn_seeds
from shared.series import Cohort

# A relabelling that only rounding tells from the observed one must count as a tie.
_TIE = 1 - 1e-9
_LISTED_EDGES = 10
_BATCH = 50  # permutations a task, where they are cheap; the counts must fit in a byte


@dataclass(frozen=True)
class Contrast:
    """What one labelling of the subjects gives. Arrays are `[source, target]`."""

    difference: np.ndarray
    statistic: np.ndarray  # not negative, and zero on the diagonal
    converged: bool = True


@storage.record
@dataclass(eq=False)
class GroupComparison(NetworkResult):
    """A permutation test of every edge. Arrays are `[source, target]`.

    `difference_` is the second of `groups_` minus the first. `p_values_` are adjusted for all the
    edges; `raw_p_values_` are not. `null_maxima_` holds each permutation's largest statistic.
    """

    measure: str
    level: float
    regions_: list[str]
    groups_: list[str]
    group_sizes_: list[int]
    order_: int
    difference_: np.ndarray
    statistic_: np.ndarray
    p_values_: np.ndarray
    raw_p_values_: np.ndarray
    null_maxima_: np.ndarray

    @property
    def significant_(self) -> np.ndarray:
        """The edges whose adjusted p-value is at most `level`."""
        return self.p_values_ <= self.level

    def networks(self) -> list[Network]:
        """The significant edges, weighted by their difference."""
        return [self._network(self.significant_)]

    def table(self) -> pd.DataFrame:
        """Every pair of regions, the strongest evidence first."""
        everything = self._network(np.ones_like(self.significant_)).edges(self.regions_)
        table = everything.drop(columns="network").rename(columns={"weight": "difference"})
        return table.sort_values("statistic", ascending=False, kind="stable", ignore_index=True)

    def _network(self, present: np.ndarray) -> Network:
        columns = {
            "statistic": self.statistic_,
            "p_value": self.p_values_,
            "raw_p_value": self.raw_p_values_,
        }
        return Network(" minus ".join(self.groups_[::-1]), self.difference_, True, columns, present)

    def summary(self) -> str:
        """What was compared, and the edges that differ."""
        first, second = map("{} ({} subjects)".format, self.groups_, self.group_sizes_)
        table, found = self.table(), int(self.significant_.sum())
        lines = [
            f"Permutation test of {self.measure}: {second} minus {first}, order {self.order_}",
            f"Largest statistic: {self.statistic_.max():.4g}, against a median of "
            f"{np.median(self.null_maxima_):.4g} in {len(self.null_maxima_):,} permutations",
            f"{found} of {len(table):,} edges differ at a family-wise level of {self.level:g}"
            + ("" if found else "; the closest is"),
        ]
        return "\n".join(
            lines
            + [
                f"  {edge.source} -> {edge.target}: {edge.difference:+.4g}, p = {edge.p_value:.3g}"
                for edge in table.head(min(max(found, 1), _LISTED_EDGES)).itertuples()
            ]
        )

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the result to one .npz file, which `shared.load` reads."""
        storage.save(self, path, overwrite=overwrite)


def exchangeable_sets(strata: Any, cohort: Cohort) -> list[np.ndarray]:
    """The positions of the subjects in each stratum; all in one if there are no strata."""
    if strata is None:
        return [np.arange(len(cohort))]
    try:
        _, stratum = assign_models(strata, cohort.ids)
    except InputError as error:
        raise InputError(str(error).replace("groups", "strata", 1)) from None
    return [np.flatnonzero(stratum == value) for value in range(stratum.max() + 1)]


def check_resolution(
    membership: np.ndarray, sets: list[np.ndarray], n_permutations: int, level: float
) -> None:
    """Say so if no difference, however large, could be significant."""
    counts = [(len(members), int(membership[members].sum())) for members in sets]
    labellings = math.prod(math.comb(*count) for count in counts)
    if labellings == 1:
        raise InputError("Each stratum holds one group only, so no labels can be exchanged.")
    mirrored = 2 if all(size == 2 * second for size, second in counts) else 1
    if mirrored / labellings > level:
        cause = f"The subjects can be labelled in only {labellings} ways"
    elif 1 / (n_permutations + 1) > level:
        cause = f"There are only {n_permutations} permutations"
    else:
        return
    warnings.warn(f"{cause}: too few for p <= {level:g}.", DataWarning, stacklevel=3)


def permute(
    contrast: Callable[..., Contrast],
    data: tuple[Any, ...],
    membership: np.ndarray,
    sets: list[np.ndarray],
    *,
    n_permutations: int,
    refits: bool,
    random_state: int | None,
    n_jobs: int | None,
    verbose: bool,
) -> tuple[np.ndarray, ...]:
    """Run `contrast(membership, *data)` on the labels as given and on shuffled ones.

    Returns the last five fields of a `GroupComparison`. The observed labelling counts as one of
    the permutations, which makes the p-values valid for any number of them. `refits` says that a
    contrast fits an estimator, which is slow and may warn.
    """
    seeds, batch = spawn_seeds(random_state, n_permutations), 1 if refits else _BATCH
    (observed,) = parallel_map(contrast, [membership], data)
    batches = parallel_map(
        _run_batch,
        [seeds[start : start + batch] for start in range(0, n_permutations, batch)],
        common=(contrast, refits, data, membership, sets, observed.statistic * _TIE),
        n_jobs=n_jobs,
        description="permutations",
        verbose=verbose,
        prefer="processes" if refits else "threads",
        resumable=True,
    )
    maxima = np.concatenate([maxima for maxima, _, _ in batches])
    reached = sum(counts.astype(int) for _, counts, _ in batches)
    warn_unconverged(sum(failed for _, _, failed in batches), n_permutations, "permutations")
    beaten = n_permutations - np.searchsorted(np.sort(maxima), observed.statistic * _TIE)
    adjusted, raw = ((1 + count) / (1 + n_permutations) for count in (beaten, reached))
    return observed.difference, observed.statistic, np.asarray(adjusted), np.asarray(raw), maxima


def _run_batch(
    seeds: list[int],
    contrast: Callable[..., Contrast],
    refits: bool,
    data: tuple[Any, ...],
    membership: np.ndarray,
    sets: list[np.ndarray],
    observed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, int]:
    maxima, reached, failed = [], np.zeros(observed.shape, dtype=np.uint8), 0
    for seed in seeds:
        rng, shuffled = np.random.default_rng(seed), membership.copy()
        for members in sets:
            shuffled[members] = rng.permutation(membership[members])
        with refitting() if refits else nullcontext():
            result = contrast(shuffled, *data)
        maxima.append(result.statistic.max())
        reached += result.statistic >= observed
        failed += not result.converged
    return np.array(maxima), reached, failed
