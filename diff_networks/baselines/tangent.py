"""The field's usual classifier: nilearn's tangent space and an L2 logistic regression."""

import numpy as np

from shared.series import Cohort


def tangent_features(cohort: Cohort) -> np.ndarray:
    """nilearn's tangent vectors of all subjects at once, which uses no labels."""
    from nilearn.connectome import ConnectivityMeasure

    scans = [subject.stacked() for subject in cohort]
    measure = ConnectivityMeasure(kind="tangent", vectorize=True, discard_diagonal=True)
    return measure.fit_transform([series / series.std(axis=0) for series in scans])


def logistic_probabilities(
    features: np.ndarray,
    confounders: np.ndarray,
    y: np.ndarray,
    site: np.ndarray,
    train: np.ndarray,
    test: np.ndarray,
) -> np.ndarray:
    """The test subjects' probabilities from scikit-learn's logistic regression with C = 1.

    Its inputs are the site, the standardised confounders, and the features centred within site.
    """
    from sklearn.linear_model import LogisticRegression

    sites = np.arange(site.max() + 1)
    centres = np.array([features[train[site[train] == m]].mean(axis=0) for m in sites])
    scaled = (confounders - confounders[train].mean(axis=0)) / confounders[train].std(axis=0)
    inputs = np.hstack([site[:, None] == sites, scaled, features - centres[site]])
    model = LogisticRegression(max_iter=1000).fit(inputs[train], y[train])
    return model.predict_proba(inputs[test])[:, 1]
