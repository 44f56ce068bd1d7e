"""The paper's ADMM, with its inner ADMM replaced by the closed-form prox that it converges to."""

from dataclasses import replace

import numpy as np

from shared.kernels.paired import paired_prox
from symmetric_glasso.penalty import Penalty
from symmetric_glasso.solver.optimality import Solution, assess, diagonal_fit

MAX_ITERATIONS = 10_000
CHECK_EVERY = 10


def admm(
    S: np.ndarray,
    penalty: Penalty,
    tol: float,
    max_iter: int | None = None,
    start: Solution | None = None,
) -> Solution:
    """Minimise -logdet K + tr(S K) + penalty(K), and return the split that has the exact zeros.

    rho starts on the data's scale and is doubled or halved to balance the relative residuals.
    """
    rho = float(S.diagonal().mean()) ** 2
    if start is None:
        Z, U = np.zeros_like(S), np.zeros_like(S)
    else:
        Z, U = start.precision, (start.covariance - S) / rho
    best, limit = None, max_iter or MAX_ITERATIONS
    for iteration in range(1, limit + 1):
        values, vectors = np.linalg.eigh(rho * (Z - U) - S)
        root = np.sqrt(values**2 + 4 * rho)
        # Two forms of one root; each is free of cancellation on its side of zero.
        values = np.where(values > 0, (root + values) / (2 * rho), 2 / (root + np.abs(values)))
        half = vectors * np.sqrt(values)
        K = half @ half.T
        previous, Z = Z, paired_prox(K + U, *penalty, 1 / rho)
        U += K - Z
        if iteration % CHECK_EVERY and iteration < limit:
            continue
        best = assess(S, penalty, Z, tol, iteration) or best
        if best is not None and best.converged:
            break
        primal = np.linalg.norm(K - Z) / np.linalg.norm(K)
        dual = np.linalg.norm(Z - previous) / (np.linalg.norm(U) or 1.0)
        unbalanced = max(primal, dual) > 3 * min(primal, dual)
        if unbalanced and iteration <= limit // 2:  # convergence needs a rho that settles
            factor = 2.0 if primal > dual else 0.5
            rho, U = rho * factor, U / factor
    return best or diagonal_fit(S, penalty, tol, limit)


def equilibrated_admm(
    S: np.ndarray, penalty: Penalty, tol: float, max_iter: int | None = None
) -> Solution:
    """Run ADMM on the same problem in units where each pair of variables has variance near 1."""
    deviation = np.sqrt(S.diagonal() + penalty.lasso.diagonal())
    deviation = np.sqrt(deviation * deviation[penalty.mirror])
    scale = np.outer(deviation, deviation)
    rescaled = Penalty(penalty.lasso / scale, penalty.fusion / scale, penalty.mirror)
    fit = admm(S / scale, rescaled, tol, max_iter)
    logdet = fit.logdet - 2 * float(np.log(deviation).sum())
    return replace(
        fit, precision=fit.precision / scale, covariance=fit.covariance * scale, logdet=logdet
    )
