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
    """Weights `[source, target]`, with the method's own values per edge.

    Parameters
    ----------
    name : str
        The network's name in tables and files.
    weights : ndarray of shape (n_regions, n_regions)
        Sources are rows and targets are columns.
    directed : bool
        Whether `[i, j]` and `[j, i]` are different edges.
    columns : mapping of str to ndarray of shape (n_regions, n_regions), default={}
        More values for the table of edges.
    present : ndarray of bool, shape (n_regions, n_regions), default=None
        The edges, off the diagonal. By default they are the cells with a non-zero weight.
    draw_by : str, default="weight"
        The column by which figures rank, size and colour edges. It may be signed.
    marked : str, default=None
        A column of booleans, such as "supported" or "tied". Figures set these edges apart, and
        their legends use the column's name.
    oriented : str, default=None
        A column of booleans. In a directed network, an edge where it is false has no known
        direction, and is drawn without an arrowhead.
    measure : str, default=None
        What the values of `draw_by` are, for the scales of figures.

    Examples
    --------
    >>> import numpy as np
    >>> from shared.network import Network
    >>> Network("toy", np.array([[0, 0.5], [0, 0]]), directed=True).edges(["A", "B"])
      network source target  weight
    0     toy      A      B     0.5
    """

    name: str
    weights: np.ndarray
    directed: bool
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
    present: np.ndarray | None = None
    draw_by: str = "weight"
    marked: str | None = None
    oriented: str | None = None
    measure: str | None = None

    @property
    def adjacency(self) -> np.ndarray:
        cells = self.weights != 0 if self.present is None else np.asarray(self.present, dtype=bool)
        return cells & ~np.eye(len(cells), dtype=bool)

    @property
    def matrix(self) -> np.ndarray:
        """The weights of the edges, and zero elsewhere."""
        return np.where(self.adjacency, self.weights, 0.0)

    @property
    def values(self) -> np.ndarray:
        """What the edges are ranked and drawn by, and zero elsewhere."""
        cells = self.weights if self.draw_by == "weight" else self.columns[self.draw_by]
        return np.where(self.adjacency, np.asarray(cells, dtype=float), 0.0)

    @property
    def marks(self) -> np.ndarray:
        """The edges that are set apart."""
        return self._where(self.marked) if self.marked else np.zeros_like(self.adjacency)

    @property
    def arrows(self) -> np.ndarray:
        """The edges that have a direction."""
        return self._where(self.oriented) if self.oriented else self.adjacency & self.directed

    @property
    def n_edges(self) -> int:
        return len(self.edge_indices()[0])

    def edge_indices(self) -> tuple[np.ndarray, np.ndarray]:
        """Sources and targets. An undirected edge appears once."""
        sources, targets = np.nonzero(self.adjacency if self.directed else np.triu(self.adjacency))
        return sources, targets

    def ranked(self) -> tuple[np.ndarray, np.ndarray]:
        """Sources and targets, strongest first. An edge with no direction appears once."""
        arrows, size = self.arrows, np.nan_to_num(np.abs(self.values))
        lines = self.adjacency & ~arrows
        sources, targets = np.nonzero(arrows | (lines & ~np.tril(lines.T)))
        order = np.argsort(-size[sources, targets], kind="stable")
        return sources[order], targets[order]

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

    def _where(self, column: str) -> np.ndarray:
        """The edges where a column is true. A missing value counts as false."""
        cells = np.asarray(self.columns[column])
        return self.adjacency & np.where(pd.isna(cells), False, cells).astype(bool)


def edge_table(networks: Sequence[Network], regions: Sequence[str]) -> pd.DataFrame:
    """The edges of several networks in one table, with every network's columns."""
    tables = [network.edges(regions) for network in networks]
    columns = list(dict.fromkeys([*EDGE_COLUMNS, *(name for table in tables for name in table)]))
    filled = [table for table in tables if len(table)] or tables[:1]
    if not filled:
        return pd.DataFrame(columns=columns)
    return pd.concat(filled, ignore_index=True).reindex(columns=columns)
