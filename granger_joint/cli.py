"""`jointconn granger`: directed networks of subjects or groups."""

import argparse
import warnings
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import add_design_arguments, positive_integer
from shared.errors import InputError, listing

if TYPE_CHECKING:
    from granger_joint.inference.comparison import GroupComparison
    from shared.cli.study import Study, StudyDesign
    from shared.report import Analysis

HELP = "directed networks (Granger causality) shared by, or differing between, subjects or groups"
EXAMPLE = (
    "jointconn granger cohort --participants cohort/participants.tsv --group group "
    "--test edges --site site --out granger"
)

# The choices of --model. A new estimator is registered with one line here, and takes the flags
# that are named after its settings.
MODELS = {
    "common": "granger_joint.estimators:CommonGrangerNet",
    "differential": "granger_joint.estimators:DifferentialGrangerNet",
    "fused": "granger_joint.estimators:FusedGrangerNet",
    "same-scan": "granger_joint:SameScanNet",
    "sparse-var": "granger_joint:SparseVAR",
}

_SWITCHES = ("standardize", "support")  # turned off by --no-standardize and --no-support
_PENALTIES = ("lam", "lam1", "lam2")
_SETTINGS = ("order", "selection", "q", "weights", "max_iter", "method", "folds", "floor")
_OF_TESTS = ("permutations", "strata", "site", "confounders", "categorical", "drop_incomplete")
_PERMUTATIONS = {"edges": 999, "centrality": 199}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    add = parser.add_argument_group("the model").add_argument
    add(
        "--model",
        choices=list(MODELS),
        default="common",
        help="common (default): one network for all subjects, or for each --group; differential: "
        "one per subject or pooled group, sharing edges; fused: sharing coefficients too; "
        "same-scan: influence within a scan, for all subjects or each --group; sparse-var: each "
        "subject alone",
    )
    add(
        "--order",
        type=_order,
        metavar="P",
        help="number of lags, or auto (default: 1, and 5 for sparse-var)",
    )
    add(
        "--selection",
        choices=["search", "ebic", "always_search"],
        help="search (default) improves on eBIC's network edge by edge; ebic is the paper's way; "
        "always_search also searches from penalties that are given",
    )
    add("--q", type=_power, help="power of the penalty: 0.5 (default) or 1, convex")
    add("--lam", type=float, help="the penalty of common and sparse-var (default: selected)")
    add("--lam1", type=float, help="differential and fused: the penalty on an edge in one model")
    add("--lam2", type=float, help="their penalty on an edge, or its differences, across models")
    add("--weights", choices=["adaptive", "uniform"], help="default: adaptive")
    off: dict[str, Any] = {"action": "store_false", "default": None}
    add("--no-standardize", dest="standardize", help="keep the series in their own units", **off)
    add("--no-support", dest="support", help="skip the test of which arrows hold", **off)
    add(
        "--max-iter",
        type=positive_integer,
        metavar="N",
        help="most iterations for one solution (default: 10000)",
    )
    add("--method", help="sparse-var: group_lasso (default), lasso, ridge_test or granger")
    add("--folds", type=int, metavar="N", help="sparse-var: blocks of time (default: 10)")
    add("--floor", type=float, help="same-scan: the weakest weight kept (default: from the data)")

    add = parser.add_argument_group("tests and confidence").add_argument
    add(
        "--test",
        choices=list(_PERMUTATIONS),
        help="test the groups for differences, by permuting subjects (centrality refits each time)",
    )
    add(
        "--permutations",
        type=positive_integer,
        metavar="N",
        help="default: 999 for edges, 199 for centrality",
    )
    add(
        "--bootstraps",
        type=positive_integer,
        metavar="N",
        help="refit on N resamples, and give each edge a frequency and an interval",
    )
    design = add_design_arguments(parser)
    design.add_argument("--strata", metavar="COLUMN", help="another name for --site")
    # Without defaults, a flag that was given can be told from one that was not.
    parser.set_defaults(alpha=None)


def run(args: argparse.Namespace) -> None:
    # Bad settings are refused before any file is read.
    estimator = build_estimator(args)
    _check_test_flags(args)
    run_analysis(args, partial(analyse, estimator=estimator))


def build_estimator(args: argparse.Namespace) -> Any:
    """Return the estimator that the flags describe, and refuse those that it cannot use."""
    from pkgutil import resolve_name

    estimator = resolve_name(MODELS[args.model])()
    own, names = estimator.get_params(), (*_SETTINGS, *_PENALTIES, *_SWITCHES)
    given = {name: getattr(args, name) for name in names if getattr(args, name) is not None}
    unusable = [name for name in given if name not in own]
    if not _is_joint(estimator):
        unusable += [name for name in ("test", "bootstraps") if getattr(args, name)]
    if _is_for_one_subject(estimator) and args.group:
        unusable.append("group")
    penalties = [_flag(name) for name in _PENALTIES if name in own]
    if penalties and (wrong := [_flag(name) for name in unusable if name in _PENALTIES]):
        raise InputError(f"--model {args.model} takes {' and '.join(penalties)}, not {wrong[0]}.")
    if unusable:
        raise InputError(
            f"--model {args.model} does not take {listing(map(_flag, unusable))}. Its own options "
            f"are: {listing([_flag(name) for name in names if name in own], len(names))}."
        )
    if args.alpha is not None and not args.test:
        given[_level_setting(args, own)] = args.alpha
    run_options = {name: value for name, value in _run_options(args).items() if name in own}
    estimator.set_params(**given, **run_options)
    if _is_joint(estimator):
        from granger_joint import checks

        checks.check_settings(estimator.get_params(), estimator.penalty)
    return estimator


