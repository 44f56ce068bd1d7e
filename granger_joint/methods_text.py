"""The report's methods paragraph, written from what was actually fitted."""

import argparse
from collections.abc import Callable

from granger_joint.estimators import CommonGrangerNet
from granger_joint.estimators.joint import JointGrangerNet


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
