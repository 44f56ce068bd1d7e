"""The plain baseline: a two-sample t test of each edge at each site."""

import warnings

import numpy as np
from scipy.stats import ttest_ind


def t_test_p_values(features: np.ndarray, y: np.ndarray, sites: np.ndarray) -> np.ndarray:
    """Two-sided p-values (sites, edges); 1 for an edge that is constant at a site."""
    rows = []
    for site in np.unique(sites):
        cases, controls = (features[(sites == site) & (y == label)] for label in (1, 0))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # CLIME leaves some edges at zero
            rows.append(ttest_ind(cases, controls).pvalue)
    return np.nan_to_num(rows, nan=1.0)
