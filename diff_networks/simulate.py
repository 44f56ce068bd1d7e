"""Simulated case/control cohorts: the paper's design, and harder ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shared.errors import InputError

GRAPHS = ("hub", "cliques", "ring")
# Of cases and of controls, as in the paper.
AUTOCORRELATION = {1: 0.5, 0: 0.6}


@dataclass(frozen=True)
class SimulatedCohort:
    """Series with labels (1 is a case) and sites; `truth` is (sites, regions, regions)."""

    series: list[np.ndarray]
    y: np.ndarray
    sites: np.ndarray
    truth: np.ndarray
    confounders: np.ndarray | None = None


def make_graph(kind: str, n_regions: int, seed: int) -> np.ndarray:
    """An adjacency matrix.

    "hub" is stars of 20 regions. The small worlds have 5% of their edges rewired: "ring" joins
    each region to 5 on either side, and "cliques" is complete blocks of 10.
    """
    import networkx as nx

    if kind == "hub":
        graph = nx.Graph((k - k % 20, k) for k in range(n_regions) if k % 20)
    elif kind == "ring":
        graph = nx.watts_strogatz_graph(n_regions, 10, 0.05, seed=seed)
    elif kind == "cliques":
        # A complete block has no free pair to rewire an edge to.
        graph = nx.Graph((j, k) for k in range(n_regions) for j in range(k - k % 10, k))
    else:
        raise InputError(f"graph must be one of {', '.join(GRAPHS)}, not {kind!r}.")
    graph.add_nodes_from(range(n_regions))
    return nx.to_numpy_array(graph, nodelist=range(n_regions)) > 0


def simulate_cohort(
    graph: str = "hub",
    shares: Sequence[float] = (0.4, 0.4, 0.4),
    n_regions: int = 100,
    n_scans: int = 30,
    n_per_group: int = 30,
    effect: float = 1.0,
    same_values: bool = False,
    confounding: float = 0.0,
    random_state: int = 0,
) -> SimulatedCohort:
    """Draw cases and controls at one site per entry of `shares`.

    At each site the controls' precision matrix has the opposite sign on the edges among the first
    `share` of the regions. The defaults are those of the paper's text.

    Parameters
    ----------
    graph : {"hub", "cliques", "ring"}, default="hub"
        See `make_graph`.
    shares : sequence of float, default=(0.4, 0.4, 0.4)
        For each site, the share of the regions whose edges differ.
    n_regions, n_scans, n_per_group : int, default=100, 30, 30
        The size of a series, and the number of cases and of controls at each site.
    effect : float, default=1.0
        Below 1, the controls move only that part of the way.
    same_values : bool, default=False
        Give all sites the same edge weights, so that effects agree in sign.
    confounding : float, default=0.0
        The distance between the groups, in standard deviations, on a covariate that drives the
        edges among the last fifth of the regions. Those edges do not count as true.
    random_state : int, default=0
        A group's draws depend only on this seed, its site and its own precision.

    Returns
    -------
    SimulatedCohort

    Examples
    --------
    >>> simulate_cohort(n_regions=20, n_per_group=2).truth.shape
    (3, 20, 20)
    """
    adjacency = make_graph(graph, n_regions, random_state)
    region = np.arange(n_regions)
    series, truth, covariates = [], [], []
    for site, share in enumerate(shares):
        values = edge_weights(adjacency, random_state, 0 if same_values else site)
        inside = region < round(share * n_regions)
        truth.append(adjacency & np.outer(inside, inside) & (effect != 0))
        for label in (1, 0):
            rng = np.random.default_rng([random_state, site, label, 1])
            edges = values if label else values * (1 - 2 * effect * truth[-1])
            noise = draw_noise(label, (n_per_group, n_scans, n_regions), rng)
            if not confounding:
                series += list(noise @ spatial_root(edges))
                continue
            driven = np.outer(*2 * [region >= 0.8 * n_regions])
            for scans in noise:
                covariates.append(rng.normal(confounding * (label - 0.5)))
                factor = np.where(driven, np.clip(covariates[-1] / 2, -1, 1), 1.0)
                series.append(scans @ spatial_root(edges * factor, shift_of=edges))
    return SimulatedCohort(
        series,
        np.tile(np.repeat([1, 0], n_per_group), len(shares)),
        np.repeat(np.arange(1, len(shares) + 1), 2 * n_per_group),
        np.array(truth),
        np.array(covariates)[:, None] if confounding else None,
    )


def edge_weights(adjacency: np.ndarray, seed: int, site: int) -> np.ndarray:
    """The cases' precision off the diagonal: 0.3 to 0.5 in size, of either sign, on each edge."""
    rng = np.random.default_rng([seed, site, 0, 2])
    values = rng.uniform(0.3, 0.5, adjacency.shape) * rng.choice([-1, 1], adjacency.shape)
    upper = np.triu(values * adjacency, 1)
    return upper + upper.T


def draw_noise(label: int, shape: tuple[int, int, int], rng: np.random.Generator) -> np.ndarray:
    """Independent regions with the group's autocorrelation, as (subjects, scans, regions)."""
    scan = np.arange(shape[1])
    root = np.linalg.cholesky(AUTOCORRELATION[label] ** np.abs(scan[:, None] - scan))
    return root @ rng.standard_normal(shape)


def spatial_root(edges: np.ndarray, shift_of: np.ndarray | None = None) -> np.ndarray:
    """R such that the rows of Z R have the precision `edges` + (|least eigenvalue| + 0.5) I."""
    shift = 0.5 - np.linalg.eigvalsh(edges if shift_of is None else shift_of)[0]
    return np.linalg.inv(np.linalg.cholesky(edges + shift * np.eye(len(edges))))
