"""A new penalty needs its norms and its proximal map, and nothing else."""

import numpy as np
import pytest

from granger_joint import DifferentialGrangerNet
from granger_joint.estimators import OnePenaltyNet
from granger_joint.penalties import Penalty
from granger_joint.simulate import simulate
from shared.errors import InputError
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
    new = SeparateNet(2, q).fit(series)
    known = DifferentialGrangerNet(2, q, lam2=0.0).fit(series)
    assert new.lam_ == pytest.approx(known.lam1_)
    np.testing.assert_allclose(new.penalized_coef_, known.penalized_coef_, atol=1e-5)
    with pytest.raises(InputError, match='SeparatePenalty does not work with solver="paper"'):
        SeparateNet(solver="paper").fit(series)
