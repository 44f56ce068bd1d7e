"""One filter in time for all regions and subjects, chosen to bring out the series' asymmetry.

If x = B x + e holds in every scan, it holds with the same B after any such filter. The
haemodynamic response blurs the inputs towards a Gaussian, and the filter undoes part of that.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import correlate1d
from scipy.optimize import minimize

from granger_joint.same_scan.contrast import filtered_asymmetry, residual_entropy
from granger_joint.same_scan.scans import Scans

_STEPS = 25  # the gain on the development benchmarks is complete by then
_MOST_VALUES = 2**22  # far more than a few taps need; a larger cohort is sampled evenly


def learn_filter(scans: Scans, lags: int) -> np.ndarray:
    """Return the `2 * lags + 1` taps that maximise ln sum a^2, starting from no filter.

    The result is no filter unless it raises the whole negentropy. A filter can add a little
    asymmetry and blur away much else, such as the two levels of a task's stimulus.
    """
    impulse = np.zeros(2 * lags + 1)
    impulse[lags] = 1.0
    if lags == 0:
        return impulse
    padded, weights = pad_segments(scans, lags)

    def objective(taps: np.ndarray) -> tuple[float, np.ndarray]:
        total, gradient = filtered_asymmetry(padded, weights, taps)
        total += np.finfo(float).eps
        return -np.log(total), -gradient / total

    options = {"maxiter": _STEPS, "ftol": 1e-5}
    taps = minimize(objective, impulse, jac=True, method="L-BFGS-B", options=options).x
    taps /= np.linalg.norm(taps)
    return max((impulse, taps), key=lambda choice: _negentropy(padded, weights, choice))


def _negentropy(padded: np.ndarray, weights: np.ndarray, taps: np.ndarray) -> float:
    """The sum over the filtered regions."""
    total, scans = 0.0, len(taps) // 2 + np.flatnonzero(weights)
    for region in padded:
        values = correlate1d(region, taps)[scans]
        u = ((values - values.mean()) / values.std())[None]
        total += residual_entropy(u, np.ones((1, 1)), np.zeros(1, np.int64), np.ones(1))[1]
    return total


def pad_segments(scans: Scans, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """The segments with `lags` zeros around each, and a weight of 1 for each real scan."""
    step = -(-scans.values.size // _MOST_VALUES)
    gap = np.zeros((len(scans.values), lags))
    parts, weights = [gap], []
    for start, stop in list(pairwise(scans.segments))[::step]:
        parts += [scans.values[:, start:stop], gap]
        weights += [np.ones(stop - start), np.zeros(lags)]
    return np.hstack(parts), np.concatenate(weights[:-1])


def apply_filter(scans: Scans, taps: np.ndarray) -> None:
    """Filter within each segment and standardise again, in place."""
    for start, stop in pairwise(scans.segments):
        segment = scans.values[:, start:stop]
        segment[:] = correlate1d(segment, taps, axis=1, mode="constant")
    scans.standardize()
