"""Nested cross-validation: how well the model classifies subjects, or sites, that it never saw."""

import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from diff_networks.checks import (
    check_design,
    check_group_sizes,
    check_options,
    fewest_per_group,
    unequal_lengths,
)
from diff_networks.design import Design, make_design
from diff_networks.features.subjects import read_subjects, run_lengths
from diff_networks.prediction.scoring import score_predictions
from diff_networks.prediction.training import Subjects, measure, train
from diff_networks.selection import assign_folds
from shared.checks import check_settings, count
from shared.errors import ConvergenceWarning, DataWarning, InputError, caller_level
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
    estimator: Any,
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

    Parameters
    ----------
    estimator : JointDifferentialNetworks
        Its settings are used, whether it is fitted or not.
    series_list : list of array-like of shape (n_scans, n_regions), dict or Cohort
        One series per subject.
    y : array-like of shape (n_subjects,)
        The two classes.
    sites : array-like of shape (n_subjects,), default=None
        Each subject's site.
    confounders : DataFrame or array of shape (n_subjects, n_confounders), default=None
        They enter the classifier as predictors, so the scores include what they alone can tell.
    cv : int, "site" or iterable of (train, test) indices, default=5
        A number of folds, stratified by site and class; or "site", to leave out one at a time.
    n_repeats : int, default=1
        How often a number of folds is drawn.
    random_state : int, Generator or None, default=0
        The seed of the folds.

    Returns
    -------
    CrossValidation
        With `auc`, `error`, `summary()`, and the tables `scores` and `predictions`.

    References
    ----------
    Newcombe RG (2006). Confidence intervals for an effect size measure based on the Mann-Whitney
    statistic. Part 2. Statistics in Medicine 25, 559-573.

    Examples
    --------
    >>> from diff_networks import JointDifferentialNetworks
    >>> from diff_networks.simulate import simulate_cohort
    >>> cohort = simulate_cohort(shares=[0.5], n_regions=10, n_per_group=15)
    >>> cross_validate(JointDifferentialNetworks(5), cohort.series, cohort.y, cv=3).auc > 0.9
    True
    """
    check_options(estimator)
    settings = {"n_repeats": n_repeats, "random_state": random_state}
    check_settings(settings, {"n_repeats": count(1)})
    with one_blas_thread():
        data = read_subjects(series_list, estimator.features)
        design = make_design(data.ids, y, sites, confounders)
        check_design(design, estimator)
        splits = _make_splits(design, cv, n_repeats, random_state)
        fewest, reason = fewest_per_group(estimator)
        for training, _ in splits:
            check_group_sizes(design.take(training), fewest, f"{reason} inside each training part")
        if inequality := unequal_lengths(design, run_lengths(data)):
            message = f"{inequality} A classifier can tell them apart by that alone."
            warnings.warn(message, DataWarning, stacklevel=caller_level())
        subjects = measure(data, estimator)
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
            "subject": np.array(data.ids)[tested],
            "site": design.sites[design.site[tested]],
            "y": design.classes[design.labels[tested]],
            "probability": probability,
        }
    )
    return CrossValidation(score_predictions(design, tested, split, probability), predictions)


def predict_held_out(
    split: Split, settings: Any, subjects: Subjects, design: Design
) -> tuple[np.ndarray, bool]:
    """The test subjects' probabilities of being a case, and whether the fit converged."""
    training, test = split
    seed = spawn_seeds(settings.random_state, 2)[0]
    classifier = train(subjects.take(training), design.take(training), settings, seed)[0]
    known = np.unique(design.site[training])
    site = np.where(np.isin(design.site, known), np.searchsorted(known, design.site), -1)
    probability = classifier.probability(subjects.take(test), site[test], design.columns[test])
    return probability, bool(classifier.predictor.ensemble.converged.all())


def _make_splits(design: Design, cv: Any, n_repeats: int, random_state: Any) -> list[Split]:
    everyone = np.ones(len(design.labels), dtype=bool)
    if isinstance(cv, str) and cv == "site":
        if len(design.sites) < 2:
            raise InputError("Leaving out one site at a time needs at least two sites.")
        assignments = [design.site]
    elif isinstance(cv, Integral) and int(cv) >= 2:
        check_group_sizes(design, int(cv), f"{cv} outer folds")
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
        splits = [(position[training], position[test]) for training, test in cv]
        if not splits or any(np.isin(test, training).any() for training, test in splits):
            raise InputError("cv needs at least one split, with no subject in both of its parts.")
        return splits
    return [
        (np.flatnonzero(fold != k), np.flatnonzero(fold == k))
        for fold in assignments
        for k in range(fold.max() + 1)
    ]
