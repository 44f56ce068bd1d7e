import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import shared
from shared.errors import DataWarning, InputError
from shared.series import Runs, as_cohort
from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso
from symmetric_glasso.inference.groups import GroupTest, cut_like
from symmetric_glasso.simulate import sparse_model

pytestmark = pytest.mark.filterwarnings("ignore:The regions have no names")

MODELS = {"mirrored": sparse_model(5, 5, 0, 1), "uneven": sparse_model(5, 1, 14, 2)}
GROUPS, SITES = np.repeat(list(MODELS), 10), np.tile(["a", "b"], 10)
SERIES = [MODELS[group].sample(400, seed) for seed, group in enumerate(GROUPS)]


@pytest.fixture(scope="module")
def fit():
    return SymmetricCohort(n_permutations=999, random_state=0).fit(SERIES, GROUPS, SITES)


def test_frequencies_are_those_of_the_subjects_own_fits(fit):
    own = [SymmetricGraphicalLasso().fit(series) for series in SERIES]
    assert np.allclose(fit.tie_frequency_, np.mean([one.symmetric_ for one in own], axis=0))
    assert np.allclose(fit.edge_frequency_, np.mean([one.adjacency_ for one in own], axis=0))
    assert fit.subjects_["symmetry_index"].tolist() == [one.symmetry_index_ for one in own]
    mean = np.mean([one.partial_correlation_ for one in own[:10]], axis=0)
    assert np.allclose(fit.networks()[1].weights, mean - np.eye(10))

    assert len(fit.ties_) == np.count_nonzero(np.triu(fit.tie_frequency_)) / 2
    for tie in fit.ties_.itertuples():
        i, j, k = map(fit.regions_.index, (tie.source, tie.target, tie.mirror_source))
        assert tie.frequency == pytest.approx(fit.tie_frequency_[i, j])
        assert k == (i + 5) % 10


def test_finds_the_more_symmetric_group_and_its_ties(fit):
    assert max(fit.p_value_, fit.similarity_p_value_) < 0.01
    assert "The groups differ in their left-right similarity and" in fit.analysis().finding
    assert fit.comparison_.set_index("group").loc["uneven", "difference"] < -0.3
    differing = fit.ties_.query("kind == 'edge' and p_value < 0.05")
    assert len(differing) >= 3
    for tie in differing.itertuples():
        entry = fit.regions_.index(tie.source), fit.regions_.index(tie.target)
        assert MODELS["mirrored"].ties[entry] != MODELS["uneven"].ties[entry]


def test_threads_and_saving_change_nothing(fit, tmp_path):
    threaded = SymmetricCohort(n_permutations=999, random_state=0, n_jobs=2).fit(
        SERIES, GROUPS, SITES
    )
    threaded.save(tmp_path / "cohort.npz")
    loaded = shared.load(tmp_path / "cohort.npz")
    assert loaded.summary() == fit.summary()
    pd.testing.assert_frame_equal(loaded.ties_, fit.ties_)
    pd.testing.assert_frame_equal(loaded.edges(), fit.edges())


def test_labels_are_matched_by_id_and_the_fit_can_be_repeated(fit):
    named = {f"sub-{number:02d}": series for number, series in enumerate(SERIES)}
    penalties = dict(zip(named, fit.repeat().penalties.values(), strict=True))
    groups = pd.Series(GROUPS, index=list(named)).sample(frac=1, random_state=0)
    again = fit.repeat().set_params(penalties=penalties)
    again.fit(named, groups, dict(zip(named, SITES, strict=True)))
    assert again.subjects_["group"].tolist() == GROUPS.tolist()
    pd.testing.assert_frame_equal(again.edges(), fit.edges())
    pd.testing.assert_frame_equal(again.tests_, fit.tests_)
    with pytest.raises(InputError, match="sub-07"):
        again.fit(named, groups.rename({"sub-07": "sub-70"}))


def test_three_groups_with_sites_and_a_confounder_agree_with_least_squares(fit):
    groups, sex = np.resize(list("xyz"), 20), pd.DataFrame({"sex": np.repeat(["f", "m"], 10)})
    adjusted = fit.repeat().fit(SERIES, groups, SITES, sex)
    table = adjusted.subjects_.join(sex)
    full = smf.ols("similarity ~ group + site + sex", table).fit()
    found = adjusted.tests_.query("measure == 'similarity'")
    assert np.allclose(found["difference"][1:], full.params[["group[T.y]", "group[T.z]"]])
    assert "adjusting for sex" in adjusted.analysis().methods
    assert "adjusting" not in fit.analysis().methods


