import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from diff_networks import SubjectNetworks
from diff_networks.features import dens, measures
from diff_networks.features.measures import edge_values, fisher_partial
from shared.errors import DataWarning, InputError

NAMES = list("abcdefgh")


@pytest.mark.parametrize("kind", measures.MEASURES)
def test_units_column_order_and_the_other_test_subjects_do_not_matter(planted, kind):
    names = [f"{stem}_{side}" for stem in "abcd" for side in "LR"]
    frames = [pd.DataFrame(each, columns=names) for each in planted(n=3).series]
    model = SubjectNetworks(kind).fit(frames)
    changed = (frames[4] * np.geomspace(1e-3, 1e4, 8) + 50)[names[::-1]]
    np.testing.assert_allclose(model.transform([changed])[0], model.transform(frames)[4], atol=1e-8)
    assert model.get_feature_names_out()[4] == "a_L - c_R"


@pytest.mark.parametrize("kind", ["debiased", "partial"])
def test_long_runs_give_their_own_partial_correlations(planted, kind):
    series = planted(n=3, n_scans=5000, strength=0.2).series
    expected = [fisher_partial(np.linalg.inv(np.cov(each.T))) for each in series]
    np.testing.assert_allclose(SubjectNetworks(kind).fit_transform(series), expected, atol=0.025)


def test_tangent_space_is_close_to_nilearns(planted):
    from nilearn.connectome import ConnectivityMeasure

    series = [each / each.std(axis=0) for each in planted().series]
    theirs = edge_values(ConnectivityMeasure(kind="tangent").fit_transform(series))
    ours = SubjectNetworks("tangent", whiten=False).fit_transform(series)
    np.testing.assert_allclose(ours, theirs, atol=0.005)


def test_it_works_in_a_pipeline(planted):
    cohort, pipeline = planted(), make_pipeline(SubjectNetworks(), LogisticRegression())
    assert cross_val_score(pipeline, cohort.series, cohort.y, cv=3).mean() > 0.75


def test_cache_spares_repeats_but_not_changed_or_damaged_subjects(planted, tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(measures, "dens_clime", lambda S: calls.append(1) or dens.dens_clime(S))
    series, model = planted(n=2).series, SubjectNetworks("clime", cache=tmp_path)
    first = model.fit_transform(series)
    assert np.array_equal(model.fit_transform(series[::-1])[::-1], first)
    assert len(calls) == 8
    damaged = next(tmp_path.rglob("*.npz"))
    damaged.write_bytes(damaged.read_bytes()[:-40])
    assert np.array_equal(model.fit_transform(series), first)
    assert len(calls) == 9
    model.fit_transform([series[0][:-1]])
    model.set_params(whiten=False).fit_transform(series[:1])
    assert len(calls) == 11


def test_an_unusable_cache_is_only_a_warning(planted, tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(DataWarning, match="cannot be cached"):
        edges = SubjectNetworks(cache=tmp_path / "file").fit_transform(planted(n=2).series)
    assert edges.shape == (8, 28)


def test_precomputed_matrices_are_aligned_on_both_axes():
    matrix = pd.DataFrame(np.corrcoef(np.random.default_rng(0).normal(size=(8, 30))), NAMES, NAMES)
    shuffled = matrix.loc[list("cabhgfed"), NAMES[::-1]].copy()
    shuffled.loc["a", "a"] = np.inf
    edges = SubjectNetworks("precomputed").fit_transform([matrix, shuffled])
    np.testing.assert_allclose(edges, 2 * [edge_values(matrix.to_numpy())])


@pytest.mark.parametrize(
    ("second", "message"),
    [
        (np.ones((9, 3)), r"subject 2 has shape \(9, 3\)"),
        (np.eye(4), "subject 2 has 4 regions"),
        (np.triu(np.ones((3, 3))), "subject 2 is not symmetric"),
        (np.full((3, 3), np.nan), "no finite value for region_1, region_2"),
        (np.eye(3) + 1j, "not a table of real numbers"),
        (pd.DataFrame(np.eye(3), columns=list("abc")), "subject 2 has region names"),
    ],
)
def test_bad_matrices(second, message):
    with pytest.raises(InputError, match=message):
        SubjectNetworks("precomputed").fit([np.eye(3), second])
