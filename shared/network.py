"""One estimated network, in the orientation of every table, file and figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import networkx as nx

EDGE_COLUMNS = ("network", "source", "target", "weight")


@dataclass(frozen=True)
class Network:
    """Weights `[source, target]`, with the method's own `(n, n)` values per edge in `columns`.

    The edges are the off-diagonal cells of `present`, by default those with a non-zero weight.
    """

    name: str
    weights: np.ndarray
    directed: bool
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    present: np.ndarray | None = None

    @property
    def adjacency(self) -> np.ndarray:
        cells = self.weights != 0 if self.present is None else np.asarray(self.present, dtype=bool)
        return cells & ~np.eye(len(cells), dtype=bool)

    @property
    def matrix(self) -> np.ndarray:
        """The weights of the edges, and zero elsewhere."""
        return np.where(self.adjacency, self.weights, 0.0)

    @property
    def n_edges(self) -> int:
        return len(self.edge_indices()[0])

    def edge_indices(self) -> tuple[np.ndarray, np.ndarray]:
        """Sources and targets. An undirected edge appears once."""
        sources, targets = np.nonzero(self.adjacency if self.directed else np.triu(self.adjacency))
        return sources, targets

    def edges(self, regions: Sequence[str]) -> pd.DataFrame:
        sources, targets = self.edge_indices()
        names = np.array([str(region) for region in regions])
        return pd.DataFrame(
            {
                "network": np.full(len(sources), str(self.name)),
                "source": names[sources],
                "target": names[targets],
                "weight": self.weights[sources, targets],
                **{key: np.asarray(cells)[sources, targets] for key, cells in self.columns.items()},
            }
        )

    def to_networkx(self, regions: Sequence[str]) -> "nx.Graph":
        """A graph with regions as nodes, and only plain Python values, as GraphML needs."""
        import networkx as nx

        graph: Any = (nx.DiGraph if self.directed else nx.Graph)(name=str(self.name))
        graph.add_nodes_from(str(region) for region in regions)
        for edge in self.edges(regions).drop(columns="network").to_dict("records"):
            source, target = edge.pop("source"), edge.pop("target")
            values = {key: value for key, value in edge.items() if not pd.isna(value)}
            graph.add_edge(source, target, **values)
        return graph


def edge_table(networks: Sequence[Network], regions: Sequence[str]) -> pd.DataFrame:
    """The edges of several networks in one table, with every network's columns."""
    tables = [network.edges(regions) for network in networks]
    columns = list(dict.fromkeys([*EDGE_COLUMNS, *(name for table in tables for name in table)]))
    filled = [table for table in tables if len(table)] or tables[:1]
    if not filled:
        return pd.DataFrame(columns=columns)
    return pd.concat(filled, ignore_index=True).reindex(columns=columns)
