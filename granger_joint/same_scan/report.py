"""What a same-scan fit says in words: its summary, and its part of the report."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from granger_joint.same_scan.dependence import LEAST_UNITS
from granger_joint.same_scan.objective import LARGEST_WEIGHT
from shared.report import Analysis, Reference
from shared.report.wording import counted, strongest_edges

if TYPE_CHECKING:
    from granger_joint.same_scan.estimator import SameScanNet

_JMLR = "Journal of Machine Learning Research"
_PC = Reference(
    "Colombo D, Maathuis MH",
    2014,
    "Order-independent constraint-based causal structure learning",
    _JMLR,
    "15",
    "3921-3962",
)
_NEGENTROPY = Reference(
    "Hyv\u00e4rinen A",
    1998,
    "New approximations of differential entropy for independent component analysis and "
    "projection pursuit",
    "Advances in Neural Information Processing Systems",
    "10",
    "273-279",
    kind="inproceedings",
)
_PAIRWISE = Reference(
    "Hyv\u00e4rinen A, Smith SM",
    2013,
    "Pairwise likelihood ratios for estimation of non-Gaussian structural equation models",
    _JMLR,
    "14",
    "111-152",
)
_FDR = Reference(
    "Benjamini Y, Hochberg Y",
    1995,
    "Controlling the false discovery rate: a practical and powerful approach to multiple testing",
    "Journal of the Royal Statistical Society B",
    "57",
    "289-300",
)
_WHY_EMPTY = "No pair of regions stayed related once their neighbours were accounted for."


def summarize(fit: "SameScanNet") -> str:
    """The text of `SameScanNet.summary`."""
    n, (pairs, one_way, passed) = len(fit.regions_), _counts(fit)
    lines = [
        f"Same-scan network: {n} regions, {counted(fit.n_subjects_, 'subject')}, "
        f"{fit.n_scans_:,} scans",
        f"Floor: {fit.floor_:.3g} ({'from the data' if fit.floor is None else 'given'}); "
        f"filter: {'learnt' if _is_filtered(fit) else 'none'}",
        f"Solver: {'converged' if fit.converged_ else 'DID NOT CONVERGE'}",
        f"Pairs: {pairs:,} of {n * (n - 1) // 2:,} possible; "
        f"{pairs - one_way:,} fitted with an arrow each way",
    ]
    if not pairs:
        return "\n".join([*lines, f"  {_WHY_EMPTY}"])
    if _can_test(fit):
        lines.append(
            f"Directions: {passed:,} of {one_way:,} one-way arrows passed the test "
            f"(FDR {fit.alpha:g}, over {_units(fit)})"
        )
    else:
        lines.append("Directions: too few scans to test")
    if passed < pairs:
        lines.append(f"  Read {'the other' if passed else 'all the'} pairs as undirected")
    at_limit = np.count_nonzero(np.abs(fit.coef_) >= LARGEST_WEIGHT)
    if at_limit:
        lines.append(f"Weights: {at_limit:,} at the limit of {LARGEST_WEIGHT}, so not determined")
    return "\n".join(lines)


def analyse(fit: "SameScanNet") -> Analysis:
    """The content of `SameScanNet.analysis`."""
    regions = pd.DataFrame(
        {
            "region": fit.regions_,
            "pairs": (fit.adjacency_ | fit.adjacency_.T).sum(axis=1),
            "arrows_out": fit.directed_.sum(axis=1),
            "arrows_in": fit.directed_.sum(axis=0),
            "negentropy": fit.negentropy_,
        }
    )
    return Analysis(
        fit,
        title="Same-scan network",
        methods=_methods(fit),
        citations=[_PC, _NEGENTROPY, _PAIRWISE, _FDR],
        tables={"same_scan_regions": regions},
        captions={
            "same_scan_regions": "Each region's pairs, its arrows that passed the test, and how "
            "far its residual is from Gaussian (0 is Gaussian, which shows no direction)."
        },
        notes=[
            "A weight is the change in the target, in its standard deviations, for one standard "
            "deviation of the source in the same scan. In the table of edges, source and target "
            "are only the fit's best guess wherever 'directed' is false, and the weight depends "
            "somewhat on that guess. A pair marked 'reciprocal' has a row for each arrow. Such "
            "loops are not tested."
        ],
        why_empty=_WHY_EMPTY,
        measure="weight within a scan",
        finding=_finding(fit),
        trust=_trust(fit),
    )


def _finding(fit: "SameScanNet") -> str:
    pairs, _, passed = _counts(fit)
    if not pairs:
        return f"The network is empty. {_WHY_EMPTY}"
    network = fit.networks()[0]
    found = f"The network links {counted(pairs, 'pair')} among {len(fit.regions_)} regions."
    if not passed:
        reason = "No direction passed its test"
        if not _can_test(fit):
            reason = "There are too few scans to test a direction"
        firm = replace(network, present=fit.adjacency_ & ~_doubtful(fit))
        named = f" Strongest: {strongest_edges(firm, fit.regions_)}." if firm.n_edges else ""
        return (
            f"{found} {reason}, so every edge is shown undirected: these scans do not tell which "
            f"region drives which.{named}"
        )
    firm = replace(network, present=fit.directed_ & ~_doubtful(fit))
    named = f", led by {strongest_edges(firm, fit.regions_)}" if firm.n_edges else ""
    rest = "" if passed == pairs else " The rest are shown undirected."
    return f"{found} The direction of {passed:,} passed its test{named}.{rest}"


def _trust(fit: "SameScanNet") -> list[str]:
    pairs, _, passed = _counts(fit)
    points = [
        "The pairs are estimates with no error rate. An edge can also come from a shared input "
        "that was not measured, or from signal that spills between neighbouring regions."
    ]
    if passed:
        points.append(
            f"The directions hold at a false discovery rate of {fit.alpha:g} if the regions' "
            "inputs are independent. A skewed signal that reaches two regions unequally, such as "
            "head motion, can also pass the test."
        )
    elif pairs:
        points.append(
            "Directions are read from the skew of the signals, and real scans often have too "
            "little. That none passed does not show that influence is absent or mutual."
        )
    if passed and fit.n_units_ != fit.n_subjects_:
        points.append(
            f"With {counted(fit.n_subjects_, 'subject')}, the test is over blocks of time. It "
            "speaks for these scans, not for other people."
        )
    if _doubtful(fit).any():
        points.append(
            f"Do not rely on a weight at the limit of {LARGEST_WEIGHT}, or on those of a pair with "
            "an arrow each way, which can be large and cancel. The finding does not rank them."
        )
    if not fit.converged_:
        points.append("The solver did not converge, so the weights may be off.")
    return points


def _methods(fit: "SameScanNet") -> str:
    filtering = ""
    if _is_filtered(fit):
        filtering = (
            f"All series then passed through one filter of {len(fit.filter_)} scans, learnt to "
            "maximise their asymmetry. "
        )
    testing = "There were too few scans to test directions."
    if _can_test(fit):
        testing = (
            f"Each one-way arrow was tested against its reverse by a skew statistic "
            f"({_PAIRWISE.cite}), in a t test over {_units(fit)} at a false discovery rate of "
            f"{fit.alpha:g} ({_FDR.cite}). Other edges are reported as undirected."
        )
    return (
        f"One linear model of influence within a scan, x = Bx + e with loops allowed, was fitted "
        f"to {len(fit.regions_)} regions of {counted(fit.n_subjects_, 'subject')} "
        f"({fit.n_scans_:,} scans), each standardised within subjects. Candidate pairs came from "
        f"the order-independent PC adjacency search ({_PC.cite}). {filtering}The weights "
        f"minimised the mutual information of the residuals, approximated through their "
        f"negentropy ({_NEGENTROPY.cite}). Pairs whose residuals stayed dependent were added, and "
        f"arrows were pruned with a floor of {fit.floor_:.2g}. {testing}"
    )


def _counts(fit: "SameScanNet") -> tuple[int, int, int]:
    """The pairs, those with one arrow, and those whose direction passed."""
    one_way = int((fit.adjacency_ & ~fit.adjacency_.T).sum())
    return (int(fit.adjacency_.sum()) + one_way) // 2, one_way, int(fit.directed_.sum())


def _doubtful(fit: "SameScanNet") -> np.ndarray:
    """The arrows, with sources in rows, that are in a loop of two or at the largest weight."""
    return fit.adjacency_ & (fit.adjacency_.T | (np.abs(fit.coef_.T) >= LARGEST_WEIGHT))


def _can_test(fit: "SameScanNet") -> bool:
    return fit.n_units_ >= LEAST_UNITS


def _is_filtered(fit: "SameScanNet") -> bool:
    return bool(np.count_nonzero(fit.filter_) > 1)


def _units(fit: "SameScanNet") -> str:
    if fit.n_units_ == fit.n_subjects_:
        return counted(fit.n_units_, "subject")
    return counted(fit.n_units_, "block of time", "blocks of time")
