"""Do groups differ in an edge's coefficients?"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from granger_joint.inference import inputs
from granger_joint.inference.comparison import GroupComparison
from granger_joint.moments import Moments
from shared.errors import InputError
from shared.inference import Design, PermutationResult, permutation_test
from shared.parallel import one_blas_thread
from shared.report.wording import edge_name

_MAX_CONDITION = 1e12  # leaves a solution four of its sixteen digits
_KEPT_EDGES = 6  # whose values per subject are kept, for the report's figure


def compare_edges(
    series_list: Any,
    groups: Any,
    order: int | str = 1,
    *,
    sites: Any = None,
    confounders: Any = None,
    strata: Any = None,
    n_permutations: int = 999,
    level: float = 0.05,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> GroupComparison:
    r"""Test every edge's coefficients for a difference between groups, by permuting subjects.

    One unpenalised VAR, :math:`B`, is fitted to all subjects, so nothing is selected before it is
    tested. A subject's own coefficients are one Newton step from it:

    .. math:: B_k = B + G^{-1} (c_k - G_k B),

    where :math:`G_k` and :math:`c_k` are the subject's mean products of the past with itself and
    with the present, and :math:`G` is the pooled :math:`G_k`. They exist even for a run with fewer
    scans than regions. `shared.inference.permutation_test` compares them between the groups, and
    gives noisy subjects less weight. Above order 1, an edge is reported at its strongest lag.

    Parameters
    ----------
    series_list : list of array-like of shape (scans, regions), dict or Cohort
        One series, or `Runs`, for each subject.
    groups : array-like, pandas.Series or dict
        One of two or more labels for each subject. Differences are from the first in sorted order.
    order : int or "auto", default=1
        The number of lags. "auto" chooses it once, without the labels.
    sites : array-like, pandas.Series or dict, default=None
        Each site gets an intercept, and subjects are exchanged only within sites.
    confounders : pandas.DataFrame or array of shape (subjects, confounders), default=None
        What to adjust for. Numbers may act through a curve, and text columns are categories.
    strata : array-like, pandas.Series or dict, default=None
        Another name for `sites`.
    n_permutations : int, default=999
        The smallest p-value is 1 / (n_permutations + 1).
    level : float, default=0.05
        The family-wise error rate, which other functions call alpha.
    random_state : int or None, default=0
        The seed of the permutations.
    n_jobs : int or None, default=None
        The number of threads. The result does not depend on it.
    verbose : bool, default=False
        Show progress.

    Returns
    -------
    GroupComparison
        With `difference_`, `p_values_` and `significant_` of shape (source, target), `overall_p_`,
        and `table()`.

    References
    ----------
    Winkler et al. (2014). Permutation inference for the general linear model. NeuroImage 92.

    Examples
    --------
    >>> series = np.random.default_rng(0).normal(size=(20, 100, 3))
    >>> series[10:, 1:, 2] += 0.5 * series[10:, :-1, 0]
    >>> test = compare_edges(list(series), ["control"] * 10 + ["patient"] * 10)
    >>> test.edges()[["network", "source", "target"]].values.tolist()
    [['patient minus control', 'region_1', 'region_3']]
    """
    inputs.check_test_settings(n_permutations, level, random_state, n_jobs)
    cohort, moments = inputs.subject_moments(series_list, order)
    design = inputs.group_design(cohort, groups, sites, strata, confounders)
    inputs.warn_if_too_few_permutations(design, level, n_permutations)
    with one_blas_thread():
        coef, scale = subject_coefficients(moments)
    values = coef[:, :, ~np.eye(len(scale), dtype=bool)].reshape(len(coef), -1)
    test = permutation_test(
        values, design, n_permutations, random_state, n_jobs, alpha=level, verbose=verbose
    )
    return _by_edge(test, design, values, scale, list(cohort.regions), level)


def subject_coefficients(moments: Moments) -> tuple[np.ndarray, np.ndarray]:
    """Standardised coefficients `(subjects, order, source, target)`, and the regions' scale."""
    # One amplitude for all subjects, so that a scanner's gain does not weight them.
    amplitude = moments.amplitude()[:, None]
    scale = np.sqrt(np.mean((moments.standard_deviation() / amplitude) ** 2, axis=0))
    own = moments.divided_by(amplitude * scale)
    pooled = own.pool(np.zeros(len(amplitude), dtype=int))
    inverse = _inverse(pooled.gram[0], int(pooled.n_samples[0]))
    common = inverse @ pooled.cross[0]
    return (common + inverse @ (own.cross - own.gram @ common)).reshape(moments.shape), scale


