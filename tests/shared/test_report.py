import csv
import html
import json
import os
import re
import shutil
import subprocess

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import shared
from shared.estimator import NetworkEstimator
from shared.network import Network
from shared.report import Analysis
from shared.report.layout import fits_on_brain, region_layout
from shared.report.networks import draw_matrix, draw_network
from shared.report.writing import Inputs, write_results

POINTS = [[-40.0, -60, 10], [30, 40, 40], [0, 0, -20]]
PLACES = pd.DataFrame(POINTS, ["A", "B", "C"], ["x", "y", "z"])
A_DRIVES_B = Network("toy", np.array([[0, 0.5, 0], [0, 0, 0], [0, 0, 0.0]]), directed=True)
SCRIPT = "<img src=x onerror=document.title='ran'>"
AWKWARD = [SCRIPT, "=1+1", "SEPT2", "007", r"$\bad{$", "tab\there", "左 é\x07"]


class Given(NetworkEstimator):
    def __init__(self, regions=None, weights=None, name="toy"):
        self.regions, self.weights, self.name = regions, weights, name

    def fit(self):
        self.regions_ = list(self.regions)
        return self

    def networks(self):
        return [Network(self.name, self.weights, directed=True)]

    def summary(self):
        return " ".join(self.regions)


def write(folder, fit, places=None):
    analysis = Analysis(fit, "A toy", "Methods.", ["Citation."], why_empty="It is noise.")
    read = {"read": pd.DataFrame({"file": fit.regions_})}
    write_results(analysis, Inputs("jointconn toy", "Read.", read, places), [SCRIPT], folder)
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
    assert figures == {f"{a}_toy.{b}" for a in ("network", "matrix") for b in ("png", "pdf")}


@pytest.mark.parametrize(("places", "views"), [(PLACES, 3), (None, 1)])
def test_a_drives_b_in_every_view(places, views):
    figure = draw_network(A_DRIVES_B, "ABC", layout=region_layout("ABC", places))
    drawn = [{part.get_gid(): part for part in ax.collections} for ax in figure.axes]
    drawn = [parts for parts in drawn if "arrowheads" in parts]
    assert len(drawn) == views
    for parts in drawn:
        a, b, _ = parts["regions"].get_offsets()
        tip, *base = parts["arrowheads"].get_paths()[0].vertices[:3]
        assert np.linalg.norm(tip - b) < np.linalg.norm(np.mean(base, axis=0) - b)
        assert np.linalg.norm(tip - b) < 0.2 * np.linalg.norm(a - b)


def test_the_matrix_has_sources_in_rows_and_is_ordered_by_lobe():
    regions = ["Calcarine_L", "Precentral_L", "Thalamus_L"]
    ax = draw_matrix(A_DRIVES_B, regions).axes[0]
    labels = [label.get_text() for label in ax.texts if label.get_gid() == "row"]
    assert labels == ["Precentral_L", "Thalamus_L", "Calcarine_L"]
    ((row, column),) = np.argwhere(ax.images[0].get_array().filled(0))
    assert [labels[row], labels[column]] == regions[:2]


def test_a_few_shared_names_do_not_put_another_atlas_on_the_brain(data):
    data("atlases")
    assert fits_on_brain(region_layout(["Precentral_L", "Vermis_3"]))
    assert region_layout(["Precentral_L", "Parcel_1", "Parcel_2"])["x"].isna().all()


def test_an_empty_network_is_explained_and_exported(tmp_path):
    write(tmp_path, Given("ABC", np.eye(3)).fit(), PLACES)
    assert "It is noise." in (tmp_path / "report.html").read_text()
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


PROBE = """<script>addEventListener("load", () => {
  const column = (i) => [...document.querySelectorAll("#edges tbody tr:not([hidden])")]
    .map((row) => row.cells[i].textContent);
  const seen = {title: document.title, sources: column(1)};
  seen.images = [...document.images].map((image) => image.naturalWidth);
  seen.warning = document.querySelector("#warnings li").textContent;
  for (const order of ["ascending", "descending"]) {
    document.querySelectorAll("#edges th button")[3].click();
    seen[order] = column(3).map(Number);
  }
  const filter = document.querySelector("#edges input");
  filter.value = "sept2";
  filter.dispatchEvent(new Event("input"));
  seen.filtered = column(1).length;
  document.body.textContent = JSON.stringify(seen);
});</script></body>"""


def test_the_page_works_in_a_browser(awkward, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if browser is None:
        pytest.skip("needs chromium on the PATH")
    page = (awkward / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"""(src|href)=["'](?!data:|#)""", page)
    (tmp_path / "page.html").write_text(page.replace("</body>", PROBE), encoding="utf-8")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [browser, *flags, "--dump-dom", (tmp_path / "page.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    seen = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["title"], seen["warning"]) == ("A toy", SCRIPT)
    assert set(seen["sources"]) == set(AWKWARD)
    assert len(seen["images"]) == 2
    assert min(seen["images"]) > 500
    weights = sorted(pd.read_csv(awkward / "edges.tsv", sep="\t")["weight"])
    assert (seen["ascending"], seen["descending"]) == (weights, weights[::-1])
    assert seen["filtered"] == 11  # six edges into SEPT2 and five out of it
