import numpy as np
import pandas as pd
import pytest

from diff_networks import JointDifferentialNetworks
from shared.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:The best penalty is at the small end")
AGE = np.random.default_rng(0).normal(size=48)
HAND = np.tile(["left", "right", "both"], 16)


def fit(cohort, confounders):
    return JointDifferentialNetworks(10, n_permutations=200).fit(*cohort.args, confounders)


def test_an_edge_that_follows_a_confounder_is_not_declared(planted):
    cohort = planted(n=40, strength=0.0)
    age = np.random.default_rng(1).normal(size=160) + 2 * cohort.y
    for series, value in zip(cohort.series, age, strict=True):
        series[:, 0] += 0.15 * value * series[:, 5]
    naive, adjusted = fit(cohort, None), fit(cohort, age)
    assert naive.differential_[:, 0, 5].all()
    assert not adjusted.differential_[:, 0, 5].any()
    assert adjusted.edge_frequency_[:, 0, 5].max() < naive.edge_frequency_[:, 0, 5].min()


def test_categories_equal_their_indicators_and_units_do_not_matter(planted):
    cohort = planted()
    named = fit(cohort, pd.DataFrame({"age": AGE, "hand": HAND}))
    coded = fit(cohort, np.column_stack([1e4 * AGE + 1e6, HAND == "left", HAND == "right"]))
    np.testing.assert_allclose(named.effect_size_, coded.effect_size_, atol=1e-8)
    np.testing.assert_allclose(named.edge_frequency_, coded.edge_frequency_)


def test_numbers_as_text_stay_numbers_and_codes_match_as_floats(planted):
    cohort, codes = planted(), np.arange(48) % 3
    coded = fit(cohort, {"age": AGE, "hand": pd.Categorical(codes * 1.0)})
    text = fit(cohort, np.column_stack([AGE, HAND]))
    np.testing.assert_allclose(coded.effect_size_, text.effect_size_, atol=1e-8)
    assert coded.score(*cohort.args, {"age": AGE, "hand": codes}) > 0.8


def test_prediction_takes_confounders_by_name(planted):
    cohort, table = planted(), pd.DataFrame({"age": AGE, "hand": HAND})
    model, given = fit(cohort, table), (cohort.series, cohort.sites)
    expected = model.predict_proba(*given, table)
    assert np.array_equal(model.predict_proba(*given, table[["hand", "age"]]), expected)
    with pytest.raises(InputError, match="adjusts for age, hand"):
        model.predict(*given)
    with pytest.raises(InputError, match="did not see: neither"):
        model.predict(*given, table.assign(hand="neither"))


def test_a_category_that_is_constant_at_one_site_or_has_one_class_is_handled(planted):
    cohort = planted()
    girl = (cohort.sites == "A") & (cohort.y == 0) & (np.arange(48) % 2 == 0)
    model = fit(cohort, {"sex": np.where(girl, "f", "m")})
    assert model.converged_
    assert model.differential_[:, 0, 5].all()
    probability = model.predict_proba(cohort.series, cohort.sites, {"sex": ["f"] * 48})
    assert np.isfinite(probability).all()


def test_each_fault_is_named(planted):
    cohort, third = planted(), np.arange(48) == 2
    for confounders, message in (
        ({"age": np.where(third, np.nan, AGE)}, "age for subject 3"),
        ({"iq": np.where(third, -999, AGE)}, "iq for subject 3"),
        ({"hand": np.where(third, None, HAND)}, "hand for subject 3"),
        ({"years": AGE, "hand": HAND, "months": 12 * AGE + 1}, "years, months are collinear"),
        ({"age": AGE, "scanner": cohort.sites}, "scanner is collinear with the sites"),
        ({"age": np.ones(48)}, "age is the same for all"),
        ({"age": np.where(third, "ten", AGE.astype(str))}, "correct: ten"),
        ({"age": AGE, "score": cohort.y + 0.01 * AGE**2}, "site A.*separated by score,"),
        ({"a": AGE, "b": AGE + 0.01 * cohort.y}, "separated by a, b,"),
        ({"age": AGE[:40]}, "each of the 48 subjects, and has 40"),
    ):
        with pytest.raises(InputError, match=message):
            fit(cohort, confounders)