def _level_setting(args: argparse.Namespace, settings: dict[str, Any]) -> str:
    """The setting that --alpha stands for where there is no --test."""
    if "alpha" in settings:
        return "alpha"
    if "level" not in settings:
        raise InputError(f"With --model {args.model}, --alpha is the level of --test. Add a test.")
    if args.method not in ("ridge_test", "granger"):
        raise InputError("A lasso has no error rate. --alpha needs --method ridge_test or granger.")
    return "level"


def _check_test_flags(args: argparse.Namespace) -> None:
    from shared.checks import optional, probability

    optional(probability).check("--alpha", args.alpha)
    if args.test and not args.group:
        raise InputError("--test compares two groups or more: add --participants and --group.")
    if not args.test and (given := [_flag(name) for name in _OF_TESTS if getattr(args, name)]):
        raise InputError(
            f"These options go with --test edges or --test centrality: {listing(given)}. The "
            "fitted networks are not adjusted for anything."
        )
    if args.strata and args.site and args.strata != args.site:
        raise InputError("--strata is another name for --site. Give only one of them.")
    args.site = args.site or args.strata


def analyse(study: "Study", args: argparse.Namespace, estimator: Any) -> "Analysis":
    """Test the groups if that is asked for, and fit the networks."""
    from granger_joint import report
    from shared.inference.outcome import warn_if_continuous

    comparison = None
    if args.test:
        design = study.design(args, args.group)
        study, comparison = design.study, _compare_groups(design, args, estimator)
        if not args.quiet:
            print(comparison.summary(), flush=True)
    elif study.groups is not None:
        warn_if_continuous(study.groups, args.group)
    result = _fit_study(study, args, estimator)
    is_granger = _is_joint(estimator) or _is_for_one_subject(estimator)
    analysis = (
        report.analyse_fit(result, names_arrows=not args.test) if is_granger else result.analysis()
    )
    if comparison is not None:
        analysis = report.with_comparison(analysis, comparison)
    return replace(analysis, study=study)


def _compare_groups(
    design: "StudyDesign", args: argparse.Namespace, estimator: Any
) -> "GroupComparison":
    from granger_joint.inference import compare_centrality, compare_edges

    options = {"sites": design.sites, "confounders": design.confounders, **_run_options(args)}
    options["n_permutations"] = args.permutations or _PERMUTATIONS[args.test]
    if args.alpha is not None:
        options["level"] = args.alpha
    if args.test == "edges":
        return compare_edges(design.study.cohort, design.y, estimator.order, **options)
    return compare_centrality(estimator, design.study.cohort, design.y, **options)


def _fit_study(study: "Study", args: argparse.Namespace, estimator: Any) -> Any:
    """One fit of the whole study, or a `FitSet` with a fit for each group or subject."""
    from granger_joint.estimators import CommonGrangerNet
    from shared.estimator import FitSet

    cohort, groups = study.cohort, study.groups
    if _is_for_one_subject(estimator):
        fits = _fit_each_subject(estimator, cohort, args)
        return FitSet(fits) if len(fits) > 1 else fits[cohort.ids[0]]
    pools_groups = _is_joint(estimator) and not isinstance(estimator, CommonGrangerNet)
    if groups is None or pools_groups:
        return _fit(estimator, cohort, groups, args)
    names = sorted(set(groups.tolist()))
    return FitSet({name: _fit(estimator, cohort[groups == name], None, args) for name in names})


def _fit(estimator: Any, cohort: Any, groups: Any, args: argparse.Namespace) -> Any:
    """Return the fit, or with --bootstraps the result that holds it as `fit_`."""
    from sklearn.base import clone

    from granger_joint.inference import edge_confidence

    if args.bootstraps is not None:
        options = _run_options(args)
        return edge_confidence(estimator, cohort, groups, n_resamples=args.bootstraps, **options)
    fresh = clone(estimator)
    return fresh.fit(cohort) if groups is None else fresh.fit(cohort, groups)


def _fit_each_subject(estimator: Any, cohort: Any, args: argparse.Namespace) -> dict[str, Any]:
    """Fit each subject alone. Errors and warnings name the subject."""
    from sklearn.base import clone

    from shared.progress import progress

    fits, several = {}, len(cohort) > 1
    with progress(
        total=len(cohort), description="subjects", verbose=several and not args.quiet
    ) as bar:
        for subject in cohort:
            fresh = clone(estimator).set_params(verbose=estimator.verbose and not several)
            with warnings.catch_warnings(record=True) as caught:
                try:
                    fits[subject.id] = fresh.fit(subject)
                except InputError as error:
                    raise InputError(f"Fitting {subject.id}: {error}") from None
            for warning in caught:
                warnings.warn(f"{subject.id}: {warning.message}", warning.category, stacklevel=1)
            bar.update()
    return fits


def _is_joint(estimator: Any) -> bool:
    from granger_joint.estimators.joint import JointGrangerNet

    return isinstance(estimator, JointGrangerNet)


def _is_for_one_subject(estimator: Any) -> bool:
    from granger_joint.sparse_var import SparseVAR

    return isinstance(estimator, SparseVAR)


def _run_options(args: argparse.Namespace) -> dict[str, Any]:
    return {"random_state": args.seed, "n_jobs": args.jobs, "verbose": not args.quiet}


def _flag(name: str) -> str:
    prefix = "--no-" if name in _SWITCHES else "--"
    return prefix + name.replace("_", "-")


def _order(text: str) -> int | str:
    return text if text == "auto" else positive_integer(text)


def _power(text: str) -> float:
    powers = {"1": 1.0, "1.0": 1.0, "0.5": 0.5, ".5": 0.5, "1/2": 0.5}
    if text not in powers:
        raise argparse.ArgumentTypeError(f"{text!r} is neither 1 nor 0.5")
    return powers[text]
