from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="session")
def planted():
    """`planted(...)` is a cohort on a chain of regions, whose cases have an extra edge 0-5.

    `only_at` adds edge 2-7 for the cases of that one site, with the opposite sign.
    """

    def make(seed=0, sites="AB", n=12, n_scans=80, n_regions=8, strength=0.3, only_at=None):
        rng = np.random.default_rng(seed)
        y, site = np.tile(np.repeat([0, 1], n), len(sites)), np.repeat(list(sites), 2 * n)
        order = rng.permutation(len(y))
        y, site, series = y[order], site[order], []
        for label, name in zip(y, site, strict=True):
            upper = -0.25 * np.eye(n_regions, k=1)
            upper[0, 5] = -strength * label
            upper[2, 7] = strength * label * (name == only_at)
            root = np.linalg.cholesky(np.linalg.inv(np.eye(n_regions) + upper + upper.T))
            series.append(rng.normal(size=(n_scans, n_regions)) @ root.T)
        return SimpleNamespace(series=series, y=y, sites=site, args=(series, y, site))

    return make
