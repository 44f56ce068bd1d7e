import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.covariance import graphical_lasso

import shared
from shared.datasets import adhd200
from shared.errors import ConvergenceWarning, DataWarning, InputError
from shared.parallel import execution
from shared.series import Runs, find_pairs
from symmetric_glasso import SymmetricGraphicalLasso, solve
from symmetric_glasso.baselines import oracle_fits, scores
from symmetric_glasso.experiments import real_scans
from symmetric_glasso.report.subject import _detectable
from symmetric_glasso.selection import search
from symmetric_glasso.selection.problem import Problem
from symmetric_glasso.selection.weights import WEIGHTS, Weights
from symmetric_glasso.simulate import SCENARIOS, calibrated_model, sparse_model

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:The regions have no names", "ignore:A penalty was given"
)

TRUTH = sparse_model(n_pairs=6, n_ties=5, n_untied=4, random_state=0)
X = TRUTH.sample(600, 0)
TWICE = ["3542588", "4084645", "4154672"]  # children with two runs


def noise(n, size, seed=0):
    return np.random.default_rng(seed).normal(size=(n, size))


def test_given_penalties_solve_the_papers_objective():
    fit = SymmetricGraphicalLasso(0.02, 0.03).fit(X)
    assert np.allclose(fit.precision_, solve(np.cov(X, rowvar=False), 0.02, 0.03), atol=1e-7)
    K = fit.precision_
    assert fit.partial_correlation_[0, 1:] == pytest.approx(
        -K[0, 1:] / np.sqrt(K[0, 0] * np.diag(K)[1:])
    )
    assert (fit.symmetric_[:6, :6] == (K[:6, :6] == K[6:, 6:]) & (K[:6, :6] != 0)).all()
    assert not fit.symmetric_[:6, 6:].any()
    assert fit.symmetry_index_ == pytest.approx(
        2
        * np.triu(fit.symmetric_[:6, :6], 1).sum()
        / (np.triu(K[:6, :6] != 0, 1).sum() + np.triu(K[6:, 6:] != 0, 1).sum())
    )


@pytest.mark.parametrize(("criterion", "gamma"), [("ebic", 0.5), ("bic", 0.0)])
def test_the_criterion_is_the_authors(criterion, gamma):
    fit = SymmetricGraphicalLasso(criterion=criterion, weights="uniform").fit(X)
    K, (n, p) = fit.refitted_precision_, X.shape
    df = len(np.unique(K[K != 0]))
    deviance = -n * (np.linalg.slogdet(K)[1] - np.trace(np.cov(X, rowvar=False, ddof=0) @ K))
    (best,) = fit.path_[fit.path_["selected"]].itertuples()
    assert best.df == df
    assert best.criterion == pytest.approx(
        deviance + df * (np.log(n) + 4 * gamma * np.log(p)), abs=0.01
    )
    assert best.criterion <= fit.path_["criterion"].min() + 1e-3


def test_cross_validation_holds_out_blocks_of_time():
    fit = SymmetricGraphicalLasso(0.02, 0.01, criterion="cv").fit(X)
    rows, losses = (X - X.mean(axis=0)) * np.sqrt(600 / 599), []
    for block in np.split(np.arange(600), 5):
        training, held_out = np.delete(rows, block, axis=0), rows[block]
        K = solve(training.T @ training / 480, 0.02, 0.01)
        losses.append(np.trace(held_out.T @ held_out / 120 @ K) - np.linalg.slogdet(K)[1])
    assert fit.path_["criterion"].item() == pytest.approx(600 * np.mean(losses), abs=0.2)


def test_cross_validation_prefers_symmetry_that_costs_nothing_it_can_measure():
    raised = []
    for seed in range(6):
        fit = SymmetricGraphicalLasso(criterion="cv").fit(TRUTH.sample(600, seed))
        lowest = fit.path_.loc[fit.path_["criterion"].idxmin()]
        assert fit.lam1_ == lowest["lam1"]
        raised.append(fit.lam2_ - lowest["lam2"])
    assert min(raised) >= 0 < max(raised)


