import csv
import json
import os
import sys
import time
from functools import partial

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import shared
from shared.report import Analysis
from shared.report.helper import Helper
from shared.report.writing import Inputs, write_results
from tests.shared.report.toys import A_DRIVES_B, AWKWARD, PLACES, SCRIPT, Given


def write(folder, fit, places=None, helper=None):
    analysis = Analysis(fit, "A toy", "Methods.", ["Citation."], why_empty="It is noise.")
    read = {"read": pd.DataFrame({"file": fit.regions_})}
    write_results(
        analysis, Inputs("jointconn toy", "Read.", read, places), [SCRIPT], folder, helper
    )
    return folder


@pytest.fixture(scope="module")
def simple(tmp_path_factory):
    return write(tmp_path_factory.mktemp("simple"), Given("ABC", A_DRIVES_B.weights).fit(), PLACES)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    weights = np.arange(-20.0, 29).reshape(7, 7)
    return write(tmp_path_factory.mktemp("awkward"), Given(AWKWARD, weights, "../=x").fit())


def test_a_drives_b_in_every_file(simple):
    networks = simple / "exports" / "networks"
    assert (simple / "edges.tsv").read_text() == "network\tsource\ttarget\tweight\ntoy\tA\tB\t0.5\n"
    graph = nx.read_graphml(networks / "toy.graphml")
    assert (graph.is_directed(), list(graph.edges)) == (True, [("A", "B")])
    assert graph.nodes["A"]["x"] == -40
    matrix = pd.read_csv(networks / "desc-toy_relmat.tsv", sep="\t", index_col="Node")
    assert (matrix.loc["A", "B"], matrix.loc["B", "A"]) == (0.5, 0)
    assert json.loads((networks / "desc-toy_relmat.json").read_text())["Directed"] is True
    # BrainNet Viewer draws the arrow's tip at the row's node.
    assert np.argwhere(np.loadtxt(networks / "toy.edge")).tolist() == [[1, 0]]
    assert (networks / "toy.node").read_text().split()[:6] == ["-40", "-60", "10", "1", "2", "A"]
    figures = {path.name for path in (simple / "exports" / "figures").iterdir()}
    stems = ("overview", "network_toy", "matrix_toy")
    assert figures == {f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")}
    regions = pd.read_csv(simple / "exports" / "graph" / "graph_regions.tsv", sep="\t")
    assert regions[["arrows_out", "arrows_in"]].to_numpy().tolist() == [[1, 0], [0, 1], [0, 0]]
    assert "note = {Citation.}" in (simple / "exports" / "references.bib").read_text()


def test_an_empty_network_is_explained_and_exported(tmp_path):
    write(tmp_path, Given("ABC", np.eye(3)).fit(), PLACES)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "It is noise." in page
    assert "<figure" not in page
    assert "explorer-data" not in page
    assert (tmp_path / "edges.tsv").read_text() == "network\tsource\ttarget\tweight\n"
    assert len(nx.read_graphml(tmp_path / "exports" / "networks" / "toy.graphml")) == 3


def test_names_stay_text_in_tables(awkward):
    for path in awkward.rglob("*.tsv"):
        with path.open(encoding="utf-8", newline="") as file:
            rows = list(csv.reader(file, delimiter="\t"))
        assert len({len(row) for row in rows}) == 1
        assert not [cell for row in rows for cell in row if cell.startswith("=")]
    sources = list(openpyxl.load_workbook(awkward / "exports" / "edges.xlsx").active["B"])
    assert {cell.data_type for cell in sources} == {"s"}
    assert {cell.value for cell in sources} >= set(AWKWARD[:-1])
    assert shared.load(awkward).regions_ == AWKWARD
    assert len(nx.read_graphml(awkward / "exports" / "networks" / "x.graphml")) == 7


def files_of(folder):
    paths = [path for path in folder.rglob("*.*") if path.suffix != ".npz"]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


class PatientHelper(Helper):
    """Leaves every task to the second process, whatever the speed of the machine."""

    def run(self, tasks, meanwhile=lambda: None):
        def wait():
            meanwhile()
            deadline = time.monotonic() + 300
            while self.n_done < len(tasks):
                assert time.monotonic() < deadline
                time.sleep(0.02)

        return super().run(tasks, wait)


def test_a_second_process_writes_the_same_files(simple, tmp_path):
    with PatientHelper() as helper:
        write(tmp_path, Given("ABC", A_DRIVES_B.weights).fit(), PLACES, helper)
    assert helper.n_done == 5
    assert files_of(tmp_path) == files_of(simple)


def test_what_the_second_process_cannot_do_is_done_here(tmp_path):
    done = tmp_path / "done"

    def wait():
        deadline = time.monotonic() + 300
        while not done.exists():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    tasks = [os.getpid, lambda: "not picklable", partial(print, "noise"), done.touch]
    with Helper() as helper:
        pid, text, *_ = helper.run(tasks, wait)
    assert pid != os.getpid()
    assert text == "not picklable"


def test_a_helper_that_dies_loses_nothing_and_hides_no_error(monkeypatch):
    with Helper() as helper:
        helper._process.kill()
        assert helper.run([os.getpid] * 3) == [os.getpid()] * 3
    with Helper() as helper, pytest.raises(ZeroDivisionError):
        helper.run([partial(divmod, 1, 0)])
    monkeypatch.setattr(sys, "executable", "no-such-python")
    assert Helper().run([os.getpid]) == [os.getpid()]
