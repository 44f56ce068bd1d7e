"""Do two groups differ in an edge's coefficients?"""

from typing import Any

import numpy as np

from granger_joint.inference import inputs, permutation
from granger_joint.inference.permutation import Contrast, GroupComparison
from granger_joint.moments import Moments
from shared.errors import InputError

_MAX_CONDITION = 1e12


def compare_edges(
    series_list: Any,
    groups: Any,
    order: int | str = 1,
    *,
    strata: Any = None,
    n_permutations: int = 999,
    level: float = 0.05,
    random_state: int | None = 0,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> GroupComparison:
    """Test every edge for a difference between two groups, by permuting whole subjects.

    Each group gets one unpenalised VAR, so nothing is selected before it is tested. An edge's
    statistic is the norm over lags of its t values, with standard errors from the variation
    between subjects. Its `difference_` is that of the lag with the largest |t|. Labels are
    exchanged only within `strata`, such as sites. The family-wise error is held at `level`.
    """
    inputs.check_count("n_permutations", n_permutations)
    inputs.check_level(level)
    cohort, moments = inputs.subject_moments(series_list, order)
    names, membership = inputs.two_groups(groups, cohort)
    sets = permutation.exchangeable_sets(strata, cohort)
    permutation.check_resolution(membership, sets, n_permutations, level)

    # One amplitude for all subjects, so that a scanner's gain does not weight them.
    amplitude = moments.amplitude()[:, None]
    scale = np.sqrt(np.mean((moments.spread() / amplitude) ** 2, axis=0))
    difference, *tests = permutation.permute(
        _coefficient_contrast,
        (moments.divided_by(amplitude * scale),),
        membership,
        sets,
        n_permutations=n_permutations,
        refits=False,
        random_state=random_state,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    sizes = np.bincount(membership).tolist()
    described = ("coefficients", level, list(cohort.regions), names, sizes, moments.shape[1])
    return GroupComparison(*described, difference * scale / scale[:, None], *tests)


def _coefficient_contrast(membership: np.ndarray, moments: Moments) -> Contrast:
    (first, first_variance), (second, second_variance) = (
        group_fit(moments, np.flatnonzero(membership == group)) for group in (0, 1)
    )
    difference = second - first
    # The floor keeps rounding from passing for evidence when subjects are copies of each other.
    squares = difference**2 / (first_variance + second_variance + 1e-18)
    squares *= 1 - np.eye(difference.shape[1])
    strongest = np.take_along_axis(difference, squares.argmax(axis=0)[None], axis=0)[0]
    return Contrast(strongest, np.sqrt(squares.sum(axis=0)))


def group_fit(moments: Moments, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pooled least squares `(order, source, target)`, and its variance clustered by subject."""
    counts = moments.n_samples[members]
    gram = sum(count * moments.gram[k] for count, k in zip(counts, members, strict=True))
    cross = sum(count * moments.cross[k] for count, k in zip(counts, members, strict=True))
    inverse = _inverse(np.asarray(gram), int(counts.sum()))
    coef = inverse @ cross
    variance = np.zeros_like(coef)
    for count, k in zip(counts, members, strict=True):
        variance += (count * inverse @ (moments.cross[k] - moments.gram[k] @ coef)) ** 2
    variance *= len(members) / (len(members) - 1)
    return coef.reshape(moments.shape[1:]), variance.reshape(moments.shape[1:])


def _inverse(gram: np.ndarray, n_samples: int) -> np.ndarray:
    try:
        inverse = np.linalg.inv(gram)
        condition = float(np.linalg.norm(gram, 1) * np.linalg.norm(inverse, 1))
    except np.linalg.LinAlgError:
        condition = np.inf
    if n_samples <= len(gram) or not condition < _MAX_CONDITION:
        raise InputError(
            f"The test fits each group by least squares, which {n_samples:,} scans do not "
            f"determine for {len(gram):,} lagged regions (too few scans, or collinear regions). "
            "Use a lower order, fewer regions or more subjects."
        )
    return inverse