@pytest.mark.parametrize("criterion", ["ebic", "bic", "cv"])
def test_finds_a_clear_network(criterion):
    found = scores(
        SymmetricGraphicalLasso(criterion=criterion).fit(TRUTH.sample(3000, 1)).precision_, TRUTH
    )
    assert min(found["eF1"], found["sF1 off-diagonal"]) > 85


def test_the_full_grid_contains_the_two_stages_for_any_number_of_jobs():
    staged = SymmetricGraphicalLasso(weights="uniform").fit(X)
    full, threaded = (clone(staged).set_params(search="full", n_jobs=n).fit(X) for n in (1, 2))
    assert full.path_["lam1"].nunique() >= 20
    assert full.path_.groupby("lam1").size().min() >= 21
    assert len(staged.path_.merge(full.path_, on=["lam1", "lam2"])) == len(staged.path_)
    assert full.path_["criterion"].min() <= staged.path_["criterion"].min() + 1e-3
    pd.testing.assert_frame_equal(full.path_, threaded.path_, check_exact=True)


def test_selection_does_not_depend_on_units_or_on_the_order_of_named_columns():
    fit = SymmetricGraphicalLasso().fit(X)
    names = [f"area{i}_{side}" for side in "LR" for i in range(6)]
    order, units = np.random.default_rng(0).permutation(12), np.tile(10.0 ** np.arange(-3, 3), 2)
    other = SymmetricGraphicalLasso().fit(
        pd.DataFrame(X * units + 50, columns=names).iloc[:, order]
    )
    assert np.allclose(
        other.partial_correlation_, fit.partial_correlation_[order][:, order], atol=1e-4
    )
    assert (other.symmetric_ == fit.symmetric_[order][:, order]).all()


def test_the_selected_penalties_repeat_the_fit():
    fit = SymmetricGraphicalLasso().fit(X)
    again = fit.repeat().fit(X)
    assert (again.precision_ == fit.precision_).all()
    assert len(again.path_) == 1
    assert "repeat" not in fit.summary() + again.summary()
    with pytest.warns(DataWarning, match=r"fit\.repeat\(\)"):
        other = SymmetricGraphicalLasso(fit.lam1_, fit.lam2_, "halves").fit(X)
    assert other.weights_ == "uniform"
    assert "fit.repeat()" in other.summary()


def test_tumour_and_normal_tissue_pair_by_name_and_leave_a_variable_over():
    genes = ["TP53", "EGFR", "MYC", "KRAS", "BRAF", "PTEN"]
    table = pd.DataFrame(
        X, columns=[f"{g} {tissue}" for tissue in ("tumour", "normal") for g in genes]
    )
    table.insert(0, "age", X[:, 0] + noise(600, 1)[:, 0] * X[:, 0].std())
    fit = SymmetricGraphicalLasso(pairs=[(f"{g} tumour", f"{g} normal") for g in genes]).fit(table)
    assert fit.pairs_ == [(i, i + 6) for i in range(1, 7)]
    assert fit.adjacency_[0, 1]
    assert not fit.symmetric_[0].any()
    assert np.triu(fit.symmetric_, 1).any()
    assert "Unpaired: age" in fit.summary()


def test_pairs_are_never_guessed_in_silence():
    with pytest.warns(DataWarning, match="region_1 with region_7"):
        SymmetricGraphicalLasso().fit(X)
    with pytest.warns(DataWarning, match="no symmetry is fitted"):
        SymmetricGraphicalLasso().fit(pd.DataFrame(X, columns=list("abcdefghijkl")))


def test_a_bare_array_of_aal_gets_the_pairs_of_its_names(data):
    data("adhd200")
    run = adhd200.read_run("0010023")
    with pytest.warns(DataWarning, match="AAL"):
        bare = SymmetricGraphicalLasso(0.3, 0.1, weights="scaled").fit(run.to_numpy())
    assert bare.pairs_ == find_pairs(list(run)).pairs


