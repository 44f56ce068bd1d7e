import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

import shared
from diff_networks import NetworkAssociation
from diff_networks.association import measuring
from diff_networks.features.matrices import edge_matrices, edge_values
from diff_networks.features.measures import MEASURES, get_measure
from diff_networks.features.referenced import shrunk_mean
from shared.errors import InputError
from shared.inference import engine
from shared.parallel import execution
from shared.series import Runs, as_cohort

NAMES = [
    f"{name}_{side}" for name in ("Precentral", "Cuneus", "Putamen", "Angular") for side in "LR"
]
GROUP = np.arange(40) % 2


def cohort(strength=GROUP, seed=0, lag=0, n_scans=120):
    """Precentral_L drives Cuneus_L, by each subject's strength."""
    series = np.random.default_rng(seed).normal(size=(len(strength), n_scans, 8))
    series[:, :, 2] += 0.4 * np.asarray(strength)[:, None] * np.roll(series[:, :, 0], lag, axis=1)
    return [pd.DataFrame(scans, columns=NAMES) for scans in series]


def fitted(series, y, *design, **settings):
    return NetworkAssociation(**{"n_permutations": 199, **settings}).fit(series, y, *design)


@pytest.mark.parametrize("measures", [("correlation", "centred_tangent"), "debiased", "asymmetry"])
def test_every_answer_points_at_the_planted_edge(measures):
    fit = fitted(cohort(), GROUP, measures=measures)
    assert fit.p_value_ == 0.005
    best = fit.edges().sort_values("weight").iloc[-1]
    assert (best["source"], best["target"]) == ("Precentral_L", "Cuneus_L")
    assert 0 < best["effect_size_low"] < best["weight"] < best["effect_size_high"]
    assert best["estimate_low"] < np.arcsinh(0.4) < best["estimate_high"]
    assert set(np.argsort(fit.region_p_values_)[:2]) == {0, 2}
    assert fit.lobe_pairs_.iloc[0][["first", "second"]].tolist() == ["Frontal", "Occipital"]
    assert fit.subnetworks_.iloc[0][["sign", "significant"]].tolist() == ["positive", True]
    assert "Precentral_L \u2013 Cuneus_L" in fit.analysis().finding


def test_a_score_gets_a_partial_correlation_and_the_subjects_values():
    score = np.random.default_rng(1).uniform(-1, 1, 40)
    series = cohort(-score)
    fit = fitted(series, score, whiten=False, robust=False, measures="correlation")
    z = np.arctanh([each.corr().iloc[0, 2] for each in series])
    assert fit.effect_size_[2, 0] == pytest.approx(np.corrcoef(z, score)[0, 1])
    np.testing.assert_allclose(fit.subject_values_.iloc[:, 0], z, atol=1e-6)
    np.testing.assert_allclose(
        fit.subject_values_["region Cuneus_L (correlation)"],
        [np.arctanh(each.corr().iloc[2].drop("Cuneus_L")).mean() for each in series],
        atol=1e-6,
    )


def test_several_groups_are_compared_with_the_reference():
    y = np.array(["ill", "mild", "well"] * 14)
    fit = fitted(cohort(y == "ill"), y, reference="well")
    best = fit.edges().sort_values("weight").iloc[-1]
    assert (best["contrast"], best["target"]) == ("ill - well", "Cuneus_L")
    assert fit.ranking()["contrast"][:2].tolist() == ["ill - well", "mild - well"]
    assert fit.ranking()["estimate"][:2].tolist() == pytest.approx([np.arcsinh(0.4), 0], abs=0.11)


def test_a_confounder_explains_an_association_away():
    rng = np.random.default_rng(0)
    age = rng.normal(size=60)
    series, y = cohort(age), age + rng.normal(size=60) / 2
    assert fitted(series, y).significant_[0, 2]
    assert fitted(series, y, None, np.exp(2 * age)).q_values_[0, 2] > 0.2


def test_a_lead_has_a_direction_and_never_spans_a_gap():
    fit = fitted([each[NAMES[::-1]] for each in cohort(lag=1)], GROUP, measures="lead_lag")
    best = fit.edges().sort_values("weight").iloc[-1]
    assert (best["source"], best["target"]) == ("Precentral_L", "Cuneus_L")
    assert 0 < best["effect_size_low"] < best["weight"] < best["effect_size_high"]
    assert fit.effect_size_[7, 5] == -fit.effect_size_[5, 7] == best["weight"]
    lead, parts = get_measure("lead_lag"), np.split(cohort()[0].to_numpy(), 2)
    np.testing.assert_allclose(lead(lead.scans(parts, True)), lead(lead.scans(parts[::-1], True)))


