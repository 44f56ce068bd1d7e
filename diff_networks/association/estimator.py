"""The estimator: whether, and where, connectivity goes with a trait."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from diff_networks.association import answers, inputs, tables
from diff_networks.association.measuring import measure_cohort
from diff_networks.association.record import describe_study
from diff_networks.features.matrices import edge_matrices
from diff_networks.features.measures import PRECOMPUTED, Measure
from shared.checks import check_settings
from shared.errors import InputError
from shared.estimator import NetworkEstimator
from shared.inference import Design, make_design
from shared.inference.effects import estimate_effects
from shared.inference.engine import BATCH, Graph, Permuted, permute
from shared.inference.error_rates import joint_p_values
from shared.inference.permutations import seeded_batches
from shared.memory import require_memory
from shared.network import Network
from shared.parallel import one_blas_thread

if TYPE_CHECKING:
    from shared.report import Analysis


class NetworkAssociation(NetworkEstimator):
    """Test whether, and where, connectivity goes with a score or differs between groups.

    Each edge is regressed on the outcome, the sites and the confounders, with noisy subjects
    weighted down without regard to their outcome. With a the adjusted outcome and x the adjusted
    edge, its statistic is z = sum(a x) / sqrt(sum(a^2 x^2)). One set of permutations, shared by all
    measures, says whether there is any association, and in which regions, pairs of lobes,
    subnetworks and edges. Each of these answers has its own error rate, `alpha`.

    Parameters
    ----------
    measures : str or sequence of str, default=("correlation", "centred_tangent")
        Names in `diff_networks.features.measures.MEASURES`: those two, "debiased" (partial
        correlation), "lead_lag", "homotopic", "asymmetry" and others. "precomputed" takes a
        connectivity matrix in place of each series. The error rates hold over all of them together.
    alpha : float, default=0.05
        The false discovery rate of the edges, and the family-wise error rate of the other answers.
        Intervals cover 1 - alpha.
    n_permutations : int, default=999
        The smallest possible p-value is 1 / (n_permutations + 1).
    random_state : int, Generator or None, default=0
        The seed of the permutations.
    subnetworks : bool, default=True
        Whether to look for subnetworks.
    threshold : float or None, default=None
        A subnetwork is a component of the edges whose statistic is beyond this, scored by its
        number of edges (the network-based statistic). None sums over all thresholds.
    outcome_type : "auto", "groups" or "number", default="auto"
        "auto" takes text, pandas categories and any two values as groups.
    reference : label or None, default=None
        The group from which differences are taken. By default it is the first in sorted order.
    compare : "auto", "between" or "within", default="auto"
        For people with several series: compare their means, or the changes within each. "auto" is
        "within" if the outcome changes within anyone.
    curves : bool, default=True
        Let numeric confounders act through a curve.
    robust : bool, default=True
        False gives the t statistic of ordinary least squares, with no weights. It loses its level
        if a small group is noisier than the rest.
    whiten : bool, default=True
        First remove each subject's AR(1) correlation between scans.
    pairs : list of (left, right), str, path or None, default=None
        The homologous regions, for "homotopic" and "asymmetry". None finds them by name.
    lobes : sequence, mapping or None, default=None
        Each region's lobe or network, in order or by region name. None knows those of some atlases.
    n_jobs : int or None, default=None
        The number of threads. The result does not depend on it.
    verbose : bool, default=False
        Show progress.

    Attributes
    ----------
    p_value_ : float
        The p-value of any association at all.
    significant_ : ndarray of bool, shape (n, n)
        The edges with `q_values_ <= alpha`.
    q_values_, family_p_values_ : ndarray of shape (n, n)
        Adjusted for the false discovery rate, and for the family-wise error rate.
    effect_size_ : ndarray of shape (n, n)
        Cohen's d (a group minus the reference; the largest, if there are several), or the partial
        correlation with a number. For "lead_lag", [i, j] is the effect on how far i leads j.
    edge_measure_ : ndarray of int, shape (n, n)
        The position in `measures_` of the measure behind `effect_size_`: the first that finds the
        edge, and otherwise the first that has it.
    region_p_values_ : ndarray of shape (n,)
        Family-wise, for the edges of each region together.
    region_table_, lobe_pairs_ : DataFrame
        A row for each region and each pair of lobes, with its family-wise p-value.
    subnetworks_, subnetwork_edges_ : DataFrame
        A row for each component, with its family-wise p-value; and the edges of the significant
        ones. A p-value speaks for the component, not for each of its edges.
    subject_values_ : DataFrame of shape (series, findings)
        Each series' unadjusted values of what was found, with at most the 2,000 strongest edges.
    statistics_, p_values_ : ndarray of shape (measures, edges)
        Each measure's statistics and unadjusted p-values, in the order of `numpy.triu_indices`.
    effects_ : list of Effects
        Each measure's effects and intervals. `ranking` gives them as a table.
    detectable_effect_ : float
        About the smallest effect size that is found in a single edge with 80% power.
    measures_, regions_, lobes_ : list of str
        The names of the measures, of the regions, and of each region's lobe.
    study_ : StudyRecord
        The design, for the report.

    References
    ----------
    Winkler et al. (2014). Permutation inference for the general linear model. NeuroImage 92.

    Zalesky et al. (2010). Network-based statistic: identifying differences in brain networks.
    NeuroImage 53.

    Baggio et al. (2018). Statistical inference in brain graphs using threshold-free network-based
    statistics. Human Brain Mapping 39.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> score, series = rng.uniform(size=30), rng.normal(size=(30, 100, 5))
    >>> series[:, :, 1] += score[:, None] * series[:, :, 0]
    >>> fit = NetworkAssociation().fit(series, score)
    >>> fit.p_value_ < 0.01
    True
    >>> fit.ranking().loc[0, ["source", "target"]].tolist()
    ['region_1', 'region_2']
    """

    def __init__(
        self,
        measures: Any = ("correlation", "centred_tangent"),
        alpha: float = 0.05,
        n_permutations: int = 999,
        random_state: Any = 0,
        *,
        subnetworks: bool = True,
        threshold: float | None = None,
        outcome_type: str = "auto",
        reference: Any = None,
        compare: str = "auto",
        curves: bool = True,
        robust: bool = True,
        whiten: bool = True,
        pairs: Any = None,
        lobes: Any = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.measures = measures
        self.alpha = alpha
        self.n_permutations = n_permutations
        self.random_state = random_state
        self.subnetworks = subnetworks
        self.threshold = threshold
        self.outcome_type = outcome_type
        self.reference = reference
        self.compare = compare
        self.curves = curves
        self.robust = robust
        self.whiten = whiten
        self.pairs = pairs
        self.lobes = lobes
        self.n_jobs = n_jobs
        self.verbose = verbose

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    @one_blas_thread()
    def fit(
        self,
        series_list: Any,
        y: Any,
        sites: Any = None,
        confounders: Any = None,
        subjects: Any = None,
        families: Any = None,
    ) -> "NetworkAssociation":
        """Run the test. A Series or dict of values is matched to the series by id.

        Parameters
        ----------
        series_list : list or dict of arrays or DataFrames of shape (time, regions), or Cohort
            One series per subject or session, or a matrix if `measures="precomputed"`.
        y : array-like of shape (series,)
            A number, or one of two or more labels. The name of a Series is used in the report.
        sites : array-like of shape (series,), default=None
            Subjects are compared only within sites.
        confounders : DataFrame or array of shape (series, confounders), default=None
            What to adjust for. Text columns and pandas categories are categories.
        subjects : array-like of shape (series,), default=None
            Whose series each is, where people have several. A Cohort of sessions knows this.
        families : array-like of shape (series,), default=None
            Who is related.

        Returns
        -------
        self
        """
        check_settings(self.get_params(), inputs.RULES)
        measures = inputs.choose_measures(self.measures)
        given = inputs.read_input(series_list, PRECOMPUTED in measures)
        name = y.name if isinstance(y, pd.Series) and isinstance(y.name, str) else "the outcome"
        design = make_design(
            given.ids,
            y,
            sites,
            confounders,
            given.persons if subjects is None else subjects,
            families,
            n_scans=given.n_scans,
            kind=self.outcome_type,
            compare=self.compare,
            curves=self.curves,
            reference=self.reference,
            name=name,
        )
        design.check_level(self.alpha, self.n_permutations)
        length_p = inputs.length_p_value(given.n_scans, design)
        inputs.refuse_length_bias(measures, length_p, name)
        lobes = inputs.region_lobes(self.lobes, given.regions)
        values = self._measure(given, list(measures.values()), design)

        graph = Graph(np.array(np.triu_indices(len(lobes), 1)), self.threshold)
        sets = answers.edge_sets(graph.ends, lobes)
        batches = seeded_batches(self.random_state, self.n_permutations, BATCH)
        options = (graph if self.subnetworks else None, self.robust, self.n_jobs, self.verbose)
        found = [permute(own, design, batches, sets.members, *options) for own in values]
        if not any(own.weights.varies.any() for own in found):
            raise InputError("No edge varies between the subjects, so there is nothing to test.")
        self.measures_, self.regions_, self.lobes_ = list(measures), list(given.regions), lobes
        self.study_ = describe_study(design, name, measures, given.n_scans, length_p)
        self.effects_ = [
            estimate_effects(own, design, permuted.weights, 1 - self.alpha, self.robust)
            for own, permuted in zip(values, found, strict=True)
        ]
        self._answer(found, sets)
        subnetworks = answers.find_subnetworks(found, graph, self.alpha)
        self.subnetworks_, self.subnetwork_edges_ = tables.subnetwork_tables(self, subnetworks)
        self.subject_values_ = tables.subject_values(self, values, sets, subnetworks)
        self.detectable_effect_ = tables.detectable_effect(self)
        return self

    def networks(self) -> list[Network]:
        """One network: the significant edges, weighted by their effect sizes."""
        check_is_fitted(self)
        return [tables.edge_network(self)]

    def ranking(self) -> pd.DataFrame:
        """Every edge in every measure and contrast, with intervals, strongest evidence first."""
        check_is_fitted(self)
        return tables.ranking(self)

    def summary(self) -> str:
        """The design and the answers, in a few lines."""
        from diff_networks.association.wording import summary

        check_is_fitted(self)
        return summary(self)

    def analysis(self) -> "Analysis":
        """The content of the report."""
        from diff_networks.association.report import analyse_fit

        check_is_fitted(self)
        return analyse_fit(self)

    def _measure(
        self, given: inputs.Given, measures: list[Measure], design: Design
    ) -> list[np.ndarray]:
        if given.cohort is None:
            return [np.asarray(given.values)]
        cohort, n = given.cohort, len(given.regions)
        needed = 2 * n * n * len(cohort) * len(measures)
        require_memory(needed, f"{len(cohort):,} networks of {n:,} regions")
        paired = any(measure.paired for measure in measures)
        pairs = inputs.left_right_pairs(self.pairs, cohort) if paired else np.empty((0, 2))
        values = []
        for measure in measures:
            options = (self.whiten, self.n_jobs, self.verbose)
            own = measure_cohort(cohort, measure, design.sites, *options)
            values.append(measure.paired(own, pairs) if measure.paired else own)
        return values

    def _answer(self, found: list[Permuted], sets: answers.EdgeSets) -> None:
        self.p_value_ = answers.overall_p_value(found, sets, list(self.study_.measures["summed"]))
        self.statistics_ = np.array([own.statistic for own in found])
        self.p_values_ = np.array([(1 + own.reached) / len(own.largest) for own in found])
        self._tested = np.array([own.weights.varies for own in found])
        q, measure, self._own_q = answers.edge_q_values(found, self.p_value_, self.alpha)
        family_p = joint_p_values(list(np.abs(self.statistics_)), [own.largest for own in found])
        self.q_values_ = edge_matrices(q, 1)
        self.family_p_values_ = edge_matrices(np.min(family_p, axis=0), 1)
        self.significant_ = self.q_values_ <= self.alpha
        self.edge_measure_ = edge_matrices(measure)
        self.effect_size_ = tables.effect_size_matrix(self)
        regions = tables.set_table(self, sets, sets.regions, found)
        self.region_p_values_ = regions["p_value"].to_numpy()
        self.region_table_ = tables.ranked(regions, region=self.regions_, lobe=self.lobes_)
        first, second = ([pair[side] for pair in sets.lobe_pairs] for side in (0, 1))
        lobes = tables.set_table(self, sets, sets.lobes, found)
        self.lobe_pairs_ = tables.ranked(lobes, first=first, second=second)
