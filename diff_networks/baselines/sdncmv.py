"""SDNCMV (Chen et al. 2021): bootstrapped elastic-net logistic regressions at one site."""

import numpy as np

from diff_networks.prediction.ensemble import Ensemble, fit_ensemble
from diff_networks.solver.problem import Settings, make_sample

# glmnet's alpha: the lasso's share of the elastic net.
MIXING = 0.1


def sdncmv(
    features: np.ndarray, y: np.ndarray, n_bootstraps: int, seed: int, n_screened: int | None = None
) -> Ensemble:
    """Fit one site's (subjects, edges) features, with the penalty from 5-fold cross-validation."""
    settings = Settings(np.inf, n_screened, ridge_ratio=(1 - MIXING) / MIXING)
    sample = make_sample(features, y, np.zeros(len(y), dtype=int))
    return fit_ensemble(sample, settings, n_bootstraps, seed)[0]
