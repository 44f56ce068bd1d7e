import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score
from statsmodels.stats.proportion import proportion_confint

from diff_networks import JointDifferentialNetworks, cross_validate
from diff_networks.design import make_design
from diff_networks.features.measures import edge_matrices
from diff_networks.prediction import dense
from diff_networks.prediction.scoring import score_predictions
from shared.errors import InputError

MODEL = JointDifferentialNetworks(5)


def test_folds_are_stratified_and_a_real_effect_is_found(planted):
    result = cross_validate(MODEL, *planted().args, cv=4, n_repeats=2)
    assert set(result.predictions.groupby(["split", "site", "y"]).size()) == {3}
    assert set(result.predictions["subject"].value_counts()) == {2}
    assert result.scores["n"].tolist() == [24, 24, 48]
    assert result.scores["auc_low"].iloc[-1] > 0.7
    assert result.error < 0.25
    assert "all sites (48 subjects): AUC" in result.summary()
    assert not hasattr(MODEL, "classes_")


def test_leaving_out_a_site(planted):
    result = cross_validate(MODEL, *planted(sites="ABC").args, cv="site")
    assert (result.predictions.groupby("split")["site"].nunique() == 1).all()
    assert result.scores["auc"].min() > 0.85


@pytest.mark.filterwarnings("ignore::shared.errors.DataWarning")
@pytest.mark.parametrize(
    "options", [{}, {"features": "tangent"}, {"whitening": "group", "error_rate": None}]
)
def test_a_split_equals_a_fit_that_never_saw_the_test_subjects(planted, options):
    series, y, sites = planted(n_scans=30).args
    series, age = np.array(series), np.random.default_rng(0).normal(size=48)
    train, test = np.arange(8, 48), np.arange(8)
    model = JointDifferentialNetworks(5, n_screened=10, **options)
    result = cross_validate(model, series, y, sites, age, cv=[(train, test)])
    model.fit(series[train], y[train], sites[train], age[train])
    expected = model.predict_proba(series[test], sites[test], age[test])[:, 1]
    np.testing.assert_allclose(result.predictions["probability"], expected, atol=1e-9)


def test_scores_agree_with_the_libraries_and_prevalence_is_not_skill():
    y = np.concatenate([np.arange(50) < 40, np.arange(50) < 10]).astype(int)
    site, subject = np.repeat([0, 1], 50), np.arange(100)
    design = make_design(list(map(str, subject)), y, site, None)
    score = np.random.default_rng(0).random(100) + 0.3 * y
    first = score_predictions(design, subject, 0 * subject, score).iloc[0]
    assert first["auc"] == pytest.approx(roc_auc_score(y[:50], score[:50]))
    wilson = proportion_confint(round(50 * first["error"]), 50, method="wilson")
    assert [first["error_low"], first["error_high"]] == pytest.approx(wilson, abs=1e-6)
    assert score_predictions(design, subject, 0 * subject, 0.8 - 0.6 * site)["auc"].eq(0.5).all()


def test_auc_interval_covers_the_truth():
    subject, rng = np.arange(80), np.random.default_rng(0)
    y, covered = subject % 2, 0
    design = make_design(list(map(str, subject)), y, subject // 40, None)
    for _ in range(300):
        score = rng.normal(size=80) + np.sqrt(2) * 0.5244 * y  # an AUC of 0.7
        row = score_predictions(design, subject, subject // 2 % 5, score).iloc[-1]
        covered += row["auc_low"] <= 0.7 <= row["auc_high"]
    assert 0.91 <= covered / 300 <= 0.99


def test_dense_classifier_is_ridge_regression_scaled_by_its_leave_one_out_error(monkeypatch):
    monkeypatch.setattr(dense, "PENALTIES", np.array([0.7, 1e6]))
    y = np.tile([0, 1], 15)
    edges = np.random.default_rng(0).normal(size=(30, 50)) + 0.3 * y[:, None]
    X = edges / np.sqrt(edges.var(axis=0).sum())
    left_out = [
        Ridge(0.7).fit(np.delete(X, k, 0), np.delete(y, k)).predict(X[[k]])[0] for k in range(30)
    ]
    expected = (Ridge(0.7).fit(X, y).predict(X) - 0.5) / np.mean((y - left_out) ** 2)
    coef = dense.fit_dense(edges, make_design(list(map(str, range(30))), y, None, None))[0].coef[
        :, 0
    ]
    np.testing.assert_allclose(coef[0] + edges @ coef[1:], expected)


def test_dense_features_take_no_lag_across_a_gap():
    parts = [np.random.default_rng(k).normal(size=(n, 4)) for k, n in enumerate((20, 1, 15))]
    np.testing.assert_allclose(dense.dense_features(parts), dense.dense_features(parts[::-1]), 1e-6)


@pytest.mark.filterwarnings("ignore::shared.errors.DataWarning")
@pytest.mark.parametrize(("n_shifted", "shift", "dense_leads"), [(2, 2.0, False), (780, 0.2, True)])
def test_the_blend_leans_to_the_model_that_suits_the_effect(n_shifted, shift, dense_leads):
    y = np.tile([0, 1], 50)
    edges = np.random.default_rng(0).normal(size=(100, 780))
    edges[:, :n_shifted] += shift * y[:, None]
    fit = JointDifferentialNetworks(5, features="precomputed").fit(edge_matrices(edges), y)
    assert (fit._predictor.dense_share > 0.5) == dense_leads


@pytest.mark.parametrize(
    ("options", "cv", "message"),
    [
        ({"sites": "A"}, "site", "at least two sites"),
        ({"n": 5}, 5, "inside each training part"),
        ({}, 13, "13 outer folds"),
        ({}, 1, "cv must be"),
        ({}, [(np.arange(40), np.arange(39, 48))], "no subject in both"),
    ],
)
def test_bad_splits(planted, options, cv, message):
    with pytest.raises(InputError, match=message):
        cross_validate(MODEL, *planted(**options).args, cv=cv)
