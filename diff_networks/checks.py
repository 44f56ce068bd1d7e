"""What is checked before a fit starts: the settings, the groups, and the lengths of their runs."""

import warnings
from typing import Any

import numpy as np

from diff_networks.design import Design, class_names
from diff_networks.features.measures import MEASURES, PRECOMPUTED, Measure, measure_names
from diff_networks.solver.problem import Problem, Settings, make_sample
from shared.checks import (
    check_settings,
    choice,
    count,
    flag,
    number,
    optional,
    probability,
    warn_if_band_passed,
)
from shared.errors import DataWarning, InputError, caller_level, listing
from shared.inference.confounders import refuse_collinear
from shared.series import Cohort

RULES = {
    "n_bootstraps": count(1),
    "whitening": choice("subject", "site", "group", None),
    "error_rate": choice("fdr", "fwer", None),
    "alpha": probability,
    "n_permutations": count(1),
    "threshold": number(least=0, below=1),
    "lam1": optional(number(least=0)),
    "lam2": optional(number(least=0)),
    "gamma": number(above=0, most=np.inf),
    "n_screened": optional(count(1)),
    "cv": count(2),
    "retune": flag,
    "predictor": choice("blend", "ensemble"),
    "dense_share": optional(number(least=0, most=1)),
    "overall": flag,
    "tol": probability,
}
# A bootstrap sample of fewer subjects too often holds only one.
FEWEST_PER_GROUP = 3
# The groups' runs count as unequal if their lengths differ by this share, and by this many
# standard errors. Below the share, the tangent measure held its level on ADHD-200 runs.
LENGTH_SHARE, LENGTH_ERRORS = 0.05, 2.0


def check_options(estimator: Any) -> None:
    """Raise an InputError that names the first setting that cannot be used."""
    check_settings(estimator.get_params(), {"features": choice(*measure_names()), **RULES})
    if estimator.error_rate is None:
        return
    if estimator.whitening == "group" and estimator.features != PRECOMPUTED:
        raise InputError(
            "Whitening by group builds the labels into the networks, so permuting them proves "
            "nothing. Whiten by subject or site, or set the error rate to none."
        )
    if (estimator.n_permutations + 1) * estimator.alpha < 1:
        raise InputError(
            f"With {estimator.n_permutations} permutations no edge can reach alpha="
            f"{estimator.alpha:g}. Use at least {10 / estimator.alpha:.0f}."
        )


def fewest_per_group(estimator: Any) -> tuple[int, str]:
    """How many subjects each class needs at each site, and for what."""
    if estimator.lam1 is None or estimator.lam2 is None:
        return max(estimator.cv, FEWEST_PER_GROUP), f"{estimator.cv}-fold cross-validation"
    return FEWEST_PER_GROUP, "the bootstrap"


def check_design(design: Design, estimator: Any) -> None:
    """Raise unless the classes can be compared at every site."""
    check_group_sizes(design, *fewest_per_group(estimator))
    if design.coding.names:
        refuse_collinear(design.columns, design.coding, design.site)
        for site in range(len(design.sites)):
            _refuse_separation(design.take(np.flatnonzero(design.site == site)))


def check_group_sizes(design: Design, fewest: int, reason: str) -> None:
    """Raise if a site lacks a class, or has fewer than `fewest` subjects of one."""
    names, sites, sizes = class_names(design.classes), design.sites, design.sizes
    absent = [f"site {sites[m]} has no {names[k]}" for m, k in np.argwhere(sizes == 0)]
    if absent:
        raise InputError(
            f"Groups are compared within each site, but {listing(absent)}. Leave such a site out, "
            "or merge it with another."
        )
    small = [
        f"site {sites[m]} has {sizes[m, k]} {names[k]}" for m, k in np.argwhere(sizes < fewest)
    ]
    if small:
        raise InputError(
            f"The groups are too small for {reason}, which needs {fewest} subjects of each class "
            f"at each site: {listing(small)}. Use fewer folds, or merge or leave out small sites."
        )


def unequal_lengths(design: Design, n_scans: np.ndarray | None) -> str:
    """A sentence on how the classes' runs differ in length; empty if they do not.

    The bias of a shrunk estimate goes with one over the length. That is compared at each site,
    and over all of them.
    """
    if n_scans is None:
        return ""
    sizes, inverse = design.sizes, 1 / n_scans
    relative = inverse / (design.totals(inverse).sum(axis=1) / sizes.sum(axis=1))[design.site]
    means = design.totals(relative) / sizes
    scatter = design.totals((relative - means.ravel()[design.strata]) ** 2).sum(axis=1)
    precision = 1 / (1 / sizes).sum(axis=1)
    gaps, variances = means[:, 1] - means[:, 0], scatter / (sizes.sum(axis=1) - 2) / precision
    share = precision / precision.sum()
    gaps, variances = np.append(gaps, share @ gaps), np.append(variances, share**2 @ variances)
    if not (np.abs(gaps) > np.maximum(LENGTH_SHARE, LENGTH_ERRORS * np.sqrt(variances))).any():
        return ""
    worst = np.argmax(np.abs(gaps[:-1]))
    names, scans = class_names(design.classes), (design.totals(n_scans) / sizes)[worst]
    where = f" at site {design.sites[worst]}" if len(design.sites) > 1 else ""
    return (
        f"The groups' runs differ in length{where}: on average {scans[1]:.0f} scans in "
        f"{names[1]} and {scans[0]:.0f} in {names[0]}."
    )


def check_runs(data: object, estimator: Any, inequality: str) -> None:
    """Warn of band-passed runs, and refuse a measure in which unequal lengths look like edges."""
    if isinstance(data, Cohort):
        warn_if_band_passed(
            data,
            "Their partial correlations exist only through shrinkage, so an edge is less surely a "
            "direct connection. The group comparison stays valid if cases and controls were "
            "filtered alike. Prefer unfiltered series.",
        )
    measure = MEASURES.get(estimator.features)
    if not inequality or (isinstance(measure, Measure) and not measure.depends_on_length):
        return
    known = isinstance(measure, Measure)
    message = (
        f'{inequality} The measure "{estimator.features}" {"changes" if known else "may change"} '
        "with the number of scans, which would be declared as differing edges. Use the features "
        '"debiased" or "centred_tangent", which hold their level, or cut the runs to one length.'
    )
    if known and estimator.error_rate is not None:
        raise InputError(message)
    warnings.warn(message, DataWarning, stacklevel=caller_level())


def _refuse_separation(site: Design) -> None:
    """Raise if the confounders alone tell one site's cases from its controls."""
    columns, names, y = site.columns, site.coding.names, site.labels
    if _separates(columns, y):
        owners = np.array(site.coding.owners)
        alone = [name for name in names if _separates(columns[:, owners == name], y)]
        raise InputError(
            f"At site {site.sites[0]}, cases and controls are perfectly separated by "
            f"{listing(alone or names)}, so no difference between them could be put down "
            "to the network. Leave that confounder out, or that site."
        )


def _separates(columns: np.ndarray, y: np.ndarray) -> bool:
    """Whether a logistic regression on the columns puts every subject on the right side."""
    one_site = np.zeros(len(y), dtype=int)
    sample = make_sample(np.empty((len(y), 0)), y, one_site, columns)
    logits = Problem(sample, np.ones(len(y)), Settings()).null_logits
    return bool(logits[y == 1].min() > logits[y == 0].max())
