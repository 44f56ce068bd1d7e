"""Small seeded runs against the JLMDN paper. The scripts run the full sizes."""

import numpy as np
import pytest

from diff_networks import JointDifferentialNetworks, SubjectNetworks, cross_validate
from diff_networks.experiments import classification, simulation
from diff_networks.experiments.methods import DEFAULT
from shared.datasets import adhd200
from shared.reproduce import published

SETTING = "40/36/32"
# Twice the standard deviation of one replicate in this setting, from 20 replicates of the tables.
TPR_MARGIN, TDR_MARGIN = 20, 10


@pytest.mark.parametrize(
    ("item", "graph", "aim"), [("table1", "hub", 97), ("table2", "cliques", 90)]
)
def test_one_replicate_of_a_table(item, graph, aim):
    rates = simulation.replicate(1, simulation.Plan(graph, (SETTING,)))["rates"][SETTING]
    table = published("differential", item).set_index(["setting", "method"]).sort_index()

    def printed(method):
        rows = table.loc[(SETTING, method)]
        return rows["value"].astype(float).groupby(rows["metric"].str[:3]).mean()

    tpr, tnr, tdr = rates["JLMDN"].mean(axis=0)
    assert tpr > printed("JLMDN")["TPR"] - TPR_MARGIN
    assert tdr > printed("JLMDN")["TDR"] - TDR_MARGIN
    assert rates["JLMDN as printed"][:, 0].mean() < tpr < rates["JLMDN convex"][:, 0].mean()
    assert tnr > 99.5
    assert rates["SDNCMV"][:, 0].mean() > printed("SDNCMV")["TPR"]
    assert rates["Non-Convex"][:, 0].min() > 90
    assert rates["Non-Convex"][:, 2].max() < 50
    assert rates[DEFAULT][:, 0].mean() >= aim
    assert rates[DEFAULT][:, 2].mean() >= 95


@pytest.fixture(scope="module")
def children(data):
    data("adhd200")
    return adhd200.jlmdn_cohort()


def test_the_cohorts_counts(children):
    cohort, table = children
    counts = table.groupby(["site", "label"]).size().to_dict()
    assert counts == {("NYU", 1): 96, ("NYU", 0): 91, ("Peking", 1): 74, ("Peking", 0): 109}
    assert {subject.n_scans for subject in cohort} == {172, 232}


def test_shuffled_labels_score_at_chance_unless_screening_sees_them(children):
    cohort, table = children
    rng, site = np.random.default_rng(0), (table["site"] == "Peking").to_numpy(dtype=int)
    y = classification.shuffle_within_site(table["label"].to_numpy(), site, rng)
    honest = cross_validate(JointDifferentialNetworks(10), cohort, y, site)
    assert 0.4 < honest.auc < 0.6
    assert honest.error > 0.38

    features = SubjectNetworks("partial").fit_transform(cohort)
    leaked = classification.screen_each_site(features, y, site, np.arange(len(y)))
    split = classification.split_subjects(2 * site + y, rng)
    errors = [
        classification.scores(
            classification.centroid_pipeline(each, y, site, split, 0), y, site, split[1]
        )[0]
        for each in (features, leaked)
    ]
    assert errors[0] > 30
    assert errors[1] < 3
