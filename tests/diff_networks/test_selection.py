import numpy as np
import pytest

from diff_networks import selection
from diff_networks.prediction.ensemble import bootstrap_counts, fit_ensemble
from diff_networks.solver.problem import Problem, Settings, make_sample


def sample(shift, n_edges=300, seed=0):
    y, site = np.tile([0, 1], 40), np.repeat([0, 1], 40)
    features = np.random.default_rng(seed).normal(size=(80, n_edges))
    features[:, :3] += shift * y[:, None]
    return make_sample(features, y, site)


def select(data, counts=None, settings=None, **given):
    counts = np.ones(80) if counts is None else counts
    problem = Problem(data, counts, settings or Settings())
    return selection.select_penalties(problem, counts, 5, np.random.default_rng(0), **given)


def test_folds_are_even_within_strata_and_skip_absent_subjects():
    strata, present = np.repeat([0, 1, 2], [11, 7, 23]), np.arange(41) != 3
    fold = selection.assign_folds(strata, present, 5, np.random.default_rng(0))
    assert fold[3] == -1
    for members in (present, *(present & (strata == k) for k in range(3))):
        assert np.ptp(np.bincount(fold[members], minlength=5)) <= 1


def test_bootstrap_keeps_the_size_of_every_stratum():
    strata = np.repeat([0, 1, 2], [11, 7, 23])
    counts = bootstrap_counts(strata, np.random.default_rng(0))
    assert np.bincount(strata, counts).tolist() == [11, 7, 23]
    assert counts.max() > 1


def test_neither_copies_nor_screening_make_noise_look_predictable():
    losses = []
    for seed in range(5):
        data = sample(0.0, n_edges=2000, seed=seed)
        counts = bootstrap_counts(selection.strata_of(data), np.random.default_rng(seed))
        losses.append(select(data, counts, Settings(n_screened=30)).path["criterion"].min())
    assert np.mean(losses) > 0.9 * np.log(2)


def test_a_point_that_did_not_converge_cannot_win(monkeypatch):
    data = sample(1.5)
    best, fit = select(data), Problem.fit

    def failing(self, lam1, lam2, loosen=1.0):
        return fit(self, lam1, lam2, loosen) and (lam1, lam2) != (best.lam1, best.lam2)

    monkeypatch.setattr(Problem, "fit", failing)
    second = select(data)
    assert (second.lam1, second.lam2) != (best.lam1, best.lam2)
    assert not second.path["converged"][second.path["criterion"].idxmin()]


@pytest.mark.parametrize("name", ["lam1", "lam2"])
def test_a_given_penalty_stays_and_the_other_is_chosen(name):
    path = select(sample(1.5), **{name: 0.01}).path
    assert set(path[name]) == {0.01}
    assert path["criterion"].min() < 0.5


def test_retuning_gives_each_bootstrap_its_own_penalties():
    for retune, distinct in ((False, 1), (True, 4)):
        ensemble, _ = fit_ensemble(sample(2.0), Settings(), 4, seed=0, retune=retune)
        assert len(np.unique(ensemble.penalties, axis=0)) == distinct
        assert ensemble.frequency()[:, :3].mean() > 0.9
