"""What the report says of Granger fits and tests."""

import numpy as np
import pandas as pd
import pytest

from granger_joint import (
    CommonGrangerNet,
    DifferentialGrangerNet,
    SparseVAR,
    compare_edges,
    edge_confidence,
)
from granger_joint.experiments.null_cohorts import null_cohort
from granger_joint.simulate import simulate_series

GROUPS = ["ill", "well"] * 8


@pytest.fixture(scope="module")
def series():
    """A inhibits B. Only in the ill, C weakly drives D, which is a hundred times as loud."""
    coef = np.zeros((16, 1, 4, 4))
    coef[:, 0, 1, 0], coef[::2, 0, 3, 2] = -0.7, 0.4
    scans = simulate_series(coef, 150, 0.0, np.random.default_rng(0))
    return [pd.DataFrame(one * [1, 1, 1, 100], columns=list("ABCD")) for one in scans]


def test_the_finding_ranks_supported_arrows_without_units(series):
    analysis = DifferentialGrangerNet().fit(series, GROUPS).analysis()
    assert "2 arrows for ill and 1 arrow for well" in analysis.finding
    assert "supports 2 for ill and 1 for well" in analysis.finding
    assert "Strongest supported: A \u2192 B (-0.5" in analysis.finding
    assert "for 2 pooled groups" in analysis.methods
    assert "t test over subjects" in analysis.methods
    assert [work.year for work in analysis.citations] == [2021, 2008, 2013, 2006]


@pytest.mark.filterwarnings("ignore:The residuals are autocorrelated")
def test_arrows_of_noise_are_not_called_findings():
    fit = CommonGrangerNet().fit(null_cohort("correlated", 12, 10), [0] * 12)
    assert fit.common_.any()
    assert "None is supported" in fit.analysis().finding
    assert "\u2192" not in fit.analysis().finding


def test_methods_leave_out_what_was_not_done(series):
    analysis = CommonGrangerNet(lam=0.2, selection="ebic", support=False).fit(series).analysis()
    assert "not checked" in analysis.finding
    assert [work.year for work in analysis.citations] == [2021]
    assert "posterior" not in analysis.methods


def test_a_difference_is_named_and_drawn(series):
    analysis = compare_edges(series, GROUPS, n_permutations=199).analysis()
    assert "1 arrow: C \u2192 D (-0.4" in analysis.finding
    assert "adjusted for" not in analysis.methods
    assert analysis.figures[0].draw().axes


def test_a_null_test_says_what_it_could_have_missed(series):
    test = compare_edges(series[::2], [0, 1] * 4, n_permutations=199)
    analysis = test.analysis()
    assert analysis.finding.startswith("No difference")
    assert f"below {test.detectable_:.2g}" in analysis.trust_points[0]
    assert analysis.headline.draw().axes


def test_bootstraps_and_single_series_have_their_own_methods(series):
    stable = edge_confidence(CommonGrangerNet(), series[1::2], n_resamples=3).analysis()
    assert "3 bootstrap resamples of subjects" in stable.methods
    alone = SparseVAR(order=1, method="granger").fit(series[0]).analysis()
    assert "Granger test of each pair (Haufe et al., 2010)" in alone.methods
    assert "penalty" not in alone.methods
