"""Confounders that alone separate the classes, which a logistic model cannot be fitted with."""

import numpy as np

from diff_networks.solver.problem import Problem, Settings, make_sample
from shared.errors import InputError, listing
from shared.inference.confounders import Coding


def refuse_separation(columns: np.ndarray, coding: Coding, y: np.ndarray, site: object) -> None:
    """Raise if the confounders alone tell one site's cases from its controls."""
    if _separates(columns, y):
        owners = np.array(coding.owners)
        alone = [name for name in coding.names if _separates(columns[:, owners == name], y)]
        raise InputError(
            f"At site {site}, cases and controls are perfectly separated by "
            f"{listing(alone or coding.names)}, so no difference between them could be put down "
            "to the network. Leave that confounder out, or that site."
        )


def _separates(columns: np.ndarray, y: np.ndarray) -> bool:
    """Whether a logistic regression on the columns puts every subject on the right side."""
    one_site = np.zeros(len(y), dtype=int)
    sample = make_sample(np.empty((len(y), 0)), y, one_site, columns)
    logits = Problem(sample, np.ones(len(y)), Settings()).null_logits
    return bool(logits[y == 1].min() > logits[y == 0].max())
