"""Results saved by earlier releases open whole. Never rewrite the files: add a folder per format.

Each `<name>.npz` is a fit to simulated data, and `<name>.tsv` the edges that it had when saved.
"""

from pathlib import Path

import pandas as pd
import pytest

import shared
from shared.example import example_cohort
from shared.storage import FORMAT_VERSION

SAVED = Path(__file__).with_name("saved")
FILES = sorted(SAVED.glob("format*/*.npz"))


def test_every_format_has_its_files():
    assert {path.parent.name for path in FILES} == {f"format{v + 1}" for v in range(FORMAT_VERSION)}


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_result_opens_whole(path, tmp_path):
    fit = shared.load(path)
    assert fit.summary()
    expected = pd.read_csv(path.with_suffix(".tsv"), sep="\t", dtype={"network": str})
    assert len(expected)
    pd.testing.assert_frame_equal(fit.edges()[expected.columns], expected, check_dtype=False)
    fit.save(tmp_path / "again.npz")
    assert shared.load(tmp_path / "again.npz").summary() == fit.summary()


def test_saved_models_still_predict():
    series, table = example_cohort(seed=1)
    series = list(series.values())
    assert shared.load(SAVED / "format1" / "fused.npz").score(series, table["group"]) > 0.1
    assert shared.load(SAVED / "format1" / "sparse_var.npz").score(series[0]) > 0.05
    classifier = shared.load(SAVED / "format1" / "differential_networks.npz")
    probability = classifier.predict_proba(series, table["site"], table[["age", "sex"]])
    assert ((probability[:, 1] > 0.5) == (table["group"] == "patient")).mean() > 0.85
