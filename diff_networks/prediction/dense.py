"""A dense linear classifier, for the many weak differences that a sparse model leaves out.

It is ridge regression of the label on all features, with one set of coefficients for all sites,
and each site's own unpenalised intercept and confounders. Leave-one-out errors, which cost nothing
here, choose the penalty and turn the fitted value into a logit as discriminant analysis does.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag, eigh

from diff_networks.design import Design
from diff_networks.features.measures import LOG_SHRINKAGE, edge_values, shrunk_correlation
from diff_networks.inference.adjustment import ROUNDING, inverse_norms, nuisance_basis, residualise
from diff_networks.prediction.ensemble import Ensemble
from shared.parallel.threads import split_range

# The penalties and the credits were chosen on splits of the 370 ADHD-200 children of NYU and
# Peking, so the classifier's score on those children is somewhat optimistic.
# In units of a subject's squared norm. The last stands for the model without features and is never
# chosen; nor are large penalties offered, because on weak effects choosing among them adds noise.
PENALTIES = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1e6])
# Gains that the dense and the sparse model are granted in advance, about the noise in their own.
DENSE_CREDIT, SPARSE_CREDIT = 0.06, 0.02
# Keeps the logits finite when the classes separate.
SMALLEST_ERROR = 0.01
COLUMNS_AT_ONCE = 1024


def dense_features(segments: Sequence[np.ndarray]) -> np.ndarray:
    """Two blocks of edges: the log of the correlation C, and C^(-1/2) L C^(-1/2).

    L is the symmetric part of the correlation at lag 1, taken within segments. Single precision
    halves the memory of a large cohort.
    """
    scans = np.concatenate(segments)
    eigenvalues, vectors = np.linalg.eigh(shrunk_correlation(scans, LOG_SHRINKAGE))
    root = (vectors / np.sqrt(eigenvalues)) @ vectors.T / scans.std(axis=0)[:, None]
    white = [segment @ root for segment in segments]
    lagged = np.sum([each[1:].T @ each[:-1] for each in white], axis=0) / (len(scans) - len(white))
    blocks = np.array([(vectors * np.log(eigenvalues)) @ vectors.T, lagged + lagged.T])
    return edge_values(blocks).ravel().astype(np.float32)


def fit_dense(features: np.ndarray, design: Design, n_blocks: int = 1) -> tuple[Ensemble, float]:
    """The classifier as an ensemble of one model, and the held-out loss that its features save.

    The (subjects, features) come in `n_blocks` blocks of one size, which get the same total
    variance. They are adjusted a few columns at a time, and never copied whole.
    """
    y, n_sites = design.labels.astype(float), len(design.sites)
    members = [np.flatnonzero(design.site == m) for m in range(n_sites)]
    basis = block_diag(*(nuisance_basis(design.columns[own]) for own in members))
    basis = basis[np.argsort(np.concatenate(members))]
    blocks = np.split(features, n_blocks, axis=1)
    gram, scales = np.zeros((len(y), len(y))), []
    for block in blocks:
        own_gram, size = _adjusted_gram(block, basis)
        variance = np.trace(own_gram) / len(y)
        scales.append(1 / (n_blocks * variance) if variance > ROUNDING**2 * size else 0.0)
        own_gram *= scales[-1]
        gram += own_gram
    del own_gram
    duals, errors, losses = _leave_one_out(gram, basis, y)
    best = np.argmin(errors[:-1])

    dual = residualise(duals[:, best], basis)
    slopes = np.einsum("i,ij->j", dual, features) * np.repeat(scales, blocks[0].shape[1])
    rest, n_free = y - np.einsum("ij,j->i", features, slopes), 1 + design.columns.shape[1]
    coef = np.zeros((n_free + len(slopes), n_sites))
    coef[n_free:] = slopes[:, None]
    for m, own in enumerate(members):
        columns = design.columns[own]
        centred = columns - columns.mean(axis=0)
        unit = inverse_norms(centred, columns)
        coef[1:n_free, m] = np.linalg.lstsq(centred * unit, rest[own], rcond=1e-8)[0] * unit
        coef[0, m] = np.mean(rest[own] - columns @ coef[1:n_free, m]) - 0.5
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


def _adjusted_gram(features: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, float]:
    """The subjects' inner products after adjustment, and their mean squared norm before it."""
    gram, size = np.zeros((len(features), len(features))), 0.0
    for columns in split_range(features.shape[1], COLUMNS_AT_ONCE):
        raw = features[:, columns].astype(float)
        adjusted = residualise(raw, basis)
        gram += adjusted @ adjusted.T
        size += np.vdot(raw, raw) / len(raw)
    return gram, size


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
    gram -= nuisance @ nuisance.T
    eigenvalues, vectors = eigh(gram.T, overwrite_a=True, check_finite=False)
    eigenvalues, vectors = eigenvalues[nuisance.shape[1] :], vectors[:, nuisance.shape[1] :]
    inverse = 1 / (eigenvalues[:, None] + PENALTIES)
    duals = vectors @ (inverse * (y @ vectors)[:, None])
    squares = np.square(vectors, out=vectors)
    diagonals = squares @ inverse
    # A subject who is alone in a category cannot be predicted from the others.
    scored = squares.sum(axis=1) > 1e-6
    residuals, labels = duals[scored] / diagonals[scored], y[scored, None]
    errors = np.maximum(np.mean(residuals**2, axis=0), SMALLEST_ERROR)
    logits = (labels - residuals - 0.5) / errors
    return duals, errors, np.logaddexp(0.0, (1 - 2 * labels) * logits).mean(axis=0)
