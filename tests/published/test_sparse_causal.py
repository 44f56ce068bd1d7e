import numpy as np
import pytest

from granger_joint.experiments.sparse_var_study import (
    PAPER_SETTINGS,
    auc_cells,
    collect_evidence,
    mean_roc,
)
from shared.reproduce import compare, published


@pytest.fixture(scope="module")
def evidence():
    return collect_evidence(instances=10, seed=1)


@pytest.fixture(scope="module")
def table(evidence):
    table = compare(auc_cells(evidence), published("sparse_causal", "table1"))
    return table[table["method"].isin(PAPER_SETTINGS)]


def test_table1_is_near_the_published_one(table):
    # The paper does not define its mixed noise, and the lassos depend on it.
    undefined = table["method"].str.contains("asso") & table["metric"].str.contains("mixed")
    gaps = (table["value"] - table["published"].astype(float))[~undefined].abs()
    assert len(gaps) == 20
    # An instance's AUC has an sd of up to 0.07, so two means of 10 differ by up to 0.03 (sd).
    assert gaps.max() < 0.09
    assert gaps.mean() < 0.03


def test_grouping_the_lags_helps_under_every_noise(table):
    means = table.groupby(["method", "metric"])["value"].mean()
    assert (means["Group lasso"] >= means["Lasso"]).all()


def test_the_curves_of_figure2_enclose_the_areas_of_table1(evidence, table):
    _, found = mean_roc(evidence["white", 5, "Ridge"])
    areas = table.set_index(["setting", "method", "metric"])["value"]
    assert np.mean(found[:-1]) == pytest.approx(areas["P=5", "Ridge", "AUC, noise white"])
