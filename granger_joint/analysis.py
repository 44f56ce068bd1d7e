"""What `jointconn granger` fits, and its part of the report."""

import argparse
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from sklearn.base import clone

from granger_joint import dynamics
from granger_joint.estimators import CommonGrangerNet, checks
from granger_joint.estimators.joint import JointGrangerNet
from shared.errors import InputError
from shared.estimator import FitSet
from shared.parallel import one_blas_thread, parallel_map
from shared.report import Analysis, Panel
from shared.series import Cohort

if TYPE_CHECKING:
    from shared.cli.study import Study

_PAPER = (
    "Manomaisaowapak P, Songsiri J (2021). Joint learning of multiple Granger causal networks via "
    "non-convex regularizations: inference of group-level brain connectivity. arXiv:2105.07196."
)
_EBIC = (
    "Chen J, Chen Z (2008). Extended Bayesian information criteria for model selection with large "
    "model spaces. Biometrika 95:759-771."
)
_CAUTION = (
    "An edge says that one region's past helps to predict another, given all the others. In fMRI "
    "that can also come from differences in the haemodynamic delay, from motion, or from a region "
    "that was not measured, so it is not by itself evidence of neural influence."
)
_NO_TEST = (
    "An edge found in one network and not in another is not a significant difference: weak edges "
    "come and go by chance."
)
_WHY_EMPTY = (
    "No region's past predicts another region better than that region's own past does, beyond "
    "chance. That is expected of noise, of short runs and of slow sampling; pooling subjects helps."
)


def build_estimator(model: type[JointGrangerNet], args: argparse.Namespace) -> JointGrangerNet:
    """Return the estimator that the command's flags describe."""
    names = model.penalty.names
    for name in ("lam", "lam1", "lam2"):
        if name not in names and getattr(args, name) is not None:
            flags = " and ".join(f"--{own}" for own in names)
            raise InputError(f"--model {args.model} takes {flags}, not --{name}.")
    flags_passed = ("order", "q", "weights", "standardize", "selection", "max_iter", *names)
    settings = {name: getattr(args, name) for name in flags_passed}
    estimator = model(**settings, random_state=args.seed, n_jobs=args.jobs, verbose=not args.quiet)
    checks.check_settings(estimator.get_params(), estimator.penalty)
    return estimator


def analyse(study: "Study", args: argparse.Namespace, estimator: JointGrangerNet) -> Analysis:
    """Fit the study: the common model once per group, the others on the pooled groups."""
    cohort, groups = study.cohort, study.groups
    result: JointGrangerNet | FitSet
    if groups is not None and isinstance(estimator, CommonGrangerNet):
        fits = _fit_each_group(estimator, cohort, groups, args.jobs)
        result = FitSet(fits)
    else:
        with one_blas_thread():
            result = estimator.fit(cohort, groups)
        fits = {"": result}

    several = len(result.networks()) > 1
    return Analysis(
        result=result,
        title=estimator.title,
        methods=_methods(fits, len(cohort)),
        citations=[_PAPER, _EBIC],
        figures=_figures(fits),
        tables={"models": _stack(fits, _model_table), "path": _stack(fits, lambda fit: fit.path_)},
        notes=[_CAUTION, *([_NO_TEST] if several else [])],
        why_empty=_WHY_EMPTY
        if len(next(iter(fits.values())).path_) > 1
        else "Lower the penalties.",
        measure="Granger strength",
    )


def _fit_each_group(
    estimator: JointGrangerNet, cohort: Cohort, groups: np.ndarray, n_jobs: int
) -> dict[str, JointGrangerNet]:
    names = [str(name) for name in np.unique(groups)]
    members = [cohort.take(np.flatnonzero(groups == name)) for name in names]
    checks.warn_if_band_passed(cohort)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* look band-passed")
        return dict(zip(names, parallel_map(_fit, members, (estimator,), n_jobs), strict=True))


def _fit(cohort: Cohort, estimator: JointGrangerNet) -> JointGrangerNet:
    return clone(estimator).fit(cohort)


def _figures(fits: dict[str, JointGrangerNet]) -> list[Panel]:
    from granger_joint.plots import plot_orders, plot_path

    panels = []
    for number, (group, fit) in enumerate(fits.items(), start=1):
        suffix, whose = (f"_{number}", f" for {group}") if group else ("", "")
        if len(fit.path_) > 1:
            caption = f"Selecting the penalties{whose}. Networks too dense to win were not fitted."
            panels.append(Panel(f"selection{suffix}", caption, plot_path(fit)))
        if fit.order_path_ is not None:
            panels.append(Panel(f"order{suffix}", f"Selecting the order{whose}.", plot_orders(fit)))
    return panels


def _model_table(fit: JointGrangerNet) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "model": fit.models_,
            "scans": fit.n_samples_,
            "edges": fit.adjacency_.sum(axis=(1, 2)),
            "largest_root": [dynamics.spectral_radius(coef) for coef in fit.coef_],
            "autocorrelated_regions": [int(test.rejected().sum()) for test in fit.whiteness_],
        }
    )


def _stack(
    fits: dict[str, JointGrangerNet], table: Callable[[JointGrangerNet], pd.DataFrame]
) -> pd.DataFrame:
    """Put the fits' tables below each other, with a column for the group if there are groups."""
    if "" in fits:
        return table(fits[""])
    stacked = pd.concat({group: table(fit) for group, fit in fits.items()}, names=["group"])
    return stacked.reset_index(level="group").reset_index(drop=True)


def _methods(fits: dict[str, JointGrangerNet], subjects: int) -> str:
    fit = next(iter(fits.values()))
    settings, names = fit.get_params(), fit.penalty.names

    def per_fit(describe: Callable[[JointGrangerNet], str]) -> str:
        return "; ".join(f"{group}: " * bool(group) + describe(one) for group, one in fits.items())

    unit = "subject" if fit.groups_ is None else "group, pooling its subjects' lagged scans"
    penalties = per_fit(lambda one: ", ".join(f"{n} = {getattr(one, n + '_'):.3g}" for n in names))
    free = [name for name in names if settings[name] is None]
    sentences = [
        f"Each run of the {subjects} subjects was centred"
        + (", and the regions were standardised." if fit.standardize else "."),
        f"One vector autoregression on {len(fit.regions_)} regions was fitted per {unit}, with no "
        "lag across runs or censored scans.",
        f"The order ({per_fit(lambda one: str(one.order_))}) was "
        + ("selected by an information criterion." if fit.order == "auto" else "fixed."),
        f"The models{' of each group' * ('' not in fits)} were estimated jointly "
        f"({fit.title[0].lower() + fit.title[1:]}; Manomaisaowapak and Songsiri 2021), with "
        f"{fit.weights} weights on group norms to the power {fit.q:g} ({penalties}).",
    ]
    if free:
        sentences.append(f"The extended BIC (Chen and Chen 2008) selected {' and '.join(free)}.")
    if fit.searched_:
        sentences.append(
            "Starting from that network, edges were added and dropped by their posterior "
            "probability, at a threshold of one half, under a prior estimated from all edges."
        )
    sentences.append(
        "Coefficients were refitted by least squares on the final network, and an edge's strength "
        "is the norm of its coefficients over lags"
        + (", averaged over subjects." if isinstance(fit, CommonGrangerNet) else ".")
    )
    return " ".join(sentences)
