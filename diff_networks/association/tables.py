"""The tables and the network of a fitted test of association."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from diff_networks.association.answers import EdgeSets, Subnetwork, set_p_values
from diff_networks.features.matrices import edge_matrices, edge_values
from shared.inference.engine import Permuted
from shared.network import Network

if TYPE_CHECKING:
    from diff_networks.association.estimator import NetworkAssociation

MOST_EXPORTED_EDGES = 2000
POWER = 0.8
# The columns of a table of edges, and the fields of `Effects` that they hold.
_EFFECTS = {
    "effect_size": "size",
    "effect_size_low": "size_low",
    "effect_size_high": "size_high",
    "estimate": "estimate",
    "estimate_low": "low",
    "estimate_high": "high",
}
_SUBNETWORKS = {
    "subnetwork": int,
    "measure": object,
    "sign": object,
    "n_edges": int,
    "n_regions": int,
    "p_value": float,
    "significant": bool,
    "mean_effect_size": float,
    "hubs": object,
}


def effect_size_matrix(fit: "NetworkAssociation") -> np.ndarray:
    """Each edge's effect size in its own measure. That of a lead changes sign with the order."""
    matrix = edge_matrices(_chosen(fit, "size"))
    lagged = fit.study_.measures["lagged"].to_numpy()[fit.edge_measure_]
    return np.where(np.tril(lagged), -matrix, matrix)


def edge_network(fit: "NetworkAssociation") -> Network:
    """The significant edges. If all measures are leads, each points from the region that gains."""
    edges, measure = np.arange(fit.statistics_.shape[1]), edge_values(fit.edge_measure_)
    values = {column: _chosen(fit, field) for column, field in _EFFECTS.items()}
    values["statistic"] = fit.statistics_[measure, edges]
    columns = {column: edge_matrices(own) for column, own in values.items()}
    present, directed = fit.significant_, bool(fit.study_.measures["lagged"].all())
    if directed:
        upper = dict(columns)
        for column in values:
            ends = {"low": "high", "high": "low"}
            opposite = "_".join(ends.get(word, word) for word in column.split("_"))
            columns[column] = np.triu(upper[column]) - np.tril(upper[opposite])
        if len(fit.study_.groups) > 2:
            columns["statistic"] = upper["statistic"]
        present = present & (columns["effect_size"] > 0)
    weights = columns.pop("effect_size")
    first = {"measure": np.array(fit.measures_, dtype=object)[fit.edge_measure_]}
    if len(fit.study_.groups) > 2:
        contrast = np.array([_largest_contrast(own) for own in fit.effects_])[measure, edges]
        first["contrast"] = np.array(fit.study_.contrasts, dtype=object)[edge_matrices(contrast)]
    first |= {"q_value": fit.q_values_, "family_p_value": fit.family_p_values_}
    name = fit.study_.outcome
    return Network(name, weights, directed, first | columns, present, measure=scale_name(fit))


def scale_name(fit: "NetworkAssociation") -> str:
    """What an effect size is, with its direction."""
    study = fit.study_
    if not study.groups:
        return f"partial r with {study.outcome}"
    if len(study.groups) == 2:
        return f"Cohen's d, {study.group_name(1)} minus {study.groups[0]}"
    return f"largest Cohen's d against {study.group_name(0)}"


def ranking(fit: "NetworkAssociation", most: int | None = None) -> pd.DataFrame:
    """A row per tested edge, measure and contrast, for the `most` largest statistics."""
    measure, edge = np.nonzero(fit._tested)
    order = np.argsort(-np.abs(fit.statistics_[measure, edge]), kind="stable")[:most]
    measure, edge = measure[order], edge[order]
    source, target = _names(fit, edge)

    shared = {
        "source": source,
        "target": target,
        "measure": np.array(fit.measures_)[measure],
        "statistic": fit.statistics_[measure, edge],
        "p_value": fit.p_values_[measure, edge],
        "measure_q_value": np.maximum(fit._own_q[measure, edge], fit.p_value_),
        "q_value": edge_values(fit.q_values_)[edge],
    }
    contrasts = fit.study_.contrasts
    table = pd.DataFrame({name: np.repeat(own, len(contrasts)) for name, own in shared.items()})
    table.insert(3, "contrast", np.tile(contrasts, len(edge)))
    for column, field in _EFFECTS.items():
        values = np.array([getattr(own, field) for own in fit.effects_])
        table[column] = values[measure, :, edge].ravel()
    return table


def set_table(
    fit: "NetworkAssociation", sets: EdgeSets, chosen: slice, found: Sequence[Permuted]
) -> pd.DataFrame:
    """A row for each set of edges, in the measure with the most evidence."""
    p, scores = set_p_values(found, chosen)
    members, rows = sets.members[chosen], np.arange(p.shape[1])
    measure = np.argmax(np.where(p == p.min(axis=0), scores, -np.inf), axis=0)
    tested = (members @ fit._tested.T.astype(float))[rows, measure]
    sizes = (members @ _per_measure(fit, "size").T)[rows, measure]
    return pd.DataFrame(
        {
            "p_value": p[measure, rows],
            "significant": p[measure, rows] <= fit.alpha,
            "measure": np.array(fit.measures_)[measure],
            "score": np.where(tested > 0, scores[measure, rows], np.nan),
            "mean_effect_size": sizes / np.where(tested > 0, tested, np.nan),
            "n_edges": tested.astype(int),
            "n_significant_edges": (members @ edge_values(fit.significant_)).astype(int),
        }
    )


