"""`jointconn differential`."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import positive_integer

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

    from shared.cli.study import Study
    from shared.report import Analysis

HELP = "find where cases and controls differ, at one site or several"
FEATURES = ("debiased", "partial", "clime", "tangent", "log", "precomputed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    _add_design(parser.add_argument_group("design").add_argument)
    _add_networks(parser.add_argument_group("subjects' networks").add_argument)
    _add_error_control(parser.add_argument_group("error control").add_argument)
    _add_ensemble(parser.add_argument_group("ensemble").add_argument)


def _add_design(add: Any) -> None:
    several = {"nargs": "+", "action": "extend", "default": []}
    add("--site", metavar="COLUMN", help="column that names each subject's site")
    add("--cases", metavar="VALUE", help="values of --group that are cases", **several)
    add("--controls", metavar="VALUE", help="values of --group that are controls", **several)
    add("--confounders", metavar="COLUMN", help="columns to adjust for", **several)
    add(
        "--categorical",
        metavar="COLUMN",
        help="confounders whose numbers are codes for categories",
        **several,
    )
    add("--drop-incomplete", action="store_true", help="leave out subjects who lack a confounder")
    add(
        "--cross-validate",
        choices=("folds", "site"),
        help="also score the classifier, on 5 outer folds or leaving out one site at a time",
    )


def _add_networks(add: Any) -> None:
    add(
        "--features",
        choices=FEATURES,
        default="debiased",
        help="measure of connectivity (default: debiased; the paper's is clime); with precomputed, "
        "INPUT holds one connectivity matrix per subject",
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
    add("--alpha", type=float, default=0.05, help="default: 0.05")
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
    args.matrices = args.features == "precomputed"
    run_analysis(args, analyse)


def analyse(study: "Study", args: argparse.Namespace) -> "Analysis":
    from diff_networks.estimators import JointDifferentialNetworks
    from diff_networks.prediction.validation import cross_validate
    from diff_networks.report import describe

    study, y = study.case_control(args.cases, args.controls)
    study, y, confounders = _with_confounders(study, y, args)
    data = (study.cohort, y, study.column(args.site) if args.site else None, confounders)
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
    validation = None
    if args.cross_validate:
        cv = "site" if args.cross_validate == "site" else 5
        validation = cross_validate(model, *data, cv=cv, random_state=args.seed)
    groups = study.column(args.group)
    cases, controls = (", ".join(sorted(set(groups[y == label]))) for label in (1, 0))
    coding = f"Cases are {args.group} = {cases}; controls are {args.group} = {controls}."
    analysis = describe(model.fit(*data), coding, validation, args.cross_validate == "site")
    if not args.quiet:
        print(coding + (f"\nCross-validation:\n{validation.summary()}" if validation else ""))
    return replace(analysis, study=study)


def _unless_none(text: str) -> str | None:
    return None if text == "none" else text


def _with_confounders(
    study: "Study", y: "np.ndarray", args: argparse.Namespace
) -> tuple["Study", "np.ndarray", "pd.DataFrame | None"]:
    from shared.inference.confounders import missing_values

    categorical = _column_names(args.categorical)
    names = list(dict.fromkeys([*_column_names(args.confounders), *categorical]))
    if not names:
        return study, y, None
    table = study.covariates(names)
    if args.drop_incomplete:
        complete = ~missing_values(table).any(axis=1).to_numpy()
        study, y = study.subset(complete, "a confounder is missing"), y[complete]
        table = table[complete].reset_index(drop=True)
    return study, y, table.astype(dict.fromkeys(categorical, "category"))


def _column_names(given: list[str]) -> list[str]:
    return [name.strip() for text in given for name in text.split(",") if name.strip()]
