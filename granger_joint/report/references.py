"""The works that the methods paragraphs cite."""

from shared.report import Reference

JOINT = Reference(
    "Manomaisaowapak P, Songsiri J",
    2021,
    "Joint learning of multiple Granger causal networks via non-convex regularizations: "
    "inference of group-level brain connectivity",
    "arXiv:2105.07196",
    kind="misc",
)
SPARSE = Reference(
    "Haufe S, Nolte G, M\u00fcller KR, Kr\u00e4mer N",
    2010,
    "Sparse causal discovery in multivariate time series",
    "JMLR Workshop and Conference Proceedings",
    "6",
    "97-106",
    kind="inproceedings",
)
EBIC = Reference(
    "Chen J, Chen Z",
    2008,
    "Extended Bayesian information criteria for model selection with large model spaces",
    "Biometrika",
    "95",
    "759-771",
)
REVERSAL = Reference(
    "Haufe S, Nikulin VV, M\u00fcller KR, Nolte G",
    2013,
    "A critical assessment of connectivity measures for EEG data: a simulation study",
    "NeuroImage",
    "64",
    "120-133",
)
WEIGHTED_FDR = Reference(
    "Genovese CR, Roeder K, Wasserman L",
    2006,
    "False discovery control with p-value weighting",
    "Biometrika",
    "93",
    "509-524",
)
BOOTSTRAP = Reference(
    "Politis DN, Romano JP",
    1994,
    "The stationary bootstrap",
    "Journal of the American Statistical Association",
    "89",
    "1303-1313",
)
PERMUTATIONS = Reference(
    "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE",
    2014,
    "Permutation inference for the general linear model",
    "NeuroImage",
    "92",
    "381-397",
)

_ALL = (JOINT, SPARSE, EBIC, REVERSAL, WEIGHTED_FDR, BOOTSTRAP, PERMUTATIONS)


def cited_in(methods: str) -> list[Reference]:
    """The works that this paragraph cites."""
    return [work for work in _ALL if work.cite in methods]
