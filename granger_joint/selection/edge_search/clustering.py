"""How much less a pooled group's scans tell than independent scans would."""

import numpy as np

from granger_joint.moments import Moments


def effective_samples(
    subjects: Moments, membership: np.ndarray, amplitude: np.ndarray, discount: float
) -> np.ndarray:
    """Return each model's samples, less one for each subject's mean, over its design effect.

    A measured design effect includes the `discount` for smoothness, so only the larger applies.
    """
    centred = np.bincount(membership, subjects.n_samples - 1.0)
    return centred / np.maximum(design_effects(subjects, membership, amplitude), discount)


def design_effects(subjects: Moments, membership: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """Return each group's variance inflation, at least 1, due to differences between subjects.

    It is the mean ratio, over the coefficients of the dense fit, of the variance clustered by
    subject to the textbook variance. Where that cannot be measured it is 1.
    """
    pooled = subjects.pool(membership, amplitude)
    effects = np.ones(len(pooled.gram))
    for k, (scale, total) in enumerate(
        zip(pooled.standard_deviation(), pooled.n_samples, strict=True)
    ):
        members = np.flatnonzero(membership == k)
        if len(members) < 2 or total < 2 * pooled.gram.shape[1]:
            continue
        group = pooled.take([k]).divided_by(scale)
        inverse = np.linalg.pinv(group.gram[0], hermitian=True)
        coef = inverse @ group.cross[0]
        clustered = np.zeros_like(coef)
        for member in members:
            own = subjects.take([int(member)]).divided_by(scale * amplitude[member])
            share = own.n_samples[0] / total
            influence = share * inverse @ (own.cross[0] - own.gram[0] @ coef)
            clustered += influence**2 / (1.0 - share)
        noise = np.maximum(group.residual_variance(coef[None])[0], 1e-12)
        textbook = np.outer(np.diag(inverse), noise) / (total - len(inverse))
        effects[k] = max(float(np.mean(clustered / textbook)), 1.0)
    return effects
