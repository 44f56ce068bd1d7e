from itertools import combinations

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

from granger_joint.baselines.skripnikov import skrip19a, skrip19b
from granger_joint.baselines.skripnikov_fused import FusedAdmm
from granger_joint.baselines.skripnikov_lasso import WhitenedVar
from granger_joint.baselines.skripnikov_products import lagged_products
from granger_joint.baselines.skripnikov_two_stage import descend
from shared.errors import InputError
from shared.metrics import recovery_scores


def driven_series(lengths, seed=0):
    """Region 0 drives region 2, two scans later."""
    rng = np.random.default_rng(seed)
    series_list = [rng.standard_normal((length, 4)) for length in lengths]
    for series in series_list:
        series[2:, 2] += 0.8 * series[:-2, 0]
    return [series - series.mean(axis=0) for series in series_list]


@pytest.mark.parametrize("grouped", [True, False])
def test_two_stage_solver_reaches_the_cvxpy_solution(grouped):
    rng = np.random.default_rng(0)
    design = rng.standard_normal((3, 30, 6)) + rng.standard_normal((3, 30, 1))
    design /= np.linalg.norm(design, axis=1, keepdims=True)
    response = design[:, :, 0] - design[:, :, 2] + 0.2 * rng.standard_normal((3, 30))
    free = np.arange(6) != 4
    coef = np.zeros((6, 3))
    gram = np.einsum("ktj,ktl->jlk", design, design).copy()
    descend(gram, np.einsum("ktj,kt->jk", design, response).copy(), coef, free, 0.2, grouped, 1e-10)

    unknown = cp.Variable((6, 3))
    loss = sum(cp.sum_squares(response[k] - design[k] @ unknown[:, k]) for k in range(3)) / 2
    sizes = np.sqrt(3) * cp.norm(unknown, axis=1) if grouped else cp.abs(unknown)
    cp.Problem(cp.Minimize(loss + 0.2 * cp.sum(sizes)), [unknown[4] == 0]).solve(cp.CLARABEL)
    assert 0 < np.count_nonzero(coef) < 15
    np.testing.assert_allclose(coef, unknown.value, atol=1e-4)


def test_fused_admm_run_to_the_end_reaches_the_cvxpy_solution():
    series_list = driven_series([30, 30, 30])
    roots = np.eye(4) + 0.2 * np.random.default_rng(1).standard_normal((3, 4, 4))
    solver = FusedAdmm(
        WhitenedVar(*lagged_products(series_list, 1)[:3], roots @ roots.mT, 348), inner_tol=1e-9
    )

    unknown = [cp.Variable((4, 4)) for _ in series_list]
    objective = 3.0 * sum(cp.sum(cp.abs(a - b)) for a, b in combinations(unknown, 2))
    for series, root, coef, norms in zip(series_list, roots, unknown, solver.norms, strict=True):
        objective += cp.sum_squares((series[1:] - series[:-1] @ coef.T) @ root)
        objective += 2 * 0.4 * cp.sum(cp.multiply(norms, cp.abs(coef)))
    cp.Problem(cp.Minimize(objective)).solve(cp.CLARABEL)
    expected = [coef.value for coef in unknown]
    np.testing.assert_allclose(solver.solve(0.4, 3.0, tol=0.0), expected, atol=1e-4)


@pytest.mark.parametrize("method", [skrip19a, skrip19b])
def test_coefficients_are_lag_target_source(method):
    coef = method(driven_series([150, 120, 200]), 2)
    assert coef.shape == (3, 2, 4, 4)
    assert (coef[:, 1, 2, 0] > 0.5).all()
    assert np.count_nonzero(np.abs(coef) > 0.3) == 3


def test_input_that_the_methods_cannot_use_is_refused():
    with pytest.raises(InputError, match="more than 10 scans"):
        skrip19b(driven_series([9, 50]), 2)
    with pytest.raises(InputError, match="at least two"):
        skrip19a(driven_series([50]), 1)


@pytest.mark.parametrize(
    ("method", "case", "row", "count", "mean_distance"),
    [
        (skrip19b, "diff1", "2b diff1 Skrip19b", 20, 0.2),
        (skrip19b, "diff5", "2b diff5 Skrip19b", 20, 0.2),
        (skrip19a, "sim1", "2d diff1 Skrip19a", 5, 3.0),  # the published sd between replicates
        (skrip19a, "sim5", "2d diff5 Skrip19a", 5, 1.5),
    ],
)
def test_f1_follows_the_authors_replicate_by_replicate(
    data, method, case, row, count, mean_distance
):
    folder = data("reference-fits")
    arrays = np.load(folder / "simulated_series.npz")
    scores = pd.read_csv(folder / "published_replicates.csv")
    scores = scores[(scores[["table", "setting", "method"]] == row.split()).all(axis=1)]
    published = scores.set_index("replicate").loc[arrays[f"{case}_rep"][:count], "F1"]
    edges = ~np.eye(20, dtype=bool)
    ours = [
        recovery_scores(truth[:, 0, edges], method(list(series), 1)[:, 0, edges])["F1"]
        for truth, series in zip(arrays[f"{case}_A"][:count], arrays[f"{case}_y"], strict=False)
    ]
    assert np.abs(ours - published).mean() < mean_distance
