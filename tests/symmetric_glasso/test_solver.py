import itertools

import cvxpy as cp
import numpy as np
import pytest
from sklearn.covariance import graphical_lasso

from shared.datasets import adhd200
from shared.errors import ConvergenceWarning, InputError
from shared.series import find_pairs
from symmetric_glasso import solve
from symmetric_glasso.penalty import SYMMETRIES, Symmetry
from symmetric_glasso.selection.problem import Method, Problem
from symmetric_glasso.solver import minimise, refit
from symmetric_glasso.solver.descent import run_sweeps

SUBSETS = [kinds for size in range(4) for kinds in itertools.combinations(SYMMETRIES, size)]


def covariance(size=7, n=40, seed=0):
    rng = np.random.default_rng(seed)
    S = np.cov(
        rng.normal(size=(n, size)) + rng.normal(size=(n, 2)) @ rng.normal(size=(2, size)),
        rowvar=False,
    )
    return (S + S.T) / 2


def by_cvxpy(S, lam1, lam2, symmetries, force=()):
    """Three pairs in halves and one variable left over, written in blocks as in the papers."""
    K = cp.Variable((7, 7), symmetric=True)
    inside, across = K[:3, :3] - K[3:6, 3:6], K[:3, 3:6] - K[3:6, :3]
    parts = {
        "vertex": cp.diag(inside),
        "inside": cp.multiply(1 - np.eye(3), inside),
        "across": across,
    }
    value = -cp.log_det(K) + cp.trace(S @ K) + cp.sum(cp.multiply(lam1, cp.abs(K)))
    value += lam2 * sum(cp.sum(cp.abs(parts[kind])) for kind in symmetries)
    problem = cp.Problem(cp.Minimize(value), [parts[kind] == 0 for kind in force])
    problem.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return K.value


PAIRS = [(0, 3), (1, 4), (2, 5)]


@pytest.mark.parametrize("symmetries", SUBSETS)
@pytest.mark.parametrize("solver", ["descent", "admm"])
def test_every_subset_of_symmetries_matches_cvxpy(symmetries, solver):
    S = covariance()
    found = solve(S, 0.1, 0.15, pairs=PAIRS, symmetries=symmetries, solver=solver)
    assert np.abs(found - by_cvxpy(S, 0.1, 0.15, symmetries)).max() < 1e-4


@pytest.mark.parametrize("force", SUBSETS[1:])
def test_forced_symmetries_hold_exactly(force):
    S, lam1 = covariance(seed=1), 0.05 * np.add.outer(np.arange(7), np.arange(7)) / 7
    found = solve(S, lam1, 0.05, pairs=PAIRS, symmetries=SYMMETRIES, force=force)
    assert np.abs(found - by_cvxpy(S, lam1, 0.05, SYMMETRIES, force)).max() < 1e-4
    symmetry = Symmetry.of(7, PAIRS, force=force)
    assert (found == symmetry.mirrored(found))[symmetry.forced].all()


def test_without_fusion_it_is_scikit_learns_graphical_lasso():
    S = covariance(size=15)
    expected = graphical_lasso(S + 0.2 * np.eye(15), 0.2, tol=1e-10, enet_tol=1e-12, max_iter=500)[
        1
    ]
    assert np.abs(solve(S, 0.2, 0.0) - expected).max() < 1e-7


def test_matches_the_authors_ten_fits(data):
    folder = data("reference-fits")
    given, theirs = (np.load(folder / f"symmetric_{name}.npz") for name in ("input", "output"))
    S, symmetry = np.cov(given["X"], rowvar=False), Symmetry.of(70)
    for lam2, fit, graph in zip(
        given["lambda2"], theirs["theta_sgl"], theirs["graph_sgl"], strict=True
    ):
        found = solve(S, given["lambda1"].item(), lam2)
        assert np.abs(found - fit).max() < 1e-6
        assert (np.triu((found != 0) * 1 + symmetry.ties(found)) == np.triu(graph)).all()


