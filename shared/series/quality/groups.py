"""What the groups and sites are like, and whether groups differ in more than their label."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from shared.errors import listing
from shared.series.participants import as_numbers
from shared.shell import quote

_LEVEL = 0.05
_HEADINGS = {
    "age": r"age(atscan|years|inyears|yrs|y)?|interviewage",
    "sex": r"sex|gender",
    "site": r"site(id|name)?|cent(re|er)|scanner",
}
_SEXES = {"m": "male", "man": "male", "f": "female", "woman": "female"}
# The measured traits: what to call each, and how to write its mean.
_MEASURED = {
    "motion": ("motion", "{:.2f} mm"),
    "scans": ("scans kept", "{:.0f}"),
    "censored": ("the share of scans censored", "{:.0%}"),
    "tr": ("repetition time (TR)", "{:.2f} s"),
}


def find_traits(subjects: pd.DataFrame, participants: pd.DataFrame | None) -> dict[str, pd.Series]:
    """Age, sex, site and what was measured, where known. Each is named as in --confounders."""
    traits = {}
    table = pd.DataFrame() if participants is None else participants.set_axis(subjects.index)
    for kind, pattern in _HEADINGS.items():
        if headed := [heading for heading in table if re.fullmatch(pattern, _letters(heading))]:
            column = table[headed[0]]
            traits[kind] = as_numbers(column) if kind == "age" else _categories(column, kind)
    traits |= {name: subjects[name] for name in _MEASURED if name in subjects}
    return {kind: values for kind, values in traits.items() if values.notna().any()}


def _letters(heading: object) -> str:
    return re.sub(r"[\W_]", "", str(heading).casefold())


def _categories(column: pd.Series, kind: str) -> pd.Series:
    text = column.map(lambda value: str(value).removesuffix(".0"), na_action="ignore")
    if kind == "sex":
        text = text.map(lambda value: _SEXES.get(value.lower(), value.lower()), na_action="ignore")
    return text.astype(object)


def describe_groups(traits: dict[str, pd.Series], cells: pd.DataFrame) -> pd.DataFrame:
    """A row for each site and group in `cells`, which has those columns or none."""
    keys = [cells[name] for name in cells] or [pd.Series("all", cells.index, name="group")]
    table = cells.groupby(keys).size().to_frame("subjects")
    for kind, values in traits.items():
        if kind == "sex":
            level = _shown_level(values)
            name = "male" if level == "male" else f"{values.name} {level}"
            table[name] = (values == level).where(values.notna()).astype(float).groupby(keys).mean()
        elif kind != "site":
            table[kind] = values.groupby(keys).mean()
        if kind == "age":
            table["age_sd"] = values.groupby(keys).std()
    return table.reset_index()


def _shown_level(values: pd.Series) -> str:
    return "male" if (values == "male").any() else min(values.dropna())


def find_confounders(
    traits: dict[str, pd.Series], outcome: pd.Series, sites: pd.Series, adjusted: Collection[str]
) -> list[str]:
    """A message for each trait that goes with the outcome within sites, and is not adjusted for."""
    messages = []
    settled = {_letters(name) for name in (*adjusted, outcome.name)}
    for kind, values in traits.items():
        known = values.notna() & outcome.notna()
        if _letters(values.name) in settled or values[known].nunique() < 2:
            continue
        p = association_p(values[known], outcome[known], sites[known])
        if p < _LEVEL:
            name = _MEASURED[kind][0] if kind in _MEASURED else kind
            facts = _contrast(kind, values[known], outcome[known], sites[known])
            who = (
                "The groups differ in" if outcome.dtype.kind != "f" else f"{outcome.name} goes with"
            )
            flag = "--site" if kind == "site" else "--confounders"
            messages.append(
                f"{who} {name} ({facts}{'p < 0.001' if p < 0.001 else f'p = {p:.2g}'}). An effect "
                f"on the networks may be due to that: adjust with {flag} {quote(values.name)}."
            )
    return messages


def association_p(first: pd.Series, second: pd.Series, sites: pd.Series) -> float:
    """The generalised Cochran-Mantel-Haenszel test of two variables within sites.

    Numbers enter as ranks and text as categories. With one site, it is the Kruskal-Wallis test
    for a number against groups.
    """
    from scipy.special import chdtrc

    x, y = _scores(first), _scores(second)
    products = np.zeros(x.shape[1] * y.shape[1])
    covariance = np.zeros((len(products),) * 2)
    for site in sites.unique():
        rows = (sites == site).to_numpy()
        a, b = x[rows] - x[rows].mean(axis=0), y[rows] - y[rows].mean(axis=0)
        products += (a.T @ b).ravel()
        covariance += np.kron(a.T @ a, b.T @ b) / max(rows.sum() - 1, 1)
    variances, directions = np.linalg.eigh(covariance)
    free = variances > 1e-9 * max(variances.max(), 1e-6)
    statistic = np.sum((products @ directions[:, free]) ** 2 / variances[free])
    return float(chdtrc(free.sum(), statistic)) if free.any() else 1.0


def _scores(values: pd.Series) -> np.ndarray:
    if values.dtype.kind in "fiu":
        return values.rank().to_numpy()[:, None]
    return pd.get_dummies(values).to_numpy(dtype=float)


def _contrast(kind: str, values: pd.Series, outcome: pd.Series, sites: pd.Series) -> str:
    """The trait in each group at each site, to go before the p-value."""
    if kind == "site":
        return ""
    form = _MEASURED[kind][1] if kind in _MEASURED else "{:.1f}"
    if kind == "sex":
        level = _shown_level(values)
        form = "{:.0%} male" if level == "male" else "{:.0%} coded " + _letters(level)
        values = (values == level).astype(float)
    if outcome.dtype.kind == "f":
        a, b = (x.rank() - x.rank().groupby(sites).transform("mean") for x in (values, outcome))
        return f"rank correlation {a.corr(b):.2f}; "
    parts = []
    for site, own in values.groupby(sites):
        means = own.groupby(outcome).mean()
        text = listing((f"{form.format(mean)} in {group}" for group, mean in means.items()), 4)
        parts.append(f"at {site}, {text}" if sites.nunique() > 1 else text)
    return "".join(f"{part}; " for part in parts[:4])
