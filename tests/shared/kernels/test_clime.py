import re

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import linprog

from shared.errors import InputError
from shared.kernels import clime, clime_lp
from shared.kernels.clime_lp import clime_columns, clime_path


def highs(S, j, lam):
    unit, both = np.eye(len(S))[j], np.hstack([S, -S])
    tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    limits = np.concatenate([lam + unit, lam - unit])
    return linprog(np.ones(2 * len(S)), np.vstack([both, -both]), limits, options=tight)


def rising(S, lam):
    return clime_columns(S, np.arange(len(S)), [lam], np.linalg.inv(S))[0].T


def assert_optimal(S, lam, columns=None, estimate=None):
    estimate = clime(S, lam, symmetrize=False) if estimate is None else estimate
    assert np.abs(S @ estimate - np.eye(len(S))).max() <= lam + 1e-8
    norms = np.abs(estimate).sum(axis=0)
    for j in range(len(S)) if columns is None else [*columns, norms.argmax()]:
        assert norms[j] == pytest.approx(highs(S, j, lam).fun, rel=1e-8, abs=1e-10)


def named_penalty(S, lam):
    with pytest.raises(InputError, match="infeasible") as error:
        clime(S, lam)
    return float(re.search(r"lam=([\d.]+) works", str(error.value))[1])


def covariance(n_scans, n_regions, seed=0):
    rng = np.random.default_rng(seed)
    mixing = np.eye(n_regions) + 0.3 * rng.normal(size=(n_regions, n_regions))
    return np.corrcoef((rng.normal(size=(n_scans, n_regions)) @ mixing).T)


@pytest.mark.parametrize("lam", [0.6, 0.2, 0.03])
def test_objective_is_that_of_highs(lam):
    assert_optimal(covariance(60, 25), lam)


@pytest.mark.parametrize(
    ("filtered", "n_scans", "lam"),
    [
        (False, 172, 0.1),
        (False, 172, 0.01),
        (True, 172, 0.25),
        (True, 172, None),
        (False, 40, None),
    ],
)
def test_real_runs(data, filtered, n_scans, lam):
    from shared.datasets import adhd200

    data("adhd200")
    S = adhd200.read_run("0010023", filtered=filtered)[:n_scans].corr().to_numpy()
    assert_optimal(S, lam or named_penalty(S, 0.1), columns=[0, 57, 115])


def test_the_named_penalty_is_the_edge_of_feasibility():
    S = covariance(8, 15)
    works = named_penalty(S, 0.01)
    assert_optimal(S, works)
    assert any(highs(S, j, works - 0.003).status == 2 for j in range(15))


DEGENERATE = {
    "identity": np.eye(6),
    "equicorrelated": 0.5 + 0.5 * np.eye(12),
    "equal blocks": np.kron(np.eye(3), 0.7 + 0.3 * np.eye(4)),
    "autoregressive": toeplitz(0.5 ** np.arange(10)),
    "ring": toeplitz([1, 0.4, 0, 0, 0, 0, 0, 0.4]),
}


@pytest.mark.parametrize("patience", [0, clime_lp.STALLED_PIVOTS], ids=["bland", "usual"])
@pytest.mark.parametrize("name", DEGENERATE)
def test_ties_do_not_cycle(name, patience, monkeypatch):
    monkeypatch.setattr(clime_lp, "STALLED_PIVOTS", patience)
    for lam in (1 / 3, 0.05):
        assert_optimal(DEGENERATE[name], lam, columns=[0, 3])


@pytest.mark.parametrize("patience", [0, clime_lp.STALLED_PIVOTS], ids=["bland", "usual"])
@pytest.mark.parametrize("name", [*DEGENERATE, "random"])
def test_the_path_up_from_the_inverse_is_optimal_too(name, patience, monkeypatch):
    S, attempts, solve = DEGENERATE.get(name, covariance(90, 45)), [], clime_lp.solve_columns
    monkeypatch.setattr(clime_lp, "STALLED_PIVOTS", patience)
    monkeypatch.setattr(clime_lp, "solve_columns", lambda *a: attempts.append(1) or solve(*a))
    lams = (0.0, 0.05, 1 / 3, 1.0)
    for lam in lams:
        assert_optimal(S, lam, [0, 3], rising(S, lam))
    assert len(attempts) == len(lams)


def test_an_inverse_spoilt_by_rounding_is_not_relied_on():
    S = covariance(8, 15) + 1e-13 * np.eye(15)
    assert_optimal(S, 0.6, estimate=rising(S, 0.6))


def test_threads_do_not_change_the_estimate():
    S = covariance(90, 45)
    assert np.array_equal(clime(S, 0.05, n_jobs=3), clime(S, 0.05))


@pytest.mark.parametrize("seed", range(25))
def test_singular_integer_matrices_full_of_ties(seed):
    signs = np.random.default_rng(seed).choice([-1.0, 1.0], size=(4 + seed % 5, 9))
    S = signs.T @ signs
    assert_optimal(S, named_penalty(S, 0.0), columns=[0, 4])


def test_both_ends_of_the_path():
    S = covariance(80, 12)
    np.testing.assert_allclose(clime(S, 0.0), np.linalg.inv(S), rtol=1e-8, atol=1e-9)
    assert not clime(S, 1.0).any()
    assert not clime(S, 7.0).any()


def test_a_path_in_any_order_equals_single_fits():
    S, lams = covariance(50, 20), [0.1, 0.5, 0.02, 0.1]
    np.testing.assert_allclose(clime_path(S, lams), [clime(S, lam) for lam in lams], atol=1e-9)


def test_symmetrising_keeps_the_smaller_entry():
    S = covariance(50, 20)
    raw, symmetric = clime(S, 0.1, symmetrize=False), clime(S, 0.1)
    assert np.array_equal(symmetric, symmetric.T)
    assert np.array_equal(np.abs(symmetric), np.minimum(np.abs(raw), np.abs(raw.T)))
    assert ((symmetric == raw) | (symmetric == raw.T)).all()


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_units_only_scale_the_estimate(scale):
    S = covariance(50, 10)
    np.testing.assert_allclose(clime(scale * S, 0.1) * scale, clime(S, 0.1), atol=1e-9)


def test_regions_in_very_different_units():
    sd = np.geomspace(1, 1e4, 10)
    S = covariance(200, 10) * np.outer(sd, sd)
    np.testing.assert_allclose(clime(S, 0.0) @ S / sd * sd[:, None], np.eye(10), atol=1e-7)
    assert_optimal(S, 0.1)


@pytest.mark.parametrize(
    ("S", "lam", "message"),
    [
        (np.ones((2, 3)), 0.1, "square"),
        ([[1, np.nan], [np.nan, 1]], 0.1, "NaN"),
        ([[1, 0.5], [0, 1]], 0.1, "not symmetric"),
        (np.eye(2), -0.1, "at least 0"),
        (np.eye(2), np.nan, "at least 0"),
        (np.zeros((2, 2)), 0.5, "lam=1 works"),
    ],
)
def test_bad_input(S, lam, message):
    with pytest.raises(InputError, match=message):
        clime(S, lam)
