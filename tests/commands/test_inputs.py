"""The commands on cohorts as researchers hold them, from the files to edges.tsv."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from shared.cli.main import main

NAMES = ["Insula_L", "Insula_R", "Cuneus_L", "Cuneus_R"]


def noise(seed, n_scans=100):
    values = np.random.default_rng(seed).standard_normal((n_scans, 4))
    return pd.DataFrame(values.round(6), columns=NAMES)


def driven(seed):
    """Insula_L drives Cuneus_R."""
    table = noise(seed)
    table["Cuneus_R"] += table["Insula_L"].shift(fill_value=0)
    return table.round(6)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.fixture
def run(tmp_path, capsys):
    """`run(command, *arguments)` gives the edges (None if it refused) and all that it printed."""

    def command(*arguments):
        out = tmp_path / "out"
        code = main([*map(str, arguments), "--out", str(out), "--force", "--jobs", "1"])
        printed = "".join(capsys.readouterr())
        assert code in (0, 2)
        assert "Traceback" not in printed
        return (None if code else pd.read_csv(out / "edges.tsv", sep="\t")), printed

    return command


def links(edges):
    return set(zip(edges["source"], edges["target"], strict=True))


def test_each_subject_in_another_format_and_column_order(run, folder):
    codes = driven(0).set_axis([3001, 3002, 5011, 5012], axis=1).add_prefix("#")
    codes.to_csv(folder / "s0.1D", sep="\t", index=False)
    driven(1).iloc[:, ::-1].to_csv(folder / "s1.csv", sep=";", decimal=",", encoding="utf-16")
    (folder / "s2.tsv.gz").write_bytes(gzip.compress(driven(2).T.to_csv(sep="\t").encode()))
    driven(3).to_excel(folder / "s3.xlsx")
    savemat(folder / "s4.mat", {"ts": driven(4).to_numpy(), "names": NAMES})
    np.savez(folder / "s5.npz", ts=driven(5).iloc[:, ::-1], regions=NAMES[::-1])
    edges, printed = run("granger", folder)
    assert "Read 6 subjects" in printed
    assert "warning" not in printed
    assert links(edges) == {("Insula_L", "Cuneus_R")}


@pytest.mark.parametrize("command", ["granger", "symmetric"])
def test_two_runs_of_noise_with_means_0_and_100_have_no_edges(run, folder, command):
    for number in range(2):
        (noise(number) + 100 * number).to_csv(folder / f"sub-1_run-{number}.csv", index=False)
    edges, printed = run(command, folder)
    assert edges.empty
    assert "1 subject from 2 files" in printed


def test_no_lag_spans_deleted_scans(run, folder):
    # Every third scan was deleted, and only across those gaps does Insula_L predict Cuneus_R.
    table, stem = noise(0, 400), "sub-1_task-rest"
    table.iloc[2::2, 3] = 3 * table.iloc[1:-1:2, 0].to_numpy()
    table.to_csv(folder / f"{stem}_atlas-A_stat-mean_timeseries.tsv", sep="\t", index=False)
    assert ("Insula_L", "Cuneus_R") in links(run("granger", folder)[0])
    flags = np.concatenate([np.tile([0, 0, 1], 195), np.zeros(10, dtype=int)])
    outliers = pd.DataFrame({"framewise_displacement": flags})
    outliers.to_csv(folder / f"{stem}_outliers.tsv", index=False)
    edges, printed = run("granger", folder)
    assert "195 more were censored" in printed
    assert edges.empty


def test_dropping_a_bad_region_frees_its_partner(run, folder, tmp_path):
    noise(0).assign(Insula_R=np.nan).to_csv(folder / "s1.tsv", sep="\t", na_rep="n/a")
    noise(1).assign(Insula_R=0).to_csv(folder / "s2.tsv", sep="\t")
    edges, printed = run("symmetric", folder)
    assert edges is None
    assert "Insula_R is n/a in" in printed
    assert not (tmp_path / "out").exists()
    edges, printed = run("symmetric", folder, "--drop-bad-regions")
    assert edges is not None
    assert "Regions dropped from all subjects: Insula_R" in printed


@pytest.mark.parametrize(
    ("command", "table", "message"),
    [
        ("granger", noise(0).assign(Insula_R=2 * noise(0)["Insula_L"]), "Insula_L and Insula_R"),
        ("symmetric", noise(0).corr(), "looks like a connectivity matrix"),
        ("symmetric", noise(0).set_axis(["LH_Vis_1", "RH_Vis_1", "a", "b"], axis=1), "--pairs"),
        ("granger", noise(0)[:2], "too short"),
    ],
)
def test_bad_input_gets_one_message(run, folder, command, table, message):
    table.to_csv(folder / "s1.csv", index=False)
    edges, printed = run(command, folder)
    assert edges is None
    assert message in printed


def test_four_diagnoses_and_people_left_out(run, folder, tmp_path):
    for number in range(25):
        noise(number, 40).to_csv(folder / f"sub-{number:03}.csv", index=False)
    table = pd.DataFrame({"ScanDir ID": [*range(1, 25), 99], "DX": [0, 1, 0, 3, 0, 2] * 4 + [0]})
    table.to_csv(folder / "phenotypic.csv", index=False)
    arguments = [
        "differential",
        folder,
        "--participants",
        folder / "phenotypic.csv",
        "--group",
        "DX",
    ]
    edges, printed = run(*arguments)
    assert edges is None
    assert all(text in printed for text in ("sub-000", ": 99.", "--cases 1 2 3 --controls 0"))
    edges, printed = run(*arguments, "--cases", "1", "3", "--controls", "0", "--bootstraps", "4")
    assert edges is not None, printed
    assert "neither case nor control" in (tmp_path / "out" / "report.html").read_text()
