import json
import pickle
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.exceptions import NotFittedError

import shared
from shared import storage
from shared.errors import InputError
from shared.estimator import FitSet, NetworkEstimator
from shared.network import Network


class Toy(NetworkEstimator):
    def __init__(self, scale=1.0, random_state=None):
        self.scale = scale
        self.random_state = random_state

    def fit(self):
        self.regions_ = ["A", "B", "C"]
        self.coef_ = self.scale * np.array([[9.0, 2, 0], [0, 9, 0], [0, -1, 9]])
        return self

    def networks(self):
        return [Network("toy", self.coef_, directed=True, columns={"strong": self.coef_ > 1})]

    def summary(self):
        return "a toy"


@storage.record
@dataclass(frozen=True)
class Note:
    text: str
    values: np.ndarray


def round_trip(value, folder):
    storage.save(value, folder / "value.npz", overwrite=True)
    return shared.load(folder / "value.npz")


def rewrite(path, **changes):
    with np.load(path) as arrays:
        content = {**arrays, **changes}
    np.savez(path, **content)


plain = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()
nested = st.recursive(
    plain,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(plain, inner),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(nested)
def test_plain_values_come_back_equal(tmp_path_factory, value):
    assert round_trip(value, tmp_path_factory.getbasetemp()) == value


def test_arrays_keep_their_values_whatever_their_keys(tmp_path):
    keys = ["contents", "format_version", "a b", "a_b", "../up", "", "é", "file"]
    back = round_trip({key: np.full(2, i) for i, key in enumerate(keys)}, tmp_path)
    assert {key: array[0] for key, array in back.items()} == {k: i for i, k in enumerate(keys)}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame({"x": [1.5, np.nan], "n": [1, 2], "ok": [True, False], "s": ["007", None]}),
        pd.DataFrame({"kind": pd.Categorical(["b", "a"], ["b", "a", "c"], ordered=True)}),
        pd.DataFrame({"count": pd.array([1, None], dtype="Int64"), "mixed": ["a", 3]}),
        pd.DataFrame(np.eye(2), pd.Index(["a", "b"], name="id"), ["same", "same"]),
        pd.DataFrame(
            {"x": [1, 2]}, pd.MultiIndex.from_tuples([("a", 1), ("b", 2)], names=["s", "r"])
        ),
        pd.DataFrame(columns=["empty"]),
        pd.DataFrame(),
    ],
)
def test_tables_come_back_equal(tmp_path, table):
    pd.testing.assert_frame_equal(round_trip(table, tmp_path), table)


def test_other_kinds_of_value(tmp_path):
    labels = np.array([["a", None], [1, (2, 3)]], dtype=object)
    series = pd.Series([1.0, 2.0], ["a", "b"], name="index")
    back = round_trip([labels, series, Note("n", np.arange(3)), Path("a/b"), {1, 2}], tmp_path)
    assert back[0].tolist() == labels.tolist()
    pd.testing.assert_series_equal(back[1], series)
    assert (back[2].text, back[2].values.tolist()) == ("n", [0, 1, 2])
    assert back[3:] == [Path("a/b"), {1, 2}]


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.RandomState])
def test_a_generator_continues_where_it_was(tmp_path, make):
    fit = Toy(random_state=make(3)).fit()
    assert round_trip(fit, tmp_path).random_state.random() == fit.random_state.random()


def test_numpy_alone_can_read_a_result(tmp_path):
    fit = Toy(scale=2.0).fit()
    fit.save(tmp_path / "result.npz")
    with np.load(tmp_path / "result.npz", allow_pickle=False) as arrays:
        assert arrays["format_version"] == storage.FORMAT_VERSION
        assert arrays["package_version"] == shared.__version__
        assert json.loads(str(arrays["contents"]))["settings"]["scale"] == 2.0
        np.testing.assert_array_equal(arrays["coef_"], fit.coef_)
    assert shared.load(tmp_path).get_params() == fit.get_params()


def test_saving_never_replaces_silently(tmp_path):
    path = tmp_path / "result.npz"
    Toy(scale=1.0).fit().save(path)
    with pytest.raises(FileExistsError, match="overwrite=True"):
        Toy(scale=2.0).fit().save(path)
    with pytest.raises(TypeError, match="scale"):
        Toy().fit().set_params(scale=object()).save(path, overwrite=True)
    with pytest.raises(NotFittedError):
        Toy().save(path, overwrite=True)
    assert shared.load(path).scale == 1.0
    assert list(tmp_path.iterdir()) == [path]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    Toy().fit().save(tmp_path / "r.npz")
    rewrite(tmp_path / "r.npz", format_version=np.array(storage.FORMAT_VERSION + 1))
    with pytest.raises(InputError, match="Upgrade"):
        shared.load(tmp_path / "r.npz")


@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 0.99])
def test_a_cut_file_is_refused(tmp_path, share):
    path = tmp_path / "r.npz"
    Toy().fit().save(path)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match="damaged"):
        shared.load(path)


def test_loading_runs_no_code(tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    path = tmp_path / "r.npz"
    Toy().fit().save(path)
    rewrite(path, coef_=np.array([Touch()], dtype=object))
    with pytest.raises(InputError):
        shared.load(path)
    Toy().fit().save(path, overwrite=True)
    call = {"type": "instance", "class": "logging.FileHandler", "state": {}}
    call["settings"] = {"filename": str(tmp_path / "ran")}
    rewrite(path, contents=np.array(json.dumps(call)))
    with pytest.raises(InputError, match="not known"):
        shared.load(path)
    path.write_bytes(pickle.dumps(Touch()))
    with pytest.raises(InputError):
        shared.load(path)
    assert not (tmp_path / "ran").exists()


def test_edges_and_graphs_point_from_source_to_target():
    fit = Toy().fit()
    assert fit.edges().values.tolist() == [
        ["toy", "A", "B", 2.0, True],
        ["toy", "C", "B", -1.0, False],
    ]
    assert list(fit.to_networkx().edges(data="weight")) == [("A", "B", 2.0), ("C", "B", -1.0)]


def test_a_set_of_fits_is_one_result(tmp_path):
    fits = round_trip(FitSet({"one": Toy().fit(), "two": Toy(scale=2.0).fit()}), tmp_path)
    assert fits["two"].scale == 2.0
    assert fits.edges()["network"].tolist() == ["one", "one", "two", "two"]
    assert fits.to_networkx("two")["A"]["B"]["weight"] == 4.0
    assert fits.to_networkx(0)["A"]["B"]["weight"] == 2.0
    assert set(fits.to_networkx()["A"]["B"]) == {"one", "two"}
    with pytest.raises(InputError, match="one, two"):
        fits.to_networkx("three")
