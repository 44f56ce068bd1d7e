"""Simulated case/control cohorts: the paper's design, and harder ones."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shared.errors import InputError

GRAPHS = ("hub", "cliques", "ring")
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

    At each site the controls' precision has the opposite sign on the edges among the first
    `share` of the regions. The defaults are the paper's. Beyond it:

    - `effect` below 1 moves the controls only that part of the way;
    - `same_values` gives all sites the same edge values, so that effects agree in sign;
    - `confounding` is the distance between the groups, in standard deviations, on a covariate
      that drives the edges among the last fifth of the regions. Those do not count as true.

    A group's draws depend only on the seed, its site and its own precision, so settings that
    differ at one site share the other subjects.
    """
    adjacency = make_graph(graph, n_regions, random_state)
    region = np.arange(n_regions)
    series, truth, covariates = [], [], []
    for site, share in enumerate(shares):
        values = _edge_values(adjacency, random_state, 0 if same_values else site)
        inside = region < round(share * n_regions)
        truth.append(adjacency & np.outer(inside, inside) & (effect != 0))
        for label in (1, 0):
            rng = np.random.default_rng([random_state, site, label, 1])
            edges = values if label else values * (1 - 2 * effect * truth[-1])
            noise = rng.standard_normal((n_per_group, n_scans, n_regions))
            noise = _temporal_root(AUTOCORRELATION[label], n_scans) @ noise
            if not confounding:
                series += list(noise @ _spatial_root(edges))
                continue
            driven = np.outer(*2 * [region >= 0.8 * n_regions])
            for scans in noise:
                covariates.append(rng.normal(confounding * (label - 0.5)))
                factor = np.where(driven, np.clip(covariates[-1] / 2, -1, 1), 1.0)
                series.append(scans @ _spatial_root(edges * factor, shift_of=edges))
    return SimulatedCohort(
        series,
        np.tile(np.repeat([1, 0], n_per_group), len(shares)),
        np.repeat(np.arange(1, len(shares) + 1), 2 * n_per_group),
        np.array(truth),
        np.array(covariates)[:, None] if confounding else None,
    )


def _edge_values(adjacency: np.ndarray, seed: int, site: int) -> np.ndarray:
    rng = np.random.default_rng([seed, site, 0, 2])
    values = rng.uniform(0.3, 0.5, adjacency.shape) * rng.choice([-1, 1], adjacency.shape)
    upper = np.triu(values * adjacency, 1)
    return upper + upper.T


def _temporal_root(rho: float, n_scans: int) -> np.ndarray:
    scan = np.arange(n_scans)
    return np.linalg.cholesky(rho ** np.abs(scan[:, None] - scan))


def _spatial_root(edges: np.ndarray, shift_of: np.ndarray | None = None) -> np.ndarray:
    """R such that the rows of Z R have the precision `edges` + (|least eigenvalue| + 0.5) I."""
    shift = 0.5 - np.linalg.eigvalsh(edges if shift_of is None else shift_of)[0]
    return np.linalg.inv(np.linalg.cholesky(edges + shift * np.eye(len(edges))))
