"""Who is compared with whom: the outcome, what is adjusted for, and who is not independent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import helmert

from shared.checks import choice
from shared.errors import InputError, listing
from shared.inference.confounders import (
    confounder_table,
    learn_coding,
    refuse_collinear,
)
from shared.inference.curves import curve_columns
from shared.inference.exchange import Exchange
from shared.inference.labels import match_labels
from shared.inference.outcome import code_outcome, reference_first, refuse_lone_members

KINDS = choice("auto", "groups", "number")
COMPARISONS = choice("auto", "between", "within")
# The share of a column's length below which what is left of it is rounding error.
RANK_TOLERANCE = 1e-8


@dataclass(frozen=True, eq=False)
class Design:
    """A checked design, from `make_design`.

    A row is what the regression sees: a series, a person's mean over sessions, or a contrast
    between one person's sessions.

    Parameters
    ----------
    ids : tuple of str
        The ids of the series.
    y, sites, subjects : ndarray of shape (series,)
        Each series' outcome, site and person.
    groups : ndarray or None
        The reference and then the other labels in sorted order, or None for a number.
    confounders, curved : list of str
        What is adjusted for, and which of those may act through a curve.
    comparison : "between" or "within"
        Whether people are compared with each other, or each with themselves.
    n_families : int or None
        The number of families, if they were given.
    outcome : ndarray of shape (rows, groups or 1)
        The indicator of each group, or the number.
    nuisance : ndarray of shape (rows, rank)
        An orthonormal basis of the sites and confounders.
    to_rows : sparse array of shape (rows, series) or None
        Turns values per series into values per row. None if they are the same.
    noise : ndarray of shape (rows,) or None
        The variance of each row if that of a series were one over its number of scans.
    exchange : Exchange
        The rearrangements of the rows that the null hypothesis allows.

    Examples
    --------
    >>> make_design(list("abcdef"), ["ill", "well"] * 3).groups.tolist()
    ['ill', 'well']
    """

    ids: tuple[str, ...]
    y: np.ndarray
    sites: np.ndarray
    subjects: np.ndarray
    groups: np.ndarray | None
    confounders: list[str]
    curved: list[str]
    comparison: str
    n_families: int | None
    outcome: np.ndarray
    nuisance: np.ndarray
    to_rows: Any
    noise: np.ndarray | None
    exchange: Exchange

    @property
    def contrasts(self) -> list[str]:
        """What each row of effects means, such as "patient - control"."""
        if self.groups is None:
            return ["slope"]
        return [f"{group} - {self.groups[0]}" for group in self.groups[1:]]

    @property
    def tested(self) -> np.ndarray:
        """The outcome's `(rows, contrasts)` columns, without the reference group's."""
        return self.outcome if self.groups is None else self.outcome[:, 1:]

    @property
    def df(self) -> int:
        """The residual degrees of freedom."""
        return len(self.outcome) - self.nuisance.shape[1] - self.tested.shape[1]

    def check_level(self, alpha: float, n_permutations: int) -> None:
        """Raise `InputError` if no p-value can be as small as `alpha`."""
        if (n_permutations + 1) * alpha < 1:
            raise InputError(
                f"With {n_permutations} permutations no p-value can reach alpha={alpha:g}. "
                f"Use at least {10 / alpha:.0f}."
            )
        distinct = self.exchange.count(self.outcome)
        if distinct * alpha < 1:
            raise InputError(
                f"This design has too few permutations: its outcome can be arranged in only "
                f"{distinct:.0f} different way(s), so no p-value can reach alpha={alpha:g}. "
                f"It needs more {self._lacking()}."
            )

    def _lacking(self) -> str:
        if self.comparison == "within":
            return 'people whose outcome changes between sessions, or compare="between"'
        return "subjects" if self.n_families is None else "families of the same size"


def make_design(
    ids: Sequence[str],
    y: Any,
    sites: Any = None,
    confounders: Any = None,
    subjects: Any = None,
    families: Any = None,
    *,
    n_scans: Any = None,
    kind: str = "auto",
    compare: str = "auto",
    curves: bool = True,
    reference: Any = None,
    name: str = "y",
) -> Design:
    """Check a study's design and code it for `permutation_test`.

    Each argument with a value per series is a list in the order of `ids`, or a Series or dict
    that is matched by id.

    Parameters
    ----------
    ids : sequence of str
        The id of each series.
    y : array-like of shape (series,)
        The outcome: a number, or one of two or more labels.
    sites : array-like of shape (series,), default=None
        Each site gets an intercept, and outcomes are permuted only within sites.
    confounders : DataFrame or array of shape (series, confounders), default=None
        Text columns and pandas categories are categories.
    subjects : array-like of shape (series,), default=None
        Whose series each is, where people have several.
    families : array-like of shape (series,), default=None
        Who is related. Families are permuted as wholes, and their members among themselves.
    n_scans : array-like of shape (series,), default=None
        The length of each series. It sets the weights where there are too few columns to
        measure each subject's noise.
    kind : "auto", "groups" or "number", default="auto"
        "auto" takes text, pandas categories and any two values as groups.
    compare : "auto", "between" or "within", default="auto"
        "between" averages each person's sessions, and "within" uses only the changes between
        them. "auto" is "within" if the outcome changes within anyone.
    curves : bool, default=True
        Let each numeric confounder act through a curve, as far as the sample allows.
    reference : label, default=None
        The group from which differences are taken. By default it is the first in sorted order.
    name : str, default="y"
        What to call the outcome in messages.

    Returns
    -------
    Design

    Examples
    --------
    >>> design = make_design(list("abcdef"), ["ill", "well"] * 3)
    >>> design.contrasts, design.df
    (['well - ill'], 4)
    """
    KINDS.check("kind", kind)
    COMPARISONS.check("compare", compare)
    ids = tuple(ids)
    labels = match_labels(y, ids, name)
    site = _names(sites, ids, "sites", np.full(len(ids), "all"))
    person = _names(subjects, ids, "subjects", np.arange(len(ids)))
    family = _names(families, ids, "families", person)
    if (pd.Series(family).groupby(person).nunique() > 1).any():
        raise InputError("The sessions of one person are in different families. Correct families.")
    if kind == "auto" and isinstance(getattr(y, "dtype", None), pd.CategoricalDtype):
        kind = "groups"
    groups, outcome = code_outcome(labels, kind, ids, name)
    if reference is not None:
        groups, outcome = reference_first(groups, outcome, reference, name)
    within = _is_within(labels, person, compare, groups is not None, name)
    to_rows, first = _rows(person, within)

    table = confounder_table(confounders, ids)
    coding = learn_coding(table)
    linear = coding.encode(table)
    site_columns = pd.get_dummies(site).to_numpy(dtype=float)
    if groups is not None:
        refuse_lone_members(labels, person, name)
    n_intercepts = 0 if within else site_columns.shape[1]
    if len(first) < n_intercepts + linear.shape[1] + max(outcome.shape[1], 2) + 1:
        raise InputError(
            f"There are too few subjects: {len(set(person))} cannot support a test of {name} with "
            f"{site_columns.shape[1]} site(s) and {table.shape[1]} confounder(s). Add subjects, "
            "or adjust for less."
        )
    if table.shape[1]:
        refuse_collinear(linear, coding, site)
    numeric = [key for key, found in zip(coding.names, coding.levels, strict=True) if not found]
    room = len(first) // 4 - linear.shape[1] - site_columns.shape[1]
    bends, curved = curve_columns(table[numeric if curves else []], site, room)
    columns = np.hstack([site_columns, _standardized(np.hstack([linear, bends]))])
    outcome, nuisance = to_rows @ outcome, orthonormal_basis(to_rows @ columns)
    _refuse_explained(outcome, groups, orthonormal_basis(to_rows @ site_columns), nuisance, name)
    return Design(
        ids=ids,
        y=labels,
        sites=site,
        subjects=person,
        groups=groups,
        confounders=coding.names,
        curved=curved,
        comparison="within" if within else "between",
        n_families=None if families is None else len(set(family)),
        outcome=outcome,
        nuisance=nuisance,
        to_rows=None if len(first) == len(ids) else to_rows,
        noise=None if n_scans is None else to_rows**2 @ (1 / np.asarray(n_scans, dtype=float)),
        exchange=Exchange(pd.factorize(site[first])[0], pd.factorize(family[first])[0], within),
    )


def orthonormal_basis(columns: np.ndarray) -> np.ndarray:
    """A basis of the span of columns whose entries are of order 1."""
    vectors, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return vectors[:, singular > RANK_TOLERANCE * np.sqrt(len(columns))]


def residuals(columns: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """What is left of the columns after regression on an orthonormal basis."""
    return columns - basis @ (basis.T @ columns)


def _names(values: Any, ids: tuple[str, ...], name: str, default: np.ndarray) -> np.ndarray:
    return default if values is None else match_labels(values, ids, name).astype(str)


def _standardized(columns: np.ndarray) -> np.ndarray:
    sd = columns.std(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(sd > 0, sd, 1.0)


def _is_within(
    labels: np.ndarray, person: np.ndarray, compare: str, grouped: bool, name: str
) -> bool:
    changes = pd.Series(labels).groupby(person).nunique() > 1
    if compare == "within" and not changes.any():
        raise InputError(
            f"{name} does not change within any person, so it cannot be compared within people. "
            "Say whose series each is, or compare between people."
        )
    if compare == "between" and grouped and changes.any():
        raise InputError(
            f"{name} changes between the sessions of {listing(changes.index[changes])}, so they "
            "belong to no one group. Compare within people, or keep one session of each."
        )
    return bool(changes.any()) and compare != "between"


def _rows(person: np.ndarray, within: bool) -> tuple[Any, np.ndarray]:
    """The matrix from series to rows, and for each row a series of its person.

    Helmert's contrasts are orthonormal, so this is the regression with an intercept per person.
    """
    codes = pd.factorize(person)[0]
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    if len(sizes) == len(person):
        return sparse.eye_array(len(person), format="csr"), order
    blocks = [helmert(size) if within else np.full((1, size), 1 / size) for size in sizes]
    to_rows = sparse.csr_array(sparse.block_diag(blocks))[:, np.argsort(order)]
    starts = order[np.cumsum(sizes) - sizes]
    return to_rows, np.repeat(starts, [len(block) for block in blocks])


def _refuse_explained(
    outcome: np.ndarray, groups: Any, sites: np.ndarray, nuisance: np.ndarray, name: str
) -> None:
    tested = outcome if groups is None else outcome[:, 1:]
    scaled = tested / (np.abs(tested).max() or 1.0)
    causes = [
        (np.empty((len(outcome), 0)), "does not vary enough in what is compared"),
        (sites, "follows from the site, so its effect cannot be told from the scanner's"),
        (nuisance, "follows from the confounders, so nothing is left of it after adjustment"),
    ]
    for basis, cause in causes:
        if orthonormal_basis(residuals(scaled, basis)).shape[1] < tested.shape[1]:
            subject = name if tested.shape[1] == 1 else f"A group of {name}"
            raise InputError(
                f"{subject} {cause}. It must vary among subjects who are otherwise alike."
            )
