"""The paper's classification experiment, done with and without a leak from the test set."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from diff_networks.baselines.sdncmv import sdncmv
from diff_networks.baselines.t_test import t_test_p_values
from diff_networks.baselines.tangent import logistic_probabilities, tangent_features
from diff_networks.design import Design, make_design
from diff_networks.estimators import JointDifferentialNetworks
from diff_networks.experiments.adhd import N_SCREENED, SITES, Children
from diff_networks.experiments.methods import DEFAULT, authors_settings
from diff_networks.prediction.ensemble import fit_ensemble
from diff_networks.prediction.scoring import within_split_auc
from diff_networks.prediction.training import Subjects, measure
from diff_networks.prediction.validation import Split, predict_held_out
from diff_networks.solver.problem import make_sample
from shared.inference.permutations import shuffle_within
from shared.parallel import one_blas_thread, parallel_map, spawn_seeds
from shared.reproduce import Cell, Run, mean_cell

TEST_SHARE = 0.2
# The paper's pipelines are here for their error, which more models hardly change.
N_BOOTSTRAPS = 25
# Only the first splits are also run on shuffled labels.
N_SHUFFLED = 20
HONEST, LEAKY = "screened in training", "screened before the split"
ALONE, ADJUSTED = "networks alone", "with age and sex"
TANGENT = "nilearn tangent space"
METRICS = ("error", *(f"error {site}" for site in SITES), "AUC")


@dataclass(frozen=True)
class Inputs:
    """Everything that is computed without labels, once for all splits."""

    clime: np.ndarray
    tangent: np.ndarray
    subjects: Subjects
    plain: Design
    adjusted: Design


def run_splits(children: Children, run: Run) -> list[dict[str, dict[str, np.ndarray]]]:
    """Each split's METRICS, by setting and method."""
    ids, y, site = children.cohort.ids, children.y, children.site
    with one_blas_thread():
        inputs = Inputs(
            children.clime,
            tangent_features(children.cohort),
            measure(children.cohort, JointDifferentialNetworks(n_jobs=run.jobs)),
            make_design(ids, y, site, None),
            make_design(ids, y, site, children.confounders),
        )
    tasks = list(enumerate(spawn_seeds(run.seed, run.replicates)))
    return parallel_map(
        score_split, tasks, (inputs,), run.jobs, "splits", True, "processes", resumable=True
    )


def split_subjects(strata: np.ndarray, rng: np.random.Generator) -> Split:
    """An 80:20 split of every site and class."""
    test = np.zeros(len(strata), dtype=bool)
    for stratum in np.unique(strata):
        members = np.flatnonzero(strata == stratum)
        test[rng.choice(members, round(TEST_SHARE * len(members)), replace=False)] = True
    return np.flatnonzero(~test), np.flatnonzero(test)


def score_split(task: tuple[int, int], inputs: Inputs) -> dict[str, dict[str, np.ndarray]]:
    """Run every classifier on one split, and the paper's on one shuffle of the labels too.

    `task` is the split's position and its seed.
    """
    position, seed = task
    rng = np.random.default_rng(seed)
    y, site = inputs.plain.labels, inputs.plain.site
    split = split_subjects(inputs.plain.strata, rng)
    shuffled = shuffle_within(y, site, rng)
    shuffled_split = split_subjects(2 * site + shuffled, rng)
    found: dict[str, dict[str, np.ndarray]] = {}
    labellings = [("", y, split)]
    if position < N_SHUFFLED:
        labellings.append((", shuffled labels", shuffled, shuffled_split))
    for suffix, labels, parts in labellings:
        leaked = screen_each_site(inputs.clime, labels, site, np.arange(len(y)))
        for setting, features in ((HONEST, inputs.clime), (LEAKY, leaked)):
            found[setting + suffix] = {
                method: scores(
                    classify(features, labels, site, parts, seed), labels, site, parts[1]
                )
                for method, classify in PIPELINES.items()
            }
    model = JointDifferentialNetworks(random_state=seed)
    for setting, design in ((ALONE, inputs.plain), (ADJUSTED, inputs.adjusted)):
        rest = (design.columns, y, site, *split)
        probabilities = {
            DEFAULT: predict_held_out(split, model, inputs.subjects, design)[0],
            TANGENT: logistic_probabilities(inputs.tangent, *rest),
        }
        if setting == ADJUSTED:
            probabilities["no networks"] = logistic_probabilities(inputs.tangent[:, :0], *rest)
        found[setting] = {name: scores(p, y, site, split[1]) for name, p in probabilities.items()}
    return found


