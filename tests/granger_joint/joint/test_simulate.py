import numpy as np
import pytest
from statsmodels.tsa.vector_ar.var_model import is_stable

from granger_joint.experiments.authors_way import authors_df
from granger_joint.experiments.vector_form import vector_form
from granger_joint.moments import lagged_moments
from granger_joint.simulate import simulate
from shared.errors import InputError

EDGES = ~np.eye(20, dtype=bool)


def test_edge_counts_and_sizes_are_those_of_the_authors_models():
    drawn = [simulate(random_state=seed) for seed in range(30)]
    common = np.array([one.adjacency.all(axis=0).sum() for one in drawn])
    total = np.array([one.adjacency.sum() / 5 for one in drawn])
    assert common.mean() == pytest.approx(36.3, abs=1.0)
    assert (total - common).mean() == pytest.approx(16.9, abs=0.5)
    values = np.abs(np.concatenate([one.coef[..., EDGES].ravel() for one in drawn]))
    assert values[values > 0].min() == 0.4
    assert all(is_stable(coef) for one in drawn for coef in one.coef)


def test_kinds():
    common, similar = (simulate(kind, random_state=0) for kind in ("common", "similar"))
    assert (common.adjacency == common.adjacency[0]).all()
    assert (common.coef[0] != common.coef[1]).any()
    shared = similar.adjacency.all(axis=0).T | ~EDGES
    assert (similar.coef[..., shared] == similar.coef[0][:, shared]).all()
    assert (similar.adjacency[0] != similar.adjacency[1]).any()


def test_series_follow_the_model_with_the_noise_asked_for():
    drawn = simulate(
        "common", 5, 1, 2, 20_000, 0.2, floor=0.2, noise_correlation=0.5, random_state=0
    )
    moments = lagged_moments([drawn.series], 2)
    noise = moments.residual_covariance(drawn.coef.swapaxes(2, 3))[0]
    np.testing.assert_allclose(noise, 0.5 + 0.5 * np.eye(5), atol=0.04)


def test_bad_settings():
    with pytest.raises(InputError, match="kind must be"):
        simulate("other")
    with pytest.raises(InputError, match="No stable model"):
        simulate(n_regions=4, common_density=5.0, floor=50.0, random_state=0)


def test_the_authors_count_misses_interleaved_ties_and_all_ties_above_order_1():
    labels = np.array([[0, 0, 0], [0, 1, -1], [2, 0, 0], [-1, 1, 3]])[:, None, :]
    assert authors_df(labels, None, np.zeros((4, 1))) == 2 + 4 + 2
    assert authors_df(labels, None, np.zeros((4, 3))) == 30


def test_vector_form_has_the_papers_sizes():
    matrices = vector_form(list(np.random.default_rng(0).standard_normal((3, 80, 5))), 10)
    assert [m.shape for m in matrices.values()] == [(1050, 750), (600, 750), (600, 750)]
    assert not (matrices["D"] @ np.ones(750)).any()
