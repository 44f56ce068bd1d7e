"""The methods paragraph, and the works that it cites."""

import numpy as np

from diff_networks.design import class_names
from diff_networks.features.measures import MEASURES, PRECOMPUTED, get_measure
from diff_networks.results import FittedDifferences, has_pooled_test, rule
from shared.report import Reference
from shared.report.wording import joined

JLMDN = Reference(
    "Chen H, Guo Y, He Y, Liu D, Liu L, Zhou X",
    2021,
    "Joint learning of multiple differential networks with fMRI data for brain connectivity "
    "alteration detection",
    "arXiv preprint",
    kind="misc",
)
CLIME = Reference(
    "Cai T, Liu W, Luo X",
    2011,
    "A constrained l1 minimization approach to sparse precision matrix estimation",
    "Journal of the American Statistical Association",
    "106",
    "594-607",
)
DENS = Reference(
    "Wang Y, Kang J, Kemmer PB, Guo Y",
    2016,
    "An efficient and reliable statistical method for estimating functional connectivity in large "
    "scale brain networks using partial correlation",
    "Frontiers in Neuroscience",
    "10",
    "123",
    "10.3389/fnins.2016.00123",
)
MCP = Reference(
    "Zhang CH",
    2010,
    "Nearly unbiased variable selection under minimax concave penalty",
    "Annals of Statistics",
    "38",
    "894-942",
)
WEIGHTING = Reference(
    "Genovese CR, Roeder K, Wasserman L",
    2006,
    "False discovery control with p-value weighting",
    "Biometrika",
    "93",
    "509-524",
)
WHITENING = {
    "subject": ", after removing the subject's own first-order autocorrelation",
    "site": ", after whitening in time within each site",
    "group": ", after whitening in time within each site and group",
    None: "",
}


def methods_text(fit: FittedDifferences) -> tuple[str, list[Reference]]:
    """The paragraph and its references."""
    parts = [_cohort(fit), _overall(fit), _features(fit), _ensemble(fit), _decisions(fit)]
    text = " ".join(filter(None, parts))
    return text, [work for work in (JLMDN, CLIME, DENS, MCP, WEIGHTING) if work.cite in text]


def validation_text(fit: FittedDifferences, by_site: bool) -> str:
    """The sentence on cross-validation."""
    scheme = "leaving out one site at a time" if by_site else "on 5 stratified outer folds"
    model = "the ensemble"
    if fit._predictor.dense is not None:
        model = "a blend of the ensemble and a ridge classifier on all edges"
    return (
        f"Classification by {model} was scored {scheme}, with every step that uses labels inside "
        "the training part."
    )


def _cohort(fit: FittedDifferences) -> str:
    controls, cases = class_names(fit.classes_)
    if cases != "cases":
        controls, cases = f"subjects of {controls}", f"subjects of {cases}"
    n_controls, n_cases = fit.group_sizes_.sum(axis=0)
    text = f"We compared {n_cases} {cases} with {n_controls} {controls}"
    if len(fit.sites_) > 1:
        sizes = zip(fit.sites_, fit.group_sizes_, strict=True)
        counts = "; ".join(f"{site}: {own[1]} and {own[0]}" for site, own in sizes)
        text += f" in all, within {len(fit.sites_)} sites ({counts})"
    if fit._coding.names:
        text += f", adjusting for {joined(fit._coding.names)}"
    return f"{text}."


def _overall(fit: FittedDifferences) -> str:
    if fit.association_ is None:
        return ""
    values = (
        "given matrices" if fit.features == PRECOMPUTED else "correlations and centred tangents"
    )
    return (
        f"Whether the networks differ at all was tested on the {values} of all edges together, by "
        f"{fit.association_.n_permutations} permutations of the labels."
    )


def _features(fit: FittedDifferences) -> str:
    start = f"Each subject's connectivity between {len(fit.regions_)} regions was"
    if fit.features == PRECOMPUTED:
        return f"{start} given as a matrix."
    if fit.features not in MEASURES:
        return f'{start} measured by the measure "{fit.features}"{WHITENING[fit.whitening]}.'
    measure = get_measure(fit.features)
    sources = f" ({CLIME.cite}; {DENS.cite})" if fit.features == "clime" else ""
    whitening = "" if measure.lagged and fit.whitening == "subject" else WHITENING[fit.whitening]
    return f"{start} measured by {measure.description}{sources}{whitening}."


def _ensemble(fit: FittedDifferences) -> str:
    details = [f"lam1 = {fit.lam1_:.3g}, lam2 = {fit.lam2_:.3g}"]
    if len(fit.path_) and fit.retune:
        details = [f"chosen in each sample by {fit.cv}-fold cross-validation"]
    elif len(fit.path_):
        free = [name for name in ("lam1", "lam2") if getattr(fit, name) is None]
        details.append(f"{joined(free)} chosen by {fit.cv}-fold cross-validation")
    penalty = "lasso penalty"
    if np.isfinite(fit.gamma):
        penalty = "minimax concave penalty"
        details = [MCP.cite, f"gamma = {fit.gamma:g}", *details]
    text = (
        f"Logistic regressions with a sparse group {penalty} ({'; '.join(details)}) were fitted to "
        f"{fit.n_bootstraps} bootstrap samples ({JLMDN.cite})"
    )
    n_edges = len(fit.regions_) * (len(fit.regions_) - 1) // 2
    if fit.n_screened is not None and fit.n_screened < n_edges:
        text += f", each screened to {fit.n_screened} of the {n_edges} edges"
    return f"{text}."


def _decisions(fit: FittedDifferences) -> str:
    if fit.error_rate is None:
        return f"An edge was declared to differ if it was {rule(fit)}."
    text = (
        "Their selection frequencies only describe the edges. An edge was declared to differ by "
        "a test of its studentised group difference"
    )
    if fit._unequal_lengths is not None:  # fits of the first release had no weights
        text += ", with noisier subjects weighted down"
    text += f", at a {rule(fit)}."
    if has_pooled_test(fit):
        text += (
            " Each site's tests were weighted by the evidence from the other sites "
            f"({WEIGHTING.cite}). A shift common to all sites was tested as a separate family."
        )
    return text
