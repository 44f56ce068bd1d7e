"""`jointconn associate`."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import add_design_arguments, positive_integer

if TYPE_CHECKING:
    from shared.cli.study import Study
    from shared.report import Analysis

HELP = "test whether, and where, connectivity goes with a score or a group"
EXAMPLE = (
    "jointconn associate series/ --participants participants.tsv --outcome score "
    "--site site --confounders age sex --out results"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    _add_design(add_design_arguments(parser).add_argument)
    _add_test(parser.add_argument_group("measures and test").add_argument)


def _add_design(add: Any) -> None:
    add("--outcome", metavar="COLUMN", help="the column to test: a number, or two or more groups")
    add(
        "--outcome-type",
        choices=("auto", "groups", "number"),
        default="auto",
        help="auto takes text, any two values and --categorical columns as groups (default: auto)",
    )
    add("--reference", metavar="VALUE", help="the group from which differences are taken")
    add("--families", metavar="COLUMN", help="the column that says who is related")
    add(
        "--subjects",
        metavar="COLUMN",
        help="the column that says whose series each is, where the files' names do not",
    )
    add(
        "--compare",
        choices=("auto", "between", "within"),
        default="auto",
        help="with several sessions: people's means, or the changes within each "
        "(default: auto, within if the outcome changes within anyone)",
    )
    add("--no-curves", action="store_true", help="adjust for numbers by straight lines only")


def _add_test(add: Any) -> None:
    add(
        "--measures",
        nargs="+",
        action="extend",
        metavar="NAME",
        help="measures of connectivity, such as debiased, lead_lag, homotopic or asymmetry "
        "(default: correlation centred_tangent); with precomputed, INPUT holds matrices",
    )
    add("--pairs", metavar="FILE", help="left and right regions, or halves (default: by name)")
    add("--no-whitening", action="store_true", help="keep the correlation between scans")
    add("--permutations", type=positive_integer, default=999, metavar="N", help="default: 999")
    add(
        "--threshold",
        type=float,
        metavar="Z",
        help="form subnetworks from the edges beyond this statistic (default: threshold-free)",
    )
    add("--no-subnetworks", action="store_true", help="do not look for subnetworks")
    add("--no-weights", action="store_true", help="use the t statistic of ordinary least squares")


def run(args: argparse.Namespace) -> None:
    from diff_networks.association.inputs import RULES, choose_measures
    from shared.checks import check_settings
    from shared.errors import InputError

    if args.outcome and args.group:
        raise InputError("Give the column to test once: --outcome and --group mean the same here.")
    if not (args.participants and (args.outcome or args.group)):
        raise InputError("Name what to test with --participants FILE and --outcome COLUMN.")
    check_settings({"alpha": args.alpha, "threshold": args.threshold}, RULES)
    names = [name for text in args.measures or [] for name in text.split(",") if name]
    args.measures = list(choose_measures(names)) if names else None
    args.matrices, args.sessions = args.measures == ["precomputed"], True
    run_analysis(args, analyse)


def analyse(study: "Study", args: argparse.Namespace) -> "Analysis":
    import pandas as pd

    from diff_networks.association.estimator import NetworkAssociation
    from diff_networks.association.inputs import choose_measures
    from shared.report.layout import region_layout

    outcome = args.outcome or args.group
    numbers = args.outcome_type != "groups"
    study, y, sites, confounders = study.design(
        args, outcome, numbers=numbers, also=[args.families, args.subjects]
    )
    if len(set(y)) == 2 and args.outcome_type == "auto":
        y = study.column(outcome)  # the groups as the table spells them
    model = NetworkAssociation(
        alpha=args.alpha,
        n_permutations=args.permutations,
        random_state=args.seed,
        subnetworks=not args.no_subnetworks,
        threshold=args.threshold,
        outcome_type=args.outcome_type,
        reference=args.reference,
        compare=args.compare,
        curves=not args.no_curves,
        robust=not args.no_weights,
        whiten=not args.no_whitening,
        n_jobs=args.jobs,
        verbose=not args.quiet,
    )
    if args.measures:
        model.set_params(measures=args.measures)
    if any(measure.paired for measure in choose_measures(model.measures).values()):
        model.set_params(pairs=study.pairing(args.pairs).pairs)
    if study.regions_table is not None:
        lobes = region_layout(study.cohort.regions, study.regions_table)["lobe"]
        model.set_params(lobes=[None if pd.isna(lobe) else lobe for lobe in lobes])
    subjects = study.column(args.subjects) if args.subjects else study.subjects
    families = study.column(args.families) if args.families else None
    model.fit(study.cohort, pd.Series(y, name=outcome), sites, confounders, subjects, families)
    return replace(model.analysis(), study=study)
