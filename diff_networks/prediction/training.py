"""The steps that a fit and each split of a cross-validation have in common.

`settings` is a `JointDifferentialNetworks`, of which only the constructor's arguments are read.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from diff_networks.design import Design
from diff_networks.features.subjects import Measured, map_subjects, measure_subjects
from diff_networks.features.transformer import SubjectNetworks
from diff_networks.features.whitening import apply_whiteners, fit_whiteners
from diff_networks.prediction.dense import dense_features, dense_share, fit_dense
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.prediction.predictor import Predictor
from diff_networks.selection import Selection
from diff_networks.solver.problem import Sample, Settings, make_sample
from shared.series import Cohort


@dataclass(frozen=True)
class Subjects:
    """The subjects' `networks`, or their series if whitening has yet to pool them.

    `dense` holds the features of the dense classifier, where they are not the networks.
    """

    networks: Measured | Cohort
    dense: np.ndarray | None

    def take(self, indices: np.ndarray) -> "Subjects":
        dense = None if self.dense is None else self.dense[indices]
        return Subjects(self.networks.take(indices), dense)


class Classifier(NamedTuple):
    """All that turns new subjects into probabilities. `whiteners` has a matrix a site, or none."""

    sites: np.ndarray
    whiteners: list[np.ndarray]
    transformer: SubjectNetworks
    predictor: Predictor

    def probability(self, subjects: Subjects, site: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Each subject's probability of being a case. A new site is -1."""
        networks = subjects.networks
        if isinstance(networks, Cohort):
            networks = apply_whiteners(networks, site, self.whiteners)
        names = np.where(site < 0, "", self.sites[site].astype(str))
        edges = self.transformer.transform(networks, names)
        return self.predictor.probability(edges, subjects.dense, site, columns)


def measure(data: Cohort | Measured, settings: Any) -> Subjects:
    """Do the work that looks at one subject alone."""
    if isinstance(data, Measured):
        return Subjects(data, None)
    dense, jobs, verbose = None, settings.n_jobs, settings.verbose
    if settings.predictor == "blend":
        dense = map_subjects(dense_features, data, (), jobs, "classifier's features", verbose)
    if settings.whitening in ("site", "group"):
        return Subjects(data, dense)
    whiten = settings.whitening == "subject"
    networks = measure_subjects(data, settings.features, whiten, settings.cache, jobs, verbose)
    return Subjects(networks, dense)


def train(
    subjects: Subjects, design: Design, settings: Any, seed: int
) -> tuple[Classifier, Selection | None, Sample]:
    """Fit the classifier. Also returns the choice of penalties, and the edges that it was given."""
    dense, dense_gain = None, 0.0
    if settings.predictor == "blend":
        if subjects.dense is None:
            assert isinstance(subjects.networks, Measured)
            dense, dense_gain = fit_dense(subjects.networks.values, design)
        else:
            dense, dense_gain = fit_dense(subjects.dense, design, n_blocks=2)
    whiteners, transformer, sample = _edges(subjects.networks, design, settings)
    ensemble, selection = fit_ensemble(
        sample,
        Settings(settings.gamma, settings.n_screened, settings.tol),
        settings.n_bootstraps,
        seed,
        settings.lam1,
        settings.lam2,
        settings.cv,
        settings.retune,
        settings.n_jobs,
        settings.verbose,
    )
    share = 0.0 if dense is None else settings.dense_share
    if share is None:
        share = dense_share(dense_gain, selection.gain if selection else None)
    predictor = Predictor(ensemble, dense, share, np.bincount(design.site) / len(design.site))
    return Classifier(design.sites, whiteners, transformer, predictor), selection, sample


def _edges(
    networks: Measured | Cohort, design: Design, settings: Any
) -> tuple[list[np.ndarray], SubjectNetworks, Sample]:
    """The steps that pool subjects: whitening by site or group, and the reference matrices."""
    whiteners = []
    if isinstance(networks, Cohort):
        whiteners = fit_whiteners(networks, design.site)
        if settings.whitening == "group":
            pooled = fit_whiteners(networks, design.strata)
            networks = apply_whiteners(networks, design.strata, pooled)
        else:
            networks = apply_whiteners(networks, design.site, whiteners)
    whiten = settings.whitening == "subject"
    transformer = SubjectNetworks(
        settings.features, whiten, settings.cache, settings.n_jobs, settings.verbose
    )
    edges = transformer.fit_transform(networks, sites=design.sites[design.site])
    return whiteners, transformer, make_sample(edges, design.labels, design.site, design.columns)
