"""What a fitted test of association says in words: its summary, finding, trust and methods."""

import re
from typing import TYPE_CHECKING

import numpy as np

from diff_networks.association import tables
from diff_networks.association.inputs import LENGTH_LEVEL
from diff_networks.association.record import StudyRecord
from diff_networks.features.matrices import edge_values
from diff_networks.features.measures import PRECOMPUTED
from shared.inference.weights import FEWEST_COLUMNS
from shared.report.layout import lobe_label
from shared.report.references import Reference
from shared.report.wording import counted, edge_name, joined, p_text

if TYPE_CHECKING:
    from diff_networks.association.estimator import NetworkAssociation

GLM = Reference(
    "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE",
    2014,
    "Permutation inference for the general linear model",
    "NeuroImage",
    "92",
    "381-397",
)
BLOCKS = Reference(
    "Winkler AM, Webster MA, Vidaurre D, Nichols TE, Smith SM",
    2015,
    "Multi-level block permutation",
    "NeuroImage",
    "123",
    "253-268",
)
NBS = Reference(
    "Zalesky A, Fornito A, Bullmore ET",
    2010,
    "Network-based statistic: identifying differences in brain networks",
    "NeuroImage",
    "53",
    "1197-1207",
)
THRESHOLD_FREE = Reference(
    "Baggio HC, Abos A, Segura B, et al.",
    2018,
    "Statistical inference in brain graphs using threshold-free network-based statistics",
    "Human Brain Mapping",
    "39",
    "2289-2302",
)
FDR = Reference(
    "Storey JD, Tibshirani R",
    2003,
    "Statistical significance for genomewide studies",
    "Proceedings of the National Academy of Sciences",
    "100",
    "9440-9445",
)
_MOTION = re.compile(r"motion|movement|displacement|(?<![a-z])(mean|rel)?(fd|rms)(?![a-z])", re.I)


def summary(fit: "NetworkAssociation") -> str:
    """The design and the answers, a line each."""
    study, level = fit.study_, _percent(fit.alpha)
    lines = [
        f"Association with {study.outcome}: {_sample(study)}",
        f"Adjusted for: {joined(_adjusted(study)) or 'nothing'}",
        f"Measures: {', '.join(fit.measures_)}; {fit._tested.any(axis=0).sum():,} edges",
        f"Any association: {p_text(fit.p_value_)} ({fit.n_permutations:,} permutations)",
    ]
    answers = {"Regions": significant_names(fit, "regions")}
    if len(fit.lobe_pairs_):
        answers["Pairs of lobes"] = significant_names(fit, "lobes")
    if fit.subnetworks:
        found = fit.subnetworks_[fit.subnetworks_["significant"]]
        answers["Subnetworks"] = [counted(size, "edge") for size in found["n_edges"]]
    lines += [f"{kind} (family-wise {level}): {_listed(names)}" for kind, names in answers.items()]
    edges = significant_names(fit, "edges")
    return "\n".join([*lines, f"Edges (false discovery rate {level}): {_listed(edges, 2)}"])


def significant_names(fit: "NetworkAssociation", kind: str) -> list[str]:
    """The significant "regions", "lobes" or "edges", the strongest first."""
    if kind == "regions":
        return list(fit.region_table_.loc[fit.region_table_["significant"], "region"])
    if kind == "lobes":
        pairs = fit.lobe_pairs_.loc[fit.lobe_pairs_["significant"], ["first", "second"]]
        return [edge_name(lobe_label(a), lobe_label(b), False) for a, b in pairs.to_numpy()]
    ends = np.array(np.triu_indices(len(fit.regions_), 1))[:, tables.strongest_edges(fit)]
    return [edge_name(fit.regions_[i], fit.regions_[j], False) for i, j in ends.T]


def finding(fit: "NetworkAssociation") -> str:
    """The result in a few plain sentences."""
    study = fit.study_
    numbers = f"({counted(study.n_people, 'person', 'people')}, {p_text(fit.p_value_)})"
    larger = _larger_findings(fit)
    if fit.p_value_ > fit.alpha:
        text = f"There is no clear evidence that connectivity {_relation(study)} {numbers}. "
        if larger:
            text += f"Still, {larger} passed a narrower test; take that as a lead only. "
        return text + _missed(fit)
    text = f"Connectivity {_relation(study)} {numbers}. "
    if fit.significant_.any():
        regions = significant_names(fit, "regions")
        where = f" The clearest regions are {joined(regions[:3])}." if len(regions) > 2 else ""
        return text + _edges(fit) + where
    if larger:
        return text + f"It shows in {larger}, but no single edge stands out."
    return text + "The effect is spread thinly: no single edge or region stands out."


