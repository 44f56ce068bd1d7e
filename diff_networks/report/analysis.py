"""The report's figures and tables, put together with its text."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from diff_networks import plots
from diff_networks.design import class_names
from diff_networks.features.measures import edge_values
from diff_networks.prediction.validation import CrossValidation
from diff_networks.report import finding
from diff_networks.report.methods import methods_text, validation_text
from diff_networks.results import FittedDifferences, has_pooled_test, rule
from shared.report import Analysis, Panel

STRONGEST_PER_SITE = 20
CAPTIONS = {
    "strongest_evidence": f"The {STRONGEST_PER_SITE} edges with the most evidence at each site, "
    "declared or not. Only the declared ones are findings.",
    "common_shift": "The edges that differ in one direction when all sites are tested together, as "
    "a family of its own. This does not say that every site has them.",
    "overall_test_edges": "The edges that the overall test finds with its own measures, which do "
    "not separate direct from indirect connections.",
    "subject_values": "Each subject's unadjusted value of the edges with the most evidence.",
    "cross_validation": "The classifier's area under the ROC curve (AUC; 0.5 is chance) and its "
    "error on held-out subjects, with 95% intervals.",
    "predictions": "Each held-out subject's probability of being a case.",
}


def describe(fit: FittedDifferences) -> Analysis:
    """The content of the report."""
    controls, cases = class_names(fit.classes_)
    measure = f"Cohen's d, {cases} minus {controls}"
    methods, citations = methods_text(fit)
    return Analysis(
        result=fit,
        title="Differential networks",
        finding=finding.finding(fit),
        trust=finding.trust(fit),
        headline=_headline(fit, measure),
        methods=methods,
        citations=citations,
        figures=[*_subjects_panel(fit), *_ensemble_panels(fit, measure)],
        tables=_tables(fit),
        captions=CAPTIONS,
        notes=[f"An edge's weight is {measure}: their difference in standard deviations."],
        why_empty=f"No edge met the rule: {rule(fit)}. That does not show that the groups are "
        "alike, only that no single edge differs by enough for this many subjects.",
        measure=measure,
    )


def with_validation(
    analysis: Analysis, fit: FittedDifferences, validation: CrossValidation, by_site: bool
) -> Analysis:
    """Add the classifier's scores on held-out subjects."""
    last = validation.scores.iloc[-1]
    score = (
        f"Held-out subjects were classified with an AUC of {last['auc']:.2f} (95% interval "
        f"{last['auc_low']:.2f} to {last['auc_high']:.2f}; 0.5 is chance)"
    )
    if fit._coding.names:
        score += ", with the confounders among the predictors"
    tables = {"cross_validation": validation.scores, "predictions": validation.predictions}
    return replace(
        analysis,
        finding=f"{analysis.finding} {score}.",
        methods=f"{analysis.methods} {validation_text(fit, by_site)}",
        tables={**analysis.tables, **tables},
    )


def _headline(fit: FittedDifferences, measure: str) -> Panel:
    network = finding.leading_network(fit)
    if network is not None:
        caption = f"The edges that differ{finding.place(fit, network)}."
        draw = partial(plots.draw_edges, network, fit.regions_, measure)
        return Panel("differing_edges", caption, draw)
    if finding.n_overall_edges(fit):
        panel = fit.association_.analysis().headline
        return replace(panel, caption=f"From the overall test, not the model. {panel.caption}")
    where = ", averaged over the sites" if len(fit.sites_) > 1 else ""
    caption = f"The difference in {finding.measure_label(fit)} at every edge{where}. None passed."
    detectable = finding.detectable_effect(fit)
    draw = partial(plots.draw_no_edges, fit.pooled_effect_size_, fit.regions_, detectable, measure)
    return Panel("all_effects", caption, draw)


def _subjects_panel(fit: FittedDifferences) -> list[Panel]:
    """The subjects behind the strongest declared edges, at the sites where they are declared."""
    table = fit.subject_values_
    if table is None:
        return []
    shown = {}
    for name, (i, j) in zip(table.columns[3:], fit._subject_edges, strict=True):
        sites = fit.sites_[fit.differential_[:, i, j]].astype(str)
        if not len(sites) and fit.pooled_q_values_[i, j] <= fit.alpha:
            sites = fit.sites_.astype(str)
        # An edge may differ in opposite directions at two sites, which must not cancel here.
        effects = fit.effect_size_[np.isin(fit.sites_.astype(str), sites), i, j]
        if fit.differential_[:, i, j].any():
            sites = sites[np.sign(effects) == np.sign(effects[np.argmax(np.abs(effects))])]
        if len(sites):
            offset = table[name].groupby(table["site"]).transform("mean") - table[name].mean()
            label = name if len(sites) == len(fit.sites_) else f"{name} (site {', '.join(sites)})"
            shown[label] = (table[name] - offset).where(table["site"].isin(sites))
    if not shown:
        return []
    caption = (
        "Each subject's value of the strongest edges, with no adjustment but that any sites are "
        "moved to one mean. Edges are chosen for differing, so the gaps overstate the truth."
    )
    label = finding.measure_label(fit)
    draw = partial(plots.draw_subject_values, pd.DataFrame(shown), table["group"], label)
    return [Panel("subject_values", caption, draw)]


def _ensemble_panels(fit: FittedDifferences, measure: str) -> list[Panel]:
    effect, frequency = edge_values(fit.effect_size_), edge_values(fit.edge_frequency_)
    declared, sites = edge_values(fit.differential_), fit.sites_.astype(str).tolist()
    caption = "Every edge's effect size and its share of the ensemble. Declared edges are orange."
    draw = partial(plots.draw_evidence, sites, effect, frequency, declared, measure)
    panels = [Panel("evidence", caption, draw)]
    if len(fit.path_):
        caption = "Cross-validation of the penalties on the whole sample; a line for each lam2."
        draw = partial(plots.draw_selection, fit.path_, fit.lam1_, fit.lam2_)
        panels.append(Panel("selection", caption, draw))
    return panels


def _tables(fit: FittedDifferences) -> dict[str, pd.DataFrame]:
    ranked = fit.ranking().groupby("network").head(STRONGEST_PER_SITE).reset_index(drop=True)
    if fit.error_rate:
        ranked["declared"] = ranked["q_value"] <= fit.alpha
    else:
        ranked["declared"] = ranked["frequency"] > fit.threshold
    tables = {"strongest_evidence": ranked}
    if has_pooled_test(fit):
        tables["common_shift"] = fit.pooled_network().edges(fit.regions_)
    if finding.n_overall_edges(fit):
        tables["overall_test_edges"] = fit.association_.edges().drop(columns="network")
    if fit.subject_values_ is not None:
        tables["subject_values"] = fit.subject_values_
    return tables
