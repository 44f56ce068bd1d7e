"""The measures of connectivity, and the one registry through which both models offer them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from diff_networks.features.dens import dens_clime, perturbed
from diff_networks.features.matrices import (
    count_regions,
    edge_numbers,
    edge_values,
    fisher_partial,
    fisher_z,
    matrix_function,
)
from diff_networks.features.matrices import edge_matrices as edge_matrices  # a released path
from diff_networks.features.referenced import REFERENCED, Referenced
from diff_networks.features.whitening import whiten_alone
from shared.errors import InputError, listing

# Keeps the inverse finite where Ledoit and Wolf's estimate is 0.
SMALLEST_SHRINKAGE = 1e-4
# The share of the identity, the same for all subjects.
LOG_SHRINKAGE = 0.4
# Not a measure: the subjects' matrices are given in place of their series.
PRECOMPUTED = "precomputed"


@dataclass(frozen=True)
class Measure:
    """A measure of connectivity, with what the models and their reports need to know of it.

    Parameters
    ----------
    function : callable
        From one subject's centred scans `(time, regions)` to one value per edge, in the order of
        `numpy.triu_indices`; or to a matrix, if `referenced` is given.
    description : str
        Finishes the sentence "Connectivity was measured by ...".
    label : str
        A few words, for an axis or a table.
    referenced : Referenced or None, default=None
        How the subjects' matrices are compared with their mean.
    paired : callable or None, default=None
        From `(subjects, edges)` values and `(pairs, 2)` left and right regions to the values to
        use, of the same shape and 0 at the edges that the measure leaves out.
    lagged : bool, default=False
        The function needs the order of the scans. They are never whitened, a row of zeros stands
        at each gap, and the value of the edge (j, i) is minus that of (i, j).
    depends_on_length : bool, default=False
        The expected value changes with the number of scans, so that groups whose runs differ in
        length differ in the measure.
    direct : bool, default=False
        Whether it removes what two regions share through others.
    """

    function: Callable[[np.ndarray], np.ndarray]
    description: str
    label: str
    referenced: Referenced | None = None
    paired: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    lagged: bool = False
    depends_on_length: bool = False
    direct: bool = False

    def __call__(self, scans: np.ndarray) -> np.ndarray:
        return self.function(scans)

    def scans(self, segments: Sequence[np.ndarray], whiten: bool) -> np.ndarray:
        """One subject's centred segments, joined as the function takes them."""
        if self.lagged:
            gap = np.zeros((1, segments[0].shape[1]))
            return np.concatenate([part for segment in segments for part in (segment, gap)])
        scans = whiten_alone(segments) if whiten else np.concatenate(segments)
        return scans - scans.mean(axis=0)


def get_measure(name: str) -> Measure:
    """The entry of `MEASURES` with this name. A plain function is described by its name."""
    if not isinstance(name, str) or name not in MEASURES:
        known = listing(measure_names(), most=len(MEASURES) + 1)
        raise InputError(f"The measure of connectivity must be one of {known}, not {name!r}.")
    entry = MEASURES[name]
    if isinstance(entry, Measure):
        return entry
    return Measure(entry, f'the measure "{name}"', name, REFERENCED.get(name))


def measure_names() -> tuple[str, ...]:
    """What a model accepts at this moment: the registered measures, and "precomputed"."""
    return (*MEASURES, PRECOMPUTED)


def shrunk_correlation(scans: np.ndarray, shrinkage: float | None = None) -> np.ndarray:
    """The correlation matrix moved towards the identity, by default as far as Ledoit and Wolf's."""
    n_scans, n_regions = scans.shape
    scaled = scans / np.linalg.norm(scans, axis=0)
    correlation = scaled.T @ scaled
    if shrinkage is None:
        # scikit-learn's estimate, from the correlation at hand and so at a tenth of its cost.
        squares = np.vdot(correlation, correlation)
        noise = np.sum(np.sum(scaled**2, axis=1) ** 2) - squares / n_scans
        shrinkage = np.clip(noise / max(squares - n_regions, 1e-300), SMALLEST_SHRINKAGE, 1.0)
    return (1 - shrinkage) * correlation + shrinkage * np.eye(n_regions)