def test_similarity_is_that_of_scikit_learns_graphical_lasso():
    K = graphical_lasso(np.corrcoef(X.T), 0.06, tol=1e-8, enet_tol=1e-10)[1]
    partial, upper = -K / np.sqrt(np.outer(K.diagonal(), K.diagonal())), np.triu_indices(6, 1)
    expected = np.corrcoef(partial[:6, :6][upper], partial[6:, 6:][upper])[0, 1]
    assert SymmetricGraphicalLasso().fit(X).similarity_ == pytest.approx(expected, abs=1e-3)


def test_cross_validation_predicts_a_second_scan_as_well_as_the_best_plain_lasso(data):
    data("adhd200")
    children = [[adhd200.read_run(i, run).iloc[:, :40] for run in (1, 2)] for i in TWICE]
    found = np.mean([real_scans._predict(runs[::-1]) for runs in children], axis=0)
    assert found[0] > found[1:].max() - 0.03


def test_an_interrupted_search_resumes(monkeypatch, tmp_path):
    monkeypatch.setattr(search, "FEWEST_REGIONS_TO_RESUME", 2)
    whole, fitted, fit = SymmetricGraphicalLasso().fit(X), [], Problem.fit

    def stop_once(*arguments):
        fitted.append(arguments[1:3])
        if len(fitted) == len(whole.path_) - 4:
            raise KeyboardInterrupt
        return fit(*arguments)

    monkeypatch.setattr(Problem, "fit", stop_once)
    with execution(checkpoints=tmp_path):
        with pytest.raises(KeyboardInterrupt):
            SymmetricGraphicalLasso().fit(X)
        resumed = SymmetricGraphicalLasso().fit(X)
    assert len(fitted) == len(whole.path_) + 2  # the interrupted point, and the final fit
    assert (resumed.precision_ == whole.precision_).all()


def test_no_pairs_is_a_graphical_lasso():
    fit = SymmetricGraphicalLasso(pairs=[]).fit(X[:, :11])
    assert fit.adjacency_.any()
    assert (fit.path_["lam2"] == 0).all()
    assert np.isnan(fit.symmetry_index_)


def test_forced_symmetry_ties_every_edge():
    fit = SymmetricGraphicalLasso(force=["vertex", "inside", "across"]).fit(X)
    assert fit.symmetry_index_ == 1
    assert fit.symmetric_.diagonal().all()


@pytest.mark.parametrize("criterion", ["ebic", "bic", "cv"])
@pytest.mark.parametrize("detrend", [None, "var", "dcs", "henderson"])
def test_white_noise_gives_an_empty_network(criterion, detrend):
    model = SymmetricGraphicalLasso(detrend=detrend, criterion=criterion)
    with_edges = [model.fit(noise(150, 30, seed)).adjacency_.any() for seed in range(10)]
    assert sum(with_edges) <= 1  # each has a chance of about 1%


def test_independent_regions_with_long_memory_give_an_empty_network():
    series = lfilter([1], [1, -0.8], noise(300, 20), axis=0)
    assert not SymmetricGraphicalLasso().fit(series).adjacency_.any()
    assert SymmetricGraphicalLasso(sample_size="scans").fit(series).adjacency_.any()


def test_an_empty_network_says_how_large_a_correlation_it_would_have_found():
    empty = SymmetricGraphicalLasso(pairs=[]).fit(noise(150, 6))
    size, found = _detectable(empty), []
    for seed in range(50):
        series = noise(150, 6, seed)
        series[:, 1] = size * series[:, 0] + np.sqrt(1 - size**2) * series[:, 1]
        found.append(clone(empty).fit(series).adjacency_[0, 1])
    assert 0.63 < np.mean(found) < 0.97  # 80%, give or take three standard errors


