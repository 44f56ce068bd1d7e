import numpy as np
import pandas as pd
import pytest

from shared.errors import DataWarning, InputError
from shared.inference import match_labels, match_rows

pytestmark = pytest.mark.filterwarnings("error")

IDS = ["sub-01", "sub-02", "sub-03"]


@pytest.mark.parametrize(
    "values",
    [
        ["a", "b", "c"],
        np.array(["a", "b", "c"]),
        pd.Categorical(["a", "b", "c"]),
        pd.Series(["a", "b", "c"]),
        pd.Series(["a", "b", "c"], index=[2, 0, 1]),
        pd.Series(["a", "b", "c"], index=[3, 8, 9]),
        pd.Series(["c", "a", "b"], index=["sub-03", "sub-01", "sub-02"]),
        pd.Series(["c", "x", "a", "b"], index=["sub-03", "sub-09", "sub-01", "sub-02"]),
        pd.Series(["c", "a", "b"], index=["03", "01", "02"]),
        pd.Series(["c", "a", "b"], index=pd.Index([3, 1, 2], name="id")),
        {"sub-03": "c", "sub-01": "a", "sub-02": "b"},
    ],
)
def test_labels_reach_their_subjects(values):
    assert match_labels(values, IDS, "groups").tolist() == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (pd.Series(list("cab"), index=["sub-03", "sub-01", "sbu-02"]), "sub-02.*sbu-02"),
        ({"sub-03": "c", "sub-01": "a"}, "no entry for sub-02"),
        (pd.Series(list("abcd"), index=[*IDS, "sub-02"]), "sub-02 more than once"),
        (["a", None, "c"], "missing for subject sub-02"),
        (["a", 1, "c"], "mixes text and numbers"),
        (["a", "b"], "each of the 3 subjects, and has 2"),
        ("group", "not 'group'"),
        (np.zeros((3, 2)), "shape"),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        match_labels(values, IDS, "groups")


def test_foreign_ids_are_taken_in_order_with_a_warning_at_the_callers_line():
    with pytest.warns(DataWarning, match="none of the subjects'") as caught:
        labels = match_labels(pd.Series([1, 2, 3], index=["x", "y", "z"]), IDS, "y")
    assert labels.tolist() == [1, 2, 3]
    assert caught[0].filename == __file__


def test_series_without_names_take_a_series_in_order_and_a_dict_by_number():
    numbered = ["1", "2", "3"]
    assert match_labels(pd.Series([7, 8, 9], index=IDS[::-1]), numbered, "y").tolist() == [7, 8, 9]
    assert match_labels({3: 9, 1: 7, 2: 8}, numbered, "y").tolist() == [7, 8, 9]
    with pytest.warns(DataWarning, match="no names"):
        match_labels(pd.Series([7, 8, 9], index=[3, 1, 2]), numbered, "y")


def test_a_table_is_matched_like_labels():
    table = pd.DataFrame({"age": [3, 1, 2]}, index=["sub-03", "sub-01", "sub-02"])
    assert match_rows(table, IDS, "confounders")["age"].tolist() == [1, 2, 3]