@pytest.mark.parametrize("seed", range(25))
def test_units_and_order_do_not_matter_and_both_solvers_agree(seed):
    rng = np.random.default_rng(seed)
    size, unit = int(rng.integers(2, 14)), 10.0 ** rng.integers(-9, 9)
    S = covariance(size, n=int(rng.choice([5, 20, 200])), seed=seed)
    pairs = rng.permutation(size)[: 2 * rng.integers(1, size // 2 + 1)].reshape(-1, 2)
    lam1, lam2 = 10 ** rng.uniform(-1.5, 0, 2)
    kinds = {"symmetries": SUBSETS[seed % 8], "force": SUBSETS[seed % 3]}
    found = solve(S, lam1, lam2, pairs=pairs, **kinds)
    assert (found == found.T).all()
    assert np.linalg.eigvalsh(found)[0] > 0

    order = rng.permutation(size)
    moved = np.argsort(order)[pairs][:, ::-1]
    other = solve(
        unit * S[order][:, order], unit * lam1, unit * lam2, pairs=moved, solver="admm", **kinds
    )
    assert np.abs(unit * other - found[order][:, order]).max() < 1e-6
    assert ((other == 0) == (found == 0)[order][:, order]).all()


def test_the_violation_bounds_the_distance_from_the_optimum():
    S, symmetry = covariance(20, n=15), Symmetry.of(20)
    penalty = symmetry.penalty(0.1, 0.1)

    def value(fit):
        K = fit.precision
        return fit.loss(S) + 0.1 * (np.abs(K).sum() + np.abs(K[:10, :10] - K[10:, 10:]).sum())

    best = value(minimise(S, penalty, 1e-10))
    for tol in (0.5, 0.1, 1e-3):
        rough = minimise(S, penalty, tol)
        assert 0 <= value(rough) - best <= -rough.violation - np.log1p(-rough.violation)


def test_admm_takes_over_where_the_sweeps_diverge():
    # Four scans of twelve variables whose variances span three orders of magnitude.
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(4, 12))
        X[:, :6] += 10 * X[:, 6:]
        S = np.cov(X * np.exp(rng.normal(size=12)), rowvar=False)
        S = (S + S.T) / 2
        penalty = Symmetry.of(12).penalty(0.05 * np.median(S.diagonal()), np.median(S.diagonal()))
        if run_sweeps(S, penalty, 1e-4, 2000, None).violation > 1:
            assert minimise(S, penalty, 1e-4).converged
            return
    pytest.fail("No problem was hard enough to reach the fallback.")


def assert_likelihood_equations(S, symmetry, fit, estimate, atol):
    ties, present = symmetry.ties(fit.precision), fit.precision != 0
    assert estimate.converged
    assert ((estimate.precision != 0) == present).all()
    assert (symmetry.ties(estimate.precision) == ties).all()
    gap = np.linalg.inv(estimate.precision) - S
    assert np.abs(np.where(ties, gap + symmetry.mirrored(gap), gap)[present]).max() < atol


def test_refit_solves_the_likelihood_equations_of_each_colour_class():
    S, symmetry = covariance(12), Symmetry.of(12, symmetries=SYMMETRIES)
    fit = minimise(S, symmetry.penalty(0.2, 0.3), 1e-8)
    assert symmetry.ties(fit.precision).sum() > 12
    assert_likelihood_equations(S, symmetry, fit, refit(S, symmetry, fit, 1e-9), 1e-7)


def test_refit_fails_where_the_estimate_does_not_exist():
    S, symmetry = covariance(12, n=4), Symmetry.of(12)
    assert not refit(S, symmetry, minimise(S, symmetry.penalty(0.01, 0.0), 1e-6), 1e-3).converged


@pytest.mark.parametrize("filtered", [False, True])
def test_real_runs_converge_and_refit_from_the_penalised_fit(data, filtered):
    data("adhd200")
    run = adhd200.read_run("0010004", filtered=filtered)
    S = np.corrcoef(run, rowvar=False)
    S, symmetry = (S + S.T) / 2, Symmetry.of(116, find_pairs(list(run)).pairs)
    assert run_sweeps(S, symmetry.penalty(0.05, 0.02), 1e-8, 100, None).converged
    # This start is far from dual feasible, where the blocks of pairs are unbounded.
    fit = minimise(S, symmetry.penalty(0.5, 0.2), 1e-6)
    assert_likelihood_equations(S, symmetry, fit, refit(S, symmetry, fit, 1e-5), 1e-4)


@pytest.mark.parametrize("weights", ["uniform", "scaled", "adaptive"])
def test_largest_penalties_empty_and_tie_the_graph(weights):
    symmetry = Symmetry.of(10, symmetries=SYMMETRIES)
    problem = Problem(covariance(10, n=100), 100, Method(symmetry, weights))
    lam1, lam2 = problem.largest_lam1(), problem.largest_lam2()
    assert not np.triu(problem.fit(1.001 * lam1, 0.0, 1e-8).precision, 1).any()
    assert np.triu(problem.fit(0.99 * lam1, 0.0, 1e-8).precision, 1).any()
    if weights != "adaptive":  # whose lasso differs between homologues
        tied = problem.fit(0.1 * lam1, 1.001 * lam2, 1e-8).precision
        assert (tied == symmetry.mirrored(tied)).all()


def test_no_penalty_gives_the_inverse():
    assert np.allclose(solve(covariance(6), 0, 0) @ covariance(6), np.eye(6))


@pytest.mark.parametrize("solver", ["descent", "admm"])
def test_says_when_it_stops_early(solver):
    with pytest.warns(ConvergenceWarning, match="KKT violation"):
        found = solve(covariance(20, n=10), 0.02, 0.02, max_iter=1, solver=solver)
    assert np.linalg.eigvalsh(found)[0] > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"S": np.ones((2, 3))}, "square"),
        ({"S": np.diag([1.0, np.nan])}, "NaN"),
        ({"S": [[1.0, 0.5], [0.0, 1.0]]}, "not symmetric"),
        ({"S": [[1.0, 2.0], [2.0, 1.0]]}, "negative eigenvalue"),
        ({"S": np.diag([1.0, 0.0])}, "no variance"),
        ({"S": np.eye(3)}, "two halves"),
        ({"S": np.ones((2, 2)), "lam1": 0, "lam2": 0}, "singular"),
        ({"lam1": -1}, "not negative"),
        ({"lam1": np.inf}, "finite on the diagonal"),
        ({"lam2": np.diag([1.0, 2, 3, 4])}, "its homologue"),
        ({"pairs": [(0, 1), (1, 2)]}, "more than once"),
        ({"pairs": [(0, -1)]}, "columns are 0 to 3"),
        ({"pairs": [0, 1]}, "list of"),
        ({"symmetries": ["mirror"]}, "vertex, inside, across"),
        ({"solver": "newton"}, "solver must be one of"),
        ({"tol": 0}, "tol"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        solve(**{"S": np.eye(4), "lam1": 0.1, "lam2": 0.1, **changes})
