"""Each subject's scans, motion and spikes, and how much its connectivity is like the others'."""

import numpy as np
import pandas as pd

from shared.errors import listing
from shared.series.cleaning import few_scans
from shared.series.cohort import Cohort, Subject

# docs/quality.md says how many real subjects each of these flags.
SPIKE = 6  # standard deviations; normal noise exceeds it in one value of 500 million
_LARGE_SPIKE = 15
_SHORTEST = 20  # scans; below it, a correlation of 0.44 cannot be told from 0
_HEAVY_CENSORING = 0.25
_HEAVY_MOTION = 0.55  # mm; the lenient limit of Parkes et al. 2018, NeuroImage 171:415
_UNLIKE = 3.5  # robust standard deviations, the rule of Iglewicz and Hoaglin 1993
_FEWEST_TO_COMPARE = 8
_MOST_REGIONS = 128  # their 8,128 edges fix a correlation to about 0.01


def measure_subjects(cohort: Cohort, matrices: bool = False) -> pd.DataFrame:
    """A row per subject, indexed by id. `assess_quality` describes the columns."""
    size = len(cohort.regions)
    sample = np.linspace(0, size - 1, min(size, _MOST_REGIONS)).astype(int)
    upper = np.triu_indices(len(sample), 1)
    edges = np.empty((len(cohort), len(upper[0])), dtype=np.float32)
    rows = []
    for index, subject in enumerate(cohort):
        row = {"runs": subject.n_runs, "tr": subject.tr, "motion": subject.motion}
        if matrices:
            edges[index] = subject.segments[0][np.ix_(sample, sample)][upper]
        else:
            scans = subject.stacked()
            scans /= np.abs(scans).max(axis=0)  # so that no unit overflows a square
            row = _scans_kept(subject) | row | _spikes(scans)
            scans = scans[:, sample] / np.linalg.norm(scans[:, sample], axis=0)
            edges[index] = (scans.T @ scans)[upper]
        rows.append(row)
    table = pd.DataFrame(rows, pd.Index(cohort.ids, name="subject"))
    return table.astype({"tr": float, "motion": float}).assign(typicality=_typicality(edges))


def _scans_kept(subject: Subject) -> dict[str, float | None]:
    acquired = subject.n_scans + subject.n_censored
    return {"scans": subject.n_scans, "censored": subject.n_censored / acquired}


def _spikes(scans: np.ndarray) -> dict[str, float | None]:
    """The scale is from absolute values cut at three times their mean, so spikes hardly move it."""
    size = np.abs(scans)
    scale = np.minimum(size, 3 * size.mean(axis=0)).mean(axis=0) * np.sqrt(np.pi / 2)
    largest = (size / scale).max(axis=1)
    return {"spikes": int(np.sum(largest > SPIKE)), "largest_spike": float(largest.max())}


def _typicality(edges: np.ndarray) -> np.ndarray:
    """The correlation of each row with the mean of the other rows."""
    if min(edges.shape) < 3:
        return np.full(len(edges), np.nan)
    edges -= edges.mean(axis=1, keepdims=True)
    total = edges.sum(axis=0, dtype=np.float64)
    own = np.einsum("ij,ij->i", edges, edges, dtype=np.float64)
    with_total = np.array([row @ total for row in edges])
    others = total @ total - 2 * with_total + own
    with np.errstate(invalid="ignore", divide="ignore"):
        return (with_total - own) / np.sqrt(own * others)


def flag_subjects(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Each subject's flags as one text, and a message for each kind of flag that anyone has."""
    flags: dict[str, list[str]] = {name: [] for name in table.index}
    messages = []

    def flag(name: str, values: pd.Series, form: str, fault: str, remedy: str) -> None:
        for subject in values.index:
            flags[subject].append(name)
        if len(values):
            who = listing((f"{x} ({form.format(value)})" for x, value in values.items()), 6)
            messages.append(f"{fault}, in {len(values)} of {len(table)} subjects: {who}. {remedy}")

    if "scans" in table:
        scans, censored, spikes = table["scans"], table["censored"], table["largest_spike"]
        few, message = few_scans(scans.to_dict())  # as every estimator warns
        flags |= {subject: ["few scans"] for subject in few}
        messages += [message] if few else []
        flag(
            "short",
            scans[scans < max(_SHORTEST, scans.median() / 3)].drop(few).sort_values(),
            "{} scans",
            "The series are short",
            "Their networks are noisy; --min-scans N leaves them out.",
        )
        flag(
            "much censored",
            censored[censored > _HEAVY_CENSORING].sort_values(ascending=False),
            "{:.0%}",
            f"More than {_HEAVY_CENSORING:.0%} of the scans were censored",
            "The rest may hold motion too; --min-scans or --max-motion leaves them out.",
        )
        flag(
            "spikes",
            spikes[spikes > _LARGE_SPIKE].sort_values(ascending=False),
            "{:.0f} sd",
            f"A scan lies over {_LARGE_SPIKE} standard deviations (sd) from a region's mean",
            "One such scan can make an edge: censor it with an outliers file.",
        )
    motion = table["motion"]
    flag(
        "motion",
        motion[motion > _HEAVY_MOTION].sort_values(ascending=False),
        "{:.2f} mm",
        f"The mean framewise displacement is above {_HEAVY_MOTION} mm",
        f"--max-motion {_HEAVY_MOTION} leaves them out.",
    )
    typicality = table["typicality"].dropna()
    if len(typicality) >= _FEWEST_TO_COMPARE:
        usual = typicality.median()
        sd = 1.4826 * (typicality - usual).abs().median()
        # Where all are very alike, a small shortfall is many deviations and still harmless.
        unlike = typicality < min(usual - _UNLIKE * sd, usual - 0.2)
        flag(
            "unlike the others",
            typicality[unlike].sort_values(),
            "r = {:.2f}",
            f"Connectivity is unlike the others' (usually r = {usual:.2f})",
            "Check their registration, their denoising and the order of their regions.",
        )
    return [", ".join(own) for own in flags.values()], messages
