"""One site's statistic and effect size for every edge."""

from typing import NamedTuple

import numpy as np

from diff_networks.inference.adjustment import inverse_norms, nuisance_basis, residualise
from diff_networks.solver.problem import Sample
from shared.errors import InputError
from shared.inference.design import make_design
from shared.inference.weights import weigh_rows
from shared.kernels.elementary import log
from shared.kernels.jit import kernel
from shared.parallel.threads import thread_map

# Keeps a perfect correlation's statistic finite.
ALMOST_ONE = 1 - 1e-12


class SiteData(NamedTuple):
    """One site's subjects, adjusted for its intercept and confounders.

    `edges` (subjects, edges) are weighted, and have norm 1, or 0 if they do not vary. `basis` is
    that of the weighted confounders. `label` is not weighted, so that it can be permuted.
    `difference` and `effect_size` are those of ordinary least squares.
    """

    edges: np.ndarray
    squares: np.ndarray
    weights: np.ndarray
    basis: np.ndarray
    label: np.ndarray
    freedom: int
    difference: np.ndarray
    effect_size: np.ndarray

    def z_scores(self, labels: np.ndarray) -> np.ndarray:
        """A t statistic on the normal scale for each row of labels, as (rows, edges).

        Each subject's squared value stands for its own variance. With one pooled variance, a
        small and noisy group, such as patients who move, would beat its permutations too often.
        """
        adjusted = residualise((labels * self.weights).T, self.basis).T
        z = adjusted @ self.edges
        variance = labels.shape[1] * adjusted**2 @ self.squares
        _to_normal_scale(z.reshape(-1), variance.reshape(-1), self.freedom)
        return z


@kernel(fastmath={"contract"})
def _to_normal_scale(sums: np.ndarray, variance: np.ndarray, freedom: int) -> None:
    """Wallace's (1959) approximation, from the correlation sums / sqrt(variance), in place."""
    for k in range(len(sums)):
        unexplained = 1 - ALMOST_ONE * sums[k] * sums[k] / (variance[k] + 1e-20)
        size = np.sqrt(abs((freedom - 0.5) * log(unexplained)))
        sums[k] = size if sums[k] > 0 else -size


def adjust_sites(sample: Sample, n_scans: np.ndarray | None = None) -> list[SiteData]:
    """Weigh the subjects by their noise, and remove each site's intercept and confounders.

    The weights never see the labels. Without them, a few subjects with short runs could not
    change places with the others. `n_scans` is in the sample's order.
    """
    values, n_free = sample.variables.T, sample.n_free
    confounders, edges = values[:, 1:n_free], values[:, n_free:]
    ids = [str(k + 1) for k in range(len(values))]
    design = make_design(ids, sample.y, sample.site, confounders, n_scans=n_scans, curves=False)
    weights = weigh_rows(edges, design).test
    return thread_map(
        lambda site: _adjust(edges[site], sample.y[site], confounders[site], weights[site]),
        [slice(*ends) for ends in zip(sample.bounds[:-1], sample.bounds[1:], strict=True)],
    )


def _adjust(
    raw: np.ndarray, y: np.ndarray, confounders: np.ndarray, weights: np.ndarray
) -> SiteData:
    basis = nuisance_basis(confounders)
    freedom = len(y) - basis.shape[1] - 1
    if freedom < 1:
        raise InputError(
            f"A site with {len(y)} subjects cannot carry {basis.shape[1] - 1} confounder "
            "columns. Use fewer confounders, or merge or leave out small sites."
        )
    label, edges = residualise(y, basis), residualise(raw, basis)
    scale, length = inverse_norms(edges, raw), np.linalg.norm(label)
    difference = label @ edges / length**2 * (scale > 0)
    r = difference * length * scale
    effect_size = r * np.sqrt(freedom / (1 - ALMOST_ONE * r * r)) / length

    edges *= weights[:, None]
    basis = np.linalg.qr(weights[:, None] * basis)[0]
    edges = residualise(edges, basis)
    edges /= np.where(scale > 0, np.sqrt(np.einsum("ij,ij->j", edges, edges)), np.inf)
    return SiteData(edges, edges**2, weights, basis, label, freedom, difference, effect_size)
