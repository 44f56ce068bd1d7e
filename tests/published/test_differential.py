"""Small seeded runs against the JLMDN paper. The scripts run the full sizes."""

import numpy as np
import pytest

from diff_networks import JointDifferentialNetworks, SubjectNetworks, cross_validate
from diff_networks.experiments import classification, simulation
from shared.datasets import adhd200
from shared.inference.permutations import shuffle_within
from shared.reproduce import published

SETTING = "40/40/40"
# Three standard deviations of one replicate's mean over sites, in TPR and in TDR.
MARGINS = {"JLMDN": (15, 10), "SDNCMV": (20, 15)}


@pytest.mark.parametrize(("item", "graph"), [("table1", "hub"), ("table2", "cliques")])
def test_one_replicate_of_a_table_is_near_the_paper_on_both_sides(item, graph):
    late = max(simulation.FEWER_REPLICATES.values())  # a replicate with the main rows only
    rates = simulation.replicate((late, 1), simulation.Plan(graph, (SETTING,))).rates
    table = published("differential", item).query("setting == @SETTING")
    for method, margins in MARGINS.items():
        rows = table[table["method"] == method]
        printed = rows["value"].astype(float).groupby(rows["metric"].str[:3]).mean()
        tpr, tnr, tdr = rates[SETTING, method].mean(axis=0)
        assert tpr == pytest.approx(printed["TPR"], abs=margins[0])
        assert tdr == pytest.approx(printed["TDR"], abs=margins[1])
        assert tnr == pytest.approx(printed["TNR"], abs=0.6)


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
    y = shuffle_within(table["label"].to_numpy(), site, rng)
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
