"""The extended BIC of a refitted network."""

import math

import numpy as np

from granger_joint.moments import Moments

# A regression that uses up more of its samples than this fits noise so well that no information
# criterion can be trusted with it: towards an exact fit, log(RSS) falls without bound. The share is
# a judgement. It leaves the paper's ADHD networks, with up to 116 sources on 171 scans, eligible.
MAX_SHARE_OF_SAMPLES = 0.75


def ebic_gamma(coefficients: int, observations: float) -> float:
    """Return Chen and Chen's bound `1 - 1 / (2 kappa)` times the authors' 1.5, within [0, 1].

    `kappa` solves `coefficients = observations ** kappa`.
    """
    kappa = math.log(max(coefficients, 2)) / math.log(max(observations, 2))
    return min(max(1.5 * (1.0 - 0.5 / kappa), 0.0), 1.0)


class Ebic:
    """`sum_k N_k logdet(noise_k) + df log(mean N) + 2 gamma log binom(M, df)`."""

    def __init__(self, moments: Moments, gamma: float | None, full_covariance: bool) -> None:
        self._moments, self._full = moments, full_covariance
        self._coefficients = math.prod(moments.shape)
        observations = moments.shape[2] * moments.n_samples.sum()
        self.gamma = ebic_gamma(self._coefficients, observations) if gamma is None else gamma
        self.log_samples = math.log(moments.n_samples.mean())
        # An exact fit has no likelihood; rounding must not decide between two of them.
        self._floor = 1e-12 * np.diagonal(moments.outer, axis1=1, axis2=2)

    def misfit(self, coef: np.ndarray) -> float:
        """Return -2 log-likelihood, up to a constant."""
        moments = self._moments
        if self._full:
            covariance = moments.residual_covariance(coef)
            np.einsum("kii->ki", covariance)[:] += self._floor
            logdet = np.linalg.slogdet(covariance)[1]
        else:
            logdet = np.log(np.maximum(moments.residual_variance(coef), self._floor)).sum(axis=1)
        return float(moments.n_samples @ logdet)

    def complexity(self, df: float) -> float:
        """Return the charge for `df` parameters, which may be fractional."""
        total = self._coefficients
        df = min(df, total)
        choices = math.lgamma(total + 1) - math.lgamma(df + 1) - math.lgamma(total - df + 1)
        return df * self.log_samples + 2.0 * self.gamma * choices

    def least_complexity(self, df: float) -> float:
        """Return the smallest charge for `df` parameters or more (the charge is concave)."""
        return min(self.complexity(df), self.complexity(self._coefficients))

    def saturated(self, labels: np.ndarray) -> bool:
        """Tell whether some regression has too many parameters for its samples.

        A coefficient that several models share is spread over their samples.
        """
        _, order, n, _ = self._moments.shape
        limit = MAX_SHARE_OF_SAMPLES * self._moments.n_samples
        if order * n <= limit.min():
            return False
        present = labels >= 0
        cluster = (labels * (n * n) + np.arange(n * n).reshape(n, n))[present]
        share = np.zeros(labels.shape)
        share[present] = 1.0 / np.bincount(cluster)[cluster]
        return bool((order * share.sum(axis=1).max(axis=1) > limit).any())
