"""Series that follow the same-scan model exactly, for tests and benchmarks."""

import numpy as np


def random_arrows(
    n_regions: int, weights: tuple[float, float], rng: np.random.Generator
) -> np.ndarray:
    """B `(target, source)`, with no loop, 1.2 arrows a region, and weights uniform in a range."""
    cells = rng.choice(np.transpose(np.tril_indices(n_regions, -1)), 6 * n_regions // 5, False)
    targets, sources = rng.permutation(n_regions)[cells.T]
    coef = np.zeros((n_regions, n_regions))
    coef[targets, sources] = rng.uniform(*weights, len(cells))
    return coef


def simulate_scans(
    coef: np.ndarray, n_subjects: int, n_scans: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """One `(scans, regions)` series a subject of x = B x + e, with gamma inputs of skewness 1."""
    mixing = np.linalg.inv(np.eye(len(coef)) - coef)
    return [rng.gamma(4.0, 0.5, (n_scans, len(coef))) @ mixing.T for _ in range(n_subjects)]
