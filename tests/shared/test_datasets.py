import re

import numpy as np
import pandas as pd
import pytest

from shared.datasets import DATASETS, adhd200, atlases, authors, ground_truth, nki
from shared.errors import InputError
from shared.series.atlases import AAL_NAMES


def test_every_download_is_pinned_to_a_commit_and_a_checksum():
    for dataset in DATASETS.values():
        assert dataset.url is None or re.fullmatch(r"https://.*/[0-9a-f]{40}/(.*/)?", dataset.url)
        assert dataset.files
        for file in dataset.files:
            assert re.fullmatch(r"sha256:[0-9a-f]{64}|git:[0-9a-f]{40}", file.digest)


def test_the_jlmdn_cohort_has_the_papers_counts(data):
    table = pd.read_csv(data("adhd200") / "cohort_jlmdn.csv", dtype={"subject_id": str})
    counts = table.groupby(["site", "label"]).size().to_dict()
    assert counts == {("NYU", 0): 91, ("NYU", 1): 96, ("Peking", 0): 109, ("Peking", 1): 74}
    assert (table["run"] == 2).sum() == 10
    assert table["subject_id"].str.len().eq(7).all()


def test_the_granger_cohort(data):
    data("adhd200")
    cohort, table = adhd200.granger_cohort()
    assert table["group"].tolist() == ["TDC"] * 18 + ["ADHD"] * 18
    assert list(cohort.ids) == table["subject_id"].tolist()
    assert {subject.stacked().shape for subject in cohort} == {(172, 116)}
    with pytest.raises(InputError, match="0010016"):
        adhd200.read_run(10016)


def test_the_symmetric_example_equals_the_authors_arrays(data):
    data("symmetric-example")
    example = authors.symmetric_example()
    with np.load(data("reference-fits") / "symmetric_input.npz") as reference:
        np.testing.assert_array_equal(example.X, reference["X"])
        np.testing.assert_array_equal(example.precision, reference["theta_true"])
        np.testing.assert_array_equal(example.edges, reference["edges_true"])
        np.testing.assert_array_equal(example.ties, reference["ties_true"])


def test_coordinates_follow_names_not_positions(data):
    data("atlases")
    names = list(AAL_NAMES.values())[::-1]
    x = atlases.coordinates(names)[:, 0]
    assert all(x[i] < 0 for i, name in enumerate(names) if name.endswith("_L"))
    assert all(x[i] > 0 for i, name in enumerate(names) if name.endswith("_R"))
    np.testing.assert_allclose(atlases.coordinates(["PreCG.L"])[0], [-38.65, -5.68, 50.94])
    desikan = atlases.coordinates(["ctx-rh-cuneus", "lh-bankssts", "lh-unknown"])
    np.testing.assert_allclose(desikan[:, 0], [7.165208, -54.343785, np.nan])


def test_nki_runs_come_back_as_scans_by_regions(nki_file, nki_array):
    run = nki.read_subject(18, path=nki_file)
    np.testing.assert_array_equal(run, nki_array[:, :, 17, 0].T)
    assert (run.columns[0], run.columns[36]) == ("lh-unknown", "rh-bankssts")
    assert nki.read_subject(22, session=2, path=nki_file).shape == (403, 70)


def test_nki_names_what_is_missing(nki_file, tmp_path):
    with pytest.raises(InputError, match="Subject 21 has no session 1"):
        nki.read_subject(21, path=nki_file)
    with pytest.raises(InputError, match="subjects 1 to 24"):
        nki.read_subject(0, path=nki_file)
    (tmp_path / "cut.RData").write_bytes(nki_file.read_bytes()[:1000])
    with pytest.raises(InputError, match="cannot be read"):
        nki.read_subject(18, path=tmp_path / "cut.RData")


def test_netsims_arrows_run_from_row_to_column(data):
    data("netsim")
    known = ground_truth.netsim(1)
    assert np.shape(known.series) == (50, 200, 5)
    # A chain from the first node to the fifth, and a short cut.
    assert np.argwhere(known.arrows).tolist() == [[0, 1], [0, 4], [1, 2], [2, 3], [3, 4]]


def test_the_feedback_networks_and_the_rhyming_task(data):
    data("feedback")
    assert len(ground_truth.feedback_names()) == 18
    known = ground_truth.feedback("Network5_amp")
    assert np.shape(known.series) == (60, 500, 5)
    assert np.argwhere(known.arrows).tolist() == [[0, 2], [1, 3], [2, 3], [2, 4], [3, 2]]
    task = ground_truth.rhyming_task()
    assert [scans[ground_truth.STIMULUS].shape for scans in task.values()] == [(160,)] * 9
