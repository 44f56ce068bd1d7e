"""The simulated VAR models of Manomaisaowapak and Songsiri (2021)."""

from dataclasses import dataclass

import numpy as np

from granger_joint.dynamics import spectral_radius
from shared.errors import InputError

KINDS = ("common", "differential", "similar")
# These two, like the sizes of the coefficients and poles below, are those of the authors' runs.
_BURN_IN = 100
_DRAWS_PER_PATTERN = 6
_MAX_DRAWS = 20_000


@dataclass(frozen=True)
class Simulation:
    """K true models and one series from each."""

    coef: np.ndarray  # (K, order, target, source)
    series: list[np.ndarray]  # each (time, regions), centred

    @property
    def adjacency(self) -> np.ndarray:
        """The true edges, `(K, source, target)`."""
        return np.swapaxes(self.coef.any(axis=1), 1, 2) & ~np.eye(self.coef.shape[2], dtype=bool)


def simulate(
    kind: str = "differential",
    n_regions: int = 20,
    n_models: int = 5,
    order: int = 1,
    n_scans: int = 100,
    common_density: float = 0.1,
    differential_density: float = 0.05,
    floor: float = 0.4,
    noise_correlation: float = 0.0,
    random_state: int | np.random.Generator | None = None,
) -> Simulation:
    """Draw K stable sparse VAR models and a series from each.

    Parameters
    ----------
    kind : {"differential", "common", "similar"}, default="differential"
        "common" models have one pattern of edges, with values of their own. "differential" ones
        also have edges of their own. "similar" ones share the values too, and have own edges.
    n_regions, n_models, order, n_scans : int, default=20, 5, 1, 100
        The sizes of the models, and the length of each series.
    common_density, differential_density : float, default=0.1, 0.05
        About what share of the pairs have an edge in all models, and in one model alone.
    floor : float, default=0.4
        No edge has a smaller coefficient. The paper's tables at order 1 were made with 0.4.
    noise_correlation : float, default=0.0
        The correlation of every two regions' noise.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    Simulation
        With `series`, `coef` `(K, order, target, source)` and `adjacency` `(K, source, target)`.

    Examples
    --------
    >>> simulate(n_regions=6, n_models=2, random_state=0).adjacency.shape
    (2, 6, 6)
    """
    if kind not in KINDS:
        raise InputError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}.")
    if not 0 <= noise_correlation < 1:
        raise InputError(f"noise_correlation must be in [0, 1), not {noise_correlation}.")
    draw = _Draw(np.random.default_rng(random_state), n_regions, order, floor)
    first, common = draw.stable_model(None, common_density)
    models = [first] * n_models
    if kind != "similar":
        models[1:] = [draw.stable_model(None, common)[0] for _ in range(n_models - 1)]
    if kind != "common":
        models = [draw.stable_model(base, differential_density)[0] for base in models]
    coef = np.array(models)
    return Simulation(coef, simulate_series(coef, n_scans, noise_correlation, draw.rng))


def simulate_series(
    coef: np.ndarray, n_scans: int, noise_correlation: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """Run the models `(K, order, target, source)` on noise of unit variance."""
    models, order, n, _ = coef.shape
    length = order + _BURN_IN + n_scans
    scans = np.sqrt(1.0 - noise_correlation) * rng.standard_normal((length, models, n))
    scans += np.sqrt(noise_correlation) * rng.standard_normal((length, models, 1))
    scans[:order] = 0.0
    for t in range(order, length):
        scans[t] += np.einsum("klij,lkj->ki", coef, scans[t - order : t][::-1])
    kept = scans[-n_scans:] - scans[-n_scans:].mean(axis=0)
    return list(np.ascontiguousarray(kept.transpose(1, 0, 2)))


@dataclass
class _Draw:
    rng: np.random.Generator
    n: int
    order: int
    floor: float

    def stable_model(
        self, base: np.ndarray | None, edges: float | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Add edges (a pattern, or a density) to `base` or to fresh self terms, until stable."""
        pattern = np.asarray(edges)
        for attempt in range(_MAX_DRAWS):
            if np.ndim(edges) == 0 and attempt % _DRAWS_PER_PATTERN == 0:
                pattern = self._pattern(float(edges))
                if base is not None:
                    pattern &= ~base.any(axis=0)
            shape = (self.order, self.n, self.n)
            values = (0.1 if base is None else 0.2) * self.rng.standard_normal(shape)
            values = np.copysign(np.maximum(np.abs(values), self.floor), values) * pattern
            model = values + (self._self_terms() if base is None else base)
            if spectral_radius(model) < 1.0:
                return model, pattern
        raise InputError(
            f"No stable model of {self.n} regions was found in {_MAX_DRAWS:,} draws. "
            "Lower the densities or the floor."
        )

    def _pattern(self, density: float) -> np.ndarray:
        """Draw cells with replacement, so that a pattern is a little sparser than its density."""
        cells = np.zeros(self.n * self.n, dtype=bool)
        cells[self.rng.integers(len(cells), size=round(density * len(cells)))] = True
        return cells.reshape(self.n, self.n) & ~np.eye(self.n, dtype=bool)

    def _self_terms(self) -> np.ndarray:
        polynomial = np.zeros((self.order + 1, self.n))
        polynomial[0] = 1.0
        for poles in self.rng.uniform(-0.7, 0.7, (self.order, self.n)):
            polynomial[1:] -= poles * polynomial[:-1]
        return -polynomial[1:, :, None] * np.eye(self.n)
