"""Nested cross-validation: how well the model classifies subjects, or sites, that it never saw."""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from diff_networks.checks import check_options
from diff_networks.design import Design, make_design
from diff_networks.estimators import JointDifferentialNetworks
from diff_networks.features.subjects import Subjects
from diff_networks.labels import check_group_sizes
from diff_networks.prediction.scoring import score_predictions
from diff_networks.selection import assign_folds
from shared.errors import ConvergenceWarning, InputError
from shared.parallel import one_blas_thread, parallel_map, spawn_seeds

Split = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class CrossValidation:
    """`scores` has a row per site and one for all; `predictions` a row per split and subject."""

    scores: pd.DataFrame
    predictions: pd.DataFrame

    @property
    def auc(self) -> float:
        """The mean of the sites' own areas under the ROC curve."""
        return float(self.scores["auc"].iloc[-1])

    @property
    def error(self) -> float:
        """The share of wrong predictions."""
        return float(self.scores["error"].iloc[-1])

    def summary(self) -> str:
        """Each site's AUC and error, with 95% intervals."""
        return "\n".join(
            f"{row['site']} ({row['n']} subjects): AUC {row['auc']:.3f} ({row['auc_low']:.3f} to "
            f"{row['auc_high']:.3f}), error {row['error']:.1%} ({row['error_low']:.1%} to "
            f"{row['error_high']:.1%})"
            for row in self.scores.to_dict("records")
        )


def cross_validate(
    estimator: JointDifferentialNetworks,
    series_list: Any,
    y: Any,
    sites: Any = None,
    confounders: Any = None,
    *,
    cv: Any = 5,
    n_repeats: int = 1,
    random_state: Any = 0,
) -> CrossValidation:
    """Score `estimator` on held-out subjects; it is left as it is.

    Only the step that looks at one subject alone is shared between splits. Pooled whitening,
    reference matrices, screening, scaling and the choice of penalties see the training part only.

    `cv` is a number of folds, stratified by site and class and drawn `n_repeats` times; "site",
    to leave out one site at a time; or a list of (train, test) indices.
    """
    check_options(estimator)
    with one_blas_thread():
        data, ids = estimator._read(series_list)
        design = make_design(ids, y, sites, confounders)
        fewest, reason = estimator._fewest_per_group()
        design.check(fewest, reason)
        splits = _make_splits(design, cv, n_repeats, random_state)
        for train, _ in splits:
            part = design.take(train)
            where = f"{reason} inside each training part"
            check_group_sizes(part.sizes, part.sites, part.classes, fewest, where)
        subjects = estimator._prepare(data)
    template = clone(estimator).set_params(n_jobs=None, verbose=False)
    outcomes = parallel_map(
        predict_held_out,
        splits,
        common=(template, subjects, design),
        n_jobs=estimator.n_jobs,
        description="cross-validation",
        verbose=estimator.verbose,
        resumable=True,
    )
    probabilities, converged = zip(*outcomes, strict=True)
    if not all(converged):
        message = f"In {converged.count(False)} of {len(splits)} splits a model did not converge."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    tested = np.concatenate([test for _, test in splits])
    split = np.repeat(np.arange(len(splits)), [len(test) for _, test in splits])
    probability = np.concatenate(probabilities)
    predictions = pd.DataFrame(
        {
            "split": split,
            "subject": np.array(ids)[tested],
            "site": design.sites[design.site[tested]],
            "y": design.classes[design.labels[tested]],
            "probability": probability,
        }
    )
    return CrossValidation(score_predictions(design, tested, split, probability), predictions)


def predict_held_out(
    split: Split, template: JointDifferentialNetworks, subjects: Subjects, design: Design
) -> tuple[np.ndarray, bool]:
    """The test subjects' probabilities of being a case, and whether the fit converged."""
    train, test = split
    model = clone(template)
    model._fit_predictor(subjects.take(train), design.take(train))
    known = np.unique(design.site[train])
    site = np.where(
        np.isin(design.site[test], known), np.searchsorted(known, design.site[test]), -1
    )
    return model._probability(subjects.take(test), site, design.columns[test]), model.converged_


def _make_splits(design: Design, cv: Any, n_repeats: int, random_state: Any) -> list[Split]:
    everyone = np.ones(len(design.labels), dtype=bool)
    if isinstance(cv, str) and cv == "site":
        if len(design.sites) < 2:
            raise InputError("Leaving out one site at a time needs at least two sites.")
        assignments = [design.site]
    elif isinstance(cv, Integral) and int(cv) >= 2:
        if not isinstance(n_repeats, Integral) or n_repeats < 1:
            raise InputError(f"n_repeats must be a whole number from 1 up, not {n_repeats!r}.")
        check_group_sizes(design.sizes, design.sites, design.classes, int(cv), f"{cv} outer folds")
        assignments = [
            assign_folds(design.strata, everyone, int(cv), np.random.default_rng(seed))
            for seed in spawn_seeds(random_state, n_repeats)
        ]
    elif isinstance(cv, str) or not np.iterable(cv):
        raise InputError(
            f'cv must be 2 or more folds, "site" or a list of (train, test) indices, not {cv!r}.'
        )
    else:
        position = np.arange(len(everyone))
        splits = [(position[train], position[test]) for train, test in cv]
        if not splits or any(np.isin(test, train).any() for train, test in splits):
            raise InputError("cv needs at least one split, with no subject in both of its parts.")
        return splits
    return [
        (np.flatnonzero(fold != k), np.flatnonzero(fold == k))
        for fold in assignments
        for k in range(fold.max() + 1)
    ]
