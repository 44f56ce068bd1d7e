"""The paper's two figures."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from granger_joint.experiments.sparse_var_study import ORDERS, PAPER_SETTINGS
from granger_joint.sparse_var.estimators import SparseVAR
from granger_joint.sparse_var.simulate import NOISES, Simulation
from shared.report.figures import PALETTE, new_figure

_COLOURS = {"Granger": 1, "Ridge": 2, "Lasso": 0, "Group lasso": 7}


def draw_influence(system: Simulation, fits: Mapping[str, SparseVAR]) -> Figure:
    """What each method thresholds (top) and the network that results (bottom), beside the truth."""
    panels = [("Truth", *_coefficients(system.coef), system.adjacency)]
    panels += [(name, *_evidence(fit), fit.adjacency_) for name, fit in fits.items()]
    figure, axes = new_figure(2, len(panels), size=(2.6 * len(panels), 5.6))
    n_regions = len(system.adjacency)
    extent = (-0.5, n_regions - 0.5, n_regions - 0.5, -0.5)
    for (top, bottom), (name, label, values, found) in zip(axes.T, panels, strict=True):
        image = top.imshow(values, cmap="Greys", vmin=0, aspect="auto", extent=extent)
        figure.colorbar(image, ax=top, location="bottom", label=label, aspect=15)
        top.set_title(name)
        bottom.imshow(found, cmap="Greys", vmin=0, vmax=1, aspect="auto")
        true, false = (found & system.adjacency).sum(), (found & ~system.adjacency).sum()
        bottom.set_title(f"{true} true, {false} false", fontsize=10)
        for ax in (top, bottom):
            ax.spines[:].set_visible(True)
            ax.set_yticks(range(n_regions), range(1, n_regions + 1))
            ax.set_xticks(range(n_regions), range(1, n_regions + 1))
        bottom.set_xlabel("target")
    for ax in axes[:, 0]:
        ax.set_ylabel("source")
    return figure


def _coefficients(coef: np.ndarray) -> tuple[str, np.ndarray]:
    """The lags of each pair side by side."""
    return "|coefficient| by lag", np.abs(coef).T.reshape(coef.shape[2], -1)


def _evidence(fit: SparseVAR) -> tuple[str, np.ndarray]:
    if fit.p_values_ is None:
        return _coefficients(fit.coef_)
    if fit.method == "granger":
        return "jackknifed Granger score", fit.scores_
    return "-log10 p", -np.log10(np.maximum(fit.p_values_, 1e-300))


def draw_roc_curves(curves: Mapping[str, np.ndarray]) -> Figure:
    """Mean ROC curves: a row per fitted order, a column per kind of noise."""
    figure, axes = new_figure(len(ORDERS), len(NOISES), size=(10.5, 6.5), sharex=True, sharey=True)
    for row, order in zip(axes, ORDERS, strict=True):
        for ax, noise in zip(row, NOISES, strict=True):
            for method in PAPER_SETTINGS:
                rates, found = curves[f"{noise} {order} {method}"]
                colour = PALETTE[_COLOURS[method]]
                ax.plot([0, *rates], [0, *found], color=colour, label=method)
            ax.set_title(f"{'no' if noise == 'none' else noise} noise, order {order}")
        row[0].set_ylabel("true positive rate")
    for ax in axes[-1]:
        ax.set_xlabel("false positive rate")
    axes[0, 0].legend(frameon=False, loc="lower right")
    return figure
