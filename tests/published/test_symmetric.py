import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from shared.reproduce import compare, published
from symmetric_glasso.experiments import simulation, two_subjects

SCRIPTS = Path(__file__).parents[2] / "scripts" / "symmetric"


def test_table1_to_its_printed_digits(data):
    data("symmetric-example")
    paper = published("symmetric", "table1")
    assert compare(simulation.table1(), paper)["verdict"].tolist() == ["matches"] * len(paper)


def test_table2_on_the_authors_own_model_within_monte_carlo_error(data):
    data("symmetric-example")
    cells = simulation.table2_on_authors_model(samples=30, seed=1)
    judged = compare(
        [replace(cell, variant=False) for cell in cells], published("symmetric", "table2")
    )
    assert judged["verdict"].tolist() == ["matches"] * 14


def test_table2_on_the_fitted_generator():
    """Every band is fixed or comes from the paper, so noisier results of ours cannot widen it.

    The generator is only close to the authors': its scenario means lie up to 2 points from theirs.
    """
    paper = published("symmetric", "table2")
    ours = compare(simulation.table2(simulation.replicates(9, seed=7)), paper)
    ours = ours.merge(paper[["setting", "method", "metric", "sd"]])
    ours = ours.astype({"published": float, "sd": float}).assign(scenario=ours["setting"].str[0])
    assert len(ours) == 112
    gaps = ours["value"] - ours["published"]
    assert (gaps.abs() <= 3 * ours["sd"] * np.sqrt(2 / 9)).mean() >= 0.8
    for (_, _, metric), rows in ours.groupby(["scenario", "method", "metric"]):
        allowed = 0.1 * rows["published"].mean() if metric.startswith("#") else 3.0
        assert abs(gaps[rows.index].mean()) <= allowed, rows


@pytest.fixture(scope="module")
def subjects(nki_file):
    return two_subjects.nki_subjects(nki_file)


@pytest.mark.parametrize(
    ("item", "detrend"), [("table3", "var"), ("table4", "dcs"), ("table5", "henderson")]
)
def test_tables_3_to_5_find_the_network_of_a_simulated_nki_file(subjects, item, detrend):
    """The file has a chain of 34 tied edges per hemisphere, and an edge between all partners."""
    paper = published("symmetric", item)
    table = compare(two_subjects.table(subjects, detrend), paper)
    assert table["published"].tolist() == paper["value"].tolist()
    counts = table.pivot(index=["setting", "method"], columns="metric", values="value")
    assert np.allclose(counts["density"], 100 * counts["#edges"] / 2415)
    symmetric = counts.xs("sgl", level="method")
    assert symmetric["#edges"].between(95, 135).all()
    assert symmetric["tied off-diagonal"].between(30, symmetric["symmetric edges"]).all()
    assert symmetric["tied diagonal"].between(28, 35).all()


def test_figure3_keeps_the_ties_that_the_panels_of_figure2_share(subjects):
    def ties(ax):
        return {curve.tobytes() for curve in ax.collections[0].get_segments()}

    panels = np.reshape(two_subjects.figure2(subjects).axes, (2, 3))
    for row, common in zip(panels, two_subjects.figure3(subjects).axes, strict=True):
        assert ties(common) == set.intersection(*map(ties, row))
        assert len(ties(common)) >= 60


def run_table4(folder, *flags):
    command = [sys.executable, SCRIPTS / "table4.py", "--out", folder, "--jobs", "1", *flags]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_the_script_reads_an_r_file_and_says_no_data_without_one(nki_file, tmp_path, monkeypatch):
    monkeypatch.setenv("JOINTCONN_DATA", str(tmp_path / "nothing"))
    assert "jointconn fetch nki" in run_table4(tmp_path)
    assert pd.read_csv(tmp_path / "table4.csv")["verdict"].tolist() == ["no data"] * 32
    assert "unverified" in run_table4(tmp_path, "--file", nki_file)
    assert pd.read_csv(tmp_path / "table4.csv")["value"].notna().sum() == 32


def test_other_data_are_labelled_and_not_compared_with_the_paper(data, tmp_path):
    data("adhd200")
    assert "OTHER DATA" in run_table4(tmp_path, "--data", "adhd200")
    table = pd.read_csv(tmp_path / "table4_adhd200.csv")
    assert len(table) == 32
    assert table["verdict"].isna().all()
