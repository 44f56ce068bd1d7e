"""The paper's simulated systems: a sparse VAR, observed through one of three kinds of noise."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from granger_joint.dynamics import spectral_radius
from shared.errors import InputError, listing

NOISES = ("none", "white", "mixed")
_COEFFICIENT_SD = 0.2
_NOISE_ORDER = 20
_BURN_IN = 500
_MAX_DRAWS = 5_000


@dataclass(frozen=True)
class Simulation:
    """A series `(time, regions)` and the `(order, target, source)` coefficients of its signal."""

    series: np.ndarray
    coef: np.ndarray

    @property
    def adjacency(self) -> np.ndarray:
        """The true edges, `[source, target]`."""
        return np.count_nonzero(self.coef, axis=0).T > 0


def simulate_sparse_var(
    noise: str = "none",
    n_regions: int = 7,
    n_scans: int = 1000,
    order: int = 5,
    n_edges: int = 10,
    noise_sd: float = _COEFFICIENT_SD,
    random_state: int | None = None,
) -> Simulation:
    """Draw a stable VAR with no self terms, and add noise with the signal's total power.

    Parameters
    ----------
    noise : {"none", "white", "mixed"}, default="none"
        "white" noise is independent over time and regions. "mixed" noise is a random instantaneous
        mixture of independent AR(20) series.
    n_regions, n_scans, order, n_edges : int, default=7, 1000, 5, 10
        The sizes of the system; the defaults are the paper's.
    noise_sd : float, default=0.2
        The standard deviation of the AR(20) coefficients. The paper gives none.
    random_state : int or None, default=None
        One seed gives the same signal under every noise.

    Returns
    -------
    Simulation
        With `series`, `coef` `(order, target, source)` and `adjacency` `(source, target)`.

    Examples
    --------
    >>> int(simulate_sparse_var(random_state=0).adjacency.sum())
    10
    """
    if noise not in NOISES:
        raise InputError(f"noise must be one of {listing(NOISES)}, not {noise!r}.")
    pairs = np.flatnonzero(~np.eye(n_regions, dtype=bool))
    if not 0 <= n_edges <= len(pairs):
        raise InputError(f"{n_regions} regions allow 0 to {len(pairs)} edges, not {n_edges}.")
    rng = np.random.default_rng(random_state)
    coef = _stable_coefficients(rng, pairs, n_edges, (order, n_regions, n_regions))
    signal = rng.standard_normal((_BURN_IN + n_scans, n_regions))
    oldest_first = np.hstack(list(coef[::-1]))
    for time in range(order, len(signal)):
        signal[time] += oldest_first @ signal[time - order : time].ravel()
    signal = signal[_BURN_IN:]
    if noise == "none":
        return Simulation(signal, coef)
    if noise == "white":
        added = rng.standard_normal(signal.shape)
    else:
        sources = [_autoregressive_noise(rng, n_scans, noise_sd) for _ in range(n_regions)]
        added = np.column_stack(sources) @ rng.standard_normal((n_regions, n_regions))
    return Simulation(signal + added * np.linalg.norm(signal) / np.linalg.norm(added), coef)


def _stable_coefficients(
    rng: np.random.Generator, pairs: np.ndarray, n_edges: int, shape: tuple[int, int, int]
) -> np.ndarray:
    for _ in range(_MAX_DRAWS):
        coef = np.zeros(shape)
        chosen = rng.choice(pairs, n_edges, replace=False)
        coef.reshape(len(coef), -1)[:, chosen] = rng.normal(
            0, _COEFFICIENT_SD, (len(coef), n_edges)
        )
        if spectral_radius(coef) < 1:
            return coef
    raise InputError(f"No stable system with {n_edges} edges was found. Ask for fewer edges.")


def _autoregressive_noise(rng: np.random.Generator, n_scans: int, sd: float) -> np.ndarray:
    for _ in range(_MAX_DRAWS):
        polynomial = np.append(1.0, rng.normal(0, sd, _NOISE_ORDER))
        if np.abs(np.roots(polynomial)).max() < 1:
            return lfilter([1.0], polynomial, rng.standard_normal(_BURN_IN + n_scans))[_BURN_IN:]
    raise InputError(f"No stable noise with coefficients of sd {sd} was found. Lower noise_sd.")
