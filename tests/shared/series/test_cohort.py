import pickle

import numpy as np
import pandas as pd
import pytest

from shared import memory
from shared.errors import DataWarning, InputError
from shared.series import Runs, as_cohort
from shared.series.rank import rank_deficient

pytestmark = pytest.mark.filterwarnings("error::shared.errors.DataWarning")


def test_regions_are_aligned_by_name_and_input_is_unchanged(series, holds):
    first, second = series(0), series(1) + 5
    shuffled = second.iloc[:, ::-1].copy()
    cohort = as_cohort({"a": first, "b": shuffled})
    assert (cohort.ids, cohort.regions, cohort.named) == (("a", "b"), tuple(first), True)
    holds(cohort[1], second)
    assert shuffled.equals(second.iloc[:, ::-1])
    assert cohort[1].segments[0].flags.c_contiguous


@pytest.mark.parametrize("shape", [(1, 3, 116), (2, 4, 2), (3, 30, 1), (2, 50, 50), (1, 6, 400)])
def test_small_short_and_square_arrays_are_accepted(shape):
    cohort = as_cohort(np.random.default_rng(0).standard_normal(shape))
    assert (len(cohort), cohort[0].n_scans, len(cohort.regions)) == shape
    assert not cohort.named


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_checks_do_not_depend_on_units(series, scale):
    assert as_cohort([series() * scale])[0].n_scans == 20


def test_a_checked_cohort_passes_through_and_its_parts_keep_names_and_gaps(series):
    cohort = as_cohort([Runs([series(0), series(1)]), series(2)])
    assert as_cohort(cohort) is cohort
    again = as_cohort([pickle.loads(pickle.dumps(cohort))[0]])
    assert (again.regions, again[0].n_runs, len(again[0].segments)) == (cohort.regions, 2, 2)
    assert cohort.take([1, 1, 0]).ids == ("2", "2", "1")
    assert cohort.take(np.array([False, True])).ids == ("2",)


def test_each_run_is_centred(series, holds):
    holds(as_cohort([Runs([series(0), series(1) + 100])])[0], series(0), series(1))


def test_censored_scans_cut_the_run_whether_or_not_their_rows_were_deleted(series, holds):
    run, flags = series(n_scans=100), np.isin(np.arange(100), [0, 10, 11, 50, 52])
    kept = run[~flags]
    run[flags] = np.nan
    for given in (run, kept):
        subject = as_cohort([Runs([given], censored=[flags])])[0]
        assert [len(segment) for segment in subject.segments] == [9, 38, 1, 47]
        assert subject.n_censored == 5
        holds(subject, kept)
    with pytest.raises(InputError, match="94 rows, but 100 outlier flags of which 5"):
        as_cohort([Runs([kept[1:]], censored=[flags])])


def test_new_subjects_are_aligned_to_a_fit(series, holds):
    regions = list(series())[::-1]
    holds(as_cohort([series()], regions)[0], series()[regions])
    holds(as_cohort(as_cohort([series()]), regions)[0], series()[regions])
    with pytest.warns(DataWarning, match="ignored: Precentral_L"):
        assert as_cohort([series()], regions[:3]).regions == tuple(regions[:3])
    with pytest.raises(InputError, match="Frontal_Sup_R is absent"):
        as_cohort([series().iloc[:, :3]], regions)


def _with(table, column, values):
    return table.assign(**{table.columns[column]: values})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: _with(x, 1, 2 * x.iloc[:, 0]), "subject 2.*Precentral_L and Precentral_R"),
        (lambda x: _with(x, 3, (7 - x.iloc[:, 0] / 3).round(5)), "Precentral_L and Frontal_Sup_R"),
        (lambda x: _with(x, 2, 0.1), "Frontal_Sup_L is constant in subject 2"),
        (lambda x: _with(x, 2, np.nan), "Frontal_Sup_L is n/a in subject 2"),
        (lambda x: x.mask(x == x.iloc[4, 1]), "NaN.*scan 5 of region Precentral_R"),
        (lambda x: x.mask(x == x.iloc[4, 1], np.inf), "infinite value in scan 5"),
        (lambda x: x.iloc[:, 1:], "Precentral_L is absent from subject 2"),
        (lambda x: x.set_axis(list("abcd"), axis=1), "different regions"),
        (lambda x: x.set_axis(list("abca"), axis=1), "more than one region named a"),
        (lambda x: x.to_numpy(), "subject 2 has none"),
        (lambda x: x.assign(group="TDC"), "'group' of subject 2 is not numeric"),
        (lambda x: x.corr(), "connectivity matrix"),
        (lambda x: x[:2], "too short"),
        (lambda x: x * 1j, "not numeric"),
        (lambda x: [[1.0, 2.0], [3.0]], "equal length"),
        (lambda x: x.iloc[:, 0], r"shape \(20,\)"),
        (lambda x: "s01.csv", "read_series"),
        (lambda x: Runs([x], censored=[np.arange(20)]), "one flag per scan"),
        (lambda x: Runs([x, x], censored=[None]), "2 runs but 1"),
        (lambda x: pd.DataFrame(np.ones((3, 5001))), "limit is 5,000"),
    ],
)
def test_bad_series_are_named(series, spoil, message):
    with pytest.raises(InputError, match=message):
        as_cohort([series(0), spoil(series(1))])


@pytest.mark.parametrize("given", [[], np.ones((5, 3)), "folder", None])
def test_what_is_not_a_list_of_series_is_refused(given):
    with pytest.raises(InputError):
        as_cohort(given)


def test_limits_refuse_at_once():
    assert memory.available_memory() > 0
    with pytest.raises(InputError, match="A fit needs about 1,048,576.0 GB"):
        memory.require_memory(2**50, "A fit")
    with pytest.raises(InputError, match="limit is 100,000"):
        as_cohort([None] * 100_001)


def test_only_band_passed_runs_are_rank_deficient():
    rng = np.random.default_rng(0)
    spectrum = np.fft.rfft(rng.standard_normal((172, 116)), axis=0)
    spectrum[28:] = 0
    runs = [rng.standard_normal((n_scans, 116)) for n_scans in (40, 116, 117, 172)]
    assert rank_deficient(as_cohort([*runs, np.fft.irfft(spectrum, axis=0)])) == [("5", 54)]
