"""Fit every subject of a cohort, and gather the fits into sparse tables."""

import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from shared import errors
from shared.errors import InputError, caller_level, listing
from shared.parallel import parallel_map
from shared.series import Cohort, Subject
from symmetric_glasso.estimators.subject import SymmetricGraphicalLasso
from symmetric_glasso.penalty import Symmetry

_ENDS = ("source", "target")

Fit = dict[str, Any]  # a subject's row of `subjects_`, its edges and its warnings


def fit_subjects(
    subjects: Sequence[Subject],
    regions: tuple[str, ...],
    template: SymmetricGraphicalLasso,
    settings: Mapping[str, Mapping[str, Any]],
    n_jobs: int | None,
    verbose: bool,
) -> list[Fit]:
    """`settings` holds, by id, what differs from the template, whose pairs are column indices."""
    tasks = [(Cohort((each,), regions), dict(settings.get(each.id, {}))) for each in subjects]
    fits = parallel_map(_fit_one, tasks, (template,), n_jobs, "subjects", verbose, resumable=True)
    found = defaultdict(list)
    for subject, fit in zip(subjects, fits, strict=True):
        for kind, category, message in fit["cautions"]:
            found[kind, category].append((subject.id, message))
    for (_, category), cases in found.items():
        who = f"{len(cases)} of {len(fits)} subjects ({listing((case[0] for case in cases), 4)})"
        message = f"In {who}, as in {cases[0][0]}: {cases[0][1]}"
        warnings.warn(message, getattr(errors, category), stacklevel=caller_level())
    return fits


def _fit_one(task: tuple[Cohort, dict[str, Any]], template: SymmetricGraphicalLasso) -> Fit:
    """Keep only what is sparse, so that thousands of subjects fit in memory."""
    cohort, settings = task
    fit = clone(template).set_params(**settings)
    try:
        cautions = fit._fit(cohort, template.pairs)
    except InputError as error:
        raise InputError(f"Subject {cohort.ids[0]}: {error}") from None
    i, j = np.nonzero(np.triu(fit.adjacency_ | fit.symmetric_))
    edges = pd.DataFrame({"source": i, "target": j, "weight": fit.partial_correlation_[i, j]})
    edges["tied"] = fit.symmetric_[i, j]
    row = {
        "symmetry_index": fit.symmetry_index_,
        "similarity": fit.similarity_,
        **fit._counts(),
        "lam1": fit.lam1_,
        "lam2": fit.lam2_,
        "weights": fit.weights_,
        "scans": cohort[0].n_scans,
        "sample_size": fit.sample_size_,
        "autocorrelated": float((fit.whiteness()["p_value"] < 0.05).mean()),
        "converged": fit.converged_,
    }
    return {"row": row, "edges": edges, "cautions": [list(caution) for caution in cautions]}


def subject_table(labels: pd.DataFrame, fits: Sequence[Fit]) -> pd.DataFrame:
    return labels.join(pd.DataFrame([fit["row"] for fit in fits]))


def edge_table(ids: Sequence[str], regions: Sequence[str], fits: Sequence[Fit]) -> pd.DataFrame:
    """Every subject's edges and tied vertices, with categories for the names."""

    def named(codes: Any, names: Sequence[str]) -> pd.Categorical:
        return pd.Categorical.from_codes(codes, pd.Index(list(names)))

    table = pd.concat([fit["edges"] for fit in fits], ignore_index=True)
    owner = np.repeat(np.arange(len(fits)), [len(fit["edges"]) for fit in fits])
    table.insert(0, "subject", named(owner, ids))
    return table.assign(**{end: named(table[end], regions) for end in _ENDS})


def averages(edges: pd.DataFrame, members: pd.Series) -> np.ndarray:
    """Return these subjects' mean partial correlation, edge frequency and tie frequency."""
    rows = edges[edges["subject"].isin(members)]
    i, j = (rows[end].cat.codes.to_numpy() for end in _ENDS)
    size = len(edges["source"].cat.categories)
    totals = np.zeros((3, size, size))
    counted = (rows["weight"] * (i != j), i != j, rows["tied"])
    for total, values in zip(totals, counted, strict=True):
        np.add.at(total, (i, j), np.asarray(values, dtype=float))
        total += np.triu(total, 1).T
    return totals / len(members)


def tie_table(
    edges: Sequence[pd.DataFrame], pairs: Sequence[tuple[int, int]]
) -> tuple[pd.DataFrame, np.ndarray]:
    """List once each tie of any of these edge tables; also mark `(tables, subjects, ties)`."""
    names = np.array(edges[0]["source"].cat.categories, dtype=str)
    size, mirror = len(names), Symmetry.of(len(names), pairs).mirror
    rows = pd.concat([table[table["tied"]] for table in edges], keys=range(len(edges)))
    owner, i, j = (rows[key].cat.codes.to_numpy(dtype=int) for key in ("subject", *_ENDS))
    twin = np.minimum(mirror[i], mirror[j]) * size + np.maximum(mirror[i], mirror[j])
    entries, column = np.unique(np.minimum(i * size + j, twin), return_inverse=True)
    carries = np.zeros((len(edges), len(rows["subject"].cat.categories), len(entries)), dtype=bool)
    carries[rows.index.get_level_values(0).to_numpy(dtype=int), owner, column] = True

    i, j = np.divmod(entries, size)
    table = pd.DataFrame({"kind": np.where(i == j, "vertex", "edge")})
    table = table.assign(source=names[i], target=names[j])
    return table.assign(mirror_source=names[mirror[i]], mirror_target=names[mirror[j]]), carries
