"""`jointconn granger`: directed networks of subjects or groups."""

import argparse
from typing import Any

from shared.cli.analysis import add_analysis_arguments, run_analysis
from shared.cli.options import positive_integer

HELP = "directed networks (Granger causality) shared by, or differing between, subjects or groups"

# The choices of --model. A new estimator is registered with one line here.
MODELS = {
    "common": "granger_joint.estimators:CommonGrangerNet",
    "differential": "granger_joint.estimators:DifferentialGrangerNet",
    "fused": "granger_joint.estimators:FusedGrangerNet",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_analysis_arguments(parser)
    add = parser.add_argument_group("the model").add_argument
    add(
        "--model",
        choices=list(MODELS),
        default="common",
        help="common (default): one network for all subjects, or for each --group; differential: "
        "one per subject or pooled group, sharing edges; fused: sharing coefficients too",
    )
    add("--order", type=_order, default=1, metavar="P", help="number of lags, or auto (default: 1)")
    add(
        "--selection",
        choices=["search", "ebic"],
        default="search",
        help="search (default) improves on eBIC's network edge by edge; ebic is the paper's way",
    )
    add("--q", type=_power, default=0.5, help="power of the penalty: 0.5 (default) or 1, convex")
    add("--lam", type=float, help="the common model's penalty (default: selected)")
    add("--lam1", type=float, help="the other models' penalty on an edge in one model")
    add("--lam2", type=float, help="their penalty on an edge, or its differences, across models")
    add("--weights", choices=["adaptive", "uniform"], default="adaptive", help="default: adaptive")
    add(
        "--no-standardize",
        dest="standardize",
        action="store_false",
        help="keep the series in their own units, as the paper does",
    )
    add(
        "--max-iter",
        type=positive_integer,
        default=10_000,
        metavar="N",
        help="most iterations for one solution (default: 10000)",
    )
    add = parser.add_argument_group("tests and confidence").add_argument
    add(
        "--test",
        choices=["edges", "centrality"],
        help="test two groups for differences, by permuting subjects (centrality refits each time)",
    )
    add(
        "--permutations",
        type=positive_integer,
        metavar="N",
        help="default: 999 for edges, 199 for centrality",
    )
    add("--strata", metavar="COLUMN", help="permute only within this column's values, such as site")
    add(
        "--bootstraps",
        type=positive_integer,
        metavar="N",
        help="refit on N resamples, and give each edge a frequency and an interval",
    )


def run(args: argparse.Namespace) -> None:
    from pkgutil import resolve_name

    from granger_joint.report import analyse, build_estimator

    # Bad settings are refused before any file is read.
    estimator = build_estimator(resolve_name(MODELS[args.model]), args)

    def with_estimator(study: Any, args: argparse.Namespace) -> Any:
        return analyse(study, args, estimator)

    run_analysis(args, with_estimator)


def _order(text: str) -> int | str:
    return text if text == "auto" else positive_integer(text)


def _power(text: str) -> float:
    powers = {"1": 1.0, "1.0": 1.0, "0.5": 0.5, ".5": 0.5, "1/2": 0.5}
    if text not in powers:
        raise argparse.ArgumentTypeError(f"{text!r} is neither 1 nor 0.5")
    return powers[text]
