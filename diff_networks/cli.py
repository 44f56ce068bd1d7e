"""`jointconn differential`."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import add_design_arguments, positive_integer

if TYPE_CHECKING:
    from shared.cli.study import Study
    from shared.report import Analysis

HELP = "find where cases and controls differ, at one site or several"
EXAMPLE = (
    "jointconn differential example --participants example/participants.tsv --group group "
    "--site site --out results"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    _add_groups(add_design_arguments(parser).add_argument)
    _add_networks(parser.add_argument_group("subjects' networks").add_argument)
    _add_error_control(parser.add_argument_group("error control").add_argument)
    _add_ensemble(parser.add_argument_group("ensemble").add_argument)


def _add_groups(add: Any) -> None:
    several = {"nargs": "+", "action": "extend", "default": []}
    add("--cases", metavar="VALUE", help="values of --group that are cases", **several)
    add("--controls", metavar="VALUE", help="values of --group that are controls", **several)
    add(
        "--cross-validate",
        choices=("folds", "site"),
        help="also score the classifier, on 5 outer folds or leaving out one site at a time",
    )


def _add_networks(add: Any) -> None:
    add(
        "--features",
        metavar="MEASURE",
        default="debiased",
        help="measure of connectivity, such as debiased (the default), clime (the paper's), "
        "partial, correlation, centred_tangent, tangent or log; with precomputed, INPUT holds one "
        "connectivity matrix per subject",
    )
    add(
        "--whitening",
        choices=("subject", "site", "group", "none"),
        default="subject",
        help="whose scans estimate the correlation in time (default: subject)",
    )
    add(
        "--cache",
        metavar="DIR",
        help="keep subjects' networks here, or 'none' (default: your cache folder for clime; the "
        "other features take a few milliseconds each)",
    )


def _add_error_control(add: Any) -> None:
    add(
        "--error-rate",
        choices=("fdr", "fwer", "none"),
        default="fdr",
        help="what to hold at --alpha (default: fdr); none is the paper's rule, --threshold",
    )
    add("--permutations", type=positive_integer, default=1000, metavar="N", help="default: 1000")
    add(
        "--threshold",
        type=float,
        default=0.5,
        help="selection frequency to exceed with --error-rate none (default: 0.5)",
    )


def _add_ensemble(add: Any) -> None:
    add("--bootstraps", type=positive_integer, default=100, metavar="N", help="default: 100")
    add("--lam1", type=float, help="penalty on an edge's group of sites (default: selected)")
    add("--lam2", type=float, help="penalty on each coefficient (default: selected)")
    add(
        "--gamma",
        type=float,
        default=float("inf"),
        help="concavity of the MCP (default: inf, the sparse group lasso; the paper has 10)",
    )
    add(
        "--screen",
        type=positive_integer,
        default=1000,
        metavar="N",
        help="edges that enter each regression (default: 1000)",
    )
    add(
        "--folds",
        type=positive_integer,
        default=5,
        metavar="K",
        help="folds that select the penalties (default: 5)",
    )
    add("--retune", action="store_true", help="select the penalties in every bootstrap sample")


def run(args: argparse.Namespace) -> None:
    from diff_networks.features.measures import PRECOMPUTED, get_measure

    if args.features != PRECOMPUTED:
        get_measure(args.features)  # a misspelt name is refused before any file is read
    args.matrices = args.features == PRECOMPUTED
    run_analysis(args, analyse)


def analyse(study: "Study", args: argparse.Namespace) -> "Analysis":
    from diff_networks.estimators import JointDifferentialNetworks
    from diff_networks.prediction.validation import cross_validate
    from diff_networks.report import with_validation
    from shared.inference.outcome import warn_if_continuous

    if study.groups is not None:
        warn_if_continuous(study.groups, args.group)
    study, labels = study.case_control(args.cases, args.controls)
    study, y, sites, confounders = study.design(args, labels)
    data = (study.cohort, y, sites, confounders)
    model = JointDifferentialNetworks(
        args.bootstraps,
        features=args.features,
        whitening=_unless_none(args.whitening),
        error_rate=_unless_none(args.error_rate),
        alpha=args.alpha,
        n_permutations=args.permutations,
        threshold=args.threshold,
        lam1=args.lam1,
        lam2=args.lam2,
        gamma=args.gamma,
        n_screened=args.screen,
        cv=args.folds,
        retune=args.retune,
        cache=_unless_none(args.cache) if args.cache else args.features == "clime",
        random_state=args.seed,
        n_jobs=args.jobs,
        verbose=not args.quiet,
    )
    groups = study.column(args.group)
    cases, controls = (", ".join(sorted(set(groups[y == label]))) for label in (1, 0))
    coding = f"Cases are {args.group} = {cases}; controls are {args.group} = {controls}."
    if not args.quiet:
        print(coding)
    validation, by_site = None, args.cross_validate == "site"
    if args.cross_validate:  # before the fit, since it refuses more designs
        validation = cross_validate(
            model, *data, cv="site" if by_site else 5, random_state=args.seed
        )
        if not args.quiet:
            print(f"Cross-validation:\n{validation.summary()}")
    analysis = model.fit(*data).analysis()
    if validation is not None:
        analysis = with_validation(analysis, model, validation, by_site)
    return replace(
        analysis,
        study=study,
        trust=[*analysis.trust_points, coding],
        methods=f"{coding} {analysis.methods}",
    )


def _unless_none(text: str) -> str | None:
    return None if text == "none" else text
