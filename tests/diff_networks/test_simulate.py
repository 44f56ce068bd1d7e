import numpy as np
import pytest

from diff_networks.simulate import simulate_cohort


@pytest.mark.parametrize(
    ("graph", "counts"), [("hub", [38, 36, 34, 30]), ("cliques", [180, 163, 150, 136])]
)
def test_numbers_of_differential_edges(graph, counts):
    truth = simulate_cohort(graph, (0.40, 0.38, 0.36, 0.32), n_per_group=1).truth
    assert (truth.sum(axis=(1, 2)) // 2).tolist() == counts


def test_groups_have_the_stated_precisions_and_autocorrelations():
    cohort = simulate_cohort("hub", (0.5,), n_regions=20, n_scans=500, n_per_group=100)
    series, precisions = np.array(cohort.series), []
    for label, rho in ((1, 0.5), (0, 0.6)):
        group = series[cohort.y == label]
        assert np.vdot(group[:, 1:], group[:, :-1]) / np.vdot(group, group) == pytest.approx(
            rho, abs=0.01
        )
        precisions.append(np.linalg.inv(np.cov(group.reshape(-1, 20).T)))
    assert np.array_equal(np.abs(precisions[0] - precisions[1]) > 0.3, cohort.truth[0])
    assert np.linalg.eigvalsh(precisions[0])[0] == pytest.approx(0.5, abs=0.02)


def test_settings_share_the_subjects_whose_networks_are_the_same():
    first, second = (simulate_cohort(shares=s, n_per_group=1) for s in ((0.4, 0.4), (0.4, 0.32)))
    assert [*map(np.array_equal, first.series, second.series)] == [True, True, True, False]
