import numpy as np
import pandas as pd
import pytest

import shared
from diff_networks.features.measures import MEASURES, edge_values
from shared.cli.main import main

REGIONS = list("abcdefgh")
SMALL = ["--bootstraps", "10", "--permutations", "200", "--jobs", "1", "--group", "dx"]


@pytest.fixture
def study(planted, tmp_path):
    """Write a cohort to files, and return a function that runs the command on it."""

    def run(*flags, matrices=False, **options):
        cohort = planted(**options)
        ids = [f"sub-{k:02}" for k in range(len(cohort.y))]
        (tmp_path / "in").mkdir(exist_ok=True)
        for name, series in zip(ids, cohort.series, strict=True):
            table = pd.DataFrame(series, columns=REGIONS)
            (table.corr() if matrices else table).to_csv(
                tmp_path / f"in/{name}.csv", index=matrices
            )
        participants = {
            "participant_id": ids,
            "dx": np.where(cohort.y, "ADHD", "TDC"),
            "site": cohort.sites,
            "age": [np.nan, *np.random.default_rng(0).uniform(7, 14, len(ids) - 1)],
            "hand": np.arange(len(ids)) % 3,
        }
        pd.DataFrame(participants).to_csv(tmp_path / "people.csv", index=False)
        files = ["--participants", str(tmp_path / "people.csv"), "--out", str(tmp_path / "out")]
        return main(["differential", str(tmp_path / "in"), *files, *SMALL, *flags])

    return run


def test_sites_confounders_and_cross_validation(study, tmp_path):
    adjust = ["--confounders", "age", "--categorical", "hand", "--drop-incomplete"]
    assert not study("--site", "site", *adjust, "--cross-validate", "site", "--alpha", "0.01")
    out = tmp_path / "out"
    edges = pd.read_csv(out / "edges.tsv", sep="\t")
    assert edges.iloc[:, :3].to_numpy().tolist() == [["A", "a", "f"], ["B", "a", "f"]]
    assert set(edges["direction"]) == {"higher in cases"}
    assert shared.load(out / "result.npz").group_sizes_.sum() == 47
    assert pd.read_csv(out / "exports/tables/cross_validation.tsv", sep="\t")["auc"].min() > 0.8
    page = (out / "report.html").read_text()
    for text in ("Cases are dx = ADHD", "adjusting for age and hand", "Read 47 subjects"):
        assert text in page


def test_precomputed_matrices_with_the_groups_swapped(study, tmp_path):
    assert not study("--features", "precomputed", "--cases", "TDC", matrices=True)
    edges = pd.read_csv(tmp_path / "out/edges.tsv", sep="\t")
    assert edges.loc[edges["weight"].idxmin(), ["source", "target"]].tolist() == ["a", "f"]


def test_an_empty_network_is_explained_and_the_cache_is_filled(study, tmp_path):
    paper = ["--features", "clime", "--gamma", "10", "--lam1", "1", "--lam2", "1"]
    assert not study(*paper, "--error-rate", "none", "--cache", str(tmp_path / "cache"))
    assert pd.read_csv(tmp_path / "out/edges.tsv", sep="\t").empty
    assert (
        "no edge of CLIME partial correlation passes" in (tmp_path / "out/report.html").read_text()
    )
    assert len(list((tmp_path / "cache").glob("clime-*/*.npz"))) == 48


def test_a_missing_confounder_is_one_message_and_no_result(study, tmp_path, capsys):
    assert study("--confounders", "age") == 2
    assert "age for subject sub-00" in capsys.readouterr().err
    assert not (tmp_path / "out/edges.tsv").exists()


def test_one_registration_brings_a_measure_to_the_command_and_the_report(
    study, tmp_path, monkeypatch
):
    monkeypatch.setitem(MEASURES, "covariance", lambda scans: edge_values(np.cov(scans.T)))
    assert not study("--features", "covariance")
    assert ["a", "f"] in pd.read_csv(tmp_path / "out/edges.tsv", sep="\t").values[:, 1:3].tolist()
    assert "In covariance," in (tmp_path / "out/report.html").read_text()


def test_an_unknown_measure_is_refused_with_the_known_ones(study, capsys):
    assert study("--features", "wavelet") == 2
    assert "centred_tangent" in capsys.readouterr().err


def test_a_group_that_looks_continuous_points_to_associate(study, capsys):
    assert study("--group", "age") == 2
    assert "jointconn associate" in capsys.readouterr().err
