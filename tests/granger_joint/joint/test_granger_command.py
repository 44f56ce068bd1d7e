"""`jointconn granger`, from files to the result folder."""

import numpy as np
import pandas as pd
import pytest

import shared
from granger_joint.simulate import simulate_series
from shared.cli.main import main


def write_study(folder, coef, n_scans=200):
    folder.mkdir()
    for k, scans in enumerate(simulate_series(coef, n_scans, 0.0, np.random.default_rng(0))):
        pd.DataFrame(scans, columns=list("ABCD")).to_csv(folder / f"sub-{k:02d}.csv", index=False)
    table = {
        "id": [f"sub-{k:02d}" for k in range(len(coef))],
        "dx": ["ill", "well"] * (len(coef) // 2),
        "site": np.repeat(["north", "south"], len(coef) // 2),
        "age": 8 + np.arange(len(coef)) % 5,
    }
    pd.DataFrame(table).to_csv(folder.parent / "people.csv", index=False)
    return [str(folder), "--participants", str(folder.parent / "people.csv"), "--group", "dx"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A drives B in everyone, and C drives D in the ill."""
    coef = np.zeros((12, 1, 4, 4))
    coef[:, 0, 1, 0], coef[::2, 0, 3, 2] = 0.6, 0.5
    return write_study(tmp_path_factory.mktemp("study") / "series", coef)


def run(out, *arguments):
    assert main(["granger", *arguments, "--out", str(out), "--jobs", "1"]) == 0
    return pd.read_csv(out / "edges.tsv", sep="\t")


@pytest.mark.parametrize("model", ["common", "differential", "fused"])
def test_each_model_finds_each_groups_edges(model, study, tmp_path):
    edges = run(tmp_path, *study, "--model", model, "--order", "auto" if model == "fused" else "1")
    found = set(edges[["network", "source", "target"]].itertuples(index=False, name=None))
    assert found == {("ill", "A", "B"), ("ill", "C", "D"), ("well", "A", "B")}
    np.testing.assert_allclose(
        shared.load(tmp_path / "result.npz").edges()["weight"], edges["weight"], rtol=1e-5
    )
    assert "posterior probability" in (tmp_path / "report.html").read_text()


def test_group_test_and_bootstraps(study, tmp_path, capsys):
    flags = ["--test", "edges", "--permutations", "199", "--bootstraps", "5", "--selection", "ebic"]
    edges = run(tmp_path, *study, *flags)
    assert (edges["frequency"][edges["source"] == "A"] == 1).all()
    tests = pd.read_csv(next(tmp_path.rglob("test_of_edges.*")), sep="\t")
    assert tests[tests["p_value"] < 0.05][["source", "target"]].values.tolist() == [["C", "D"]]
    assert "199 permutations" in capsys.readouterr().out


def test_a_test_takes_sites_confounders_and_alpha(study, tmp_path, capsys):
    design = ["--strata", "site", "--confounders", "age", "--alpha", "0.1"]
    run(tmp_path, *study, "--test", "edges", *design)
    printed = capsys.readouterr().out
    assert "Adjusted for: site, age" in printed
    assert "1 of 12 edges differ at a family-wise level of 0.1" in printed
    assert "within each of 2 sites" in (tmp_path / "report.html").read_text()


def test_sparse_var_fits_each_subject(study, tmp_path):
    flags = ["--model", "sparse-var", "--order", "1", "--method", "granger", "--alpha", "1e-4"]
    edges = run(tmp_path, study[0], *flags)
    assert edges.groupby("source")["network"].nunique().to_dict() == {"A": 12, "C": 6}
    assert {fit.level for fit in shared.load(tmp_path / "result.npz").values()} == {1e-4}


def test_same_scan_fits_each_group(study, tmp_path):
    run(tmp_path, *study, "--model", "same-scan", "--floor", "0.2")
    fits = shared.load(tmp_path / "result.npz")
    assert {name: (fit.n_subjects_, fit.floor_) for name, fit in fits.items()} == {
        "ill": (6, 0.2),
        "well": (6, 0.2),
    }


def test_white_noise_is_explained(tmp_path, capsys):
    arguments = write_study(tmp_path / "series", np.zeros((4, 1, 4, 4)))
    assert run(tmp_path / "out", arguments[0], "--model", "differential").empty
    printed = capsys.readouterr()
    assert "That is expected of noise" in printed.out
    assert "warning" not in printed.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--lam1", "0.1"], "--model common takes --lam, not --lam1"),
        (["--floor", "0.1"], "--model common does not take --floor"),
        (["--model", "same-scan", "--order", "1"], "same-scan does not take --order"),
        (["--model", "same-scan", "--bootstraps", "5"], "does not take --bootstraps"),
        (["--model", "sparse-var", "--q", "1"], "sparse-var does not take --q"),
        (["--model", "sparse-var", "--alpha", "0.01"], "A lasso has no error rate"),
        (["--alpha", "0.01"], "the level of --test"),
        (["--confounders", "age"], "go with --test"),
        (["--lam", "-1"], "lam must be a number"),
        (["--order", "500"], "limit is 100"),
        (["--test", "edges"], "--test compares two groups"),
        (["--permutations", "9"], "go with --test"),
    ],
)
def test_bad_flags_get_one_message(flags, message, study, tmp_path, capsys):
    assert main(["granger", study[0], *flags, "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out" / "edges.tsv").exists()