def test_homotopic_edges_alone_are_tested():
    ranking = fitted(cohort(), GROUP, measures="homotopic").ranking()
    assert sorted(ranking["source"] + ranking["target"]) == sorted(
        left + right for left, right in zip(NAMES[::2], NAMES[1::2], strict=True)
    )


def test_the_centred_tangent_follows_its_formula_at_each_site(monkeypatch):
    monkeypatch.setattr(measuring, "VALUES_IN_FLIGHT", 100)
    series, site = cohort(), np.array(["a", "b"])[GROUP]
    measure = get_measure("centred_tangent")
    values = measuring.measure_cohort(as_cohort(series), measure, site, whiten=False)
    matrices = np.array([each.corr() for each in series])
    root = linalg.inv(linalg.sqrtm(shrunk_mean(matrices[1::2], shrunk_mean(matrices))))
    expected = linalg.logm((3 * root @ matrices[7] @ root + np.eye(8)) / 4)
    np.testing.assert_allclose(values[7], edge_values(expected), atol=1e-6)


def test_censoring_does_not_shift_a_whitened_correlation():
    rng = np.random.default_rng(0)
    slow = np.convolve(rng.normal(size=40_019), np.ones(20) / 3, "valid")
    scans = rng.normal(size=(40_000, 2)) + slow[:, None]
    both = as_cohort([scans, Runs([scans], [rng.random(40_000) < 0.3])])
    whole, censored = measuring.measure_cohort(both, get_measure("correlation"), np.zeros(2))
    assert censored == pytest.approx(whole, abs=0.02)


def test_a_measure_that_follows_run_length_is_refused_only_where_that_matters():
    short = [each[: 60 if case else 120] for each, case in zip(cohort(), GROUP, strict=True)]
    with pytest.raises(InputError, match="number of scans.*centred_tangent"):
        fitted(short, GROUP, measures="tangent")
    analysis = fitted(short, GROUP).analysis()
    assert any("usable scans" in point for point in analysis.trust)
    assert "centred tangent was left out of the overall test" in analysis.methods
    assert fitted(short, np.arange(40) < 20, measures="tangent").study_.length_p > 0.5


def test_a_plain_function_is_a_whole_measure(monkeypatch):
    monkeypatch.setitem(MEASURES, "covariance", lambda scans: edge_values(np.cov(scans.T)))
    monkeypatch.setitem(MEASURES, "matrix", lambda scans: np.cov(scans.T))
    fit = fitted(cohort(), GROUP, measures="covariance", whiten=False)
    assert fit.subject_values_.iloc[0, 0] == pytest.approx(cohort()[0].cov().iloc[0, 2])
    assert '"covariance"' in fit.analysis().methods
    with pytest.raises(InputError, match=r"must have shape \(28,\)"):
        fitted(cohort(), GROUP, measures="matrix")


@pytest.fixture(scope="module")
def values():
    found = np.random.default_rng(0).normal(size=(40, 45))
    found[:, [0, 1, 9, 44]] += 0.8 * GROUP[:, None]
    return found


def test_the_plain_test_is_nilearns(values):
    from nilearn.mass_univariate import permuted_ols

    age = np.random.default_rng(1).normal(size=(40, 1))
    settings = {"measures": "precomputed", "robust": False, "curves": False}
    fit = fitted(edge_matrices(values), GROUP, None, age, n_permutations=2999, **settings)
    theirs = permuted_ols(GROUP[:, None] * 1.0, values, age, n_perm=2999, random_state=0, verbose=0)
    np.testing.assert_allclose(fit.statistics_, theirs["t"], atol=1e-4)
    expected = 10 ** -theirs["logp_max_t"][0]
    np.testing.assert_allclose(edge_values(fit.family_p_values_), expected, atol=0.04)


def test_subnetworks_at_a_threshold_are_bctpys(values):
    from bct import nbs_bct

    matrices = edge_matrices(values)
    fit = fitted(
        matrices, GROUP, measures="precomputed", robust=False, threshold=2.0, n_permutations=1999
    )
    _, components, null = nbs_bct(matrices[1::2].T, matrices[::2].T, 2.0, 400, "right", seed=0)
    ours = fit.subnetworks_[fit.subnetworks_["sign"] == "positive"]
    sizes = np.bincount(edge_values(components).astype(int))[1:]
    assert sorted(ours["n_edges"]) == sorted(sizes)
    # Ours is two-sided: the larger of the two signs' components, which are nearly independent.
    one_sided = np.mean(null[:, None] >= ours["n_edges"].to_numpy(), axis=0)
    np.testing.assert_allclose(ours["p_value"], 1 - (1 - one_sided) ** 2, atol=0.06)