def test_two_runs_with_different_means_give_no_edges():
    runs = Runs([noise(100, 8, 1), 100 + noise(100, 8, 2)])
    assert not SymmetricGraphicalLasso().fit(runs).adjacency_.any()


def test_censored_scans_are_never_used():
    censored, spoilt = np.isin(np.arange(600), [200, 201, 400]), X.copy()
    spoilt[censored] = 1e6
    model = SymmetricGraphicalLasso(detrend="henderson")
    fits = [clone(model).fit(Runs([series], censored=[censored])) for series in (X, spoilt)]
    assert fits[0].n_residuals_ == 597 - 3 * 12
    assert (fits[0].precision_ == fits[1].precision_).all()


def test_var_residuals_that_lose_rank_warn_and_invent_no_edges():
    with pytest.warns(DataWarning, match="rank 55 at most, not 116"):
        fit = SymmetricGraphicalLasso(detrend="var").fit(noise(172, 116))
    assert fit.sample_size_ == 55
    assert not fit.adjacency_.any()


@pytest.mark.parametrize(
    ("detrend", "meaning"), [(None, "leans on the penalty"), ("var", "rounding error")]
)
def test_band_passed_runs_warn_once_and_say_what_it_means(data, detrend, meaning):
    data("adhd200")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        SymmetricGraphicalLasso(detrend=detrend, weights="scaled").fit(
            adhd200.read_run("0010023", filtered=True)
        )
    (message,) = [str(w.message) for w in caught if "band-passed" in str(w.message)]
    assert meaning in message


def test_the_diagnostics_tell_whether_the_filter_whitened():
    series = lfilter([1], [1, -0.6], X, axis=0)
    rejected = {
        detrend: (
            SymmetricGraphicalLasso(detrend=detrend).fit(series).whiteness()["p_value"] < 0.01
        ).sum()
        for detrend in (None, "var", "dcs", "henderson")
    }
    assert rejected[None] == rejected["henderson"] == 12
    assert rejected["var"] + rejected["dcs"] <= 2


@pytest.mark.parametrize(
    ("lam1", "lam2", "name"),
    [([0.2, 0.3], 0.0, "lam1"), ([1e-4, 1e-3], 0.0, "lam1"), (0.02, [1e-4, 2e-3], "lam2")],
)
def test_a_best_penalty_at_the_end_of_the_grid_is_said_once(lam1, lam2, name):
    with pytest.warns(DataWarning, match=f"best {name} is at the end") as caught:
        SymmetricGraphicalLasso(lam1, lam2, "halves", weights="uniform").fit(X)
    assert len(caught) == 1


def test_a_point_whose_refit_does_not_exist_cannot_win():
    """With 6 scans of 12 regions the likelihood of a dense model is unbounded."""
    with pytest.warns((ConvergenceWarning, DataWarning)) as caught:
        fit = SymmetricGraphicalLasso([1e-4, 1e-3, 10.0], 0.0).fit(X[:6])
    assert sum("2 of 3 grid points did not converge" in str(w.message) for w in caught) == 1
    assert fit.lam1_ == 10
    assert fit.path_["criterion"].isna().tolist() == [False, True, True]
    with pytest.raises(InputError, match="No penalties can be selected"):
        SymmetricGraphicalLasso([1e-4, 1e-3], 0.0).fit(X[:6])


def test_a_fit_that_stops_early_says_so():
    with pytest.warns(ConvergenceWarning):
        fit = SymmetricGraphicalLasso(0.01, 0.01, max_iter=1).fit(X)
    assert not fit.converged_
    assert "DID NOT CONVERGE" in fit.summary()


