"""A dense linear classifier, for the many weak differences that a sparse model leaves out.

It is ridge regression of the label on all features, with one set of coefficients for all sites,
and each site's own unpenalised intercept and confounders. Leave-one-out errors, which cost nothing
here, choose the penalty and turn the fitted value into a logit as discriminant analysis does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from diff_networks.features.measures import LOG_SHRINKAGE, edge_values, shrunk_correlation
from diff_networks.inference.adjustment import (
    inverse_norms,
    nuisance_basis,
    residualise,
    site_slices,
)
from diff_networks.prediction.ensemble import Ensemble
from diff_networks.solver.problem import Sample
from shared.parallel.threads import thread_map

# In units of a subject's squared norm. The last stands for the model without features and is never
# chosen; nor are large penalties offered, because on weak effects choosing among them adds noise.
PENALTIES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1e6])
# Gains that the dense and the sparse model are granted in advance, about the noise in their own.
DENSE_CREDIT, SPARSE_CREDIT = 0.06, 0.02
SMALLEST_ERROR = 0.01


def dense_features(segments: Sequence[np.ndarray]) -> np.ndarray:
    """Two blocks of edges: the log of the correlation C, and C^(-1/2) L C^(-1/2).

    L is the symmetric part of the correlation at lag 1, taken within segments.
    """
    scans = np.concatenate(segments)
    eigenvalues, vectors = np.linalg.eigh(shrunk_correlation(scans, LOG_SHRINKAGE))
    root = (vectors / np.sqrt(eigenvalues)) @ vectors.T / scans.std(axis=0)[:, None]
    white = [segment @ root for segment in segments]
    lagged = np.sum([each[1:].T @ each[:-1] for each in white], axis=0) / (len(scans) - len(white))
    blocks = np.array([(vectors * np.log(eigenvalues)) @ vectors.T, lagged + lagged.T])
    return edge_values(blocks).ravel()


def fit_dense(sample: Sample, n_blocks: int = 1) -> tuple[Ensemble, float]:
    """The classifier as an ensemble of one model, and the held-out loss that its features save.

    The features come in `n_blocks` blocks of one size, which get the same total variance.
    """
    n_free, sites = sample.n_free, site_slices(sample)
    raw = sample.variables[n_free:]
    bases = [nuisance_basis(sample.variables[:n_free, site]) for site in sites]
    edges = np.hstack(
        thread_map(lambda m: residualise(raw[:, sites[m]], bases[m]), range(len(sites)))
    )
    scale = inverse_norms(edges.reshape(n_blocks, -1), raw.reshape(n_blocks, -1))
    scale = np.repeat(scale * np.sqrt(len(sample.y) / n_blocks), len(raw) // n_blocks)
    edges *= scale[:, None]
    duals, errors, losses = _leave_one_out(edges.T @ edges, block_diag(*bases), sample.y)
    best = np.argmin(errors[:-1])

    coef = np.zeros((len(sample.variables), len(sites)))
    coef[n_free:] = (edges @ duals[:, best] * scale)[:, None]
    for m, site in enumerate(sites):
        variables, y = sample.variables[:, site], sample.y[site]
        centred = variables[:n_free] - variables[:n_free].mean(axis=1, keepdims=True)
        unit = inverse_norms(centred, variables[:n_free])
        rest = y - coef[:, m] @ variables
        coef[:n_free, m] = np.linalg.lstsq(centred.T * unit, rest, rcond=1e-8)[0] * unit
        coef[0, m] = np.mean(y - coef[:, m] @ variables) - 0.5
    model = Ensemble(
        np.arange(len(coef)),
        coef / errors[best],
        np.array([0, len(coef)]),
        PENALTIES[[[best]]],
        np.array([True]),
        len(coef),
        n_free,
    )
    return model, float(losses[-1] - losses[best])


def dense_share(dense_gain: float, sparse_gain: float | None) -> float:
    """The dense classifier's weight in the blend: its part of the held-out loss that both save."""
    if sparse_gain is None:
        return 0.5
    dense, sparse = max(dense_gain + DENSE_CREDIT, 0.0), sparse_gain + SPARSE_CREDIT
    return dense / (dense + sparse)


def _leave_one_out(
    gram: np.ndarray, nuisance: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each penalty: the dual coefficients, and the held-out squared error and logistic loss."""
    # The nuisance directions get eigenvalue -1, which sets them apart from the Gram's own zeros.
    eigenvalues, vectors = np.linalg.eigh(gram - nuisance.T @ nuisance)
    eigenvalues, vectors = eigenvalues[eigenvalues > -0.5], vectors[:, eigenvalues > -0.5]
    inverse = 1 / (eigenvalues[:, None] + PENALTIES)
    duals, diagonals = vectors @ (inverse * (y @ vectors)[:, None]), vectors**2 @ inverse
    # A subject who is alone in a category cannot be predicted from the others.
    scored = (vectors**2).sum(axis=1) > 1e-6
    residuals, labels = duals[scored] / diagonals[scored], y[scored, None]
    errors = np.maximum(np.mean(residuals**2, axis=0), SMALLEST_ERROR)
    logits = (labels - residuals - 0.5) / errors
    return duals, errors, np.logaddexp(0.0, (1 - 2 * labels) * logits).mean(axis=0)
