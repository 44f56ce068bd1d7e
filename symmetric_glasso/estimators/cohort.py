"""The symmetric graphical lasso of every subject of a cohort, and the comparison of groups."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from shared.checks import Rule, check_settings, count, flag, number, optional, probability
from shared.errors import DataWarning, InputError, caller_level, listing
from shared.estimator import NetworkEstimator
from shared.inference.confounders import confounder_table
from shared.inference.labels import match_labels
from shared.network import Network
from shared.series import Cohort, as_cohort
from symmetric_glasso.checks import check_model_settings
from symmetric_glasso.estimators import gathering
from symmetric_glasso.estimators.gathering import Fit
from symmetric_glasso.estimators.subject import SymmetricGraphicalLasso
from symmetric_glasso.estimators.summaries import cohort_summary
from symmetric_glasso.inference.groups import MEASURES, GroupTest, cut_like

if TYPE_CHECKING:
    from shared.report import Analysis

_SELECTED = ["lam1", "lam2", "weights"]
_RULES = {
    "estimator": optional(
        Rule(lambda value: isinstance(value, SymmetricGraphicalLasso), "a SymmetricGraphicalLasso")
    ),
    "n_permutations": count(1),
    "min_frequency": number(least=0, most=1),
    "alpha": probability,
    "match_lengths": flag,
    "penalties": optional(Rule(lambda value: isinstance(value, Mapping), "a dict by subject")),
}


class SymmetricCohort(NetworkEstimator):
    """Fit each subject, count how often each edge and tie occurs, and compare groups.

    Groups are compared in their similarity, their symmetry index and each common tie, by the
    permutation test of `shared.inference.permutation_test` in the model::

        value = site + confounders + group + noise

    Parameters
    ----------
    estimator : SymmetricGraphicalLasso, default=None
        The model of one subject. None stands for its defaults.
    n_permutations : int, default=9999
        Permutations of the groups, within each site.
    min_frequency : float, default=0.5
        The share of subjects that an edge needs to be in `networks()` and `edges()`.
    alpha : float, default=0.05
        The error rate of the tests. Intervals cover 1 - alpha.
    match_lengths : bool, default=True
        Both measures depend on the length of a run. For the tests only, cut runs until the groups
        of each site have the same lengths, and fit those again.
    penalties : dict, default=None
        Each subject's `lam1`, `lam2` and `weights`, as a dict by id. `repeat` fills it in.
    random_state : int, default=0
        The seed of the permutations.
    n_jobs : int, default=None
        The number of subjects fitted at once.
    verbose : bool, default=False
        Show progress on a terminal.

    Attributes
    ----------
    subjects_ : pandas.DataFrame
        A row per subject, with its `similarity`, `symmetry_index`, counts and penalties.
    subject_edges_ : pandas.DataFrame
        Every subject's edges and tied vertices (source equal to target).
    edge_frequency_, tie_frequency_ : ndarray of shape (n_regions, n_regions)
        The share of all subjects with each edge and tie.
    tested_ : pandas.DataFrame or None
        `subjects_` as the tests saw it, with matched lengths. None without groups.
    tests_ : pandas.DataFrame or None
        A row per measure and group: its mean, its adjusted difference from the first group with
        an interval, and the p-value of the hypothesis that all groups are alike.
    comparison_ : pandas.DataFrame or None
        The rows of `tests_` on the symmetry index.
    p_value_, similarity_p_value_ : float or None
        The p-values of the index and of the similarity. Neither allows for the other.
    ties_ : pandas.DataFrame
        A row per tie with its frequency. Each group's frequency and the family-wise `p_value`
        are those of matched lengths.
    confounders_ : list of str
        What the tests adjust for.
    regions_, pairs_ : list
        The regions' names, and the (left, right) indices of the pairs.
    converged_ : bool
        Whether every subject's fit converged.

    References
    ----------
    Ranciati S, Roverato A, Luati A (2021). Fused graphical lasso for brain networks with
    symmetries. Journal of the Royal Statistical Society, Series C 70, 1299-1322.

    Examples
    --------
    >>> from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso
    >>> from symmetric_glasso.simulate import sparse_model
    >>> mirrored, uneven = sparse_model(5, 5, 0, 1), sparse_model(5, 1, 14, 2)
    >>> series = [truth.sample(400, seed) for seed in range(6) for truth in (mirrored, uneven)]
    >>> model = SymmetricCohort(SymmetricGraphicalLasso(pairs="halves"), n_permutations=999)
    >>> model.fit(series, ["mirrored", "uneven"] * 6).similarity_p_value_ < 0.05
    True
    """

    # For results that were saved without them.
    tests_: pd.DataFrame | None = None
    tested_: pd.DataFrame | None = None
    similarity_p_value_: float | None = None
    confounders_: Sequence[str] = ()

    def __init__(
        self,
        estimator: SymmetricGraphicalLasso | None = None,
        *,
        n_permutations: int = 9999,
        min_frequency: float = 0.5,
        alpha: float = 0.05,
        match_lengths: bool = True,
        penalties: Mapping[str, Mapping[str, Any]] | None = None,
        random_state: int | None = 0,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.n_permutations = n_permutations
        self.min_frequency = min_frequency
        self.alpha = alpha
        self.match_lengths = match_lengths
        self.penalties = penalties
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(
        self, series_list: Any, groups: Any = None, sites: Any = None, confounders: Any = None
    ) -> "SymmetricCohort":
        """Fit every subject, and compare the groups if there are any.

        Parameters
        ----------
        series_list : list or dict of arrays (time, regions), or Cohort
            The subjects' scans. The keys of a dict are their ids.
        groups, sites : array-like of shape (n_subjects,), default=None
            A label for each subject. A Series or a dict is matched by id.
        confounders : DataFrame or array of shape (n_subjects, n_confounders), default=None
            What the comparison adjusts for. Text columns are categories.

        Returns
        -------
        self
        """
        check_settings(self.get_params(deep=False), _RULES)
        template = self._template().set_params(n_jobs=1, verbose=False)
        check_model_settings(template.get_params())
        if template.n_bootstraps:
            raise InputError("Bootstraps are for one subject. A cohort counts subjects instead.")
        cohort = as_cohort(series_list)
        if self.penalties and (absent := [i for i in cohort.ids if i not in self.penalties]):
            raise InputError(f"penalties has no entry for subject {listing(absent)}.")
        labels = pd.DataFrame({"subject": cohort.ids})
        for name, values in (("group", groups), ("site", sites)):
            if values is not None:
                labels[name] = match_labels(values, cohort.ids, f"{name}s").astype(str)
        test = self._group_test(labels, confounders)
        template.set_params(pairs=template._prepare(cohort))

        running = (self.n_jobs, self.verbose)
        given = self.penalties or {}
        fits = gathering.fit_subjects(cohort.subjects, cohort.regions, template, given, *running)
        self.regions_, self.pairs_ = list(cohort.regions), template.pairs
        self.subjects_ = gathering.subject_table(labels, fits)
        self.converged_ = bool(self.subjects_["converged"].all())
        self.subject_edges_ = gathering.edge_table(cohort.ids, cohort.regions, fits)
        _, self.edge_frequency_, self.tie_frequency_ = gathering.averages(
            self.subject_edges_, labels["subject"]
        )
        if test is not None and self.match_lengths:
            fits = self._fit_matched(cohort, template, test, fits)
        self._compare(test, fits)
        return self

    def repeat(self) -> "SymmetricCohort":
        """An unfitted model that gives these networks from the same data, without selecting."""
        check_is_fitted(self)
        template = self._template().set_params(pairs=list(self.pairs_))
        table = self.subjects_.set_index("subject")
        if "weights" not in table:  # saved before the weighting could differ between subjects
            table["weights"] = template._weightings()[0]
        penalties = table[_SELECTED].to_dict("index")
        return clone(self).set_params(estimator=template, penalties=penalties)

    def networks(self) -> list[Network]:
        """The whole cohort, then each group. The weight is the mean partial correlation."""
        parts = [("cohort", self.subjects_)]
        if "group" in self.subjects_:
            parts += [(f"group {name}", rows) for name, rows in self.subjects_.groupby("group")]
        networks = []
        for name, members in parts:
            mean, edges, ties = gathering.averages(self.subject_edges_, members["subject"])
            present = (edges > 0) & (edges >= self.min_frequency)
            columns = {"edge_frequency": edges, "tie_frequency": ties}
            columns["mostly_tied"] = ties > edges / 2
            networks.append(Network(name, mean, False, columns, present, marked="mostly_tied"))
        return networks

    def summary(self) -> str:
        check_is_fitted(self)
        return cohort_summary(self)

    def analysis(self) -> "Analysis":
        from symmetric_glasso.report import cohort_analysis

        check_is_fitted(self)
        return cohort_analysis(self)

    def _template(self) -> SymmetricGraphicalLasso:
        return SymmetricGraphicalLasso() if self.estimator is None else clone(self.estimator)

    def _group_test(self, labels: pd.DataFrame, confounders: Any) -> GroupTest | None:
        if "group" not in labels:
            if confounders is not None:
                raise InputError("Confounders adjust a comparison, so they need groups (--group).")
            return None
        table = confounder_table(confounders, labels["subject"].tolist())
        options = (self.n_permutations, self.alpha, self.random_state, self.n_jobs)
        test = GroupTest(labels, table, *options)
        test.check()
        return test

    def _fit_matched(
        self, cohort: Cohort, template: SymmetricGraphicalLasso, test: GroupTest, fits: list[Fit]
    ) -> list[Fit]:
        """The fits, with new ones for the runs that have to be cut."""
        scans = self.subjects_["scans"].to_numpy()
        counterparts = test.counterparts(scans)
        lengths = scans[counterparts]
        cut = (lengths < scans).nonzero()[0].tolist()
        if not cut:
            return fits
        message = (
            "The groups' runs differ in length, which alone changes both measures of symmetry. "
            f"For the tests, {len(cut)} of {len(scans)} runs are cut to match the other groups', "
            f"and lose {1 - lengths[cut].sum() / scans[cut].sum():.0%} of their scans."
        )
        warnings.warn(message, DataWarning, stacklevel=caller_level())
        subjects = [cut_like(cohort[index], cohort[int(counterparts[index])]) for index in cut]
        running = (self.n_jobs, self.verbose)
        again = gathering.fit_subjects(subjects, cohort.regions, template, {}, *running)
        replaced = dict(zip(cut, again, strict=True))
        return [replaced.get(index, fit) for index, fit in enumerate(fits)]

    def _compare(self, test: GroupTest | None, fits: list[Fit]) -> None:
        edges = gathering.edge_table(self.subjects_["subject"].tolist(), self.regions_, fits)
        ties, (whole, matched) = gathering.tie_table([self.subject_edges_, edges], self.pairs_)
        ties["frequency"] = whole.mean(axis=0)
        self.tested_, self.confounders_ = None, []
        tables = {}
        if test is not None:
            self.tested_ = gathering.subject_table(test.labels, fits)
            self.confounders_ = list(test.confounders)
            for name, members in self.tested_.groupby("group"):
                ties[f"frequency_{name}"] = matched[members.index].mean(axis=0)
            ties["p_value"] = test.of_ties(matched, self.tested_["scans"].to_numpy())
            found = {measure: test.of_measure(self.tested_, measure) for measure in MEASURES}
            tables = {measure: table for measure, table in found.items() if table is not None}
        self.ties_ = ties.sort_values(
            "frequency", ascending=False, kind="stable", ignore_index=True
        )
        self.tests_ = pd.concat(tables.values(), ignore_index=True) if tables else None
        p_values = {measure: float(table["p_value"][0]) for measure, table in tables.items()}
        self.p_value_ = p_values.get("symmetry_index")
        self.similarity_p_value_ = p_values.get("similarity")
        index = tables.get("symmetry_index")
        self.comparison_ = None if index is None else index.drop(columns=["measure", "p_value"])

    def _test_table(self) -> pd.DataFrame | None:
        """`tests_`, or what a result that was saved without it holds of it."""
        if self.tests_ is not None or self.comparison_ is None:
            return self.tests_
        return self.comparison_.assign(measure="symmetry_index", p_value=self.p_value_)

    def _n_shortened(self) -> int:
        tested = self.subjects_ if self.tested_ is None else self.tested_
        return int((tested["scans"] < self.subjects_["scans"]).sum())
