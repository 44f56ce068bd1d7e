"""The symmetric graphical lasso of every subject of a cohort, and the comparison of groups."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from shared import errors
from shared.errors import DataWarning, InputError, listing
from shared.estimator import NetworkEstimator
from shared.network import Network
from shared.parallel import parallel_map
from shared.series import Cohort, as_cohort
from symmetric_glasso.arguments import check_count, resolve_pairs
from symmetric_glasso.estimators import SymmetricGraphicalLasso, describe_pairs
from symmetric_glasso.penalty import Symmetry
from symmetric_glasso.permutation import compare_groups, group_design

# A tie that fewer subjects have, or lack, cannot be significant but would cost the others power.
FEWEST_CARRIERS = 5


class SymmetricCohort(NetworkEstimator):
    """Fit each subject, count how often each edge and tie occurs, and compare groups.

    Parameters
    ----------
    estimator : the `SymmetricGraphicalLasso` for one subject; None is its defaults.
    n_permutations : of the group labels, within each site.
    min_frequency : the share of subjects that an edge needs to be in `networks()` and `edges()`.

    Attributes
    ----------
    subjects_ : a row per subject, with its penalties, counts and `symmetry_index`.
    subject_edges_ : every subject's edges and tied vertices (source equal to target).
    edge_frequency_, tie_frequency_ : (n, n) shares of all subjects.
    ties_ : a row per tie, with its frequency in each group and a family-wise `p_value`.
    comparison_ : a row per group, with its mean index and its difference from the first group
        within sites; `p_value_` tests that all groups are alike. None without groups.
    regions_, pairs_, converged_
    """

    def __init__(
        self,
        estimator: SymmetricGraphicalLasso | None = None,
        *,
        n_permutations: int = 9999,
        min_frequency: float = 0.5,
        random_state: int | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.n_permutations = n_permutations
        self.min_frequency = min_frequency
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, series_list: Any, groups: Any = None, sites: Any = None) -> "SymmetricCohort":
        """`groups` and `sites` have one label for each series."""
        check_count("n_permutations", self.n_permutations, 1)
        if not 0 <= self.min_frequency <= 1:
            raise InputError(f"min_frequency must be from 0 to 1; got {self.min_frequency!r}.")
        template = clone(SymmetricGraphicalLasso() if self.estimator is None else self.estimator)
        template.set_params(n_jobs=1, verbose=False)._check_settings()
        if template.n_bootstraps:
            raise InputError("Bootstraps are for one subject. A cohort counts subjects instead.")
        cohort = as_cohort(series_list)
        labels = pd.DataFrame({"subject": cohort.ids})
        for name, values in (("group", groups), ("site", sites)):
            if values is not None:
                labels[name] = _check_labels(f"{name}s", values, cohort)
        if groups is not None:
            group_design(*_groups_and_sites(labels))  # refuse before the fits, not after
        pairs = resolve_pairs(template.pairs, cohort)

        alone = [cohort.take([index]) for index in range(len(cohort))]
        common = (template, pairs)
        fits = parallel_map(
            _fit_subject, alone, common, self.n_jobs, "subjects", self.verbose, resumable=True
        )
        _warn_once_per_kind(cohort.ids, [fit["cautions"] for fit in fits])

        self.regions_ = list(cohort.regions)
        self.pairs_ = [(int(left), int(right)) for left, right in pairs]
        self.subjects_ = labels.join(pd.DataFrame([fit["row"] for fit in fits]))
        self.converged_ = bool(self.subjects_["converged"].all())
        self.subject_edges_ = self._gather_edges(fits)
        _, self.edge_frequency_, self.tie_frequency_ = self._averages(self.subjects_)
        self.ties_ = self._count_ties()
        self._compare_indices()
        return self

    def networks(self) -> list[Network]:
        """The whole cohort, then each group. The weight is the mean partial correlation."""
        parts = [("cohort", self.subjects_)]
        if "group" in self.subjects_:
            parts += [(f"group {name}", rows) for name, rows in self.subjects_.groupby("group")]
        networks = []
        for name, members in parts:
            mean, edges, ties = self._averages(members)
            present = (edges > 0) & (edges >= self.min_frequency)
            columns = {"edge_frequency": edges, "tie_frequency": ties}
            networks.append(Network(name, mean, False, columns, present))
        return networks

    def summary(self) -> str:
        check_is_fitted(self)
        table = self.subjects_
        index = table["symmetry_index"].dropna()
        lines = [
            describe_pairs(self.regions_, self.pairs_),
            f"{len(table)} subjects, with a median of {table['edges'].median():g} edges and "
            f"{table['tied_edges'].median():g} tied pairs of edges. Ljung-Box finds "
            f"autocorrelation in {table['autocorrelated'].mean():.0%} of their regions (5% level).",
        ]
        if len(index):
            lines.append(f"Symmetry index: mean {index.mean():.3f}, sd {index.std():.3f}.")
        if self.comparison_ is not None:
            lines.append(self.comparison_.to_string(index=False, float_format="{:.3f}".format))
            tested = self.ties_["p_value"].dropna()
            lines.append(
                f"Permutation test{' within sites' * ('site' in table)}: p = {self.p_value_:.4f} "
                f"for the index; {(tested <= 0.05).sum()} of {len(tested)} ties differ at a "
                "family-wise level of 5%."
            )
        if not self.converged_:
            lines.append(f"The solver DID NOT CONVERGE for {(~table['converged']).sum()} subjects.")
        return "\n".join(lines)

    def _gather_edges(self, fits: list[dict[str, Any]]) -> pd.DataFrame:
        table = pd.concat([fit["edges"] for fit in fits], ignore_index=True)
        owner = np.repeat(np.arange(len(fits)), [len(fit["edges"]) for fit in fits])
        table.insert(0, "subject", _named(owner, self.subjects_["subject"]))
        return table.assign(**{end: _named(table[end], self.regions_) for end in _ENDS})

    def _averages(self, members: pd.DataFrame) -> np.ndarray:
        """Return these subjects' mean partial correlation, edge frequency and tie frequency."""
        rows = self.subject_edges_[self.subject_edges_["subject"].isin(members["subject"])]
        i, j = (rows[end].cat.codes.to_numpy() for end in _ENDS)
        totals = np.zeros((3, len(self.regions_), len(self.regions_)))
        for total, values in zip(
            totals, (rows["weight"] * (i != j), i != j, rows["tied"]), strict=True
        ):
            np.add.at(total, (i, j), np.asarray(values, dtype=float))
            total += np.triu(total, 1).T
        return totals / len(members)

    def _count_ties(self) -> pd.DataFrame:
        """List each tie once, under whichever of its two entries comes first."""
        size, names = len(self.regions_), np.array(self.regions_)
        mirror = Symmetry.of(size, self.pairs_).mirror
        rows = self.subject_edges_[self.subject_edges_["tied"]]
        owner, i, j = (rows[key].cat.codes.to_numpy(dtype=int) for key in ("subject", *_ENDS))
        twin = np.minimum(mirror[i], mirror[j]) * size + np.maximum(mirror[i], mirror[j])
        entries, column = np.unique(np.minimum(i * size + j, twin), return_inverse=True)
        carries = np.zeros((len(self.subjects_), len(entries)), dtype=bool)
        carries[owner, column] = True

        i, j = np.divmod(entries, size)
        table = pd.DataFrame({"kind": np.where(i == j, "vertex", "edge")})
        table = table.assign(source=names[i], target=names[j])
        table = table.assign(mirror_source=names[mirror[i]], mirror_target=names[mirror[j]])
        table["frequency"] = carries.mean(axis=0)
        if "group" in self.subjects_:
            groups, sites = _groups_and_sites(self.subjects_)
            for name in np.unique(groups):
                table[f"frequency_{name}"] = carries[groups == name].mean(axis=0)
            tested = np.minimum(carries.sum(axis=0), (~carries).sum(axis=0)) >= FEWEST_CARRIERS
            table["p_value"] = np.nan
            if tested.any():
                test = compare_groups(carries[:, tested], groups, sites, *self._test_options())
                table.loc[tested, "p_value"] = test.p_values
        return table.sort_values("frequency", ascending=False, kind="stable", ignore_index=True)

    def _compare_indices(self) -> None:
        self.comparison_: pd.DataFrame | None = None
        self.p_value_: float | None = None
        if "group" not in self.subjects_:
            return
        has_index = self.subjects_["symmetry_index"].notna()
        table = self.subjects_[has_index]
        if not has_index.all():
            message = (
                "These subjects have no edge that could be tied, so they have no symmetry index "
                f"and its test leaves them out: {listing(self.subjects_['subject'][~has_index])}."
            )
            warnings.warn(message, DataWarning, stacklevel=3)
        outcome = table[["symmetry_index"]].to_numpy()
        groups, sites = _groups_and_sites(table)
        try:
            test = compare_groups(outcome, groups, sites, *self._test_options())
        except InputError as error:
            message = f"Too few subjects have a symmetry index to test it. {error}"
            warnings.warn(message, DataWarning, stacklevel=3)
            return
        comparison = table.groupby("group")["symmetry_index"].agg(n="size", mean="mean", sd="std")
        self.comparison_ = comparison.reset_index().assign(difference=[0, *test.differences[:, 0]])
        self.p_value_ = float(test.p_values[0])

    def _test_options(self) -> tuple[int, int | None, int | None]:
        return self.n_permutations, self.random_state, self.n_jobs


