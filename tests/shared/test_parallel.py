import os
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from shared.errors import DataWarning, InputError
from shared.parallel import checkpoints, cluster, execution, parallel_map, spawn_seeds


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


@pytest.fixture(scope="module")
def lone_worker(tmp_path_factory):
    """A cluster whose only worker is restarted when it dies, so each death loses all its data."""
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    folder = str(tmp_path_factory.mktemp("dask"))
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local,
    ):
        yield local.scheduler_address


def test_a_run_outlives_the_deaths_of_all_its_workers(lone_worker, tmp_path):
    seeds, matrix = spawn_seeds(2, 12), np.random.default_rng(0).random((50, 50))

    def deadly_draw(seed, matrix, fatal):
        if seed in fatal and not (tmp_path / str(seed)).exists():
            (tmp_path / str(seed)).touch()
            os._exit(1)
        return os.getpid(), matrix @ np.random.default_rng(seed).standard_normal(len(matrix))

    with execution(lone_worker):
        results = parallel_map(deadly_draw, seeds, (matrix, {seeds[3], seeds[9]}))
    assert len(list(tmp_path.iterdir())) == 2
    assert os.getpid() not in {pid for pid, _ in results}
    np.testing.assert_array_equal([row for _, row in results], parallel_map(draw, seeds, (matrix,)))


def test_a_task_that_kills_every_worker_ends_with_a_message(lone_worker, monkeypatch):
    monkeypatch.setattr(cluster, "_FRUITLESS_ROUNDS", 1)
    with execution(lone_worker), pytest.raises(InputError, match="workers keep dying"):
        parallel_map(os._exit, [1, 1])


def test_a_tasks_own_error_reaches_the_caller_from_a_cluster(lone_worker):
    with execution(lone_worker), pytest.raises(ValueError, match="invalid literal"):
        parallel_map(int, ["1", "x"])
