"""What every estimator offers: its networks as tables and graphs, a summary, and saving."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from shared import storage
from shared.errors import InputError, listing
from shared.files import PathLike
from shared.network import Network, edge_table

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.figure import Figure

    from shared.report import Analysis
    from shared.report.page import Report


class Saveable(BaseEstimator):
    """A scikit-learn estimator that `shared.load` can give back."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        storage.record(cls)

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write the settings and everything fitted to one .npz file."""
        check_is_fitted(self)
        storage.save(self, path, overwrite=overwrite)


class NetworkResult:
    """Tables and graphs, for anything that has `regions_` and `networks()`."""

    regions_: list[str]

    def networks(self) -> list[Network]:
        raise NotImplementedError

    def summary(self) -> str:
        raise NotImplementedError

    def edges(self) -> pd.DataFrame:
        """One row per edge: network, source, target, weight, then the method's own columns."""
        return edge_table(self._fitted_networks(), self.regions_)

    def to_networkx(self, network: str | int | None = None) -> "nx.Graph":
        """One network, by name or position, as a graph. Edges point from source to target.

        With several networks and no choice, the result is a multigraph of them all, whose edge
        keys are the networks' names.
        """
        networks = self._fitted_networks()
        if network is None and len(networks) > 1:
            return _multigraph(networks, self.regions_)
        names = [candidate.name for candidate in networks]
        position = names.index(network) if network in names else network or 0
        if isinstance(position, str) or not -len(names) <= position < len(names):
            raise InputError(f"There is no network {network!r}. Choose from: {listing(names)}.")
        return networks[position].to_networkx(self.regions_)

    def analysis(self) -> "Analysis":
        """The content of the report. A method overrides this to state its own finding."""
        from shared.report.defaults import plain_analysis

        self._fitted_networks()
        return plain_analysis(self)

    def plot(self, regions_table: pd.DataFrame | None = None) -> "Figure":
        """Draw the figure of the report's first screen.

        Parameters
        ----------
        regions_table : pandas.DataFrame, default=None
            Lobes and coordinates, as `shared.series.read_regions` returns them. The regions of
            known atlases need none.

        Returns
        -------
        matplotlib.figure.Figure
            It shows in a notebook, and `savefig` writes it.
        """
        from shared.report.page import headline_figure

        self._fitted_networks()
        return headline_figure(self.analysis(), regions_table)

    def generate_report(self, regions_table: pd.DataFrame | None = None) -> "Report":
        """Make the page that the command writes, less what only the command knows of the files.

        Parameters
        ----------
        regions_table : pandas.DataFrame, default=None
            Lobes and coordinates, as `shared.series.read_regions` returns them. The regions of
            known atlases need none.

        Returns
        -------
        Report
            It shows in a notebook, and `save_as_html` writes it.
        """
        from shared.report.page import make_report

        self._fitted_networks()
        return make_report(self.analysis(), regions_table)

    def _fitted_networks(self) -> list[Network]:
        if isinstance(self, BaseEstimator):
            check_is_fitted(self)
        return self.networks()


class NetworkEstimator(NetworkResult, Saveable):
    """Base of the estimators. `fit` sets `regions_`; subclasses write `networks` and `summary`."""


@storage.record
@dataclass(eq=False)
class FitSet(NetworkResult, Mapping[str, Any]):
    """Several fits on the same regions as one result, such as one fit per group."""

    fits: dict[str, Any]

    def __post_init__(self) -> None:
        self.fits = dict(self.fits)
        regions = {tuple(fit.regions_) for fit in self.fits.values()}
        if len(regions) != 1:
            raise InputError("A FitSet needs at least one fit, and the same regions in all.")
        self.regions_ = list(regions.pop())

    def __getitem__(self, name: str) -> Any:
        return self.fits[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    def networks(self) -> list[Network]:
        """Each fit's networks, named after the fit."""
        named: list[Network] = []
        for name, fit in self.fits.items():
            own = fit.networks()
            named += [
                replace(network, name=name if len(own) == 1 else f"{name} {network.name}")
                for network in own
            ]
        return named

    def summary(self) -> str:
        return "\n\n".join(f"[{name}]\n{fit.summary()}" for name, fit in self.fits.items())

    def analysis(self) -> "Analysis":
        from shared.report.defaults import combined_analysis

        return combined_analysis(self, {name: fit.analysis() for name, fit in self.fits.items()})

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        storage.save(self, path, overwrite=overwrite)


def _multigraph(networks: list[Network], regions: list[str]) -> "nx.Graph":
    import networkx as nx

    graph: Any = nx.MultiDiGraph() if networks[0].directed else nx.MultiGraph()
    graph.add_nodes_from(str(region) for region in regions)
    for network in networks:
        name = str(network.name)
        for source, target, values in network.to_networkx(regions).edges(data=True):
            graph.add_edge(source, target, key=name, network=name, **values)
    return graph
