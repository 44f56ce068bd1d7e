"""The report of a cohort."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.network import Network
from shared.report import Analysis, Panel, draw_groups, draw_overview, draw_subjects
from shared.report.wording import counted, edge_name, joined, p_text, strongest_edges
from symmetric_glasso import plots
from symmetric_glasso.inference.groups import FEWEST_CARRIERS
from symmetric_glasso.report.methods import (
    MEANING_OF_TIES,
    NEVER_TIED,
    SIMILARITY,
    Methods,
    model_methods,
    pair_table,
    trust_in_edges,
)

if TYPE_CHECKING:
    from symmetric_glasso import SymmetricCohort

_MEASURE = "mean partial correlation"
_NAMES = {"similarity": "left-right similarity", "symmetry_index": "symmetry index"}
_CAPTIONS = {
    "groups": "Each group's mean, and its adjusted difference from the first group with an "
    "interval. The p-value is for all groups together, and does not allow for the other measure.",
    "subjects": "Each subject's measures of symmetry, counts and penalties, from the whole run.",
    "tested": "The same at the matched lengths that the tests used.",
    "ties": "The share of subjects with each tie. The p-values are family-wise.",
    "pairs": "The homologous regions.",
}


def cohort_analysis(fit: "SymmetricCohort") -> Analysis:
    tests, networks, methods = fit._test_table(), fit.networks(), _methods(fit)
    tables = {"groups": tests, "subjects": fit.subjects_}
    if fit._n_shortened():
        tables["tested"] = fit.tested_
    tables |= {"ties": fit.ties_, "pairs": pair_table(fit.regions_, fit.pairs_)}
    return Analysis(
        result=fit,
        title="Symmetric graphical lasso of a cohort",
        finding=_description(fit, networks[0]) if tests is None else _comparison(fit, tests),
        trust=_trust(fit, tests),
        headline=_headline(fit, tests, networks[0]),
        methods=str(methods),
        citations=methods.citations,
        figures=_figures(fit, networks),
        tables={name: table for name, table in tables.items() if table is not None},
        captions=_CAPTIONS,
        notes=[
            f"A network holds the edges found in at least {fit.min_frequency:.0%} of its subjects. "
            "The weight is the mean partial correlation, with 0 for those who lack the edge. An "
            "edge is mostly tied if it is tied in over half of the subjects who have it.",
            MEANING_OF_TIES,
        ],
        why_empty=f"No edge was found in {fit.min_frequency:.0%} of the subjects or more.",
        measure=_MEASURE,
    )


def _description(fit: "SymmetricCohort", network: Network) -> str:
    table = fit.subjects_
    text = (
        f"At least {fit.min_frequency:.0%} of the {len(table)} subjects share "
        f"{counted(network.n_edges, 'edge')}"
    )
    if network.n_edges:
        text += f", led by {strongest_edges(network, fit.regions_, 2)}"
    means = [
        f"The mean {name} is {table[measure].mean():.2f} (sd {table[measure].std():.2f})."
        for measure, name in _NAMES.items()
        if measure in table and table[measure].count() > 1
    ]
    return " ".join([f"{text}.", *means])


def _comparison(fit: "SymmetricCohort", tests: pd.DataFrame) -> str:
    """The verdict on the measures, each with its largest difference, and then on the ties."""
    p_values = tests.groupby("measure", sort=False)["p_value"].first()
    differing = [_NAMES[str(key)] for key, p in p_values.items() if p * len(p_values) <= fit.alpha]
    sentences = [
        f"The groups differ in their {joined(differing)}."
        if differing
        else "No difference in overall symmetry was found between the groups."
    ]
    for measure, rows in tests.groupby("measure", sort=False):
        if rows["mean"].nunique() == 1 and not rows["sd"].any():
            sentences.append(f"The {_NAMES[str(measure)]} is the same in every subject.")
            continue
        others = rows.iloc[1:]
        row = others.iloc[int(np.argmax(others["difference"].abs()))]
        evidence = p_text(row["p_value"])
        if len(others) > 1:
            evidence += f" for all {len(rows)} groups"
        if "low" in row:
            level = f"{100 * (1 - fit.alpha):g}% interval"
            evidence = f"{level} {row['low']:+.3f} to {row['high']:+.3f}, {evidence}"
        sentences.append(
            f"In {_NAMES[str(measure)]}, {row['group']} minus {rows['group'].iloc[0]} is "
            f"{row['difference']:+.3f} ({evidence})."
        )
    return " ".join([*sentences, _differing_ties(fit)]).strip()


def _differing_ties(fit: "SymmetricCohort") -> str:
    tested = fit.ties_.dropna(subset="p_value").sort_values("p_value", kind="stable")
    found = tested[tested["p_value"] <= fit.alpha]
    if found.empty:
        return f"No single tie differs ({len(tested)} tested)." if len(tested) else ""
    top = found.iloc[0]
    name = edge_name(top["source"], top["target"], directed=False)
    if top["kind"] == "vertex":
        name = f"the vertex {top['source']}"
    return (
        f"The groups differ in {len(found)} of {counted(len(tested), 'single tie')}, most clearly "
        f"in that of {name} ({p_text(top['p_value'], 'family-wise p')})."
    )


def _trust(fit: "SymmetricCohort", tests: pd.DataFrame | None) -> list[str]:
    points = [] if fit.converged_ else ["Some subjects' fits did not converge."]
    if tests is None:
        return [*points, trust_in_edges(fit._template()), MEANING_OF_TIES]
    if tests["measure"].nunique() > 1:
        points.append(
            f"Two measures were tested, so each needs p \u2264 {fit.alpha / 2:g}. The similarity "
            "repeats well between scans of a person; the symmetry index is much noisier."
        )
    adjusted = ["site", *fit.confounders_] if "site" in fit.subjects_ else list(fit.confounders_)
    scope = f"only for {joined(adjusted)}" if adjusted else "for nothing"
    points.append(
        f"The tests adjust {scope}. Anything else that adds noise, as head motion does, can change "
        "both measures."
    )
    scans = fit.subjects_.groupby("group")["scans"].mean()
    if shortened := fit._n_shortened():
        points.append(f"To match the groups' lengths, the tests cut {counted(shortened, 'run')}.")
    elif (fit.tested_ is None or not fit.match_lengths) and scans.nunique() > 1:
        points.append(
            f"The groups' runs differ in length ({scans.min():.0f} to {scans.max():.0f} scans on "
            "average) and were not matched. That alone can give a significant difference."
        )
    points.append(
        "These tests ask about symmetry only. The command associate asks whether the networks "
        "differ at all."
    )
    return points


def _headline(fit: "SymmetricCohort", tests: pd.DataFrame | None, whole: Network) -> Panel | None:
    if tests is None:
        caption = f"The edges that the cohort shares. Solid ones are mostly tied. {NEVER_TIED}"
        draw = partial(draw_overview, whole, fit.regions_, measure=_MEASURE)
        return Panel("overview", caption, draw) if whole.n_edges else None
    table = fit.subjects_ if fit.tested_ is None else fit.tested_
    table = table[table["group"].isin(tests["group"])]
    values = table[list(tests["measure"].unique())]
    caption = "Each subject's symmetry, with the mean of each group and its 95% interval."
    if "site" in table:
        values = values - values.groupby(table["site"]).transform("mean") + values.mean()
        caption += " The differences between the sites' means are removed."
    if fit.confounders_:
        caption += " The figure does not adjust for the confounders; the tests do."
    arrays = (values.rename(columns=_NAMES), table["group"].to_numpy())
    draw = partial(draw_subjects, *arrays, continuous=False, measure="value")
    return Panel("symmetry_by_group", caption, draw)


def _figures(fit: "SymmetricCohort", networks: list[Network]) -> list[Panel]:
    figures = []
    if fit.pairs_:
        caption = "Ties across the cohort: darker edges and vertices are tied in more subjects."
        draw = partial(plots.plot_ties, fit.tie_frequency_, fit.regions_, fit.pairs_)
        figures.append(Panel("ties", caption, draw))
    caption = "Each subject's symmetry index from the whole run, unadjusted, with the means."
    draw = partial(plots.plot_symmetry_index, fit.subjects_)
    figures.append(Panel("symmetry_index", caption, draw))
    if len(networks) == 3 and networks[0].n_edges:
        _, first, second = networks
        either = first.adjacency | second.adjacency
        difference = Network("b - a, not tested", second.weights - first.weights, False, {}, either)
        caption = "The groups' networks and, for their edges, the raw difference, on one scale."
        draw = partial(draw_groups, [first, second, difference], fit.regions_, measure=_MEASURE)
        figures.append(Panel("group_difference", caption, draw))
    return figures


def _methods(fit: "SymmetricCohort") -> Methods:
    model, table = fit._template(), fit.subjects_
    weightings = table["weights"] if "weights" in table else model._weightings()[:1]
    methods = model_methods(model, weightings, len(fit.regions_), len(fit.pairs_))
    methods.add(f"Each of the {len(table)} subjects was fitted separately.")
    methods.add("The symmetry index is the share of tied edges among those that could be tied.")
    if "similarity" in table:
        methods.add(SIMILARITY)
    if fit._test_table() is None:
        return methods
    if shortened := fit._n_shortened():
        methods.add(
            f"For the tests, {counted(shortened, 'run')} were cut short and fitted again, so "
            "that the groups that were compared had the same distribution of lengths."
        )
    design = f"{fit.n_permutations:,} permutations"
    if "site" in table:
        design += " within sites"
    if fit.confounders_:
        design += f", adjusting for {joined(list(fit.confounders_))}"
    if fit.tests_ is not None:
        design += ", with a weighted statistic that is robust to unequal variances"
    methods.add(f"The groups were compared by {design}.")
    if fit.ties_["p_value"].notna().any():
        methods.add(
            f"Ties that at least {FEWEST_CARRIERS} subjects had and {FEWEST_CARRIERS} lacked were "
            "tested against the largest statistic of each permutation, which controls the "
            "family-wise error rate."
        )
    return methods
