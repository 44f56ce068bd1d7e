import networkx as nx
import numpy as np
import pytest

from shared.network import Network
from shared.report import graph_measures
from tests.shared.report.toys import mixed_network


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("density", [0.03, 0.1, 0.6])
def test_the_measures_are_those_of_networkx(directed, density):
    rng = np.random.default_rng(1)
    weights = rng.normal(size=(30, 30)) * (rng.random((30, 30)) < density)
    network = Network("toy", weights if directed else weights + weights.T, directed)
    regions = [f"r{i}" for i in range(30)]
    (whole,), table = (part.to_dict("records") for part in graph_measures([network], regions))
    graph = Network("", np.abs(network.weights), directed).to_networkx(regions)
    betweenness = nx.betweenness_centrality(graph)
    for row in table:
        assert row["degree"] == graph.degree(row["region"])
        assert row["strength"] == pytest.approx(graph.degree(row["region"], weight="weight"))
        assert row["betweenness"] == pytest.approx(betweenness[row["region"]])
    assert whole["density"] == pytest.approx(nx.density(graph))
    assert whole["isolated_regions"] == nx.number_of_isolates(graph)


def test_modules_ignore_signs_and_are_numbered_from_the_largest():
    weights = np.zeros((8, 8))
    weights[:3, :3], weights[3:7, 3:7] = 1, -1
    weights[2, 3] = weights[3, 2] = 0.1
    empty = Network("empty", np.zeros((8, 8)), False)
    whole, table = graph_measures([Network("two", weights, False), empty], list("ABCDEFGH"))
    assert table["module"].fillna(0).tolist() == [2, 2, 2, 1, 1, 1, 1, 0] + [0] * 8
    assert whole[["modules", "components", "negative"]].to_numpy().tolist() == [
        [2, 1, 6],
        [0, 0, 0],
    ]


def test_an_edge_with_no_direction_counts_once_and_leads_both_ways():
    _, table = graph_measures([mixed_network()], "ABC")
    assert table["degree"].tolist() == [2, 2, 2]
    assert table["arrows_out"].tolist() == [1, 1, 0]
    assert table["strength"].tolist() == pytest.approx([0.4, 0.9, 1.1])
    assert table["betweenness"].tolist() == [0.5, 0, 0.5]
