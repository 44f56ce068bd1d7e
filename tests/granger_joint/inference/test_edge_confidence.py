import numpy as np
import pandas as pd
import pytest

import shared
from granger_joint import CommonGrangerNet, DifferentialGrangerNet
from granger_joint.experiments.group_tests import Design, simulate_groups
from granger_joint.inference import edge_confidence
from granger_joint.inference.confidence import BlockDraws, SubjectDraws
from granger_joint.moments import lagged_moments
from shared.errors import InputError


@pytest.fixture(scope="module")
def cohort():
    return simulate_groups(Design(0.5, (6, 7), n_regions=5, n_scans=150), seed=0)


@pytest.mark.parametrize("resample", ["subjects", "blocks"])
def test_true_edges_come_back_and_absent_ones_seldom(cohort, resample, tmp_path):
    result = edge_confidence(
        DifferentialGrangerNet(), cohort.series, cohort.groups, resample=resample, n_resamples=15
    )
    truth = np.array([cohort.common, cohort.common | cohort.differing])
    assert result.frequency_[truth].min() > 0.8
    assert result.frequency_[~truth].mean() < 0.25
    assert result.low_[1, cohort.differing] < result.fit_.strength_[1, cohort.differing]
    assert result.high_[1, cohort.differing] > result.fit_.strength_[1, cohort.differing]

    result.save(tmp_path / "confidence.npz")
    loaded = shared.load(tmp_path / "confidence.npz")
    pd.testing.assert_frame_equal(loaded.edges(), result.edges())
    assert {"frequency", "low", "high"} < set(loaded.edges())
    assert f"15 resamples of {resample}" in loaded.summary()


def test_the_unit_follows_the_number_of_subjects_behind_a_network(cohort):
    common, own = (
        edge_confidence(model(), cohort.series[:5], n_resamples=2)
        for model in (CommonGrangerNet, DifferentialGrangerNet)
    )
    assert (common.resample, common.frequency_.shape) == ("subjects", (1, 5, 5))
    assert (own.resample, own.frequency_.shape) == ("blocks", (5, 5, 5))


def test_subjects_are_drawn_within_their_group():
    rng = np.random.default_rng(0)
    moments = lagged_moments([[rng.standard_normal((11 + k, 2))] for k in range(10)], 1)
    strata = np.arange(10) % 2
    drawn = SubjectDraws(moments, strata).draw(rng).n_samples - 10
    np.testing.assert_array_equal(drawn % 2, strata)
    assert len(set(drawn)) < 10


def test_resampled_scans_keep_their_own_past():
    turn = np.array([[0.8, -0.6], [0.6, 0.8]])
    runs = tuple(
        np.array([np.linalg.matrix_power(turn, time) @ start for time in range(30)])
        for start in ([1.0, 0.0], [-3.0, 2.0])
    )
    moments = BlockDraws([runs], 1, 4.0).draw(np.random.default_rng(0))
    assert moments.n_samples == [58]
    assert not np.allclose(moments.gram, lagged_moments([runs], 1).gram)
    np.testing.assert_allclose(np.linalg.solve(moments.gram[0], moments.cross[0]), turn.T)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"resample": "subjects"}, "at least 5"),
        ({"resample": "scans"}, "resample must be"),
        ({"block_length": 0}, "at least 1"),
        ({"resample": "subjects", "block_length": 3}, "applies to"),
        ({"n_resamples": 1}, "n_resamples"),
    ],
)
def test_unusable_settings_are_named(cohort, arguments, message):
    with pytest.raises(InputError, match=message):
        edge_confidence(DifferentialGrangerNet(), cohort.series, **arguments)
