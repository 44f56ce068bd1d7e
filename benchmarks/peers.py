"""Other people's solvers, each through its best interface. Building their inputs is not timed."""

import subprocess
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy import sparse

from benchmarks.judges import Problem
from benchmarks.measure import Answer, Solve


def _some_targets(problem: Problem, most: int) -> np.ndarray:
    """A Granger problem separates by target, so a slow peer runs on an even sample of them."""
    n = len(problem["weights"])
    return np.arange(n) if n <= 20 else np.linspace(0, n - 1, most).astype(int)


def _by_source(blocks: np.ndarray) -> sparse.csc_matrix:
    """Block diagonal over models, with each source's columns side by side."""
    models, _, n = blocks.shape
    order = np.arange(models * n).reshape(models, n).T.ravel()
    return sparse.block_diag(list(blocks), format="csc")[:, order]


def adelie_common(problem: Problem, threads: int, dense: bool = True) -> Solve:
    """adelie's Gram interface fails on an unpenalised group, so the self terms are solved out."""
    import adelie

    gram, cross = problem["gram"], problem["cross"]
    models, n, _ = gram.shape
    order = np.arange(models * (n - 1)).reshape(models, n - 1).T.ravel()
    targets = _some_targets(problem, most=4)

    def prepare(target: int) -> Callable[[float], np.ndarray]:
        others = np.delete(np.arange(n), target)
        link, own = gram[:, others, target], cross[:, target, target] / gram[:, target, target]
        slope = link / gram[:, target, target, None]
        reduced = _by_source(gram[:, others][:, :, others] - link[:, :, None] * slope[:, None])[
            order
        ]
        if dense:
            matrix = adelie.matrix.dense(reduced.toarray(order="F"), method="cov")
        else:
            matrix = adelie.matrix.sparse(reduced.tocsc().sorted_indices(), method="cov")
        linear = (cross[:, others, target] - link * own[:, None]).T.ravel()

        def path(tolerance: float) -> np.ndarray:
            state = adelie.solver.gaussian_cov(
                matrix,
                linear,
                groups=np.arange(n - 1) * models,
                penalty=problem["weights"][others, target],
                lmda_path=problem["lams"],
                tol=tolerance,
                max_iters=10**7,
                early_exit=False,
                progress_bar=False,
            )
            coef = state.betas.toarray().reshape(-1, n - 1, models).transpose(0, 2, 1)
            return np.insert(coef, target, own - (coef * slope).sum(axis=2), axis=2)

        return path

    paths = [prepare(target) for target in targets]
    return lambda tolerance: Answer(np.stack([path(tolerance) for path in paths], axis=-1), targets)


def adelie_common_sparse(problem: Problem, threads: int) -> Solve:
    return adelie_common(problem, threads, dense=False)


def skglm_common(problem: Problem, threads: int) -> Solve:
    """skglm has no Gram interface for groups. The Cholesky factors are its smallest design."""
    from skglm.datafits import QuadraticGroup
    from skglm.penalties import WeightedGroupL2
    from skglm.solvers import GroupBCD
    from skglm.utils.jit_compilation import compiled_clone

    models, n, _ = problem["gram"].shape
    factors, rows = np.linalg.cholesky(problem["gram"]), models * n
    design = _by_source(factors.transpose(0, 2, 1)) * np.sqrt(rows)
    responses = np.linalg.solve(factors, problem["cross"]).reshape(rows, n) * np.sqrt(rows)
    groups = np.arange(0, rows + 1, models, dtype=np.int32), np.arange(rows, dtype=np.int32)
    # Its sparse path estimates Lipschitz constants again at each penalty, which small ones feel.
    design = design.toarray(order="F") if n <= 20 else design.tocsc()
    datafit = compiled_clone(QuadraticGroup(*groups))
    penalty = compiled_clone(WeightedGroupL2(1.0, np.ones(n), *groups))
    targets = _some_targets(problem, most=2)

    def solve(tolerance: float) -> Answer:
        solver = GroupBCD(tol=tolerance, max_epochs=1000)
        path = np.zeros((len(problem["lams"]), models, n, len(targets)))
        for column, target in enumerate(targets):
            coef, response = np.zeros(rows), responses[:, target].copy()
            penalty.weights = problem["weights"][:, target].copy()
            for point, lam in enumerate(problem["lams"]):
                penalty.alpha = lam
                coef, *_ = solver._solve(design, response, datafit, penalty, coef, design @ coef)
                path[point, :, :, column] = coef.reshape(n, models).T
        return Answer(path, targets)

    return solve


def sklearn_glasso(problem: Problem, threads: int) -> Solve:
    from sklearn.covariance import graphical_lasso

    # scikit-learn leaves the diagonal unpenalised; this shift gives the same problem.
    shifted = problem["S"] + problem["lam"] * np.eye(len(problem["S"]))

    def solve(tolerance: float) -> Answer:
        inner = min(tolerance, 1e-3)
        try:
            fit = graphical_lasso(shifted, problem["lam"], tol=30 * tolerance, enet_tol=inner)
        except FloatingPointError:
            return Answer(np.zeros_like(shifted))
        return Answer(fit[1])

    return solve


