"""The bootstrap ensemble of sparse logistic models."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import expit

from diff_networks.selection import Selection, select_penalties, strata_of
from diff_networks.solver.problem import Problem, Sample, Settings
from shared.parallel import parallel_map, spawn_seeds
from shared.storage import record


@record
@dataclass(frozen=True)
class Ensemble:
    """Model b uses the variables `rows[starts[b]:starts[b + 1]]`, with those rows of `coef`."""

    rows: np.ndarray
    coef: np.ndarray
    starts: np.ndarray
    penalties: np.ndarray
    converged: np.ndarray
    n_variables: int
    n_free: int

    def frequency(self) -> np.ndarray:
        """The share of the models that use each edge, as (sites, edges)."""
        counts = [np.bincount(self.rows, used, self.n_variables) for used in self.coef.T != 0]
        return np.array(counts)[:, self.n_free :] / len(self.converged)

    def probability(self, variables: np.ndarray, mixture: np.ndarray) -> np.ndarray:
        """The models' mean probability for (subjects, variables).

        `mixture` (subjects, sites) gives the weight of each site's model in a subject's logit.
        """
        shape = (len(self.converged), self.n_variables)
        logit = np.zeros((shape[0], len(variables)))
        for coef, weight in zip(self.coef.T, mixture.T, strict=True):
            subjects = np.flatnonzero(weight)
            models = csr_array((coef, self.rows, self.starts), shape=shape)
            logit[:, subjects] += weight[subjects] * (models @ variables[subjects].T)
        return expit(logit).mean(axis=0)


def bootstrap_counts(strata: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How often each subject is drawn, when every stratum keeps its size."""
    counts = np.zeros(len(strata))
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        drawn = rng.integers(len(members), size=len(members))
        counts[members] = np.bincount(drawn, minlength=len(members))
    return counts


def fit_ensemble(
    sample: Sample,
    settings: Settings,
    n_bootstraps: int,
    seed: int,
    lam1: float | None = None,
    lam2: float | None = None,
    n_folds: int = 5,
    retune: bool = False,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> tuple[Ensemble, Selection | None]:
    """Fit a model to each bootstrap sample, with the selection on the whole sample, if any.

    Penalties left as None come from that selection, or with `retune` from one per bootstrap.
    """
    first_seed, *seeds = spawn_seeds(seed, n_bootstraps + 1)
    selection = None
    if lam1 is None or lam2 is None:
        counts, rng = np.ones(len(sample.y)), np.random.default_rng(first_seed)
        problem = Problem(sample, counts, settings)
        selection = select_penalties(problem, counts, n_folds, rng, lam1, lam2)
        if not retune:
            lam1, lam2 = selection.lam1, selection.lam2
    models = parallel_map(
        _fit_bootstrap,
        seeds,
        common=(sample, settings, lam1, lam2, n_folds),
        n_jobs=n_jobs,
        description="bootstraps",
        verbose=verbose,
        resumable=True,
    )
    rows, coef, penalties, converged = zip(*models, strict=True)
    ensemble = Ensemble(
        np.concatenate(rows),
        np.concatenate(coef),
        np.cumsum([0, *map(len, rows)]),
        np.array(penalties),
        np.array(converged),
        len(sample.variables),
        sample.n_free,
    )
    return ensemble, selection


def _fit_bootstrap(
    seed: int,
    sample: Sample,
    settings: Settings,
    lam1: float | None,
    lam2: float | None,
    n_folds: int,
) -> tuple[np.ndarray, np.ndarray, tuple[float, float], bool]:
    rng = np.random.default_rng(seed)
    counts = bootstrap_counts(strata_of(sample), rng)
    problem = Problem(sample, counts, settings)
    if lam1 is None or lam2 is None:
        selection = select_penalties(problem, counts, n_folds, rng, lam1, lam2)
        lam1, lam2 = selection.lam1, selection.lam2
    converged = problem.fit_from_zero(lam1, lam2)
    return *problem.solution(), (lam1, lam2), converged
