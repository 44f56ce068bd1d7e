"""`jointconn symmetric`: one subject's network, or a cohort's and the comparison of its groups."""

import argparse
import warnings
from typing import TYPE_CHECKING

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import positive_integer
from shared.errors import DataWarning, InputError

if TYPE_CHECKING:
    from shared.cli.study import Study
    from shared.report import Analysis
    from shared.series.pairs import Pairing

HELP = "undirected networks with left/right symmetry, for one subject or a cohort"
_KINDS = ("vertex", "inside", "across")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    add = parser.add_argument_group("the model").add_argument
    add(
        "--pairs",
        metavar="FILE",
        help="a left and a right region per row; or `halves`, or `none` (default: from the names)",
    )
    add(
        "--detrend",
        choices=("var", "dcs", "henderson", "none"),
        default="none",
        help="the filter in time; dcs suits short fMRI runs (default: none)",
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
        help="ebic keeps only strong edges, cv finds more (default: ebic)",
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
        help="uniform (the paper's), scaled or adaptive (default: adaptive; uniform with --lam1/2)",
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
    add("--site", metavar="COLUMN", help="compare the groups within each value of this column")
    add(
        "--permutations",
        type=positive_integer,
        default=9999,
        metavar="N",
        help="of the groups' labels (default: 9999)",
    )
    add(
        "--min-frequency",
        type=float,
        default=0.5,
        metavar="SHARE",
        help="of a cohort's subjects that an edge needs to be listed (default: 0.5)",
    )


def run(args: argparse.Namespace) -> None:
    run_analysis(args, analyse)


def analyse(study: "Study", args: argparse.Namespace) -> "Analysis":
    from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso
    from symmetric_glasso.reporting import cohort_analysis, subject_analysis

    pairing = _pairing(study, args.pairs)
    running = {"random_state": args.seed, "n_jobs": args.jobs, "verbose": not args.quiet}
    estimator = SymmetricGraphicalLasso(
        args.lam1,
        args.lam2,
        pairing.pairs,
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
        if args.group or args.site:
            raise InputError("--group and --site compare subjects, and the input holds only one.")
        return subject_analysis(estimator.fit(study.cohort), pairing, study.regions_table)
    cohort = SymmetricCohort(
        estimator, n_permutations=args.permutations, min_frequency=args.min_frequency, **running
    )
    cohort.fit(study.cohort, study.groups, study.column(args.site) if args.site else None)
    return cohort_analysis(cohort, estimator, pairing, study.regions_table)


def _pairing(study: "Study", source: str | None) -> "Pairing":
    from shared.series.cohort import numbered_regions
    from shared.series.pairs import Pairing

    if source == "none":
        return Pairing([], list(range(len(study.cohort.regions))))
    pairing = study.pairing(source)
    if pairing.pairs or source is not None:
        return pairing
    size = len(study.all_regions)
    if tuple(study.all_regions) == numbered_regions(size) and size % 2 == 0:
        pairing = study.pairing("halves")
        message = (
            f"The regions have no names, so region 1 is paired with region {size // 2 + 1}, and so "
            "on. That is wrong for atlases that alternate sides, such as AAL. Confirm it with "
            "--pairs halves, or pass --pairs FILE or --regions FILE."
        )
    else:
        message = (
            "The regions' names give no left and right pairs, so this is a graphical lasso with no "
            "symmetry. Pass --pairs FILE or --pairs halves, or confirm it with --pairs none."
        )
    warnings.warn(message, DataWarning, stacklevel=2)
    return pairing