def test_an_effect_of_the_detectable_size_is_found_about_four_times_in_five():
    rng, found = np.random.default_rng(0), []
    for seed in range(60):
        noise = rng.normal(size=(40, 45))
        if not seed:
            size = fitted(edge_matrices(noise), GROUP, measures="precomputed").detectable_effect_
        noise[:, 0] += size * GROUP
        fit = fitted(edge_matrices(noise), GROUP, measures="precomputed", random_state=seed)
        found.append(fit.significant_[0, 1])
    assert 0.65 < np.mean(found) < 0.95


def test_a_fit_resumes_and_does_not_depend_on_the_workers(tmp_path, monkeypatch):
    matrices = edge_matrices(np.random.default_rng(0).normal(size=(40, 70 * 69 // 2)))
    model = NetworkAssociation("precomputed", n_permutations=1100, threshold=2.5)
    whole = clone(model).set_params(n_jobs=2).fit(matrices, GROUP)
    with execution(None, tmp_path):
        clone(model).fit(matrices, GROUP)
        kept = sorted(tmp_path.rglob("*.npz"))
        assert len(kept) == 4
        kept[0].unlink()
        calls = []
        monkeypatch.setattr("shared.inference.scan.weighted_basis", _counting(calls))
        resumed = clone(model).fit(matrices, GROUP)
    assert len(calls) == 2 + 1  # each batch's outcomes, and the one lost task
    pd.testing.assert_frame_equal(resumed.ranking(), whole.ranking())
    pd.testing.assert_frame_equal(resumed.subnetworks_, whole.subnetworks_)
    assert model.n_permutations > engine.BATCH


def _counting(calls):
    from shared.inference.effects import weighted_basis

    return lambda *arguments: calls.append(1) or weighted_basis(*arguments)


def test_a_cluster_gives_the_same_fit():
    distributed = pytest.importorskip("distributed")
    series = list(np.random.default_rng(0).normal(size=(12, 80, 70)))
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, processes=False, **local) as cluster,
        execution(cluster.scheduler_address),
    ):
        remote = fitted(series, GROUP[:12])
    pd.testing.assert_frame_equal(remote.ranking(), fitted(series, GROUP[:12]).ranking())


@pytest.mark.parametrize("strength", [0, 1])
def test_a_saved_fit_writes_the_same_report(tmp_path, strength):
    fit = fitted(cohort(strength * GROUP), pd.Series(GROUP, name="dx"), np.arange(40) < 20)
    fit.save(tmp_path / "fit.npz")
    ours, again = fit.analysis(), shared.load(tmp_path / "fit.npz").analysis()
    assert (again.finding, again.methods, again.trust) == (ours.finding, ours.methods, ours.trust)
    for name, table in ours.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table)
    assert ("no clear evidence" in ours.finding) == (not strength)
    assert ("could have been missed" in ours.finding) == (not strength)
    assert all(panel.draw().axes for panel in (again.headline, *again.figures))


def test_the_methods_say_only_what_was_done():
    plain = fitted(cohort(), GROUP, subnetworks=False, whiten=False, robust=False).analysis()
    for absent in ("adjusting", "AR(1)", "robust", "Subnetworks", "sites", "families"):
        assert absent not in plain.methods
    motion = pd.DataFrame({"mean_fd": np.random.default_rng(0).random(40)})
    full = fitted(cohort(), GROUP, np.arange(40) < 20, motion, None, np.arange(40) // 2).analysis()
    for present in ("site and mean_fd", "AR(1)", "20 families", "within sites", "threshold-free"):
        assert present in full.methods
    assert all(work.cite in full.methods for work in full.citations)
    assert "head motion" in " ".join(plain.trust)
    assert "head motion" not in " ".join(full.trust)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"measures": "pearson"}, "must be one of .*correlation"),
        ({"measures": []}, "a list of names"),
        ({"measures": ["precomputed", "correlation"]}, "List no others"),
        ({"measures": "homotopic", "pairs": "none"}, "two pairs"),
        ({"threshold": 0.01}, "threshold must be"),
        ({"robust": "no"}, "True or False"),
        ({"n_permutations": 9}, "no p-value can reach"),
        ({"lobes": ["a", "b"]}, "each of the 8 regions"),
        ({"reference": "nobody"}, "no group of"),
    ],
)
def test_a_bad_setting_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        fitted(cohort(), GROUP, **settings)


class RowsAsSubjects(NetworkAssociation):
    """The checks pass a table, so each of its rows becomes the edges of a subject's matrix."""

    def fit(self, X, y):
        from sklearn.utils.validation import validate_data

        X, y = validate_data(self, X, y, dtype=float, ensure_min_samples=2)
        return super().fit(edge_matrices(X[:, np.arange(3) % X.shape[1]]), y)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_estimator_checks_pass():
    results = check_estimator(RowsAsSubjects("precomputed", 0.2, 9))
    assert sum(result["status"] == "passed" for result in results) >= 30
