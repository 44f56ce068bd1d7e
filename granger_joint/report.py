"""What `jointconn granger` fits, and its part of the report."""

import argparse
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from granger_joint import checks, dynamics
from granger_joint.estimators import CommonGrangerNet
from granger_joint.estimators.joint import JointGrangerNet
from shared.errors import InputError
from shared.estimator import FitSet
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
    "come and go by chance. --test edges tests two groups for differences."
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
    if args.test and not args.group:
        raise InputError("--test compares two groups: add --participants FILE --group COLUMN.")
    if not args.test and (args.permutations or args.strata):
        raise InputError("--permutations and --strata go with --test edges or --test centrality.")
    flags_passed = ("order", "q", "weights", "standardize", "selection", "max_iter", *names)
    settings = {name: getattr(args, name) for name in flags_passed}
    estimator = model(**settings, **_run_options(args))
    checks.check_settings(estimator.get_params(), estimator.penalty)
    return estimator


def analyse(study: "Study", args: argparse.Namespace, estimator: JointGrangerNet) -> Analysis:
    """Fit the study: the common model once per group, the others on the pooled groups."""
    cohort, groups = study.cohort, study.groups
    comparison = _compare_groups(study, args, estimator) if args.test else None
    if groups is not None and isinstance(estimator, CommonGrangerNet):
        results = _fit_each_group(estimator, cohort, groups, args)
    else:
        results = {"": _fit(estimator, cohort, groups, args)}
    result = results[""] if "" in results else FitSet(results)
    fits = {group: getattr(one, "fit_", one) for group, one in results.items()}

    tables = {"models": _stack(fits, _model_table), "path": _stack(fits, lambda fit: fit.path_)}
    notes, methods = [_CAUTION], describe_methods(fits, len(cohort), args)
    if comparison is not None:
        tables[f"test_of_{args.test}"] = comparison.table()
        notes.append(comparison.summary())
        if not args.quiet:
            print(comparison.summary(), flush=True)
    elif len(result.networks()) > 1:
        notes.append(_NO_TEST)
    selected = any(len(fit.path_) > 1 for fit in fits.values())
    return Analysis(
        result=result,
        title=estimator.title,
        methods=methods,
        citations=[_PAPER, _EBIC],
        figures=_figures(fits),
        tables=tables,
        notes=notes,
        why_empty=_WHY_EMPTY if selected else "Lower the penalties, or leave them to be selected.",
        measure="Granger strength",
    )


def _run_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"random_state": args.seed, "n_jobs": args.jobs, "verbose": not args.quiet}


def _compare_groups(study: "Study", args: argparse.Namespace, estimator: JointGrangerNet) -> Any:
    from granger_joint.inference import compare_centrality, compare_edges

    args.permutations = args.permutations or (999 if args.test == "edges" else 199)
    strata = study.column(args.strata) if args.strata else None
    options = {"strata": strata, "n_permutations": args.permutations, **_run_options(args)}
    if args.test == "edges":
        return compare_edges(study.cohort, study.groups, args.order, **options)
    return compare_centrality(estimator, study.cohort, study.groups, **options)


def _fit_each_group(
    estimator: JointGrangerNet, cohort: Cohort, groups: np.ndarray, args: argparse.Namespace
) -> dict[str, Any]:
    checks.warn_if_band_passed(cohort)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* look band-passed")
        return {
            str(name): _fit(estimator, cohort.take(np.flatnonzero(groups == name)), None, args)
            for name in np.unique(groups)
        }


def _fit(
    estimator: JointGrangerNet, cohort: Cohort, groups: np.ndarray | None, args: argparse.Namespace
) -> Any:
    """Return the fit, or with --bootstraps the result that holds it as `fit_`."""
    if args.bootstraps is None:
        return clone(estimator).fit(cohort, groups)
    from granger_joint.inference import edge_confidence

    return edge_confidence(
        estimator, cohort, groups, n_resamples=args.bootstraps, **_run_options(args)
    )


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


def describe_methods(
    fits: dict[str, JointGrangerNet], subjects: int, args: argparse.Namespace
) -> str:
    """Describe the fits, which are keyed by group or by "", and the tests that `args` asked for."""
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
    if args.bootstraps:
        sentences.append(f"The whole fit was repeated on {args.bootstraps} bootstrap resamples.")
    if args.test:
        tested = "unpenalised coefficients" if args.test == "edges" else "edge betweenness scores"
        sentences.append(
            f"The groups' {tested} were compared over {args.permutations} permutations of the "
            f"subjects{f' within {args.strata}' * bool(args.strata)}, with the family-wise error "
            "rate held at 5% by the largest statistic."
        )
    return " ".join(sentences)
