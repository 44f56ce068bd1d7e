import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV

import shared
from diff_networks import JointDifferentialNetworks
from diff_networks.solver import problem
from shared.errors import ConvergenceWarning, DataWarning, InputError
from shared.series import Runs

KINDS = ("debiased", "partial", "clime", "tangent", "log", "centred_tangent", "precomputed")
pytestmark = pytest.mark.filterwarnings("ignore:The best penalty is at the small end")


def model(**options):
    return JointDifferentialNetworks(**{"n_bootstraps": 10, "n_permutations": 200, **options})


def declared(fit):
    return [tuple(cell) for cell in np.argwhere(np.triu(fit.differential_)).tolist()]


@pytest.fixture(scope="module")
def fitted(planted):
    return model(alpha=0.01).fit(*planted(only_at="B").args)


def test_it_finds_the_shared_edge_and_the_edge_of_one_site(fitted):
    assert fitted.sites_.tolist() == ["A", "B"]
    assert declared(fitted) == [(0, 0, 5), (1, 0, 5), (1, 2, 7)]
    assert fitted.edge_frequency_.shape == (2, 8, 8)
    assert fitted.edge_frequency_[:, 5, 0].min() > 0.8
    assert fitted.difference_[0, 0, 5] == pytest.approx(np.arctanh(0.3), abs=0.1)
    assert fitted.converged_


def test_edges_have_a_direction_an_effect_size_and_a_q_value(fitted):
    edges = fitted.edges()
    assert edges["direction"].tolist() == ["higher in cases", "higher in cases", "lower in cases"]
    assert np.sign(edges["weight"]).tolist() == [1, 1, -1]
    assert (edges["q_value"] <= 0.01).all()
    assert len(fitted.ranking()) == 2 * 28
    assert "B (12 cases, 12 controls): 2 edges, 1 higher in cases" in fitted.summary()


def test_labels_in_words_name_the_direction(planted):
    cohort = planted()
    names = np.where(cohort.y, "ADHD", "TDC")
    fit = model(alpha=0.01).fit(cohort.series, names, cohort.sites)
    assert set(fit.edges()["direction"]) == {"lower in group TDC"}
    assert fit.score(cohort.series, names, cohort.sites) > 0.85


@pytest.mark.parametrize("features", KINDS)
def test_every_kind_of_feature_at_one_site(planted, features):
    cohort = planted(sites="A", n=20)
    given = (
        [np.corrcoef(s.T) for s in cohort.series] if features == "precomputed" else cohort.series
    )
    fit = model(features=features).fit(given, cohort.y)
    assert fit.differential_[0, 0, 5]
    assert fit.effect_size_[0, 0, 5] == fit.effect_size_.max()
    assert fit.score(given, cohort.y) > 0.8


@pytest.mark.parametrize("whitening", ["site", "group", None])
def test_the_papers_settings(planted, whitening):
    paper = {"features": "clime", "gamma": 10, "error_rate": None, "predictor": "ensemble"}
    fit = model(whitening=whitening, **paper).fit(*planted(n=20, n_scans=60, strength=0.4).args)
    assert declared(fit) == [(0, 0, 5), (1, 0, 5)]
    assert "q_value" not in fit.edges()
    assert np.isnan(fit.q_values_).all()
    assert fit.score(*planted(1, n_scans=60, strength=0.4).args) > 0.75


def test_prediction_for_new_subjects_and_a_new_site(planted, fitted):
    new = planted(1)
    probability = fitted.predict_proba(new.series, new.sites)
    np.testing.assert_allclose(probability.sum(axis=1), 1)
    np.testing.assert_allclose(fitted.predict_proba(new.series[:1], new.sites[:1]), probability[:1])
    with pytest.warns(DataWarning, match="did not see site C"):
        elsewhere = fitted.predict_proba(new.series, ["C"] * 48)
    assert min(roc_auc_score(new.y, p[:, 1]) for p in (probability, elsewhere)) > 0.9
    with pytest.raises(InputError, match="pass sites="):
        fitted.predict(new.series)


