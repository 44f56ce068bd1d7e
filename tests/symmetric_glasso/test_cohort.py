import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import shared
from shared.errors import DataWarning, InputError
from symmetric_glasso import SymmetricCohort, SymmetricGraphicalLasso
from symmetric_glasso.permutation import compare_groups
from symmetric_glasso.simulate import sparse_model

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
    assert fit.p_value_ < 0.01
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


def test_the_test_agrees_with_least_squares():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"group": rng.choice(list("xyz"), 90), "site": rng.choice(list("ab"), 90)})
    table["value"] = (
        rng.normal(size=90) + 0.4 * (table["group"] == "y") + 3 * (table["site"] == "a")
    )
    groups, sites = table["group"].to_numpy(str), table["site"].to_numpy(str)
    found = compare_groups(table[["value"]].to_numpy(), groups, sites, 9999, 0)
    full, reduced = (smf.ols(f"value ~ {terms}", table).fit() for terms in ("group + site", "site"))
    assert np.allclose(found.differences[:, 0], full.params[["group[T.y]", "group[T.z]"]])
    assert found.p_values[0] == pytest.approx(full.compare_f_test(reduced)[1], abs=0.02)


@pytest.mark.parametrize("n_outcomes", [1, 30])
def test_the_level_holds_when_sites_differ_in_outcome_and_in_their_mix_of_groups(n_outcomes):
    sites, groups = np.repeat([0, 1], 20), np.repeat(["x", "y", "x", "y"], [16, 4, 4, 16])
    rejected = np.zeros(2)
    for seed in range(400):
        outcomes = np.random.default_rng(seed).normal(size=(40, n_outcomes)) + 2 * sites[:, None]
        for k, strata in enumerate((sites, np.zeros(40))):
            rejected[k] += compare_groups(outcomes, groups, strata, 99, seed).p_values.min() <= 0.05
    assert abs(rejected[0] / 400 - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 400)
    assert rejected[1] / 400 > 0.5


def test_an_outcome_that_never_varies_is_not_significant():
    groups = np.repeat(["x", "y"], 6)
    assert compare_groups(np.full((12, 1), 0.1), groups, np.zeros(12), 99, 0).p_values == [1]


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
        SymmetricCohort(SymmetricGraphicalLasso(detrend="var")).fit(wide)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"groups": GROUPS, "sites": GROUPS}, "cannot be told from the sites"),
        ({"groups": ["x"] * 20}, "two groups"),
        ({"groups": GROUPS[:5]}, "each of the 20"),
        ({"groups": [None, *GROUPS[1:]]}, "no value for 1"),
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
