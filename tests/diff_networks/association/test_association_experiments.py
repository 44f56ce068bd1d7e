import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from diff_networks.experiments import association_peers as peers
from diff_networks.experiments.association_known import known_cells
from diff_networks.experiments.association_null import DESIGNS, null_cells, null_replicate
from diff_networks.experiments.association_planted import plant
from shared.series import as_cohort


@pytest.fixture(scope="module")
def children():
    """Age raises one correlation, and nothing else has an effect."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"site": ["NYU", "Peking"] * 50, "age": rng.uniform(7, 18, 100)})
    table = table.assign(sex=rng.choice(["F", "M"], 100), ADHD=rng.integers(2, size=100))
    series = rng.normal(size=(100, 80, 6))
    series[:, :, 1] += table["age"].to_numpy()[:, None] / 15 * series[:, :, 0]
    return as_cohort(series), table


def test_the_peers_glm_is_statsmodels():
    rng = np.random.default_rng(0)
    y, values = rng.normal(size=(30, 1)), rng.normal(size=(30, 4))
    nuisance = sm.add_constant(rng.normal(size=30))
    expected = [sm.OLS(own, np.hstack([y, nuisance])).fit().tvalues[0] for own in values.T]
    np.testing.assert_allclose(peers.glm(values, y, nuisance)[0], expected)


def test_planting_raises_only_the_chosen_correlations():
    rng = np.random.default_rng(0)
    scans, expected = rng.normal(size=(20_000, 5)), np.eye(5)
    control = plant(scans, np.array([[0, 3]]), 0.2, False, rng)
    np.testing.assert_allclose(np.corrcoef(control.T), expected, atol=0.03)
    expected[0, 3] = expected[3, 0] = 0.2
    case = plant(scans, np.array([[0, 3]]), 0.2, True, rng)
    np.testing.assert_allclose(np.corrcoef(case.T), expected, atol=0.03)


def test_the_table_of_known_effects_finds_the_one_there_is(children):
    cells = {cell.key: cell.value for cell in known_cells(*children, seed=0, n_jobs=1)}
    assert cells["age", peers.OURS, "overall p"] <= 0.01 < cells["sex", peers.OURS, "overall p"]
    assert min(cells["age", method, "edges"] for method in (peers.OURS, peers.GLM)) >= 1


def test_the_null_designs_have_no_effect(children):
    cells = [
        cell
        for design in DESIGNS
        for cell in null_cells(design, [null_replicate((design, 0), *children)])
    ]
    assert len({cell.key for cell in cells}) == 7 * len(DESIGNS)
    assert np.mean([cell.value for cell in cells if cell.ours]) < 25
