"""How far series are from Gaussian, with gradients: the kernels of the filter and of the fit.

For a standardised series u, the asymmetry is a = mean(u exp(-u^2/2)) and the peakedness is
b = mean(exp(-u^2/2)) - sqrt(1/2). Both are zero for a Gaussian, and neither heeds outliers.
"""

import math

import numpy as np

from shared.kernels.elementary import exp
from shared.kernels.jit import kernel

# Negentropy is about ASYMMETRY a^2 + PEAKEDNESS b^2 (Hyvarinen 1998, NIPS 10).
ASYMMETRY = 36 / (8 * math.sqrt(3) - 9)
PEAKEDNESS = 24 / (16 * math.sqrt(3) - 27)
_GAUSSIAN_PEAK = math.sqrt(0.5)
_CHUNK = 1024  # scans at a time, so that the work arrays stay in the first cache
_SUMS = {"reassoc", "contract"}  # lets sums vectorise


@kernel(fastmath=_SUMS)
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total


@kernel(fastmath=_SUMS)
def _add(total: np.ndarray, weight: float, values: np.ndarray) -> None:
    for t in range(len(total)):
        total[t] += weight * values[t]


@kernel(fastmath=_SUMS)
def _sums(u: np.ndarray, odd: np.ndarray, slope: np.ndarray) -> tuple[float, float]:
    """Sum u exp(-u^2/2) and exp(-u^2/2). `odd` gets the former's terms, `slope` their slopes."""
    odd_sum = even_sum = 0.0
    for t in range(len(u)):
        square = u[t] * u[t]
        bell = exp(-0.5 * square)
        odd[t] = u[t] * bell
        slope[t] = (1.0 - square) * bell
        odd_sum += u[t] * bell
        even_sum += bell
    return odd_sum, even_sum


@kernel(fastmath=_SUMS)
def residual_entropy(
    values: np.ndarray, correlation: np.ndarray, members: np.ndarray, weights: np.ndarray
) -> tuple[float, float, np.ndarray]:
    """Return ln s - J, J and the former's gradient, for the series `weights @ values[members]`.

    s is that series' standard deviation and J its negentropy. `values` are centred, and
    `correlation` holds their mean products.
    """
    size, n_scans = len(members), values.shape[1]
    covariance = np.zeros(size)
    for j in range(size):
        for k in range(size):
            covariance[j] += correlation[members[j], members[k]] * weights[k]
    variance = _dot(covariance, weights)
    scale = 1.0 / math.sqrt(variance)
    u, odd, slope = np.empty(_CHUNK), np.empty(_CHUNK), np.empty(_CHUNK)
    a_gradient, b_gradient = np.zeros(size), np.zeros(size)
    a = b = 0.0
    for start in range(0, n_scans, _CHUNK):
        stop = min(start + _CHUNK, n_scans)
        length = stop - start
        for t in range(length):
            u[t] = 0.0
        for j in range(size):
            _add(u[:length], scale * weights[j], values[members[j], start:stop])
        odd_sum, even_sum = _sums(u[:length], odd, slope)
        a += odd_sum / n_scans
        b += even_sum / n_scans
        for j in range(size):
            a_gradient[j] += _dot(values[members[j], start:stop], slope)
            b_gradient[j] -= _dot(values[members[j], start:stop], odd)
    b -= _GAUSSIAN_PEAK
    gradient = np.empty(size)
    for j in range(size):
        change = ASYMMETRY * a * a_gradient[j] + PEAKEDNESS * b * b_gradient[j]
        gradient[j] = -2.0 * scale * change / n_scans
    # Standardising takes out what would only rescale the series.
    rescaling = _dot(gradient, weights)
    _add(gradient, (1.0 - rescaling) / variance, covariance)
    negentropy = ASYMMETRY * a * a + PEAKEDNESS * b * b
    return 0.5 * math.log(variance) - negentropy, negentropy, gradient


@kernel(fastmath=_SUMS)
def filtered_asymmetry(
    padded: np.ndarray, weights: np.ndarray, taps: np.ndarray
) -> tuple[float, np.ndarray]:
    """Return the sum over regions of a^2 after filtering, and its gradient in the `taps`.

    Scan t of a filtered region is `taps @ padded[region, t : t + len(taps)]`. It counts where
    `weights[t]` is 1, and not where that is 0.
    """
    length, count = len(weights), _dot(weights, weights)
    u, odd, slope = np.empty(length), np.empty(length), np.empty(length)
    total, gradient = 0.0, np.zeros(len(taps))
    for region in range(len(padded)):
        for t in range(length):
            u[t] = 0.0
        for k in range(len(taps)):
            _add(u, taps[k], padded[region, k : k + length])
        mean = _dot(u, weights) / count
        for t in range(length):
            u[t] = (u[t] - mean) * weights[t]
        scale = math.sqrt(count / _dot(u, u))
        for t in range(length):
            u[t] *= scale
        a = _sums(u, odd, slope)[0] / count
        level, tilt = _dot(slope, weights) / count, _dot(slope, u) / count
        for t in range(length):
            slope[t] = (slope[t] - level - tilt * u[t]) * weights[t]
        total += a * a
        for k in range(len(taps)):
            gradient[k] += 2.0 * a * scale / count * _dot(slope, padded[region, k : k + length])
    return total, gradient