def _partial(scans: np.ndarray) -> np.ndarray:
    return fisher_partial(np.linalg.inv(shrunk_correlation(scans)))


def _clime(scans: np.ndarray) -> np.ndarray:
    covariance = _correlation(scans) * (1 - 1 / len(scans))
    return fisher_partial(dens_clime(perturbed(covariance))[0])


def _log(scans: np.ndarray) -> np.ndarray:
    return edge_values(matrix_function(shrunk_correlation(scans, LOG_SHRINKAGE), np.log))


def _correlation(scans: np.ndarray) -> np.ndarray:
    return shrunk_correlation(scans, 0.0)


def _fisher_correlation(scans: np.ndarray) -> np.ndarray:
    return fisher_z(edge_values(_correlation(scans)))


def _lead_lag(scans: np.ndarray) -> np.ndarray:
    """corr(i now, j one scan later) minus the reverse: positive where i leads j."""
    present = np.count_nonzero(scans, axis=1) > 0
    n_steps = np.count_nonzero(present[1:] & present[:-1])
    if n_steps < 2:
        raise InputError("Lead and lag need scans that follow each other, and a run has none.")
    scaled = scans / np.linalg.norm(scans, axis=0)
    lagged = scaled[:-1].T @ scaled[1:] * (present.sum() / n_steps)
    return edge_values(lagged - lagged.T)


def _homotopic(values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    between = edge_numbers(count_regions(values.shape[1]))[pairs[:, 0], pairs[:, 1]]
    kept = np.zeros_like(values)
    kept[:, between] = values[:, between]
    return kept


def _asymmetry(values: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Each edge within the left hemisphere minus its homologue, at the place of the left one."""
    numbers = edge_numbers(count_regions(values.shape[1]))
    left, right = (edge_values(numbers[np.ix_(side, side)]) for side in pairs.T)
    differences = np.zeros_like(values)
    differences[:, left] = values[:, left] - values[:, right]
    return differences


# An entry is a `Measure`, or a plain function from one subject's scans to a value per edge.
MEASURES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "debiased": Measure(
        _correlation,
        "partial correlation (Fisher's z), one Newton step from that of the subject's site",
        "de-biased partial correlation",
        REFERENCED["debiased"],
        direct=True,
    ),
    "partial": Measure(
        _partial,
        "partial correlation (Fisher's z) with Ledoit-Wolf shrinkage",
        "partial correlation",
        depends_on_length=True,
        direct=True,
    ),
    "clime": Measure(
        _clime,
        "partial correlation (Fisher's z) from CLIME, with the penalty of the Dens rule",
        "CLIME partial correlation",
        depends_on_length=True,
        direct=True,
    ),
    "tangent": Measure(
        shrunk_correlation,
        "the tangent space of the Ledoit-Wolf correlation matrices, at their log-Euclidean mean",
        "tangent",
        REFERENCED["tangent"],
        depends_on_length=True,
    ),
    "log": Measure(
        _log,
        "the matrix logarithm of the shrunk correlation matrix",
        "log correlation",
        depends_on_length=True,
    ),
    "correlation": Measure(_fisher_correlation, "Pearson correlation (Fisher's z)", "correlation"),
    "centred_tangent": Measure(
        _correlation,
        "the centred tangent (the matrix logarithm of each correlation matrix, whitened by the "
        "mean of its site and shrunk by a quarter towards the identity)",
        "centred tangent",
        REFERENCED["centred_tangent"],
    ),
    "lead_lag": Measure(
        _lead_lag,
        "lead-lag (the cross-correlation at a lag of one scan, minus that of the reverse order)",
        "lead-lag",
        lagged=True,
    ),
    "homotopic": Measure(
        _fisher_correlation,
        "the correlation (Fisher's z) of each region with its partner in the other hemisphere",
        "homotopic correlation",
        paired=_homotopic,
    ),
    "asymmetry": Measure(
        _fisher_correlation,
        "asymmetry (Fisher's z of each correlation in the left hemisphere, minus that of its "
        "homologue in the right)",
        "left minus right correlation",
        paired=_asymmetry,
    ),
}
