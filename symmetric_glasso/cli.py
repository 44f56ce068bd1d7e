"""`jointconn symmetric`: one subject's network, or a cohort's and the comparison of its groups."""

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import add_design_arguments, positive_integer
from shared.errors import InputError

if TYPE_CHECKING:
    from shared.cli.study import Study
    from shared.report import Analysis

HELP = "undirected networks with left/right symmetry, for one subject or a cohort"
EXAMPLE = (
    "jointconn symmetric example --participants example/participants.tsv --group group --out out"
)
_KINDS = ("vertex", "inside", "across")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    add = parser.add_argument_group("the model").add_argument
    add(
        "--pairs",
        metavar="FILE",
        help="a left and a right region per row; or `halves`, `alternating` or `none` "
        "(default: from the names)",
    )
    add(
        "--detrend",
        metavar="NAME",
        default="none",
        help="the filter in time, such as var, dcs (which suits short fMRI runs) or henderson "
        "(default: none)",
    )
    add(
        "--symmetries",
        nargs="+",
        choices=_KINDS,
        default=_KINDS[:2],
        help="the kinds to encourage (default: vertex inside)",
    )
    add(
        "--force-symmetries", nargs="+", choices=_KINDS, default=(), help="the kinds that must hold"
    )

    add = parser.add_argument_group("the penalties").add_argument
    add(
        "--lam1", type=float, nargs="+", help="for sparsity; several are a grid (default: selected)"
    )
    add(
        "--lam2", type=float, nargs="+", help="for symmetry; several are a grid (default: selected)"
    )
    add(
        "--criterion",
        choices=("ebic", "bic", "cv"),
        default="ebic",
        help="ebic is very conservative, cv finds more edges (default: ebic)",
    )
    add("--gamma", type=float, default=0.5, help="of eBIC (default: 0.5)")
    add(
        "--search",
        choices=("two-stage", "full"),
        default="two-stage",
        help="lam1 and then lam2, or every pair (default: two-stage)",
    )
    add(
        "--weights",
        default="auto",
        metavar="NAME",
        help="such as uniform (the paper's), scaled or adaptive (default: auto, which is uniform "
        "with --lam1 or --lam2)",
    )
    add(
        "--sample-size",
        choices=("effective", "scans"),
        default="effective",
        help="allow for autocorrelation, or count every scan as in the paper (default: effective)",
    )

    add = parser.add_argument_group("confidence and cohorts").add_argument
    add(
        "--bootstraps",
        type=positive_integer,
        metavar="N",
        help="for one subject: how often each edge and tie survives N block resamples",
    )
    add(
        "--min-frequency",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="of a cohort's subjects that an edge needs to be listed (default: 0.5)",
    )

    add = add_design_arguments(parser).add_argument
    add(
        "--permutations",
        type=positive_integer,
        default=9999,
        metavar="N",
        help="of the groups' labels (default: 9999)",
    )
    add(
        "--whole-runs",
        action="store_true",
        help="test whole runs even if the groups' lengths differ, which can give false findings",
    )


def run(args: argparse.Namespace) -> None:
    run_analysis(args, analyse)


def analyse(study: "Study", args: argparse.Namespace) -> "Analysis":
    from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso

    running = {"random_state": args.seed, "n_jobs": args.jobs, "verbose": not args.quiet}
    estimator = SymmetricGraphicalLasso(
        args.lam1,
        args.lam2,
        study.pairing(args.pairs).pairs,
        None if args.detrend == "none" else args.detrend,
        args.criterion,
        gamma=args.gamma,
        search=args.search,
        weights=args.weights,
        symmetries=tuple(args.symmetries),
        force=tuple(args.force_symmetries),
        sample_size=args.sample_size,
        n_bootstraps=args.bootstraps or 0,
        **running,
    )
    if len(study.cohort) == 1:
        if args.group or args.site or args.confounders or args.categorical:
            raise InputError(
                "--group, --site and --confounders compare subjects, and the input holds only one."
            )
        return estimator.fit(study.cohort).analysis()
    study, groups, sites, confounders = study.design(args, study.groups)
    model = SymmetricCohort(
        estimator,
        n_permutations=args.permutations,
        min_frequency=args.min_frequency,
        alpha=args.alpha,
        match_lengths=not args.whole_runs,
        **running,
    )
    return replace(model.fit(study.cohort, groups, sites, confounders).analysis(), study=study)
