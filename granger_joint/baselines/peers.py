"""lingam and tigramite, run in an interpreter of their own because lingam needs an old SciPy."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.stats import zscore

from granger_joint.baselines import peer_worker
from shared.errors import InputError

PEERS = tuple(peer_worker.METHODS)
VARIABLE = "JOINTCONN_DIRECTED_PEERS"
HOW_TO_INSTALL = (
    "To add lingam and PCMCI+, make an environment for them (python -m venv peers, then "
    "peers/bin/pip install lingam==1.13.0 tigramite==5.2.10.1) and give its Python with --peers "
    f"or {VARIABLE}."
)
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class PeerMissing(InputError):
    """The interpreter does not have the peer's package."""


def add_peers_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--peers`."""
    parser.add_argument(
        "--peers",
        metavar="PYTHON",
        help=f"the interpreter that has lingam and tigramite; default: ${VARIABLE}, else this one",
    )


def run_peer(
    method: str, cohorts: Sequence[Sequence[np.ndarray]], python: str | None = None
) -> tuple[list[np.ndarray], np.ndarray]:
    """Return a peer's arrows `[source, target]` for each cohort, and the CPU seconds of each.

    The subjects of a cohort must have equal lengths. Each is standardised, as for our own model.
    """
    python = python or os.environ.get(VARIABLE) or sys.executable
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "cohorts.npz"), Path(folder, "results.npz")
        np.savez(given, *(zscore(np.array(cohort), axis=1) for cohort in cohorts))
        command = [python, peer_worker.__file__, method, str(given), str(found)]
        try:
            done = subprocess.run(
                command, env=os.environ | _ONE_THREAD, capture_output=True, text=True, check=False
            )
        except OSError as error:
            raise InputError(f"Cannot run {python} ({error.strerror}). {HOW_TO_INSTALL}") from None
        if "ModuleNotFoundError" in done.stderr and done.returncode:
            raise PeerMissing(f"{python} does not have {method}. {HOW_TO_INSTALL}")
        if done.returncode:
            raise InputError(f"{method} failed in {python}:\n{done.stderr.strip()}")
        with np.load(found) as results:
            return [results[f"arr_{i}"] for i in range(len(cohorts))], results["seconds"]
