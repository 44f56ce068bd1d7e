"""The methods paragraph of a model, and what both reports say about ties and criteria."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from shared.report import Reference
from shared.report.wording import counted, joined
from shared.series import Pairing
from symmetric_glasso.described import Described
from symmetric_glasso.filters import FILTERS
from symmetric_glasso.measures import SIMILARITY_PENALTY
from symmetric_glasso.selection.criteria import N_FOLDS
from symmetric_glasso.selection.weights import WEIGHTS

if TYPE_CHECKING:
    from symmetric_glasso import SymmetricGraphicalLasso

PAPER = Reference(
    "Ranciati S, Roverato A, Luati A",
    2021,
    "Fused graphical lasso for brain networks with symmetries",
    "Journal of the Royal Statistical Society, Series C",
    "70",
    "1299-1322",
    "10.1111/rssc.12514",
)
EBIC = Reference(
    "Foygel R, Drton M",
    2010,
    "Extended Bayesian information criteria for Gaussian graphical models",
    "Advances in Neural Information Processing Systems",
    "23",
    "604-612",
    kind="inproceedings",
)
MEANING_OF_TIES = (
    "A tie means that the data gave too little reason to separate two values. It does not prove "
    "them equal, and the number of ties changes with the length and the noise of a run."
)
NEVER_TIED = "An edge between two partners is its own mirror image, so it is never tied."
SIMILARITY = (
    "Similarity is the correlation between the partial correlations within the left hemisphere and "
    "their right homologues, in a graphical lasso of the standardised series with penalty "
    f"{SIMILARITY_PENALTY:g}."
)
_KINDS = {
    "vertex": "homologous regions",
    "inside": "homologous edges within the hemispheres",
    "across": "homologous edges between the hemispheres",
}
_EDGES_BY_CRITERION = {
    "ebic": "The extended BIC is very conservative. It keeps the strongest edges and misses most "
    "weak ones, so a missing edge is no evidence of absence. Cross-validation (cv) finds more.",
    "bic": "BIC misses weak edges, so a missing edge is no evidence of absence.",
    "cv": "Cross-validation selects the network that predicts best. Many of its weak edges may be "
    "false, and none was tested.",
}


class Methods:
    """A paragraph, built sentence by sentence, and the works that it cites."""

    def __init__(self) -> None:
        self.sentences: list[str] = []
        self.citations: list[Reference] = []

    def add(self, sentence: str, *works: Reference) -> None:
        self.sentences.append(sentence)
        self.citations += works

    def add_registered(self, entry: object, otherwise: str) -> None:
        if isinstance(entry, Described):
            self.add(entry.sentence, *entry.references)
        else:
            self.add(otherwise)

    def __str__(self) -> str:
        return " ".join(self.sentences)


def model_methods(
    model: "SymmetricGraphicalLasso", weightings: Iterable[str], size: int, n_pairs: int
) -> Methods:
    """Describe the filter, the model, the weightings that were used and the selection."""
    methods = Methods()
    if model.detrend is not None:
        plain = f"The series were filtered by '{model.detrend}'."
        methods.add_registered(FILTERS.get(model.detrend), plain)
    methods.add(
        f"A sparse precision matrix of {size} regions, with {counted(n_pairs, 'homologous pair')}, "
        f"was estimated by the symmetric graphical lasso ({PAPER.cite}).",
        PAPER,
    )
    forced = [text for kind, text in _KINDS.items() if kind in model.force]
    fused = [text for kind, text in _KINDS.items() if kind in model.symmetries]
    unfused = model.lam2 is not None and not np.any(model.lam2)
    encouraged = [] if unfused else [text for text in fused if text not in forced]
    for verb, kinds in (("encouraged", encouraged), ("imposed", forced)):
        if kinds and n_pairs:
            methods.add(f"Equal values were {verb} for {joined(kinds)}.")
    names = sorted(set(weightings))
    if len(names) > 1:
        methods.add(f"Each subject had {' or '.join(names)} weights, chosen by cross-validation.")
    else:
        methods.add_registered(WEIGHTS.get(names[0]), f"The penalties had '{names[0]}' weights.")
    if _selects(model):
        _add_selection(methods, model, names)
    return methods


def _add_selection(methods: Methods, model: "SymmetricGraphicalLasso", weights: list[str]) -> None:
    search = "over the full grid" if model.search == "full" else "in two stages"
    opening = f"The penalties were selected {search} by"
    if model.criterion == "cv":
        raised = "lam2"
        if model.lam1 is None and "adaptive" not in weights:
            raised = "lam1 and then lam2"
        elif len(weights) > 1:
            raised = "lam1 (with scaled weights) and then lam2"
        methods.add(
            f"{opening} cross-validation on {N_FOLDS} blocks of time, raising {raised} for as long "
            "as the loss stayed within one standard error of the lowest."
        )
        return
    if model.criterion == "ebic":
        name = f"extended BIC (gamma = {model.gamma:g}; {EBIC.cite})"
        methods.add(f"{opening} the {name} of the maximum likelihood refit.", EBIC)
    else:
        methods.add(f"{opening} the BIC of the maximum likelihood refit.")
    if model.sample_size == "effective":
        causes = "autocorrelation, by Bartlett's formula"
        if model.detrend == "var":
            causes += ", and for the coefficients of the autoregression"
        methods.add(f"Its sample size allowed for {causes}.")


def trust_in_edges(model: "SymmetricGraphicalLasso") -> str:
    if _selects(model):
        return _EDGES_BY_CRITERION[model.criterion]
    return "The penalties were given, so they decide how many edges there are. No edge was tested."


def _selects(model: "SymmetricGraphicalLasso") -> bool:
    return any(lam is None or np.size(lam) > 1 for lam in (model.lam1, model.lam2))


def pair_table(regions: Sequence[str], pairs: list[tuple[int, int]]) -> pd.DataFrame:
    unpaired = sorted(set(range(len(regions))).difference(*pairs))
    return Pairing(pairs, unpaired).table(regions)
