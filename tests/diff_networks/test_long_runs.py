"""A whole fit that is interrupted, or that loses a worker, ends with the same result."""

import functools
import os

import numpy as np
import pytest

from diff_networks import JointDifferentialNetworks
from diff_networks.inference import edges
from diff_networks.prediction import ensemble
from shared.parallel import execution

pytestmark = pytest.mark.filterwarnings("ignore:The best penalty is at the small end")


def fit(cohort, **options):
    return JointDifferentialNetworks(n_bootstraps=12, **options).fit(*cohort.args)


def assert_same(first, second):
    for name in ("edge_frequency_", "p_values_", "q_values_", "effect_size_"):
        np.testing.assert_array_equal(getattr(first, name), getattr(second, name))


@pytest.mark.parametrize(
    ("module", "task", "total"), [(ensemble, "_fit_bootstrap", 12), (edges, "_count_block", 4)]
)
def test_an_interrupted_fit_does_only_what_is_left(
    planted, tmp_path, monkeypatch, module, task, total
):
    cohort, calls, original = planted(), [], getattr(module, task)
    whole = fit(cohort)

    @functools.wraps(original)
    def interrupted_once(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(module, task, interrupted_once)
    with execution(checkpoints=tmp_path):
        with pytest.raises(KeyboardInterrupt):
            fit(cohort)
        assert_same(fit(cohort), whole)
        assert len(calls) == total + 1
        fit(planted(only_at="B"))
        assert len(calls) == 2 * total + 1


def test_a_fit_survives_the_death_of_a_worker(planted, tmp_path):
    """The only worker dies after its fifth task, and all that it held is lost."""
    distributed = pytest.importorskip("distributed")
    marker = tmp_path / "died"

    class DieHalfWay(distributed.WorkerPlugin):
        finished = 0

        def transition(self, key, start, finish, **details):
            self.finished += finish == "memory" and start == "executing"
            if self.finished == 5 and not marker.exists():
                marker.touch()
                os._exit(1)

    cohort = planted()
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        with distributed.Client(cluster) as client:
            client.register_plugin(DieHalfWay())
        with execution(cluster.scheduler_address):
            survivor = fit(cohort)
    assert marker.exists()
    assert_same(survivor, fit(cohort))
