"""The three commands on the example cohort, whose true edges are known."""

import errno
import os
import signal

import networkx as nx
import pandas as pd
import pytest

import shared
from shared import example
from shared.cli.main import main
from shared.report import writing


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cohort")
    assert main(["simulate", "--out", folder, "--quiet"]) == 0
    return folder


def by_group(cohort):
    return [cohort, "--participants", cohort / "participants.tsv", "--group", "group"]


def edges_of(out, network=None):
    edges = pd.read_csv(out / "edges.tsv", sep="\t")
    edges = edges if network is None else edges[edges["network"] == network]
    return set(zip(edges["source"], edges["target"], strict=True))


def files_of(out):
    return {path: path.read_bytes() for path in out.rglob("*") if path.is_file()}


def test_simulate_does_not_replace_a_cohort(cohort, capsys):
    assert main(["simulate", "--out", cohort, "--seed", "1"]) == 2
    assert "--force" in capsys.readouterr().err


def test_granger_points_from_cause_to_effect(cohort, tmp_path):
    assert main(["granger", *by_group(cohort), "--out", tmp_path]) == 0
    assert edges_of(tmp_path, "control") == set(example.DIRECTED)
    assert edges_of(tmp_path, "patient") == {*example.DIRECTED, example.DIRECTED_IN_PATIENTS}
    exported = nx.read_graphml(tmp_path / "exports" / "networks" / "control.graphml")
    assert set(exported.edges) == set(example.DIRECTED)
    assert set(shared.load(tmp_path).to_networkx("control").edges) == set(example.DIRECTED)
    assert f"jointconn granger {cohort} --participants" in (tmp_path / "report.html").read_text()


def test_symmetric_finds_the_mirrored_edges(cohort, tmp_path):
    assert main(["symmetric", *by_group(cohort), "--detrend", "var", "--out", tmp_path]) == 0
    mirrored = {(f"{a}_{side}", f"{b}_{side}") for a, b in example.MIRRORED for side in "LR"}
    assert edges_of(tmp_path) >= mirrored


def test_differential_is_the_same_on_one_core_two_cores_and_a_cluster(cohort, tmp_path):
    distributed = pytest.importorskip("distributed")
    command = ["differential", *by_group(cohort), "--site", "site"]
    assert main([*command, "--jobs", "1", "--out", tmp_path / "one"]) == 0
    assert example.UNDIRECTED_IN_PATIENTS in edges_of(tmp_path / "one", "A")
    assert example.UNDIRECTED_IN_PATIENTS in edges_of(tmp_path / "one", "B")
    assert main([*command, "--jobs", "2", "--out", tmp_path / "two"]) == 0
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        scheduler = ["--scheduler", cluster.scheduler_address]
        assert main([*command, *scheduler, "--out", tmp_path / "cluster"]) == 0
        assert cluster.scheduler.n_tasks > 0
    assert (
        len({(tmp_path / run / "edges.tsv").read_text() for run in ("one", "two", "cluster")}) == 1
    )


def press_ctrl_c(*args):
    os.kill(os.getpid(), signal.SIGINT)


def fill_the_disk(*args):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_an_earlier_result_stays_whole(cohort, tmp_path, monkeypatch, capsys):
    command = ["granger", cohort / "sub-01_timeseries.tsv", "--out", tmp_path]
    assert main(command) == 0
    earlier = files_of(tmp_path)
    assert main([*command, "--order", "2"]) == 2
    assert "--force" in capsys.readouterr().err
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # ignored in background jobs
    for fault, code in ((press_ctrl_c, 130), (fill_the_disk, 2)):
        with monkeypatch.context() as patch:
            patch.setattr(writing, "export_network", fault)
            assert main([*command, "--order", "2", "--force"]) == code
        assert files_of(tmp_path) == earlier
    signal.signal(signal.SIGINT, handler)
    assert main([*command, "--order", "2", "--force"]) == 0
    assert (tmp_path / "edges.tsv").read_bytes() != earlier[tmp_path / "edges.tsv"]