def test_saving_pickling_and_cloning(planted, tmp_path):
    cohort = planted()
    sex = pd.DataFrame({"sex": np.tile(["f", "m"], 24)})
    fit = model().fit(*cohort.args, sex)
    fit.save(tmp_path / "fit.npz")
    for copy in (shared.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert copy.summary() == fit.summary()
        pd.testing.assert_frame_equal(copy.edges(), fit.edges())
        given = (cohort.series, cohort.sites, sex)
        assert np.array_equal(copy.predict_proba(*given), fit.predict_proba(*given))
    with pytest.raises(NotFittedError):
        clone(fit).predict(cohort.series)


def test_result_does_not_depend_on_jobs_and_input_is_unchanged(planted, fitted):
    cohort = planted(only_at="B")
    before = np.array(cohort.series)
    again = model(alpha=0.01, n_jobs=2).fit(*cohort.args)
    assert np.array_equal(again.edge_frequency_, fitted.edge_frequency_)
    assert np.array_equal(again.q_values_, fitted.q_values_)
    assert np.array_equal(cohort.series, before)


def test_labels_indexed_by_id_follow_their_subjects(planted, fitted):
    cohort, ids = planted(only_at="B"), [f"s{k}" for k in range(48)]
    table = pd.DataFrame({"y": cohort.y, "site": cohort.sites}, index=ids)[::-1]
    fit = model(alpha=0.01).fit(dict(zip(ids, cohort.series, strict=True)), table.y, table.site)
    assert np.array_equal(fit.q_values_, fitted.q_values_)


def test_noise_gives_an_explained_empty_network_also_across_runs_with_other_means():
    y, empty = np.tile([0, 1], 15), []
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(size=(30, 2, 40, 6))
        runs = [Runs([a, b + 100 * label]) for (a, b), label in zip(noise, y, strict=True)]
        fit = model().fit(runs, y)
        if not fit.differential_.any():
            empty.append(fit)
    assert len(empty) >= 6
    assert "No edge passes" in empty[0].summary()
    assert "q_value" in empty[0].edges()


def test_censored_scans_have_no_say(planted):
    cohort, flags = planted(), np.isin(np.arange(80), [10, 11, 13, 50])
    fits = [
        model().fit([Runs([s + spike * flags[:, None]], [flags]) for s in cohort.series], cohort.y)
        for spike in (0, 1e3)
    ]
    np.testing.assert_allclose(fits[0].effect_size_, fits[1].effect_size_)
    with pytest.raises(InputError, match="one unbroken run"):
        model(whitening="site").fit([Runs([s], [flags]) for s in cohort.series], cohort.y)


def messages(fit, *args):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit.fit(*args)
    return [(warning.category, str(warning.message)) for warning in caught]


def test_perfect_separation_is_said_once_and_gives_finite_answers(planted):
    cohort, fit = planted(n_scans=2000), model()
    ((category, text),) = messages(fit, *cohort.args)
    assert category is DataWarning
    assert "end of the grid, because the edges separate the classes" in text
    assert fit.score(*cohort.args) == 1


def test_failure_to_converge_is_said_once(planted, monkeypatch):
    monkeypatch.setattr(problem, "MAX_NEWTON_STEPS", 1)
    fit = model(tol=1e-9)
    found = messages(fit, *planted().args)
    assert [category for category, _ in found].count(ConvergenceWarning) == 1
    assert not fit.converged_


def test_band_passed_runs_are_warned_of_once():
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=(20, 100, 40)), axis=1)
    spectrum[:, 10:] = 0
    found = messages(model(), np.fft.irfft(spectrum, axis=1), np.tile([0, 1], 10))
    assert sum("look band-passed" in text and "about 18" in text for _, text in found) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": "wavelet"}, "features must be one of"),
        ({"n_bootstraps": 0}, "n_bootstraps must be a whole number"),
        ({"alpha": 5}, "alpha must be a number between"),
        ({"retune": "no"}, "retune must be True or False"),
        ({"gamma": None}, "gamma must be"),
        ({"lam1": -1}, "lam1 must be"),
        ({"gamma": np.nan}, "gamma must be"),
        ({"n_permutations": 10}, "no edge can reach"),
        ({"whitening": "group"}, "builds the labels into"),
        ({"cv": 13}, "site A has 12 controls"),
    ],
)
def test_bad_settings(planted, options, message):
    with pytest.raises(InputError, match=message):
        model(**options).fit(*planted().args)


