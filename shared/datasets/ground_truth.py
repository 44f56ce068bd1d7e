"""fMRI whose true network is known: two simulated benchmarks, and a real task."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from shared.checks import choice
from shared.datasets.catalog import DATASETS, locate

NETSIM_SIMULATIONS = (1, 2, 8, 15, 16, 22, 25)
STIMULUS = "I"  # the rhyming task's column that no region can drive


@dataclass(frozen=True)
class KnownNetwork:
    """One `(scans, regions)` series a subject, and the true arrows `[source, target]`."""

    series: list[np.ndarray]
    arrows: np.ndarray


def netsim(simulation: int) -> KnownNetwork:
    """The 50 subjects of one of `NETSIM_SIMULATIONS` (Smith et al. 2011)."""
    choice(*NETSIM_SIMULATIONS).check("simulation", simulation)
    folder = locate("netsim")
    values = np.load(folder / f"fmri_sim{simulation}.npy")[..., 0]
    off_diagonal = ~np.eye(values.shape[1], dtype=bool)
    by_target = np.zeros_like(off_diagonal)
    by_target[off_diagonal] = np.loadtxt(folder / f"fmri_sim{simulation}_struct.csv") != 0
    return KnownNetwork([np.array(one.T, order="C") for one in values], by_target.T.copy())


def feedback_names() -> list[str]:
    """The 18 networks with loops, such as "Network5_cont"."""
    paths = (file.path for file in DATASETS["feedback"].files)
    return sorted(path.split("/")[-2] for path in paths if path.endswith(".graph.txt"))


def feedback(name: str) -> KnownNetwork:
    """The 60 runs of one network of Sanchez-Romero et al. (2019); Network6_amp has 59."""
    choice(*feedback_names()).check("name", name)
    folder = locate("feedback") / "simulated" / "feedbacks"
    paths = sorted((folder / "data" / name).glob("sim-*.continuous.txt"))
    series = [np.loadtxt(path, skiprows=1) for path in paths]
    graph = folder / "ground.truth" / name / f"{name}.ground.truth.graph.txt"
    arrows = np.zeros((series[0].shape[1],) * 2, dtype=bool)
    for source, target in re.findall(r"X(\d+) --> X(\d+)", graph.read_text(encoding="utf-8")):
        arrows[int(source) - 1, int(target) - 1] = True
    return KnownNetwork(series, arrows)


def rhyming_task() -> dict[str, pd.DataFrame]:
    """Real scans of 9 subjects, by id: 8 regions, and the task's `STIMULUS`."""
    folder = locate("feedback") / "real" / "fmri.9var" / "data" / "9var"
    paths = sorted(folder.glob("sub*.continuous.txt"))
    return {path.name.partition(".")[0]: pd.read_csv(path, sep="\t") for path in paths}
