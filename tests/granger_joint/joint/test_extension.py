"""A new penalty needs its norms and its proximal map, and nothing else."""

import numpy as np
import pytest

from granger_joint import DifferentialGrangerNet
from granger_joint.estimators import OnePenaltyNet
from granger_joint.penalties import DifferentialPenalty, Penalty
from granger_joint.simulate import simulate, simulate_series
from shared.errors import DataWarning, InputError
from shared.kernels.thresholding import group_norms, group_soft


class SeparatePenalty(Penalty):
    names = ("lam",)

    def sizes(self, x):
        return [group_norms(x)]

    def prox(self, x, thresholds, scratch):
        group_soft(x, thresholds[0])


class SeparateNet(OnePenaltyNet):
    penalty = SeparatePenalty()


@pytest.mark.parametrize("q", [1, 0.5])
def test_a_new_penalty_gets_weights_grid_and_selection(q):
    series = simulate(n_regions=8, n_models=3, order=2, floor=0.3, random_state=0).series
    new = SeparateNet(2, q, selection="ebic").fit(series)
    known = DifferentialGrangerNet(2, q, lam2=0.0, selection="ebic").fit(series)
    assert new.lam_ == pytest.approx(known.lam1_)
    np.testing.assert_allclose(new.penalized_coef_, known.penalized_coef_, atol=1e-5)
    with pytest.raises(InputError, match='SeparatePenalty does not work with solver="paper"'):
        SeparateNet(solver="paper", selection="ebic").fit(series)


class NoFirstRegion(DifferentialPenalty):
    """A useless idea: no edge may leave the first region."""

    def prox(self, x, thresholds, scratch):
        super().prox(x, thresholds, scratch)
        x[:, :, 1:6] = 0.0


class ChangedNet(DifferentialGrangerNet):
    penalty = NoFirstRegion()


def with_patched_penalty():
    estimator = DifferentialGrangerNet(q=1)
    estimator.penalty = DifferentialPenalty()
    estimator.penalty.prox = NoFirstRegion().prox
    return estimator


@pytest.mark.parametrize("make", [lambda: ChangedNet(q=1), with_patched_penalty, SeparateNet])
def test_the_search_never_overwrites_a_penalty_of_ones_own_and_the_fit_says_so(make):
    coef = np.zeros((2, 1, 6, 6))
    coef[:, 0, 1, 0] = coef[:, 0, 3, 2] = 0.6
    series = simulate_series(coef, 200, 0.0, np.random.default_rng(0))
    with pytest.warns(DataWarning, match="has a penalty of its own"):
        fit = make().fit(series)
    np.testing.assert_array_equal(fit.coef_ != 0, fit.penalized_coef_ != 0)
    assert fit.common_[2, 3]
    assert fit.common_[0, 1] == isinstance(fit, SeparateNet)
    assert "Selection: the penalised network; no edge search" in fit.summary()


def test_a_subclass_that_keeps_the_penalty_keeps_the_search():
    renamed = type("Renamed", (DifferentialGrangerNet,), {"title": "Mine"})
    assert renamed().fit(simulate(n_regions=6, random_state=0).series).searched_