def test_bad_labels_and_sites(planted):
    series, y, sites = planted().args
    for labels, where, message in (
        (y[:-1], sites, "each of the 48 subjects, and has 47"),
        (np.arange(48) % 3, sites, "two classes, but has 3"),
        (np.where(np.arange(48) == 6, np.nan, y), sites, "y is missing for subject 7"),
        (y, [None, *sites[1:]], "sites is missing for subject 1"),
        (y * (sites == "A"), sites, "site B has no cases"),
    ):
        with pytest.raises(InputError, match=message):
            model().fit(series, labels, where)


@pytest.mark.parametrize("random_state", [0, None])
def test_repeat_gives_the_same_fit_without_selecting(planted, random_state):
    cohort = planted()
    fit = model(random_state=random_state).fit(*cohort.args)
    again = fit.repeat().fit(*cohort.args)
    assert again.path_.empty
    for name in ("edge_frequency_", "q_values_"):
        assert np.array_equal(getattr(again, name), getattr(fit, name))
    given = (cohort.series, cohort.sites)
    assert np.array_equal(again.predict_proba(*given), fit.predict_proba(*given))

    by_hand = model(lam1=fit.lam1_, lam2=fit.lam2_).fit(*cohort.args)
    assert "repeat()" in by_hand.summary()
    with pytest.warns(DataWarning, match=r"repeat\(\)"):
        by_hand.predict(*given)


def test_a_misspelt_id_is_refused(planted):
    cohort, ids = planted(), [f"s{k}" for k in range(48)]
    y = pd.Series(cohort.y, index=[*ids[:-1], "s_47"])
    with pytest.raises(InputError, match="no entry for s47"):
        model().fit(dict(zip(ids, cohort.series, strict=True)), y)


def shortened(cohort, which):
    return [each[:40] if short else each for each, short in zip(cohort.series, which, strict=True)]


@pytest.mark.parametrize("features", ["tangent", "partial", "log", "clime"])
def test_a_measure_that_depends_on_length_is_refused_if_the_groups_differ_in_it(planted, features):
    cohort = planted()
    series = shortened(cohort, (cohort.y == 1) & (cohort.sites == "B"))
    with pytest.raises(InputError, match='site B: on average 40 scans in cases.*"centred_tangent"'):
        model(features=features).fit(series, cohort.y, cohort.sites)


def test_lengths_that_differ_between_sites_or_by_chance_are_accepted(planted):
    cohort = planted()
    for which in (cohort.sites == "B", np.arange(48) % 2):
        fit = model(features="tangent").fit(shortened(cohort, which), cohort.y, cohort.sites)
        assert fit.pooled_q_values_[0, 5] <= 0.05


def test_the_papers_rule_warns_of_unequal_lengths_and_the_default_notes_them(planted):
    cohort = planted()
    given = (shortened(cohort, cohort.y), cohort.y, cohort.sites)
    with pytest.warns(DataWarning, match="changes with the number of scans"):
        model(features="partial", error_rate=None).fit(*given)
    assert "40 scans in cases and 80 in controls" in " ".join(model().fit(*given).analysis().trust)


def test_lead_and_lag_changes_sign_with_the_direction(planted):
    cohort = planted(strength=0.0)
    for series in np.array(cohort.y, bool).nonzero()[0]:
        cohort.series[series][1:, 6] += 0.6 * cohort.series[series][:-1, 2]
    fit = model(features="lead_lag").fit(*cohort.args)
    assert fit.differential_[:, 2, 6].all()
    assert fit.pooled_effect_size_[2, 6] == -fit.pooled_effect_size_[6, 2] > 0


def test_it_works_in_a_grid_search(planted):
    cohort, grid = planted(), {"n_screened": [1, 10]}
    search = GridSearchCV(model(overall=False, cv=3), grid, cv=2).fit(cohort.series, cohort.y)
    assert search.best_score_ > 0.8
