"""The method's own part of report.html: its paragraph, figures and tables."""

import numpy as np
import pandas as pd

from shared.report import Analysis, Panel
from shared.report.layout import region_layout
from shared.series.pairs import Pairing
from symmetric_glasso import plots
from symmetric_glasso.cohort import SymmetricCohort
from symmetric_glasso.estimators import SymmetricGraphicalLasso

_PAPER = (
    "Ranciati S, Roverato A, Luati A. Fused graphical lasso for brain networks with symmetries."
)
_EBIC = (
    "Foygel R, Drton M (2010). Extended Bayesian information criteria for Gaussian graphical "
    "models. Advances in Neural Information Processing Systems, 604-612."
)
# What each filter leaves, and its source.
_FILTERS = {
    None: ("the centred series", []),
    "var": ("the residuals of a first-order vector autoregression", []),
    "dcs": (
        "the residuals of a Student-t score-driven filter (Harvey and Luati, 2014)",
        [
            "Harvey A, Luati A (2014). Filtering with heavy tails. Journal of the American "
            "Statistical Association 109, 1112-1122."
        ],
    ),
    "henderson": (
        "the residuals of a 13-term Henderson filter (Henderson, 1916)",
        [
            "Henderson R (1916). Note on graduation by adjusted average. Transactions of the "
            "Actuarial Society of America 17, 43-48."
        ],
    ),
}
_WEIGHTS = {
    "uniform": "",
    "scaled": " The penalties were scaled by the standard deviations of each pair of regions.",
    "adaptive": " Each entry's penalties were weighted by empirical Bayes odds that it is zero and "
    "that it is tied, from a de-biased graphical lasso.",
}
_KINDS = {
    "vertex": "homologous regions",
    "inside": "homologous edges within the hemispheres",
    "across": "homologous edges between the hemispheres",
}
_MEANING_OF_TIES = (
    "A tie means that the data gave too little reason to separate two values, not that they are "
    "proved equal. Shorter or noisier runs give more ties."
)


def subject_analysis(
    fit: SymmetricGraphicalLasso, pairing: Pairing, regions_table: pd.DataFrame | None
) -> Analysis:
    figures = _tie_panels(
        fit, fit.symmetric_, "Tied edges, with tied vertices shaded.", regions_table
    )
    if len(fit.path_) > 1:
        caption = "The criterion over the penalties that were tried, with the selected ones marked."
        figures.append(Panel("selection", caption, plots.plot_selection(fit)))
    tables = {"pairs": _pair_table(fit, pairing), "path": fit.path_, "whiteness": fit.whiteness()}
    if fit.filter_parameters_ is not None:
        tables["filter"] = fit.filter_parameters_
    methods = _methods(fit, fit.weights_, len(fit.regions_), len(fit.pairs_))
    methods += f" The penalties were lam1 = {fit.lam1_:.4g} and lam2 = {fit.lam2_:.4g}."
    if fit.block_length_ is not None:
        methods += (
            f" The model was fitted again at these penalties to {fit.n_bootstraps} stationary "
            f"bootstrap resamples with a mean block length of {fit.block_length_:.1f} scans."
        )
    return Analysis(
        result=fit,
        title="Symmetric graphical lasso",
        methods=methods,
        citations=_citations(fit),
        figures=figures,
        tables=tables,
        notes=[
            "The weight is the penalised partial correlation, which is shrunk towards zero; "
            "refitted_weight is its maximum likelihood value with the same edges and ties.",
            _MEANING_OF_TIES,
        ],
        why_empty="No partial correlation was strong enough for the penalty: the regions look "
        "independent, as white noise would, or there are too few scans to tell.",
        measure="partial correlation",
    )


