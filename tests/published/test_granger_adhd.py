"""The ADHD study, fitted from the scans."""

import numpy as np
import pytest

from granger_joint.experiments import adhd_study
from shared.datasets import authors
from shared.reproduce import compare, published


@pytest.fixture(scope="module")
def study(data):
    data("adhd200")
    cohort, membership = adhd_study.load_children()
    strengths = adhd_study.fit_schemes(cohort, membership)
    return cohort.regions, strengths, adhd_study.table1_links(strengths)


def test_table1_is_exact(study):
    regions, _, links = study
    table = compare(adhd_study.table1_cells(links, regions), published("granger", "table1"))
    assert len(table) == 18 * 3
    assert table["value"].tolist() == table["published"].astype(float).tolist()


def test_figure7_shows_links_4_7_and_10(study):
    regions, _, links = study
    assert adhd_study.orbitofrontal_to_limbic(links, regions) == [links[3], links[6], links[9]]


@pytest.mark.parametrize("scheme", adhd_study.SCHEMES)
@pytest.mark.parametrize("group", adhd_study.GROUPS)
def test_networks_equal_the_authors(study, data, scheme, group):
    data("granger-networks")
    ours = study[1][scheme][adhd_study.GROUPS.index(group)]
    theirs = authors.granger_networks()[scheme, group] * (1 - np.eye(116))
    differing = (ours != 0) != (theirs != 0)
    assert differing.sum() <= (2 if (scheme, group) == ("C18K", "TDC") else 0)
    same_sources = ~differing.any(axis=0)
    np.testing.assert_allclose(ours[:, same_sources], theirs[:, same_sources], atol=1e-10)


def test_d2k_selects_the_least_exact_ebic_which_is_not_at_the_authors_penalties(data):
    data("adhd200")
    cohort, membership = adhd_study.load_children()
    selected = adhd_study.paper_estimator("D2K").fit(cohort, membership)
    rough = selected.path_.nsmallest(40, "criterion")
    exact = {}
    for lam1, lam2 in zip(rough["lam1"], rough["lam2"], strict=True):
        fit = adhd_study.paper_estimator("D2K").set_params(lam1=lam1, lam2=lam2, tol=1e-9)
        path = fit.fit(cohort, membership).path_
        exact[path["edges"].item()] = path["criterion"].item()
    assert selected.adjacency_.sum() == min(exact, key=exact.get) == 2847
    assert exact[871 + 1342] - exact[2847] == pytest.approx(17.57, abs=0.01)