def test_groups_that_look_continuous_point_to_associate(fit):
    with pytest.warns(DataWarning) as caught:
        untested = fit.repeat().fit(SERIES, np.linspace(7, 12, 20))
    assert sum("jointconn associate" in str(each.message) for each in caught) == 1
    assert untested.tests_ is None


def test_lengths_are_matched_by_rank_within_each_site():
    labels = pd.DataFrame({"group": list("xxyyyy" + "xxyy"), "site": list("aaaaaa" + "bbbb")})
    scans = np.array([50, 200, 200, 100, 200, 200, 300, 300, 299, 300])
    matched = scans[GroupTest(labels, labels[[]]).counterparts(scans)]
    assert matched.tolist() == [50, 200, 50, 50, 200, 200, 300, 300, 299, 300]


def test_a_run_is_cut_with_the_gaps_of_its_counterpart():
    gaps = np.isin(np.arange(40), [10, 11, 25, 26])
    runs = [Runs([SERIES[0][:30], SERIES[1][:30]]), SERIES[2][:45], Runs([SERIES[3][:40]], [gaps])]
    subject, short, censored = as_cohort(runs)
    assert [len(part) for part in cut_like(subject, short).segments] == [30, 15]
    cut = cut_like(subject, censored)
    assert [len(part) for part in cut.segments] == [10, 13, 3, 10]
    assert (cut.stacked() == subject.stacked()[:40][~gaps]).all()


def test_halved_runs_are_no_finding():
    truth, groups = sparse_model(8, 12, 6, 0), np.repeat(["long", "short"], 14)
    series = [truth.sample(200 if seed < 14 else 50, seed) for seed in range(28)]
    each = SymmetricGraphicalLasso(0.1, 0.05, "halves", weights="scaled")
    whole = SymmetricCohort(each, n_permutations=199, match_lengths=False).fit(series, groups)
    with pytest.warns(DataWarning, match="14 of 28 runs are cut"):
        matched = SymmetricCohort(each, n_permutations=199).fit(series, groups)
    equal = SymmetricCohort(each, n_permutations=199).fit([x[:50] for x in series], groups)
    assert whole.similarity_p_value_ < 0.05
    assert any("not matched" in point for point in whole.analysis().trust)
    pd.testing.assert_frame_equal(matched.tests_, equal.tests_, atol=1e-6)
    pd.testing.assert_frame_equal(matched.subjects_, whole.subjects_)


def test_subjects_with_no_edges_have_no_index_and_are_named():
    noise = list(np.random.default_rng(0).normal(size=(4, 100, 10)))
    with pytest.warns(DataWarning, match="leaves them out: 5"):
        partly = SymmetricCohort().fit([*SERIES[8:12], noise[0]], list("xxyyy"))
    assert partly.comparison_["n"].tolist() == [2, 2]
    with pytest.warns(DataWarning):
        empty = SymmetricCohort().fit(noise, list("xxyy"))
    assert empty.p_value_ is None
    assert empty.edges().empty


def test_a_warning_that_many_subjects_share_is_given_once():
    wide = list(np.random.default_rng(0).normal(size=(3, 35, 20)))
    with pytest.warns(DataWarning, match="In 3 of 3 subjects.*rank 14") as caught:
        SymmetricCohort(SymmetricGraphicalLasso(pairs="halves", detrend="var")).fit(wide)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"groups": GROUPS, "sites": GROUPS}, "follows from the site"),
        ({"groups": ["x"] * 20}, "the same for all"),
        ({"groups": GROUPS[:5]}, "each of the 20"),
        ({"groups": [None, *GROUPS[1:]]}, "missing for subject 1"),
    ],
)
def test_bad_labels_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        SymmetricCohort().fit(SERIES, **labels)


def test_the_subject_that_cannot_be_fitted_is_named():
    with pytest.raises(InputError, match="Subject short: The Henderson filter"):
        SymmetricCohort(SymmetricGraphicalLasso(detrend="henderson")).fit(
            {"long": SERIES[0], "short": SERIES[1][:12]}
        )
