"""The methods paragraph of one or several fits, written from what was fitted."""

from collections.abc import Callable, Mapping
from typing import Any

from granger_joint.estimators import CommonGrangerNet
from granger_joint.inference.confidence import EdgeConfidence
from granger_joint.inference.support import FALSE_DISCOVERY_RATE, Support
from granger_joint.report import references
from granger_joint.sparse_var import SparseVAR
from shared.report.wording import counted, joined

# Fits by the name of their group or subject. A lone fit's name is not used.
Fits = Mapping[str, Any]

_MOST_LISTED = 4
_SPARSE_METHODS = {
    "group_lasso": "a group lasso over each edge's lags",
    "lasso": "a lasso on the single coefficients",
    "ridge_test": "ridge regression with a simultaneous test of each target's coefficients",
    "granger": "least squares with a Granger test of each pair",
}


def describe_methods(fits: Fits, bootstraps: list[EdgeConfidence]) -> str:
    """The paragraph of fits that share their settings."""
    first = next(iter(fits.values()))
    sentences = _sparse_var(fits) if isinstance(first, SparseVAR) else _joint(fits)
    supports = [fit.support_ for fit in fits.values() if getattr(fit, "support_", None)]
    sentences += _support(supports)
    if bootstraps:
        units = joined(list(dict.fromkeys(map(_resampled, bootstraps))))
        sentences.append(
            f"The whole fit was repeated on {bootstraps[0].n_resamples:,} bootstrap resamples of "
            f"{units}."
        )
    return " ".join(sentences)


def _each(fits: Fits, value: Callable[[Any], float], digits: str = ".3g") -> str:
    """One value if the fits agree, else each with its name, or their range if they are many."""
    values = {name: value(fit) for name, fit in fits.items()}
    low, high = min(values.values()), max(values.values())
    if low == high:
        return format(low, digits)
    if len(values) > _MOST_LISTED:
        return f"{low:{digits}} to {high:{digits}}"
    return joined([f"{number:{digits}} for {name}" for name, number in values.items()])


def _preparation(fits: Fits) -> list[str]:
    fit = next(iter(fits.values()))
    scaled = " and the regions were scaled to unit variance" if fit.standardize else ""
    chosen = ", selected from the data" if fit.order == "auto" else ""
    return [
        f"Each run was centred{scaled}, and no lag spanned two runs or a censored scan.",
        f"The vector autoregression had order {_each(fits, lambda one: one.order_)}{chosen}.",
    ]


def _joint(fits: Fits) -> list[str]:
    fit = next(iter(fits.values()))
    names = fit.penalty.names
    models = sum(len(one.models_) for one in fits.values())
    owners = counted(models, "subject") if fit.groups_ is None else counted(models, "pooled group")
    within = " within each group" if len(fits) > 1 else ""
    penalties = "; ".join(_penalty(fits, name) for name in names)
    sentences = [
        *_preparation(fits),
        f"Models of {len(fit.regions_)} regions for {owners} were estimated jointly{within} "
        f"({fit.title[0].lower()}{fit.title[1:]}; {references.JOINT.cite}), with {fit.weights} "
        f"weights on group norms to the power {fit.q:g} ({penalties}).",
    ]
    if free := [name for name in names if getattr(fit, name) is None]:
        sentences.append(f"The extended BIC ({references.EBIC.cite}) selected {joined(free)}.")
    if any(one.smoothness_ > 1 for one in fits.values()):
        discount = _each(fits, lambda one: one.smoothness_, ".2g")
        sentences.append(
            f"Because the series are smooth, selection divided the number of scans by {discount}."
        )
    if fit.searched_:
        sentences.append(
            "Starting from that network, edges were added and dropped by their posterior "
            "probability, under a prior estimated from all edges."
        )
    averaged = ", averaged over the models" if isinstance(fit, CommonGrangerNet) else ""
    sentences.append(
        "Coefficients were refitted by least squares on the final network. An arrow's weight is "
        f"the norm of its coefficients over lags{averaged}."
    )
    return sentences


def _penalty(fits: Fits, name: str) -> str:
    return f"{name} = {_each(fits, lambda one: getattr(one, f'{name}_'))}"


def _sparse_var(fits: Fits) -> list[str]:
    fit = next(iter(fits.values()))
    whose = "" if len(fits) == 1 else f" of each of {len(fits):,} subjects"
    sentences = [
        *_preparation(fits),
        f"The network{whose}, on {len(fit.regions_)} regions, was estimated by "
        f"{_SPARSE_METHODS[fit.method]} ({references.SPARSE.cite}).",
    ]
    if fit.method != "granger":
        source = f"chosen by cross-validation over {fit.folds} blocks of time"
        if fit.lam is not None:
            source = "given"
        sentences.append(f"The penalty ({_penalty(fits, 'lam')}) was {source}.")
    if fit.threshold is not None and fit.method == "granger":
        sentences.append(f"An edge had a jackknifed score above {fit.threshold:g}.")
    elif fit.p_values_ is not None:
        family = "over all pairs" if fit.method == "granger" else "within each target"
        sentences.append(f"An edge had p \u2264 {fit.level:g}, adjusted {family}.")
    elif fit.refit:
        sentences.append("The selected edges were refitted by least squares.")
    return sentences


def _support(supports: list[Support]) -> list[str]:
    sentences = []
    if units := list(dict.fromkeys(support.units for support in supports if support.units)):
        sentences.append(
            "An arrow counted as supported if it was stronger forwards than backwards in time "
            f"({references.REVERSAL.cite}) after a delay for each region had been fitted and "
            f"removed, in a moderated t test over {' or '.join(units)} at a weighted false "
            f"discovery rate of {FALSE_DISCOVERY_RATE:.0%} ({references.WEIGHTED_FDR.cite})."
        )
    if any(support.replication for support in supports):
        sentences.append(
            "Replication is the Dice overlap between random halves of the subjects, each taking as "
            "many arrows as the network has, by their scores in a ridge regression."
        )
    return sentences


def _resampled(result: EdgeConfidence) -> str:
    if result.block_length_ is None:
        return "subjects"
    return f"blocks of {result.block_length_:.3g} scans on average ({references.BOOTSTRAP.cite})"