def _inverse(gram: np.ndarray, n_samples: int) -> np.ndarray:
    try:
        inverse = np.linalg.inv(gram)
        condition = float(np.linalg.norm(gram, 1) * np.linalg.norm(inverse, 1))
    except np.linalg.LinAlgError:
        condition = np.inf
    # With barely more scans than coefficients, the fit leaves the subjects nothing of their own.
    if n_samples <= 2 * len(gram) or not condition < _MAX_CONDITION:
        raise InputError(
            f"The test fits all subjects by least squares, which {n_samples:,} scans do not "
            f"determine for {len(gram):,} lagged regions (too few scans, or collinear regions). "
            "Use a lower order, fewer regions or more subjects."
        )
    return inverse


def _by_edge(
    test: PermutationResult,
    design: Design,
    values: np.ndarray,
    scale: np.ndarray,
    regions: list[str],
    level: float,
) -> GroupComparison:
    """Report each edge at its strongest lag, and for the group that differs most from the first."""
    pairs = ~np.eye(len(regions), dtype=bool)
    size = np.abs(test.statistic).reshape(-1, pairs.sum())
    order, n_edges = size.shape
    column = size.argmax(axis=0) * n_edges + np.arange(n_edges)
    effects = test.effects
    contrast = np.abs(effects.estimate[:, column]).argmax(axis=0)

    def matrix(by_edge: np.ndarray, diagonal: Any) -> np.ndarray:
        cells = np.full(pairs.shape, diagonal, dtype=by_edge.dtype)
        cells[pairs] = by_edge
        return cells

    names, sizes = inputs.group_sizes(design)
    to_data_units = scale / scale[:, None]
    columns = {
        "q_value": matrix(test.q[column], 1.0),
        "standardized": matrix(effects.estimate[contrast, column], 0.0),
        "low": matrix(effects.low[contrast, column], 0.0) * to_data_units,
        "high": matrix(effects.high[contrast, column], 0.0) * to_data_units,
    }
    if order > 1:
        columns["lag"] = matrix(column // n_edges + 1, 0)
    if len(names) > 2:
        columns["group"] = matrix(np.array(names[1:])[contrast], "")

    subjects = pd.DataFrame({"group": design.y.astype(str)}, index=list(design.ids))
    sources, targets = np.nonzero(pairs)
    for edge in np.argsort(-size.max(axis=0), kind="stable")[:_KEPT_EDGES]:
        name = edge_name(regions[sources[edge]], regions[targets[edge]], directed=True)
        subjects[name] = values[:, column[edge]]
    return GroupComparison(
        measure="coefficients",
        level=level,
        regions_=regions,
        groups_=names,
        group_sizes_=sizes,
        order_=order,
        difference_=columns["standardized"] * to_data_units,
        statistic_=matrix(size.max(axis=0), 0.0),
        p_values_=matrix(test.family_p[column], 1.0),
        raw_p_values_=matrix(np.minimum(order * test.p[column], test.family_p[column]), 1.0),
        null_maxima_=test.null_maxima,
        n_sites_=len(set(design.sites)),
        confounders_=list(design.confounders),
        columns_=columns,
        overall_p_=test.overall_p,
        detectable_=_detectable(test, design),
        subjects_=subjects,
    )


def _detectable(test: PermutationResult, design: Design) -> float | None:
    """The difference between two groups that passes four times in five, at the median error."""
    rows = design.df + 1
    if len(design.contrasts) > 1 or test.critical**2 >= rows:
        return None
    # The statistic's denominator grows with the effect, which that of t does not.
    critical_t = test.critical * np.sqrt(design.df / (rows - test.critical**2))
    return float((critical_t + ndtri(0.8)) * np.median(test.effects.se))