def screen_each_site(
    features: np.ndarray, y: np.ndarray, site: np.ndarray, seen: np.ndarray
) -> np.ndarray:
    """Keep each site's own edges with the largest |t| among the subjects `seen`.

    This is the authors' screening, in which column k is in general another edge at each site.
    """
    p = t_test_p_values(features[seen], y[seen], site[seen])
    return np.take_along_axis(features, np.argsort(p, axis=1)[site, :N_SCREENED], axis=1)


def joint_pipeline(
    features: np.ndarray, y: np.ndarray, site: np.ndarray, split: Split, seed: int
) -> np.ndarray:
    """JLMDN's test probabilities. It screens for itself if the features are not screened yet."""
    train, test = split
    sample = make_sample(features[train], y[train], site[train])
    settings = authors_settings(site.max() + 1, N_SCREENED)
    ensemble = fit_ensemble(sample, settings, N_BOOTSTRAPS, seed)[0]
    return ensemble.probability(_with_ones(features[test]), np.eye(site.max() + 1)[site[test]])


def single_pipeline(
    features: np.ndarray, y: np.ndarray, site: np.ndarray, split: Split, seed: int
) -> np.ndarray:
    """SDNCMV's test probabilities, from one model per site."""
    probability = np.zeros(len(y))
    for m in np.unique(site):
        train, test = (part[site[part] == m] for part in split)
        ensemble = sdncmv(features[train], y[train], N_BOOTSTRAPS, seed, N_SCREENED)
        inputs = _with_ones(features[test])
        probability[test] = ensemble.probability(inputs, np.ones((len(test), 1)))
    return probability[split[1]]


def centroid_pipeline(
    features: np.ndarray, y: np.ndarray, site: np.ndarray, split: Split, seed: int
) -> np.ndarray:
    """The nearer class mean at each site, on standardised edges: a rule with nothing to tune."""
    if features.shape[1] > N_SCREENED:
        features = screen_each_site(features, y, site, split[0])
    score = np.zeros(len(y))
    for m in np.unique(site):
        train, test = (part[site[part] == m] for part in split)
        cases, controls = (features[train[y[train] == label]].mean(axis=0) for label in (1, 0))
        variance = features[train].var(axis=0)
        direction = (cases - controls) / np.where(variance > 0, variance, np.inf)
        score[test] = (features[test] - (cases + controls) / 2) @ direction
    return expit(score[split[1]] / N_SCREENED)


PIPELINES = {"JLMDN": joint_pipeline, "SDNCMV": single_pipeline, "nearest mean": centroid_pipeline}


def scores(
    probability: np.ndarray, y: np.ndarray, site: np.ndarray, test: np.ndarray
) -> np.ndarray:
    """METRICS: the errors in percent, and the mean of the sites' own AUCs."""
    y, sites = y[test], [site[test] == m for m in np.unique(site)]
    wrong = 100.0 * ((probability > 0.5) != y)
    areas = [within_split_auc(y[s], probability[s], np.zeros(s.sum()))[0] for s in sites]
    return np.array([wrong.mean(), *(wrong[s].mean() for s in sites), np.mean(areas)])


def table_cells(splits: list[dict[str, dict[str, np.ndarray]]]) -> list[Cell]:
    """Means over the splits, and the default's paired gain in AUC over tangent space."""
    cells = []
    for setting, methods in splits[0].items():
        scored = [each[setting] for each in splits if setting in each]
        values = {name: np.array([each[name] for each in scored]) for name in methods}
        for method, table in values.items():
            rival = (HONEST, method) if setting == LEAKY else None
            for metric, column in zip(METRICS, table.T, strict=True):
                cells.append(mean_cell(setting, method, metric, column, rival, variant=bool(rival)))
        if DEFAULT in values:
            gain = (values[DEFAULT] - values[TANGENT])[:, -1]
            cells.append(mean_cell(setting, "default minus tangent space", "AUC", gain))
    return cells


def _with_ones(features: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(len(features)), features])