def ranked(table: pd.DataFrame, **names: Sequence[Any]) -> pd.DataFrame:
    """A table of sets with their names in front and the strongest first. The index is kept."""
    named = pd.concat([pd.DataFrame(names, dtype=object), table], axis=1)
    return named.sort_values(["p_value", "score"], ascending=[True, False], kind="stable")


def subnetwork_tables(
    fit: "NetworkAssociation", subnetworks: Sequence[Subnetwork]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each subnetwork, and a row for each edge of the significant ones."""
    ends, sizes = np.array(np.triu_indices(len(fit.regions_), 1)), _per_measure(fit, "size")
    signs = {1: "any"} if len(fit.study_.groups) > 2 else {1: "positive", -1: "negative"}
    rows, listed = [], [np.empty((3, 0), dtype=int)]
    for number, one in enumerate(subnetworks, start=1):
        degree = np.bincount(ends[:, one.edges].ravel())
        hubs = np.argsort(-degree, kind="stable")[: min(3, np.count_nonzero(degree))]
        rows.append(
            (
                number,
                fit.measures_[one.measure],
                signs[one.sign],
                len(one.edges),
                np.count_nonzero(degree),
                one.p_value,
                one.p_value <= fit.alpha,
                sizes[one.measure, one.edges].mean(),
                ", ".join(fit.regions_[hub] for hub in hubs),
            )
        )
        if one.p_value <= fit.alpha:
            listed.append(np.array(np.broadcast_arrays(number, one.measure, one.edges)))
    numbers, measure, edge = np.hstack(listed)
    source, target = _names(fit, edge)
    edges = {"subnetwork": numbers, "source": source, "target": target}
    edges |= {"statistic": fit.statistics_[measure, edge], "effect_size": sizes[measure, edge]}
    return pd.DataFrame(rows, columns=list(_SUBNETWORKS)).astype(_SUBNETWORKS), pd.DataFrame(edges)


def strongest_edges(fit: "NetworkAssociation") -> np.ndarray:
    """The significant edges, the largest effect size first."""
    found = np.flatnonzero(edge_values(fit.significant_))
    return found[np.argsort(-np.abs(edge_values(fit.effect_size_)[found]), kind="stable")]


def subject_values(
    fit: "NetworkAssociation",
    values: Sequence[np.ndarray],
    sets: EdgeSets,
    subnetworks: Sequence[Subnetwork],
) -> pd.DataFrame:
    """A column for each significant edge, and the mean over each significant set of edges."""
    edges = strongest_edges(fit)[:MOST_EXPORTED_EDGES]
    measures = edge_values(fit.edge_measure_)[edges]
    names = [
        f"{source} - {target} ({fit.measures_[measure]})"
        for source, target, measure in zip(*_names(fit, edges), measures, strict=True)
    ]
    columns = [values[measure][:, edge] for measure, edge in zip(measures, edges, strict=True)]

    def add_mean(name: str, measure: int, members: np.ndarray) -> None:
        names.append(f"{name} ({fit.measures_[measure]})")
        members = members[fit._tested[measure, members]]
        parts = np.array_split(members, 1 + len(members) // 4096)
        total = sum(values[measure][:, part].sum(axis=1, dtype=float) for part in parts)
        columns.append(np.asarray(total) / len(members))

    for number, one in enumerate(subnetworks, start=1):
        if one.p_value <= fit.alpha:
            add_mean(f"subnetwork {number}", one.measure, one.edges)
    regions, lobes = fit.region_table_, fit.lobe_pairs_
    for number, row in regions[regions["significant"]].to_dict("index").items():
        add_mean(f"region {row['region']}", fit.measures_.index(row["measure"]), sets.edges(number))
    for number, row in lobes[lobes["significant"]].to_dict("index").items():
        members = sets.edges(sets.n_regions + number)
        name = f"lobes {row['first']} - {row['second']}"
        add_mean(name, fit.measures_.index(row["measure"]), members)
    index = fit.study_.series.index
    return pd.DataFrame(np.reshape(columns, (len(names), len(index))).T, index, names)


def detectable_effect(fit: "NetworkAssociation") -> float:
    """The effect size that a lone edge needs for 80% power, at the median standard error.

    For one true edge, control of the false discovery rate is about as strict as Bonferroni's.
    """
    se = np.median(_per_measure(fit, "size_se")[fit._tested])
    critical = -stdtrit(fit.study_.df, fit.alpha / (2 * fit._tested.sum()))
    size = (critical + ndtri(POWER)) * se
    return float(size if fit.study_.groups else size / np.hypot(1, size))


def _largest_contrast(effects: Any) -> np.ndarray:
    return np.argmax(np.abs(effects.size), axis=0)


def _per_measure(fit: "NetworkAssociation", field: str) -> np.ndarray:
    """The `(measures, edges)` values of a field of `Effects`, at each edge's largest contrast."""
    edges = np.arange(fit.statistics_.shape[1])
    return np.array([getattr(own, field)[_largest_contrast(own), edges] for own in fit.effects_])


def _chosen(fit: "NetworkAssociation", field: str) -> np.ndarray:
    measure = edge_values(fit.edge_measure_)
    return _per_measure(fit, field)[measure, np.arange(len(measure))]


def _names(fit: "NetworkAssociation", edges: np.ndarray) -> np.ndarray:
    """The `(2, edges)` names of these edges' regions."""
    ends = np.array(np.triu_indices(len(fit.regions_), 1))
    return np.array(fit.regions_, dtype=object)[ends[:, edges]]
