import numpy as np
import pandas as pd
import pytest

from shared.errors import DataWarning, InputError
from shared.series import as_cohort, read_series, resolve_pairs
from shared.series.atlases import AAL_NAMES

pytestmark = pytest.mark.filterwarnings("error")

HALVES = [(k, k + 10) for k in range(10)]
ALTERNATING = [(k, k + 1) for k in range(0, 20, 2)]


def cohort_with(pairs, names=None, seed=0):
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((200, 20))
    for pair in pairs:
        series[:, list(pair)] += rng.standard_normal((200, 1))
    return as_cohort([pd.DataFrame(series, columns=names)])


@pytest.mark.parametrize("truth", [HALVES, ALTERNATING])
@pytest.mark.parametrize("names", [None, list("abcdefghijklmnopqrst")])
def test_without_sides_the_data_choose_the_layout(truth, names):
    with pytest.warns(DataWarning, match="The data agree"):
        assert resolve_pairs(None, cohort_with(truth, names)).pairs == truth


def test_without_evidence_only_nameless_columns_are_halved():
    for seed in range(10):
        with pytest.warns(DataWarning, match="do not confirm"):
            assert resolve_pairs(None, cohort_with([], seed=seed)).pairs == HALVES
    with pytest.warns(DataWarning, match="no symmetry is fitted"):
        assert resolve_pairs(None, cohort_with([], list("abcdefghijklmnopqrst"))).pairs == []


def test_neighbours_in_the_brain_are_not_taken_for_homologues():
    chain = [(k, k + 1) for k in range(19)]
    with pytest.warns(DataWarning, match="do not confirm"):
        resolve_pairs(None, cohort_with(chain))


def test_pairs_are_checked_against_the_data():
    names = [f"area{k}_{side}" for k in range(10) for side in "LR"]
    assert resolve_pairs(None, cohort_with(ALTERNATING, names)).pairs == ALTERNATING
    with pytest.warns(DataWarning, match="do not behave like homologues.*pairing by halves"):
        assert resolve_pairs(None, cohort_with(HALVES, names)).pairs == ALTERNATING
    with pytest.warns(DataWarning, match="pairing by alternating"):
        resolve_pairs("halves", cohort_with(ALTERNATING))
    assert resolve_pairs("halves", cohort_with([])).pairs == HALVES


def test_a_bare_aal_run_is_paired_as_aal(data):
    run = read_series(min(data("adhd200").rglob("snwmrda*.1D")))
    assert list(run) == list(AAL_NAMES.values())
    with pytest.warns(DataWarning, match="AAL's order"):
        bare = resolve_pairs(None, as_cohort([run.to_numpy()]))
    assert bare == resolve_pairs(None, as_cohort([run]))
    assert bare.unpaired == list(range(108, 116))


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([(0, 20)], "outside the columns"),
        ([(0, 1), (1, 2)], "region_2 more than once"),
        ([0, 1], "list of"),
        ([(0.5, 1)], "list of"),
        ([("x", "y")], "names x, y"),
        ("halfs", "must be one of"),
    ],
)
def test_bad_pairs(pairs, message):
    with pytest.raises(InputError, match=message):
        resolve_pairs(pairs, cohort_with([]))
