"""A small simulated cohort in which each method has something to find."""

import numpy as np
import pandas as pd

from shared.parallel.seeds import spawn_seeds

_AREAS = ("Frontal_Mid", "Precentral", "Precuneus", "Calcarine", "Temporal_Sup", "Thalamus")
REGIONS = [f"{area}_{side}" for area in _AREAS for side in "LR"]
N_SUBJECTS, N_SCANS, _BURN_IN = 40, 200, 50

# Source and target of the influences one scan later.
DIRECTED = [
    ("Thalamus_L", "Calcarine_L"),
    ("Thalamus_R", "Calcarine_R"),
    ("Frontal_Mid_L", "Precentral_L"),
    ("Frontal_Mid_R", "Precentral_R"),
]
DIRECTED_IN_PATIENTS = ("Precuneus_L", "Temporal_Sup_R")

# Partial correlations of the innovations, equal in both hemispheres.
MIRRORED = [("Frontal_Mid", "Precuneus"), ("Precentral", "Thalamus"), ("Calcarine", "Temporal_Sup")]
UNDIRECTED_IN_PATIENTS = ("Frontal_Mid_R", "Temporal_Sup_L")

# A score of symptoms, on the scale of the T-scores of clinical questionnaires.
_CONTROL_SCORE, _PATIENT_SCORE, _SCORE_SD = 50, 70, 6


def example_cohort(seed: int) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """Each subject's series by id, and the participants table: two groups at two sites."""
    series, rows = {}, []
    for index, subject_seed in enumerate(spawn_seeds(seed, N_SUBJECTS)):
        rng = np.random.default_rng(subject_seed)
        subject, patient = f"sub-{index + 1:02d}", index % 2 == 1
        series[subject] = pd.DataFrame(_simulate(patient, rng), columns=REGIONS)
        group, site = "patient" if patient else "control", "AB"[2 * index // N_SUBJECTS]
        age, sex = round(rng.uniform(8, 16), 1), "FM"[rng.integers(2)]
        score = round(rng.normal(_PATIENT_SCORE if patient else _CONTROL_SCORE, _SCORE_SD))
        rows.append((subject, group, site, age, sex, score))
    columns = ["participant_id", "group", "site", "age", "sex", "score"]
    return series, pd.DataFrame(rows, columns=columns)


def describe_truth() -> str:
    """What the methods should find, as Markdown."""
    directed = ", ".join(" -> ".join(edge) for edge in DIRECTED)
    mirrored = ", ".join(" - ".join(edge) for edge in MIRRORED)
    return (
        "# A simulated cohort\n\n"
        f"{N_SUBJECTS} subjects of {N_SCANS} scans, from a VAR(1) model. No one was scanned.\n\n"
        f"- Directed edges in everyone: {directed}.\n"
        f"- Directed edge in patients only: {' -> '.join(DIRECTED_IN_PATIENTS)}.\n"
        "- Partial correlations of the innovations, in everyone: each region with its homologue, "
        f"and equally in both hemispheres {mirrored}.\n"
        f"- Partial correlation in patients only: {' - '.join(UNDIRECTED_IN_PATIENTS)}.\n"
        f"- The column score is about {_PATIENT_SCORE} in patients and {_CONTROL_SCORE} in "
        "controls, so it goes with the patients' two edges. Age, sex and site go with nothing.\n"
    )


def _simulate(patient: bool, rng: np.random.Generator) -> np.ndarray:
    n, position = len(REGIONS), REGIONS.index
    transition = 0.3 * np.eye(n)
    directed, linked = list(DIRECTED), [(f"{area}_L", f"{area}_R") for area in _AREAS]
    if patient:
        directed.append(DIRECTED_IN_PATIENTS)
        linked.append(UNDIRECTED_IN_PATIENTS)
    for source, target in directed:
        transition[position(target), position(source)] = 0.35
    linked += [(f"{a}_{side}", f"{b}_{side}") for a, b in MIRRORED for side in "LR"]
    precision = np.eye(n)
    for a, b in linked:
        precision[position(a), position(b)] = precision[position(b), position(a)] = -0.3
    mixing = np.linalg.cholesky(np.linalg.inv(precision))
    series = rng.standard_normal((_BURN_IN + N_SCANS, n)) @ mixing.T
    for scan in range(1, len(series)):
        series[scan] += transition @ series[scan - 1]
    return series[_BURN_IN:]
