import numpy as np
import pandas as pd
import pytest

import shared
from shared.cli.main import main
from shared.datasets import adhd200
from symmetric_glasso import SymmetricGraphicalLasso, plots
from symmetric_glasso.described import Described
from symmetric_glasso.filters import FILTERS, Residuals
from symmetric_glasso.selection.weights import WEIGHTS, Weights
from symmetric_glasso.simulate import sparse_model

TRUTH = sparse_model(4, 3, 3, random_state=0)
NAMES = [f"area{i}_{side}" for side in "LR" for i in range(4)]


def table(seed=0, names=NAMES):
    return pd.DataFrame(TRUTH.sample(400, seed), columns=names)


@pytest.fixture
def command(tmp_path, capsys):
    """Run on a table or a path; return the exit status, the text printed and the result."""

    def run(source, *flags):
        if isinstance(source, pd.DataFrame):
            source.to_csv(tmp_path / "sub-01.csv", index=False)
            source = tmp_path / "sub-01.csv"
        out = tmp_path / "out"
        status = main(["symmetric", *map(str, [source, "--out", out, "--jobs", 1, *flags])])
        result = shared.load(out / "result.npz") if status == 0 else None
        return status, "".join(capsys.readouterr()), result

    return run


def test_a_real_run_pairs_the_atlas_and_keeps_the_vermis(command, data, tmp_path):
    data("adhd200")
    status, text, fit = command(adhd200.run_path("0010023"), "--detrend", "dcs", "--bootstraps", 3)
    assert status == 0
    assert "54 pairs" in text
    assert "Unpaired: Vermis_1_2" in text
    edges = pd.read_csv(tmp_path / "out" / "edges.tsv", sep="\t")
    assert len(edges) == fit.adjacency_.sum() / 2
    assert edges["target"].str.startswith("Vermis").any()
    strongest = edges.nlargest(20, "weight")
    assert (strongest["source"].str[:-2] == strongest["target"].str[:-2]).mean() > 0.3
    assert "Harvey" in (tmp_path / "out" / "report.html").read_text()


def test_the_flags_reach_the_estimator(command, tmp_path):
    (tmp_path / "pairs.txt").write_text("a,e\nb,f\nc,g\n")
    series = table(names=list("abcdefgh"))
    flags = "--criterion bic --search full --weights scaled --symmetries inside across"
    flags += " --force-symmetries vertex --detrend henderson --sample-size scans"
    _, text, fit = command(series, "--pairs", tmp_path / "pairs.txt", *flags.split())
    expected = SymmetricGraphicalLasso(
        pairs=[(0, 4), (1, 5), (2, 6)],
        detrend="henderson",
        criterion="bic",
        search="full",
        weights="scaled",
        symmetries=["inside", "across"],
        force=["vertex"],
        sample_size="scans",
    ).fit(series)
    assert np.allclose(fit.precision_, expected.precision_)
    assert "Unpaired: d, h" in text


def test_one_registration_reaches_the_command_and_the_report(command, monkeypatch, tmp_path):
    def differences(segments):
        return Residuals([np.diff(part, axis=0) for part in segments])

    def halved(S, n, symmetry):
        return Weights(np.full_like(S, 0.5), np.ones_like(S))

    monkeypatch.setitem(FILTERS, "diff", differences)
    monkeypatch.setitem(WEIGHTS, "halved", Described(halved, "The lasso had half its weight."))
    status, _, fit = command(table(), "--detrend", "diff", "--weights", "halved")
    assert (status, fit.n_residuals_, fit.weights_) == (0, 399, "halved")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "The lasso had half its weight." in page
    assert "The series were filtered by" in page
    status, text, _ = command(table(), "--force", "--detrend", "loess")
    assert status == 2
    assert "'diff'" in text


def test_a_dropped_region_frees_its_partner(command):
    _, text, fit = command(table().assign(area1_L=0.0), "--drop-bad-regions")
    assert [[fit.regions_[i] for i in pair] for pair in fit.pairs_] == [
        [f"area{i}_L", f"area{i}_R"] for i in (0, 2, 3)
    ]
    assert "Unpaired: area1_R" in text


def test_white_noise_is_explained_and_still_drawn(command, tmp_path):
    status, text, _ = command(
        pd.DataFrame(np.random.default_rng(0).normal(size=(150, 8)), columns=NAMES)
    )
    assert status == 0
    assert "No edge was found" in text
    assert (tmp_path / "out" / "exports" / "figures" / "ties.png").exists()


def test_pairs_are_never_guessed_in_silence(command, tmp_path):
    _, text, fit = command(table(names=list("abcdefgh")))
    assert "no symmetry is fitted" in text
    assert fit.pairs_ == []
    np.save(tmp_path / "plain.npy", table().to_numpy())
    _, text, fit = command(tmp_path / "plain.npy", "--force", "--lam1", 0.05, "--lam2", 0.02)
    assert "region_1 with region_5" in text
    assert len(fit.pairs_) == 4


def test_several_subjects_make_a_cohort(command, tmp_path):
    (tmp_path / "series").mkdir()
    ids = [f"sub-{number:02d}" for number in range(8)]
    for seed, name in enumerate(ids):
        table(seed).to_csv(tmp_path / "series" / f"{name}.csv", index=False)
    people = pd.DataFrame(
        {"participant_id": ids, "dx": list("aabbaabb"), "place": list("xyxyxyxy")}
    )
    people.to_csv(tmp_path / "people.csv", index=False)
    flags = ["--participants", tmp_path / "people.csv", "--group", "dx"]
    _, text, fit = command(tmp_path / "series", *flags, "--site", "place", "--permutations", 99)
    assert "Permutation test within sites" in text
    assert fit.subjects_["site"].tolist() == list("xyxyxyxy")
    assert set(fit.edges()["network"]) == {"cohort", "group a", "group b"}
    for extra, message in (
        (["--site", "dx"], "follows from the site"),
        (["--bootstraps", 5], "one subject"),
    ):
        status, text, _ = command(tmp_path / "series", *flags, "--force", *extra)
        assert status == 2
        assert message in text


def test_the_figure_of_ties_is_a_mirror_image():
    fit = SymmetricGraphicalLasso().fit(table())
    (ax,) = plots.plot_ties(fit.symmetric_, fit.regions_, fit.pairs_).axes
    curves, vertices = np.array(ax.collections[0].get_segments()), ax.collections[1]
    assert len(curves) == np.triu(fit.symmetric_, 1).sum() > 0
    left, right = np.split(curves, 2)
    assert np.allclose(left * [-1, 1], right)
    assert (left[..., 0] < 0).all()
    assert (vertices.get_array() == fit.symmetric_.diagonal()).all()