def trust(fit: "NetworkAssociation") -> list[str]:
    """How far to trust the finding."""
    study, points = fit.study_, []
    if fit.significant_.any():
        points.append(
            f"On average at most {_percent(fit.alpha)} of the edges found are false. Their effect "
            "sizes are overstated, since they were picked for being large."
        )
    elif fit.p_value_ <= fit.alpha:
        points.append(f"The evidence is for edges together, not for any one. {_missed(fit)}")
    else:
        points.append("No evidence of an association is not evidence that there is none.")
    adjusted = joined(_adjusted(study))
    text = f"Adjusted for {adjusted}." if adjusted else "Nothing was adjusted for."
    if not any(_MOTION.search(name) for name in [study.outcome, *study.confounders]):
        text += " No confounder is named as head motion, which can create or hide an association."
    points.append(f"{text} An association is not a cause.")
    if study.length_p <= LENGTH_LEVEL:
        points.append(
            f"The number of usable scans also goes with {study.outcome} "
            f"({p_text(study.length_p)}), which can be a sign of motion."
        )
    if not fit.robust:
        points.append("This unweighted test is too liberal if a small group is the noisier one.")
    elif PRECOMPUTED in fit.measures_:
        points.append(
            "Matrices that were shrunk subject by subject can follow the length of a run."
        )
    return points


def methods(fit: "NetworkAssociation") -> tuple[str, list[Reference]]:
    """A paragraph that is true of this fit, and the works that it cites."""
    study, level, cited = fit.study_, _percent(fit.alpha), [GLM, FDR]
    text = [
        f"We tested whether connectivity between {len(fit.regions_):,} regions "
        f"{_relation(study)}, in {_sample(study)}.",
        f"Connectivity was measured by {' and by '.join(study.measures['text'])}.",
    ]
    whitened = list(study.measures.loc[~study.measures["lagged"], "label"])
    if fit.whiten and whitened and PRECOMPUTED not in fit.measures_:
        which = "" if len(whitened) == len(fit.measures_) else ", except for lead-lag"
        text.append(f"One AR(1) process was first removed from each subject's series{which}.")
    if study.comparison == "within":
        text.append("Only changes within people were used, through an intercept for each person.")
    elif study.n_people < len(study.series):
        text.append("Each person's sessions were averaged.")
    adjusted = f", adjusting for {joined(_adjusted(study))}" if _adjusted(study) else ""
    text.append(f"Each edge was regressed on {study.outcome}{adjusted}.")
    if study.curved:
        text.append(f"The adjustment for {joined(study.curved)} included a curve of the rank.")
    text.append(_statistic(fit))
    count = f"{fit.n_permutations:,}"
    if study.comparison == "within":
        unit = "person" if study.n_families is None else "family"
        scheme = f"{count} random changes of the sign of each {unit}'s adjusted outcome"
    else:
        within = " within sites" if study.series["site"].nunique() > 1 else ""
        scheme = f"{count} permutations of the outcome's residuals{within}"
        if study.n_families is not None:
            scheme += f", exchanging whole families and members within them ({BLOCKS.cite})"
            cited.append(BLOCKS)
    text.append(
        f"P-values came from {scheme} ({GLM.cite}). The overall test took the smallest p-value of "
        "the mean squared statistic, the strongest region and the strongest edge, calibrated on "
        f"the same draws. Regions{' and pairs of lobes' if len(fit.lobe_pairs_) else ''} were "
        f"tested by the sum of their edges' squared statistics, at a family-wise {level}."
    )
    if unsummed := list(study.measures.loc[~study.measures["summed"], "label"]):
        text.append(
            f"Since run length went with {study.outcome}, the mean squared statistic of the "
            f"{joined(unsummed)} was left out of the overall test."
        )
    if fit.subnetworks:
        work = THRESHOLD_FREE if fit.threshold is None else NBS
        how = "threshold-free enhancement" if fit.threshold is None else "their number of edges"
        beyond = "" if fit.threshold is None else f" beyond a statistic of {fit.threshold:g}"
        text.append(f"Subnetworks were tested by {how}{beyond} ({work.cite}), at the same level.")
        cited.append(work)
    together = " All error rates hold over the measures together." if len(fit.measures_) > 1 else ""
    text.append(
        f"Edges were declared at a permutation-based false discovery rate of {level} ({FDR.cite}), "
        f"and only if the overall test was significant.{together}"
    )
    return " ".join(text), cited