def gglasso_glasso(problem: Problem, threads: int) -> Solve:
    from gglasso.solver.single_admm_solver import ADMM_SGL

    identity = np.eye(len(problem["S"]))
    shifted = problem["S"] + problem["lam"] * identity

    def solve(tolerance: float) -> Answer:
        fit, _ = ADMM_SGL(shifted, problem["lam"], identity, tol=1e-3 * tolerance, rtol=tolerance)
        return Answer(fit["Theta"])

    return solve


def r_glasso(problem: Problem, threads: int) -> Solve:
    covariance, script = problem["S"], Path(__file__).with_name("glasso.R")

    def solve(tolerance: float) -> Answer:
        with tempfile.TemporaryDirectory() as folder:
            covariance.tofile(Path(folder, "S.bin"))
            words = ["Rscript", script, folder, len(covariance), problem["lam"], tolerance]
            seconds = float(subprocess.check_output([str(word) for word in words]))
            precision = np.fromfile(Path(folder, "K.bin")).reshape(covariance.shape)
        return Answer(precision, seconds=seconds)

    return solve


def highs_clime(problem: Problem, threads: int, warm: bool = False) -> Solve:
    """The dual simplex on n ranged rows, without presolve. `warm` carries the basis on."""
    import highspy

    covariance, lam, n = problem["S"], problem["lam"], len(problem["S"])
    matrix = sparse.csc_matrix(np.hstack([covariance, -covariance]))
    lp = highspy.HighsLp()
    lp.num_col_, lp.num_row_ = 2 * n, n
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = (
        np.ones(2 * n),
        np.zeros(2 * n),
        np.full(2 * n, np.inf),
    )
    lp.row_lower_, lp.row_upper_ = np.full(n, -lam), np.full(n, lam)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data

    def some(columns: np.ndarray) -> list[np.ndarray]:
        highs, solutions = highspy.Highs(), []
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(option, value)
        highs.passModel(lp)
        for column in map(int, columns):
            highs.changeRowBounds(column, 1 - lam, 1 + lam)
            highs.run()
            parts = np.array(highs.getSolution().col_value)
            solutions.append(parts[:n] - parts[n:])
            highs.changeRowBounds(column, -lam, lam)
            if not warm:
                highs.clearSolver()
        return solutions

    def solve(tolerance: float) -> Answer:
        with ThreadPoolExecutor(threads) as pool:
            parts = pool.map(some, np.array_split(np.arange(n), threads))
            return Answer(np.array([column for part in parts for column in part]).T)

    return solve


def highs_clime_warm(problem: Problem, threads: int) -> Solve:
    return highs_clime(problem, threads, warm=True)


def _site_design(problem: Problem) -> np.ndarray:
    """A column per variable and site, the intercepts first."""
    sites = np.eye(problem["site"].max() + 1)[problem["site"]]
    variables = np.column_stack([np.ones(len(sites)), problem["X"]])
    return np.asfortranarray((variables[:, :, None] * sites[:, None, :]).reshape(len(sites), -1))


def adelie_logistic(problem: Problem, threads: int) -> Solve:
    """adelie has the group penalty only."""
    import adelie

    design, n_sites = _site_design(problem), problem["site"].max() + 1
    matrix = adelie.matrix.dense(design, method="naive", n_threads=threads)
    starts = np.arange(0, design.shape[1], n_sites)

    def solve(tolerance: float) -> Answer:
        state = adelie.grpnet(
            matrix,
            adelie.glm.binomial(problem["y"]),
            groups=starts,
            penalty=(starts > 0).astype(float),
            lmda_path=problem["group_lams"],
            intercept=False,
            tol=tolerance,
            irls_tol=tolerance,
            early_exit=False,
            n_threads=threads,
            progress_bar=False,
        )
        return Answer(state.betas.toarray().reshape(-1, len(starts), n_sites))

    return solve


def skglm_logistic(problem: Problem, threads: int) -> Solve:
    """Proximal Newton for the group penalty; with single terms too, only block descent applies."""
    from skglm.datafits import LogisticGroup
    from skglm.penalties import WeightedGroupL2, WeightedL1GroupL2
    from skglm.solvers import GroupBCD, GroupProxNewton
    from skglm.utils.jit_compilation import compiled_clone

    design, n_sites = _site_design(problem), problem["site"].max() + 1
    width, labels = design.shape[1], 2 * problem["y"] - 1
    groups = np.arange(0, width + 1, n_sites, dtype=np.int32), np.arange(width, dtype=np.int32)
    weights = (np.arange(width // n_sites) > 0).astype(float)
    ratio = problem["single_lams"][0] / problem["group_lams"][0]
    # Its prox looks up the single weights by group, so index 0 frees both intercepts.
    singles = ratio * (np.arange(width) > 0)
    both = WeightedL1GroupL2(1.0, weights, singles, *groups)
    penalty = compiled_clone(both if ratio else WeightedGroupL2(1.0, weights, *groups))
    datafit = compiled_clone(LogisticGroup(*groups))
    datafit.initialize(design, labels)

    def solve(tolerance: float) -> Answer:
        if ratio:
            solver = GroupBCD(tol=tolerance, ws_strategy="fixpoint")
        else:
            solver = GroupProxNewton(tol=tolerance)
        coef, path = np.zeros(width), []
        for lam in problem["group_lams"]:
            penalty.alpha = lam
            coef, *_ = solver._solve(design, labels, datafit, penalty, coef.copy(), design @ coef)
            path.append(coef.reshape(-1, n_sites))
        return Answer(np.array(path))

    return solve
