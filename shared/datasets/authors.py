"""The reference files that the papers' authors published."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from shared.datasets.catalog import locate


@dataclass(frozen=True)
class SymmetricExample:
    """The sample of the symmetric paper's Table 1, and the model that it was drawn from."""

    X: pd.DataFrame
    precision: np.ndarray
    edges: np.ndarray
    ties: np.ndarray


def granger_networks() -> dict[tuple[str, str], np.ndarray]:
    """Edge strengths `[cause, effect]` in AAL order, by (scheme, group). The diagonal is filled."""
    folder = locate("granger-networks")
    return {
        (scheme, group): np.loadtxt(folder / f"Adj{group}_{scheme}.edge")
        for scheme in ("D2K", "F2K", "C18K")
        for group in ("TDC", "ADHD")
    }


def symmetric_example() -> SymmetricExample:
    import rdata

    objects = rdata.read_rda(locate("symmetric-example") / "input_example.RData")
    # The model carries a `dataset` of its own, which is not the sample of Table 1.
    sample, model = objects["dataset"], objects["true.model"]
    edges, ties = (np.asarray(model["graph"][name]) != 0 for name in ("G", "G.sym"))
    ties |= ties.T
    # G lists only the edges that are not tied.
    edges |= edges.T | np.kron(np.eye(2, dtype=bool), ties)
    return SymmetricExample(
        pd.DataFrame(sample.to_numpy(dtype=float), columns=[str(name) for name in sample]),
        np.array(model["K.simul"], dtype=float, order="C"),
        edges,
        ties,
    )
