"""The matrices of the paper's vector formulation (its Appendix C), for Figure 9.

The solver never builds them. The unknowns run over lags, then models, then sources, then targets.
"""

import numpy as np
from scipy import sparse

from granger_joint.moments import lagged
from granger_joint.penalties import FusedPenalty


def vector_form(series: list[np.ndarray], order: int) -> dict[str, sparse.csr_array]:
    """Return the design G, the projection P on the edges, and their differences D."""
    models, n = len(series), series[0].shape[1]
    blocks = []
    for k, scans in enumerate(series):
        past = lagged(scans, order)[0].reshape(-1, order, n)
        one_target = np.zeros((len(past), n, models, order))
        one_target[:, :, k] = past.transpose(0, 2, 1)
        blocks.append(sparse.kron(sparse.eye_array(n), one_target.reshape(len(past), -1)))
    edges = np.eye(n * n)[~np.eye(n, dtype=bool).ravel()]
    differences = np.kron(FusedPenalty().splitting(models)[1][0], np.eye(order))
    matrices = {
        "G": sparse.vstack(blocks),
        "P": sparse.kron(edges, np.eye(models * order)),
        "D": sparse.kron(edges, differences),
    }
    return {name: sparse.csr_array(matrix.toarray()) for name, matrix in matrices.items()}
