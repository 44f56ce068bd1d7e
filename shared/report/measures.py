"""Graph measures of networks and of their regions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from shared.network import Network

CAPTIONS = {
    "graph_networks": "Density is the share of possible edges that are present. Components are "
    "the separate pieces that have an edge. Modules are groups of regions with stronger edges "
    "inside than between them, and modularity says by how much, from 0 to 1. These numbers "
    "describe the estimated network and depend on how many edges it has. They are not tests.",
    "graph_regions": "Degree counts a region's edges, and strength sums the sizes of their drawn "
    "values. Betweenness is the share of shortest paths between other regions that pass through "
    "it, with every edge as one step. Modules are found by the Louvain method, ignoring signs "
    "and directions, and are numbered from the largest.",
}


def graph_measures(
    networks: Sequence[Network], regions: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Describe each network, and each region in it.

    A region's strength is the sum of the absolute values by which its edges are drawn. Its
    betweenness is the mean, over pairs of other regions, of the share of their shortest paths that
    pass through it; every edge is one step. Modules are found by networkx's Louvain method, with
    a fixed seed, on absolute values and ignoring directions.

    Parameters
    ----------
    networks : sequence of Network
        What a fit's `networks()` returns.
    regions : sequence of str
        The regions' names.

    Returns
    -------
    by_network : pandas.DataFrame of shape (n_networks, 8)
        The counts of edges, negative edges, isolated regions, components and modules, the
        density and the modularity.
    by_region : pandas.DataFrame with n_networks * n_regions rows
        Degree, strength, betweenness and module. Directed networks also have the numbers of
        arrows in and out. A region with no edge has no module.

    References
    ----------
    Brandes U (2001). A faster algorithm for betweenness centrality. Journal of Mathematical
    Sociology 25, 163-177.

    Blondel VD et al. (2008). Fast unfolding of communities in large networks. Journal of
    Statistical Mechanics, P10008.

    Examples
    --------
    >>> import numpy as np
    >>> from shared.network import Network
    >>> chain = Network("chain", np.eye(3, k=1) - np.eye(3, k=-1), directed=False)
    >>> graph_measures([chain], ["A", "B", "C"])[1]
      network region  degree  strength  betweenness  module
    0   chain      A       1       1.0          0.0       1
    1   chain      B       2       2.0          1.0       1
    2   chain      C       1       1.0          0.0       1
    """
    rows, tables = zip(*(_measures(network, regions) for network in networks), strict=True)
    return pd.DataFrame(rows), pd.concat(tables, ignore_index=True)


def _measures(network: Network, regions: Sequence[str]) -> tuple[dict[str, Any], pd.DataFrame]:
    import networkx as nx

    n = len(regions)
    sources, targets = network.ranked()
    values = np.nan_to_num(network.values[sources, targets])
    ends = np.r_[sources, targets]
    sizes = np.zeros((n, n))
    sizes[sources, targets] = np.abs(values)
    graph = nx.from_numpy_array(sizes + sizes.T)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    modules = nx.community.louvain_communities(graph, seed=0) if len(graph) else []
    module = np.full(n, np.nan)
    for number, members in enumerate(sorted(modules, key=lambda own: (-len(own), min(own))), 1):
        module[list(members)] = number

    arrows = network.arrows
    lines = network.adjacency & ~arrows
    steps = arrows | lines | lines.T
    degree = np.bincount(ends, minlength=n)
    directions = {"arrows_in": arrows.sum(axis=0), "arrows_out": arrows.sum(axis=1)}
    table = {
        "network": str(network.name),
        "region": [str(region) for region in regions],
        "degree": degree,
        **(directions if network.directed else {}),
        "strength": np.bincount(ends, np.abs(np.r_[values, values]), minlength=n),
        "betweenness": _betweenness(steps),
        "module": pd.array(module, dtype="Int64"),
    }
    row = {
        "network": str(network.name),
        "edges": len(values),
        "negative": int((values < 0).sum()),
        "density": steps.sum() / max(n * (n - 1), 1),
        "isolated_regions": int((degree == 0).sum()),
        "components": nx.number_connected_components(graph),
        "modules": len(modules),
        "modularity": nx.community.modularity(graph, modules) if modules else np.nan,
    }
    return row, pd.DataFrame(table)


def _betweenness(steps: np.ndarray) -> np.ndarray:
    """Brandes's algorithm from all sources at once. networkx takes minutes on a dense network."""
    n, links = len(steps), steps.astype(float)
    distance = np.where(np.eye(n, dtype=bool), 0, -1)
    n_paths = frontier = np.eye(n)
    depth = 0
    while (frontier := np.where(distance < 0, frontier @ links, 0.0)).any():
        depth += 1
        distance[frontier > 0] = depth
        n_paths = n_paths + frontier
    dependency = np.zeros((n, n))
    for level in range(depth, 1, -1):
        onward = np.where(distance == level, (1 + dependency) / np.maximum(n_paths, 1), 0.0)
        dependency += np.where(distance == level - 1, n_paths * (onward @ links.T), 0.0)
    return dependency.sum(axis=0) / max((n - 1) * (n - 2), 1)