def cohort_analysis(
    fit: SymmetricCohort,
    settings: SymmetricGraphicalLasso,
    pairing: Pairing,
    regions_table: pd.DataFrame | None,
) -> Analysis:
    caption = "Ties across the cohort: darker edges and vertices are tied in more subjects."
    figures = _tie_panels(fit, fit.tie_frequency_, caption, regions_table)
    caption = "Each subject's share of tied edges among those that could be tied, with the means."
    figures.append(Panel("symmetry_index", caption, plots.plot_symmetry_index(fit.subjects_)))
    tables = {"subjects": fit.subjects_, "ties": fit.ties_, "pairs": pairing.table(fit.regions_)}
    methods = _methods(settings, settings._weighting(), len(fit.regions_), len(fit.pairs_))
    methods += (
        f" Each of the {len(fit.subjects_)} subjects was fitted separately. The symmetry index is "
        "the share of tied edges among the edges that could be tied."
    )
    if fit.comparison_ is not None:
        tables = {"groups": fit.comparison_, **tables}
        methods += (
            f" Groups were compared by {fit.n_permutations} permutations of their labels"
            f"{' within sites' * ('site' in fit.subjects_)}, and single ties against the largest "
            "statistic of each permutation, which controls the family-wise error rate."
        )
    return Analysis(
        result=fit,
        title="Symmetric graphical lasso of a cohort",
        methods=methods,
        citations=_citations(settings),
        figures=figures,
        tables=tables,
        notes=[
            f"A network holds the edges found in at least {fit.min_frequency:.0%} of its subjects. "
            "The weight is the mean partial correlation, with 0 for those who lack the edge.",
            f"{_MEANING_OF_TIES} Groups that differ in motion or in usable scans can differ in "
            "symmetry for that reason alone: see sample_size in the table of subjects.",
        ],
        why_empty=f"No edge was found in {fit.min_frequency:.0%} of the subjects or more.",
        measure="mean partial correlation",
    )


def _tie_panels(
    fit: SymmetricGraphicalLasso | SymmetricCohort,
    ties: np.ndarray,
    caption: str,
    regions_table: pd.DataFrame | None,
) -> list[Panel]:
    if not fit.pairs_:
        return []
    layout = region_layout(fit.regions_, regions_table)
    return [Panel("ties", caption, plots.plot_ties(ties, fit.regions_, fit.pairs_, layout=layout))]


def _pair_table(fit: SymmetricGraphicalLasso, pairing: Pairing) -> pd.DataFrame:
    table = pairing.table(fit.regions_)
    left = [pair[0] for pair in fit.pairs_]
    table["vertex_tied"] = pd.Series(fit.symmetric_[left, left], dtype=object)
    if fit.tie_frequency_ is not None:
        table["tie_frequency"] = pd.Series(fit.tie_frequency_[left, left])
    return table


def _methods(settings: SymmetricGraphicalLasso, weights: str, size: int, n_pairs: int) -> str:
    text = (
        f"A sparse precision matrix of {size} regions, with {n_pairs} homologous pairs, was "
        f"estimated from {_FILTERS[settings.detrend][0]} by the symmetric graphical lasso "
        "(Ranciati, Roverato and Luati)."
    )
    encouraged = [kind for kind in settings.symmetries if kind not in settings.force]
    for verb, kinds in (("encouraged", encouraged), ("imposed", settings.force)):
        if kinds and n_pairs:
            text += f" Equal values were {verb} for {' and '.join(_KINDS[k] for k in kinds)}."
    text += _WEIGHTS.get(weights, f" The penalties had {weights} weights.")
    if not _selects(settings):
        return text
    search = "over the full grid" if settings.search == "full" else "in two stages"
    if settings.criterion == "cv":
        return (
            f"{text} Penalties were selected {search} by cross-validation on 5 blocks of time, "
            "taking the largest lam2 within one standard error of the best."
        )
    name = "BIC"
    if settings.criterion == "ebic":
        name = f"extended BIC (gamma = {settings.gamma:g}; Foygel and Drton, 2010)"
    text += f" Penalties were selected {search} by the {name} of the maximum likelihood refit"
    if settings.sample_size == "effective":
        text += ", with the sample size reduced for autocorrelation (Bartlett's formula)"
        text += " and for the coefficients of the autoregression" * (settings.detrend == "var")
    return f"{text}."


def _selects(settings: SymmetricGraphicalLasso) -> bool:
    return any(lam is None or np.size(lam) > 1 for lam in (settings.lam1, settings.lam2))


def _citations(settings: SymmetricGraphicalLasso) -> list[str]:
    by_ebic = settings.criterion == "ebic" and _selects(settings)
    return [_PAPER, *_FILTERS[settings.detrend][1], *[_EBIC] * by_ebic]
