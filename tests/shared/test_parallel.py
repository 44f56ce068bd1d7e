import os
import time
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from shared.errors import DataWarning, InputError
from shared.parallel import checkpoints, execution, parallel_map, spawn_seeds


def draw(seed, matrix):
    return matrix @ np.random.default_rng(seed).standard_normal(len(matrix))


def logged_square(task, log, offset):
    with (log / "calls").open("a") as calls:
        calls.write(f"{task}\n")
    if (log / f"stop-at-{task}").exists():
        raise KeyboardInterrupt
    if task == 0:
        warnings.warn("task 0 is odd", DataWarning, stacklevel=1)
    return {"square": np.array(task**2 + offset)}


@pytest.mark.parametrize("prefer", ["threads", "processes"])
def test_results_do_not_depend_on_the_workers(prefer):
    seeds, matrix = spawn_seeds(1, 9), np.random.default_rng(0).random((400, 400))
    alone = parallel_map(draw, seeds, (matrix,))
    np.testing.assert_array_equal(parallel_map(draw, seeds, (matrix,), 2, prefer=prefer), alone)


def test_blas_has_one_thread_inside_tasks():
    def threads(task):
        pools = [pool for pool in threadpool_info() if "numpy" in pool["filepath"]]
        return max((pool["num_threads"] for pool in pools), default=1)

    assert parallel_map(threads, range(2), n_jobs=2) == [1, 1]


def test_seeds_do_not_depend_on_how_many_are_drawn():
    assert spawn_seeds(5, 3) == spawn_seeds(5, 10)[:3]
    assert not set(spawn_seeds(5, 100)) & set(spawn_seeds(6, 100))
    assert spawn_seeds(np.random.default_rng(1), 2) == spawn_seeds(np.random.default_rng(1), 2)
    with pytest.raises(InputError, match="seed"):
        spawn_seeds(-1, 2)


def test_warnings_of_other_processes_reach_the_caller(tmp_path):
    with pytest.warns(DataWarning, match="task 0 is odd"):
        parallel_map(logged_square, range(3), (tmp_path, 0), n_jobs=2, prefer="processes")


@pytest.fixture
def resumable(tmp_path):
    """Runs four tasks with checkpoints, and returns the results and the tasks really computed."""

    def run(offset=0):
        (tmp_path / "calls").write_text("")
        with execution(checkpoints=tmp_path / "kept"), pytest.warns(DataWarning, match="odd"):
            results = parallel_map(logged_square, range(4), (tmp_path, offset), resumable=True)
        calls = [int(line) for line in (tmp_path / "calls").read_text().split()]
        return [int(result["square"]) for result in results], calls

    return run


def test_an_interrupted_run_resumes_with_its_warnings(resumable, tmp_path):
    (tmp_path / "stop-at-2").touch()
    with pytest.raises(KeyboardInterrupt):
        resumable()
    (tmp_path / "stop-at-2").unlink()
    assert resumable() == ([0, 1, 4, 9], [2, 3])


def test_other_data_or_code_never_reuse_old_work(resumable, monkeypatch):
    resumable()
    assert resumable() == ([0, 1, 4, 9], [])
    assert resumable(offset=1) == ([1, 2, 5, 10], [0, 1, 2, 3])
    monkeypatch.setattr(checkpoints, "_package_digest", lambda package: "edited")
    assert resumable()[1] == [0, 1, 2, 3]


def test_a_damaged_checkpoint_is_computed_again(resumable, tmp_path):
    resumable()
    next((tmp_path / "kept").rglob("*.npz")).write_bytes(b"cut")
    results, calls = resumable()
    assert (results, len(calls)) == ([0, 1, 4, 9], 1)


def test_a_dask_cluster_gives_the_same_result_even_if_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    seeds, matrix = spawn_seeds(2, 24), np.random.default_rng(0).random((50, 50))

    def slow_draw(seed, matrix, fatal_seed, marker):
        if seed == fatal_seed and not marker.exists():
            marker.touch()
            os._exit(1)
        time.sleep(0.02)
        return os.getpid(), matrix @ np.random.default_rng(seed).standard_normal(len(matrix))

    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        execution(cluster.scheduler_address),
    ):
        results = parallel_map(slow_draw, seeds, (matrix, seeds[12], tmp_path / "died"))
    assert (tmp_path / "died").exists()
    assert os.getpid() not in {pid for pid, _ in results}
    np.testing.assert_array_equal([row for _, row in results], parallel_map(draw, seeds, (matrix,)))
