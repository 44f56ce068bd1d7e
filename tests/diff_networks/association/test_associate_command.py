import numpy as np
import pandas as pd
import pytest

import shared
from shared.cli.main import main

NAMES = ["Precentral_L", "Precentral_R", "Cuneus_L", "Cuneus_R", "Putamen_L", "Putamen_R"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Twelve people in six families, with two sessions. An edge is stronger on the drug."""
    root, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(0)
    people = [f"sub-{k:02d}" for k in range(1, 13)]
    for k, person in enumerate(people):
        drug = ["placebo", "drug"][:: 1 if k % 2 else -1]
        for session, given in zip(("ses-1", "ses-2"), drug, strict=True):
            scans = rng.normal(size=(100, 6))
            scans[:, 2] += 0.7 * (given == "drug") * scans[:, 0]
            folder = root / "data" / person / session / "func"
            folder.mkdir(parents=True)
            path = folder / f"{person}_{session}_task-rest_timeseries.tsv"
            pd.DataFrame(scans, columns=NAMES).to_csv(path, sep="\t", index=False)
        sessions = pd.DataFrame({"session_id": ["ses-1", "ses-2"], "treatment": drug})
        sessions.to_csv(root / "data" / person / f"{person}_sessions.tsv", sep="\t", index=False)
    table = {"participant_id": people, "score": rng.normal(size=12), "site": ["a"] * 6 + ["b"] * 6}
    table |= {"family": np.arange(12) // 2, "code": np.arange(12) % 3, "constant": 1}
    pd.DataFrame(table).to_csv(root / "participants.tsv", sep="\t", index=False)
    return root


def associate(study, out, *flags):
    given = [study / "data", "--participants", study / "participants.tsv", "--out", out]
    return main(["associate", *map(str, given), "--jobs", "1", "--quiet", *flags])


def test_an_outcome_in_sessions_tsv_is_compared_within_people(study, tmp_path):
    flags = ["--outcome", "treatment", "--reference", "placebo", "--confounders", "session_id"]
    assert associate(study, tmp_path, *flags) == 0
    fit = shared.load(tmp_path / "result.npz")
    assert (fit.study_.comparison, fit.study_.contrasts) == ("within", ["drug - placebo"])
    best = pd.read_csv(tmp_path / "edges.tsv", sep="\t").sort_values("weight").iloc[-1]
    assert (best["source"], best["target"]) == ("Precentral_L", "Cuneus_L")
    values = pd.read_csv(tmp_path / "exports" / "tables" / "subject_values.tsv", sep="\t")
    means = values.groupby("treatment")["Precentral_L - Cuneus_L (correlation)"].mean()
    assert means["drug"] - means["placebo"] == pytest.approx(np.arcsinh(0.7), abs=0.1)
    assert (
        "differs between placebo and drug within people" in (tmp_path / "report.html").read_text()
    )


def test_a_persons_score_is_compared_between_families(study, tmp_path):
    flags = ["--outcome", "score", "--families", "family", "--site", "site"]
    assert associate(study, tmp_path, *flags, "--measures", "homotopic,lead_lag") == 0
    record = shared.load(tmp_path / "result.npz").study_
    assert (record.comparison, record.n_people, record.n_families) == ("between", 12, 6)
    assert (record.groups, list(record.measures.index)) == ([], ["homotopic", "lead_lag"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--outcome COLUMN"),
        (["--outcome", "constant"], "same for all"),
        (["--outcome", "site", "--site", "site"], "follows from the site"),
        (["--outcome", "score", "--compare", "within"], "does not change within"),
        (["--outcome", "code", "--categorical", "code", "--reference", "7"], "0, 1, 2"),
        (["--outcome", "score", "--measures", "pearson"], "must be one of"),
    ],
)
def test_a_mistake_gets_one_message(study, tmp_path, capsys, flags, message):
    assert associate(study, tmp_path, *flags) == 2
    assert message in capsys.readouterr().err