def test_bootstrap_frequencies_separate_true_edges_and_ties_from_false():
    model = SymmetricGraphicalLasso(n_bootstraps=40)
    fit, threaded = (clone(model).set_params(n_jobs=n).fit(X) for n in (1, 2))
    assert (fit.edge_frequency_ == threaded.edge_frequency_).all()
    assert (
        fit.edge_frequency_[TRUTH.edges].mean()
        > 0.8
        > 0.2
        > fit.edge_frequency_[~TRUTH.edges].mean()
    )
    ties, true = fit.tie_frequency_[:6, :6], TRUTH.ties
    assert ties[true].mean() > ties[~true].mean() + 0.4
    assert {"edge_frequency", "tie_frequency"} <= set(fit.edges())
    slow = model.set_params(n_bootstraps=1).fit(lfilter([1], [1, -0.8], X, axis=0))
    assert slow.block_length_ > 10 > 3 > fit.block_length_


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_adaptive_weights_beat_the_papers_oracle(scenario):
    gains = []
    for seed in range(6):
        truth = calibrated_model(*SCENARIOS[scenario], seed)
        series = truth.sample(400, seed)
        oracle = oracle_fits(series, truth)
        paper = scores(oracle.symmetric[oracle.chosen], truth)
        ours = scores(SymmetricGraphicalLasso(criterion="cv").fit(series).precision_, truth)
        gains.append([ours[name] - paper[name] for name in ("eF1", "sF1")])
    edges, ties = np.mean(gains, axis=0)
    assert edges > 5
    assert ties > 0


@pytest.mark.parametrize(("n_ties", "true_index"), [(0, 0.0), (90, 0.71)])
def test_the_symmetry_index_follows_the_truth_on_average(n_ties, true_index):
    samples = [calibrated_model(400, n_ties, seed).sample(400, seed) for seed in range(8)]
    indices = [SymmetricGraphicalLasso(criterion="cv").fit(x).symmetry_index_ for x in samples]
    assert np.mean(indices) == pytest.approx(true_index, abs=0.15)


def test_a_registered_weighting_is_used(monkeypatch):
    def within_hemispheres(S, n, symmetry):
        return Weights(np.where(symmetry.fused, 1.0, np.inf), np.ones_like(S))

    monkeypatch.setitem(WEIGHTS, "within", within_hemispheres)
    fit = SymmetricGraphicalLasso(weights="within").fit(X)
    assert fit.adjacency_.any()
    assert not fit.adjacency_[:6, 6:].any()


def test_saving_pickling_and_the_input(tmp_path):
    series = X.copy()
    fit = SymmetricGraphicalLasso(detrend="dcs", n_bootstraps=2).fit(series)
    assert (series == X).all()
    fit.save(tmp_path / "fit.npz")
    for other in (shared.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert other.summary() == fit.summary()
        pd.testing.assert_frame_equal(other.edges(), fit.edges())
    assert fit.to_networkx().number_of_edges() == fit.adjacency_.sum() / 2


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"detrend": "loess"}, "detrend must be one of"),
        ({"criterion": "aic"}, "criterion"),
        ({"search": "random"}, "search"),
        ({"weights": "equal"}, "weights"),
        ({"sample_size": 10}, "sample_size"),
        ({"gamma": -1}, "gamma"),
        ({"gamma": None}, "gamma"),
        ({"tol": None}, "tol"),
        ({"max_iter": 2.5}, "max_iter"),
        ({"n_bootstraps": True}, "n_bootstraps"),
        ({"symmetries": None}, "symmetries"),
        ({"lam1": True}, "lam1"),
        ({"lam1": -0.1}, "lam1"),
        ({"lam2": []}, "lam2"),
        ({"n_bootstraps": 2.5}, "n_bootstraps"),
        ({"pairs": "mirror"}, "halves"),
        ({"pairs": [("region_1", "nowhere")]}, "nowhere"),
        ({"pairs": [(0, 1), (2,)]}, "list of"),
        ({"pairs": [(0, 12)]}, "0 to 11"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        SymmetricGraphicalLasso(**settings).fit(X)


def test_a_region_that_the_filter_explains_exactly_is_named():
    series = np.column_stack([X[:, :3], np.arange(600.0) ** 2])
    with pytest.raises(InputError, match="leaves nothing of region_4"):
        SymmetricGraphicalLasso(detrend="henderson").fit(series)
