"""The plain baseline: a two-sample t test of each edge at each site."""

import numpy as np


def t_test_p_values(features: np.ndarray, y: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Two-sided p-values (sites, edges); 1 for an edge that is constant at a site."""
    from scipy.special import stdtr

    rows = []
    for site in np.unique(sites):
        cases, controls = (features[(sites == site) & (y == label)] for label in (1, 0))
        freedom = len(cases) + len(controls) - 2
        variance = (len(cases) * cases.var(axis=0) + len(controls) * controls.var(axis=0)) / freedom
        error = np.sqrt(variance * (1 / len(cases) + 1 / len(controls)))
        t = (cases.mean(axis=0) - controls.mean(axis=0)) / np.where(error > 0, error, np.inf)
        rows.append(2 * stdtr(freedom, -np.abs(t)))
    return np.array(rows)