_ENDS = ("source", "target")


def _named(codes: Any, names: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(list(names)))


def _fit_subject(
    cohort: Cohort, template: SymmetricGraphicalLasso, pairs: np.ndarray
) -> dict[str, Any]:
    """Keep only what is sparse, so that thousands of subjects fit in memory."""
    fit = clone(template)
    try:
        cautions = fit._fit(cohort, pairs)
    except InputError as error:
        raise InputError(f"Subject {cohort.ids[0]}: {error}") from None
    i, j = np.nonzero(np.triu(fit.adjacency_ | fit.symmetric_))
    edges = pd.DataFrame({"source": i, "target": j, "weight": fit.partial_correlation_[i, j]})
    row = {
        "symmetry_index": fit.symmetry_index_,
        "edges": np.count_nonzero(fit.adjacency_) // 2,
        "tied_edges": np.count_nonzero(np.triu(fit.symmetric_, 1)) // 2,
        "tied_vertices": np.count_nonzero(fit.symmetric_.diagonal()) // 2,
        "lam1": fit.lam1_,
        "lam2": fit.lam2_,
        "scans": cohort[0].n_scans,
        "sample_size": fit.sample_size_,
        "autocorrelated": float((fit.whiteness()["p_value"] < 0.05).mean()),
        "converged": fit.converged_,
    }
    edges["tied"] = fit.symmetric_[i, j]
    return {"row": row, "edges": edges, "cautions": [list(caution) for caution in cautions]}


def _check_labels(name: str, values: Any, cohort: Cohort) -> np.ndarray:
    labels = np.asarray(values, dtype=object)
    if labels.shape != (len(cohort),):
        raise InputError(f"{name} needs one label for each of the {len(cohort)} subjects.")
    if (missing := pd.isna(labels)).any():
        raise InputError(f"{name} has no value for {listing(np.array(cohort.ids)[missing])}.")
    return labels.astype(str)


def _groups_and_sites(table: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    sites = table["site"].to_numpy(dtype=str) if "site" in table else np.zeros(len(table))
    return table["group"].to_numpy(dtype=str), sites


def _warn_once_per_kind(ids: Sequence[str], cautions: Sequence[Sequence[Sequence[str]]]) -> None:
    found = defaultdict(list)
    for subject, own in zip(ids, cautions, strict=True):
        for kind, category, message in own:
            found[kind, category].append((subject, message))
    for (_, category), cases in found.items():
        who = f"{len(cases)} of {len(ids)} subjects ({listing((case[0] for case in cases), 4)})"
        message = f"In {who}, as in {cases[0][0]}: {cases[0][1]}"
        warnings.warn(message, getattr(errors, category), stacklevel=3)