def _statistic(fit: "NetworkAssociation") -> str:
    if not fit.robust:
        return "The statistic was that of ordinary least squares."
    score = "The statistic was a heteroscedasticity-robust score"
    if fit._tested.sum(axis=1).max() >= FEWEST_COLUMNS:
        return f"{score}, with subjects weighted by their noise, estimated without the outcome."
    if fit.study_.series["scans"].nunique() > 1:
        return f"{score}, with subjects weighted according to their numbers of scans."
    return f"{score}."


def _edges(fit: "NetworkAssociation") -> str:
    """The count of edges by sign, and the strongest with its interval."""
    study, found = fit.study_, tables.strongest_edges(fit)
    network = fit.networks()[0]
    i, j = (ends[found[0]] for ends in np.triu_indices(len(fit.regions_), 1))
    i, j = (i, j) if network.adjacency[i, j] else (j, i)
    low, high = (network.columns[f"effect_size_{end}"][i, j] for end in ("low", "high"))
    contrast = f" for {network.columns['contrast'][i, j]}" if len(study.groups) > 2 else ""
    strongest = (
        f"{edge_name(fit.regions_[i], fit.regions_[j], network.directed)} "
        f"({study.effect_name} = {network.weights[i, j]:.2f}{contrast}, "
        f"{_percent(1 - fit.alpha)} interval {low:.2f} to {high:.2f})"
    )
    n_up = int(np.sum(edge_values(fit.effect_size_)[found] > 0))
    signed = len(study.groups) <= 2 and not study.measures["lagged"].any()
    where = f"in {study.group_name(1)}" if study.groups else f"with higher {study.outcome}"
    if len(found) == 1:
        sign = f", which is {'higher' if n_up else 'lower'} {where}" if signed else ""
        return f"One edge stands out: {strongest}{sign}."
    counts = {"higher": n_up, "lower": len(found) - n_up}
    parts = joined([f"{count:,} {word}" for word, count in counts.items()])
    if n_up in (0, len(found)):
        parts = "all higher" if n_up else "all lower"
    signs = f": {parts} {where}" if signed else ""
    return f"{counted(len(found), 'edge')} stand out{signs}. The largest is {strongest}."


def _larger_findings(fit: "NetworkAssociation") -> str:
    """The significant regions, pairs of lobes and subnetworks, as a phrase."""
    phrases = []
    for kind, one, many in (
        ("regions", "region", None),
        ("lobes", "pair of lobes", "pairs of lobes"),
    ):
        if names := significant_names(fit, kind):
            more = " and others" if len(names) > 3 else ""
            phrases.append(f"{counted(len(names), one, many)} ({', '.join(names[:3])}{more})")
    sizes = fit.subnetworks_.loc[fit.subnetworks_["significant"], "n_edges"]
    if len(sizes):
        size = "of" if len(sizes) == 1 else "of up to"
        phrases.append(f"{counted(len(sizes), 'subnetwork')} {size} {counted(sizes.max(), 'edge')}")
    return joined(phrases)


def _missed(fit: "NetworkAssociation") -> str:
    return (
        f"An effect on one edge below about {fit.study_.effect_name} = "
        f"{fit.detectable_effect_:.2f} could have been missed."
    )


def _relation(study: StudyRecord) -> str:
    within = " within people" if study.comparison == "within" else ""
    if not study.groups:
        return f"varies with {study.outcome}{within}"
    if len(study.groups) > 4:
        return f"differs between the {len(study.groups)} groups of {study.outcome}{within}"
    return (
        f"differs between {joined([study.group_name(k) for k in range(len(study.groups))])}{within}"
    )


def _sample(study: StudyRecord) -> str:
    series = study.series
    text = counted(study.n_people, "person", "people")
    if study.groups:
        sizes = series.groupby("outcome")["person"].nunique()
        text += f" ({', '.join(f'{group}: {sizes[group]:,}' for group in study.groups)})"
    if len(series) > study.n_people:
        text += f" with {len(series):,} sessions"
    if study.n_families is not None:
        text += f" from {counted(study.n_families, 'family', 'families')}"
    n_sites = series["site"].nunique()
    return f"{text} at {n_sites} sites" if n_sites > 1 else text


def _adjusted(study: StudyRecord) -> list[str]:
    return [*(["site"] if study.series["site"].nunique() > 1 else []), *study.confounders]


def _listed(names: list[str], most: int = 4) -> str:
    if not names:
        return "none"
    return f"{len(names):,} ({', '.join(names[:most])}{', ...' if len(names) > most else ''})"


def _percent(share: float) -> str:
    return f"{100 * share:g}%"
