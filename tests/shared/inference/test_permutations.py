import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox

from shared.inference.permutations import max_t_p_values, seeded_batches, shuffle_within
from shared.inference.serial import block_length, ljung_box


def test_shuffles_stay_within_strata_and_reach_every_order():
    strata = np.array(list("babab"))
    orders = shuffle_within(np.arange(5), strata, np.random.default_rng(0), 500)
    assert (strata[orders] == strata).all()
    assert len(np.unique(orders, axis=0)) == 2 * 6


def test_one_shuffle_draws_as_numpys_permutation_does():
    shuffled = shuffle_within(np.arange(9), None, np.random.default_rng(3))
    assert shuffled.tolist() == np.random.default_rng(3).permutation(9).tolist()


def test_max_t_counts_ties_and_the_observed_labels():
    p_values = max_t_p_values([0.1 + 0.2, 5.0, np.inf, np.nan], [0.1, 0.3, 2.0])
    np.testing.assert_array_equal(p_values, [3 / 4, 1 / 4, 1 / 4, np.nan])


def test_batches_add_up():
    assert [size for _, size in seeded_batches(0, 25, 10)] == [10, 10, 5]


def test_ljung_box_equals_statsmodels():
    scans = np.random.default_rng(0).standard_normal((80, 3)).cumsum(axis=0) % 3
    statistic, p_value = ljung_box([scans], 10, 1)
    for region in range(3):
        theirs = acorr_ljungbox(scans[:, region], [10], model_df=1).iloc[0]
        assert (statistic[region], p_value[region]) == pytest.approx(tuple(theirs))


def test_blocks_are_longer_for_smoother_series():
    noise = np.random.default_rng(0).standard_normal((300, 5))
    assert block_length([noise[:5]]) == 1 <= block_length([noise]) < 3
    assert block_length([noise.cumsum(axis=0)]) > 10
