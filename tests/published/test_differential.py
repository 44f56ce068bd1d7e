"""Small seeded runs against the JLMDN paper. The scripts run the full sizes."""

import numpy as np
import pytest

from diff_networks import JointDifferentialNetworks, SubjectNetworks, cross_validate
from diff_networks.experiments import classification, simulation
from shared.datasets import adhd200
from shared.inference.permutations import shuffle_within
from shared.reproduce import published

SETTING = "40/40/40"
# A replicate this late has only the main rows.
LATE = max(simulation.FEWER_REPLICATES.values())
# TPR and TDR at each site, from release 0.1.0 with its own solver.
RELEASED = {
    "JLMDN": [[84.2, 91.4], [92.1, 97.2], [89.5, 97.1]],
    "SDNCMV": [[100.0, 100.0], [100.0, 100.0], [100.0, 100.0]],
    "t test": [[100.0, 100.0], [100.0, 100.0], [100.0, 100.0]],
}
# Three standard deviations of JLMDN's mean TPR and TDR in one replicate, from five other seeds.
TPR_MARGIN, TDR_MARGIN = 16.5, 4.5


def test_the_texts_generator_gives_the_released_scores():
    rates = simulation.replicate((LATE, 1), simulation.Plan("hub", (SETTING,), 100, "text")).rates
    for method, expected in RELEASED.items():
        # One of a site's 38 edges may fall the other way with another BLAS.
        np.testing.assert_allclose(rates[SETTING, method][:, [0, 2]], expected, atol=3)


def test_jlmdn_in_one_replicate_of_table_2_is_near_the_paper_on_both_sides():
    """SDNCMV is not held to the paper, from which it differs; the test above pins it."""
    rates = simulation.replicate((LATE, 1), simulation.Plan("cliques", (SETTING,))).rates
    rows = published("differential", "table2").query("setting == @SETTING and method == 'JLMDN'")
    printed = rows["value"].astype(float).groupby(rows["metric"].str[:3]).mean()
    tpr, tnr, tdr = rates[SETTING, "JLMDN"].mean(axis=0)
    assert tpr == pytest.approx(printed["TPR"], abs=TPR_MARGIN)
    assert tdr == pytest.approx(printed["TDR"], abs=TDR_MARGIN)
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
