"""The method's part of the command's report: its paragraph, figures and tables."""

import numpy as np
import pandas as pd

from diff_networks import plots, results
from diff_networks.estimators import JointDifferentialNetworks
from diff_networks.prediction.validation import CrossValidation
from shared.report import Analysis, Panel

STRONGEST_PER_SITE = 20
FEATURES = {
    "debiased": "Fisher-transformed partial correlations, estimated by one Newton step from those "
    "of all subjects at the site",
    "partial": "Fisher-transformed partial correlations with Ledoit-Wolf shrinkage",
    "clime": "Fisher-transformed partial correlations from CLIME (Cai et al., 2011), tuned by the "
    "Dens rule at level 0.5 (Wang et al., 2016)",
    "tangent": "the tangent-space projection of the Ledoit-Wolf correlation matrix",
    "log": "the matrix logarithm of the shrunk correlation matrix",
    "precomputed": "a precomputed connectivity matrix",
}
WHITENING = {
    "subject": ", after removing the subject's own first-order autocorrelation",
    "site": ", after whitening in time within each site",
    "group": ", after whitening in time within each site and group",
    None: "",
}
CITATIONS = {
    "Chen et al.": "Chen H, Guo Y, He Y, Liu D, Liu L, Zhou X. Joint learning of multiple "
    "differential networks with fMRI data for brain connectivity alteration detection.",
    "Cai et al.": "Cai T, Liu W, Luo X (2011). A constrained l1 minimization approach to sparse "
    "precision matrix estimation. Journal of the American Statistical Association 106, 594-607.",
    "Wang et al.": "Wang Y et al. (2016). An efficient and reliable statistical method for "
    "estimating functional connectivity in large scale brain networks using partial correlation. "
    "Frontiers in Neuroscience 10, 123.",
    "Zhang, 2010": "Zhang CH (2010). Nearly unbiased variable selection under minimax concave "
    "penalty. Annals of Statistics 38, 894-942.",
}


def describe(
    fit: JointDifferentialNetworks, coding: str, validation: CrossValidation | None, by_site: bool
) -> Analysis:
    """The report's content. `coding` says who the cases and the controls are."""
    caption = "Every edge's effect size and its share of the ensemble. Declared edges are orange."
    figures = [Panel("evidence", caption, plots.draw_evidence(fit))]
    if len(fit.path_):
        caption = "Cross-validation of the penalties on the whole sample; a line for each lam2."
        figures.append(Panel("selection", caption, plots.draw_selection(fit)))
    tables = {"strongest_evidence": _strongest(fit)}
    notes = [
        f"{coding} An edge's weight is Cohen's d, cases minus controls, after adjustment.",
        f"The table of the strongest evidence lists {STRONGEST_PER_SITE} edges per site whether or "
        "not they are declared. Only the declared ones are findings.",
    ]
    if fit.error_rate and len(fit.sites_) > 1:
        tables["common_shift"] = results.pooled_network(fit).edges(fit.regions_)
        notes.append(
            "The table of common shifts tests all sites together, as a family of its own. It can "
            "find an edge that no site shows alone, but does not say that every site has it."
        )
    methods = _methods(fit)
    if validation is not None:
        tables |= {"cross_validation": validation.scores, "predictions": validation.predictions}
        scheme = "leaving out one site at a time" if by_site else "on 5 stratified outer folds"
        methods += (
            f" Classification was scored {scheme}, with every step that uses labels inside the "
            "training part, by a blend of the ensemble and a ridge classifier on all edges."
        )
    return Analysis(
        result=fit,
        title="Differential networks",
        methods=methods,
        citations=[text for key, text in CITATIONS.items() if key in methods],
        figures=figures,
        tables=tables,
        notes=notes,
        why_empty=f"No edge met the rule: {results.rule(fit)}. That does not show that the groups "
        "are alike, only that no single edge differs by enough for this many subjects.",
        measure="Cohen's d",
    )


def _strongest(fit: JointDifferentialNetworks) -> pd.DataFrame:
    table = fit.ranking().groupby("network").head(STRONGEST_PER_SITE).reset_index(drop=True)
    passes = table["q_value"] <= fit.alpha if fit.error_rate else table["frequency"] > fit.threshold
    return table.assign(declared=passes)


def _methods(fit: JointDifferentialNetworks) -> str:
    n_controls, n_cases = fit.group_sizes_.sum(axis=0)
    several, confounders = len(fit.sites_) > 1, ", ".join(fit._coding.names)
    whitening = "" if fit.features == "precomputed" else WHITENING[fit.whitening]
    penalty = (
        "lasso penalty ("
        if np.isinf(fit.gamma)
        else f"minimax concave penalty (Zhang, 2010; gamma = {fit.gamma:g}; "
    )
    tuning = f"lam1 = {fit.lam1_:.3g}, lam2 = {fit.lam2_:.3g}"
    if len(fit.path_):
        by = f"chosen by {fit.cv}-fold cross-validation"
        tuning = f"penalties {by} in each sample" if fit.retune else f"{tuning}, {by}"
    n_edges = len(fit.regions_) * (len(fit.regions_) - 1) // 2
    screening = ""
    if fit.n_screened is not None and fit.n_screened < n_edges:
        screening = f", each screened to {fit.n_screened} of the {n_edges} edges"
    text = (
        f"We compared {n_cases} cases with {n_controls} controls"
        + (f" within each of {len(fit.sites_)} sites" if several else "")
        + (f", adjusting for {confounders}" if confounders else "")
        + f". Each subject's connectivity between {len(fit.regions_)} regions was measured by "
        f"{FEATURES[fit.features]}{whitening}. Following Chen et al., logistic regressions with a "
        f"sparse group {penalty}{tuning}) were fitted to {fit.n_bootstraps} bootstrap samples"
        f"{screening}. "
    )
    if fit.error_rate is None:
        return f"{text}An edge was declared to differ if it was {results.rule(fit)}."
    return (
        f"{text}Their selection frequencies describe the edges; the decisions come from testing "
        "each edge's adjusted group difference"
        + (" at each site, weighted by the evidence from the other sites," if several else "")
        + f" at a {results.rule(fit)}."
    )
