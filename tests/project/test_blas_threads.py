"""Solvers that mix NumPy's BLAS with SciPy's run a hundred times slower unless both are held."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from diff_networks.baselines import zhu_li
from shared.kernels import clime_lp
from symmetric_glasso import solver


class Reached(Exception):
    pass


def report_threads(*args):
    pools = [pool for pool in threadpool_info() if "scipy_openblas" in pool["filepath"]]
    raise Reached(max((pool["num_threads"] for pool in pools), default=1))


@pytest.mark.parametrize(
    ("module", "inner", "call"),
    [
        (solver, "minimise", lambda: solver.solve(np.eye(4), 0.1, 0.1)),
        (clime_lp, "solve_columns", lambda: clime_lp.clime(np.eye(4), 0.1)),
        (
            zhu_li,
            "solve_truncated",
            lambda: zhu_li.zhu_li(np.ones((20, 3, 3)), np.arange(20) % 2, 9, 0),
        ),
    ],
)
def test_solvers_hold_blas_at_one_thread(monkeypatch, module, inner, call):
    monkeypatch.setattr(module, inner, report_threads)
    with threadpool_limits(2), pytest.raises(Reached, match="^1$"):
        call()
