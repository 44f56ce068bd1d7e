"""A dense linear classifier, for the many weak differences that a sparse model leaves out.

It is ridge regression of the label on all edges, with one set of coefficients for all sites, and
each site's own unpenalised intercept and confounders. Leave-one-out errors, which cost nothing
here, choose the penalty and turn the fitted value into a logit as discriminant analysis does.
"""

import numpy as np
from scipy.linalg import block_diag

from diff_networks.adjustment import inverse_norms, nuisance_basis, residualise, site_slices
from diff_networks.ensemble import Ensemble
from diff_networks.solver.problem import Sample

PENALTIES = np.geomspace(1e-2, 1e3, 21)
SMALLEST_ERROR = 0.01


def fit_dense(sample: Sample) -> Ensemble:
    """The classifier, as an ensemble of one model."""
    n_free, sites = sample.n_free, site_slices(sample)
    edges = np.empty((len(sample.variables) - n_free, len(sample.y)))
    scale = np.empty((len(sample.variables), len(sites)))
    bases = []
    for m, site in enumerate(sites):
        raw = sample.variables[:, site]
        centred = raw - raw.mean(axis=1, keepdims=True)
        scale[:, m] = inverse_norms(centred, raw) * np.sqrt(raw.shape[1] / len(edges))
        bases.append(nuisance_basis(raw[:n_free]))
        edges[:, site] = residualise(centred[n_free:], bases[-1]) * scale[n_free:, m, None]
    dual, penalty, error = _leave_one_out(edges.T @ edges, block_diag(*bases), sample.y)

    coef = np.zeros(scale.shape)
    coef[n_free:] = (edges @ dual)[:, None] * scale[n_free:]
    for m, site in enumerate(sites):
        raw = sample.variables[:, site]
        free = (raw[:n_free].T - raw[:n_free].mean(axis=1)) * scale[:n_free, m]
        rest = sample.y[site] - coef[:, m] @ raw
        coef[:n_free, m] = np.linalg.lstsq(free, rest, rcond=1e-8)[0] * scale[:n_free, m]
        coef[0, m] = np.mean(sample.y[site] - coef[:, m] @ raw) - 0.5
    rows = np.arange(len(coef))
    return Ensemble(
        rows,
        coef / max(error, SMALLEST_ERROR),
        np.array([0, len(rows)]),
        np.array([[penalty]]),
        np.array([True]),
        len(rows),
        n_free,
    )


def _leave_one_out(
    gram: np.ndarray, nuisance: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The dual coefficients at the best penalty, that penalty, and its mean squared error."""
    # The nuisance directions get eigenvalue -1, which sets them apart from the Gram's own zeros.
    eigenvalues, vectors = np.linalg.eigh(gram - nuisance.T @ nuisance)
    eigenvalues, vectors = eigenvalues[eigenvalues > -0.5], vectors[:, eigenvalues > -0.5]
    inverse = 1 / (eigenvalues[:, None] + PENALTIES)
    duals, diagonals = vectors @ (inverse * (y @ vectors)[:, None]), vectors**2 @ inverse
    # A subject who is alone in a category cannot be predicted from the others.
    scored = (vectors**2).sum(axis=1) > 1e-6
    errors = np.mean((duals[scored] / diagonals[scored]) ** 2, axis=0)
    best = np.argmin(errors)
    return duals[:, best], float(PENALTIES[best]), float(errors[best])
