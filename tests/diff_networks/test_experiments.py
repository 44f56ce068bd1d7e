import numpy as np
import pytest

from diff_networks.experiments import generator, sites
from diff_networks.features.measures import MEASURES
from diff_networks.simulate import edge_weights, make_graph, simulate_cohort


def test_the_texts_generator_is_simulate_cohorts():
    groups = [generator.draw_group("text", "cliques", 0, share, 3) for share in (0, 0.4)]
    cohort = simulate_cohort("cliques", [0.4], random_state=3)
    np.testing.assert_allclose(np.concatenate(groups), cohort.series)


@pytest.mark.parametrize(("graph", "diagonal"), [("hub", 3.4)])
def test_the_later_codes_subjects_scatter_and_have_its_larger_diagonal(graph, diagonal):
    rng, adjacency = np.random.default_rng(0), make_graph(graph, 100, 0)
    own = []
    for seed in range(20):
        weights = edge_weights(adjacency, seed, 0)
        base = generator.base_diagonal(weights, graph != "hub", rng)
        own.append(generator.subject_precision(weights, base, graph != "hub", rng) - weights)
    own = np.array(own)
    assert own[:, 0, 0].mean() == pytest.approx(diagonal, abs=0.15)
    assert own[:, adjacency].std() == pytest.approx(0.2, abs=0.01)
    assert not own[:, ~adjacency & ~np.eye(100, dtype=bool)].any()


def test_a_subject_whose_matrix_is_not_positive_definite_is_drawn_again(monkeypatch):
    least, draw = [], generator.subject_precision

    def watched(*arguments):
        precision = draw(*arguments)
        least.append(np.linalg.eigvalsh(precision)[0])
        return precision

    monkeypatch.setattr(generator, "subject_precision", watched)
    series = generator.draw_group("later-code", "cliques", 0, 0.4, 4118645239)
    assert (len(least), sum(value <= 0 for value in least)) == (31, 1)
    assert len(series) == 30
    assert np.isfinite(series).all()


def test_hub_controls_made_by_turning_leaves_over_are_what_they_stand_for(monkeypatch):
    monkeypatch.setattr(generator, "N_PER_GROUP", 1)
    drawn = sites.draw_sites("later-code", "hub", {(0, 0.4), (0, 0.32)}, 1, 0)
    wide, narrow = (drawn[0, share].groups[1] for share in (0.4, 0.32))
    np.testing.assert_allclose(narrow.clime[0], MEASURES["clime"](narrow.scans[0]), atol=1e-9)
    signs, weights = narrow.series[0, 0] / wide.series[0, 0], make_graph("hub", 100, 0) * 1.0
    flipped = [
        np.where(generator.differing_edges("hub", s, 0), -weights, weights) for s in (0.4, 0.32)
    ]
    assert np.array_equal(flipped[0] * np.outer(signs, signs), flipped[1])
