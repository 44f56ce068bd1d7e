"""The estimator's settings, checked before any work."""

from numbers import Integral, Real
from typing import Any

from diff_networks.features.transformer import KINDS
from shared.errors import InputError, listing

CHOICES = {
    "features": KINDS,
    "whitening": ("subject", "site", "group", None),
    "error_rate": ("fdr", "fwer", None),
    "predictor": ("blend", "ensemble"),
}
LEAST_COUNT = {"n_bootstraps": 1, "n_permutations": 1, "cv": 2, "n_screened": 1}
RANGES = {
    "alpha": (lambda x: 0 < x < 1, "between 0 and 1"),
    "threshold": (lambda x: 0 <= x < 1, "from 0 to below 1"),
    "gamma": (lambda x: x > 0, "above 0"),
    "tol": (lambda x: 0 < x < 1, "between 0 and 1"),
    "lam1": (lambda x: 0 <= x < float("inf"), "of at least 0"),
    "lam2": (lambda x: 0 <= x < float("inf"), "of at least 0"),
}
OPTIONAL = ("n_screened", "lam1", "lam2")


def check_options(estimator: Any) -> None:
    """Raise an InputError that names the first setting that cannot be used."""
    for name, value in estimator.get_params().items():
        if value is None and name in OPTIONAL:
            continue
        if name in CHOICES and value not in CHOICES[name]:
            choices = listing(map(repr, CHOICES[name]))
            raise InputError(f"{name} must be one of {choices}, not {value!r}.")
        if name in LEAST_COUNT and not (
            isinstance(value, Integral) and int(value) >= LEAST_COUNT[name]
        ):
            raise InputError(
                f"{name} must be a whole number of at least {LEAST_COUNT[name]}, not {value!r}."
            )
        if name in RANGES and not (isinstance(value, Real) and RANGES[name][0](value)):
            raise InputError(f"{name} must be a number {RANGES[name][1]}, not {value!r}.")
    if estimator.error_rate is None:
        return
    if estimator.whitening == "group" and estimator.features != "precomputed":
        raise InputError(
            "Whitening by group builds the labels into the networks, so permuting them proves "
            "nothing. Whiten by subject or site, or set the error rate to none."
        )
    if (estimator.n_permutations + 1) * estimator.alpha < 1:
        raise InputError(
            f"With {estimator.n_permutations} permutations no edge can reach alpha="
            f"{estimator.alpha:g}. Use at least {10 / estimator.alpha:.0f}."
        )
