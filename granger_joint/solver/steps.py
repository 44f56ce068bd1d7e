"""The compiled parts of an ADMM iteration that are the same for every penalty."""

import math

import numpy as np

from shared.kernels.jit import kernel

_FAST = {"reassoc", "contract", "nsz"}
_RELAXATION = 1.7  # Boyd et al. (2011, section 3.4.3) advise 1.5 to 1.8
MEMORY = 5  # `_anderson_step` is unrolled for this many


class Anderson:
    """Anderson extrapolation of the iteration on `v`, undone whenever it raises the residual."""

    def __init__(self, residual: np.ndarray, v: np.ndarray) -> None:
        self._residual, self._v = residual, v
        self._memory = anderson_memory(len(v))
        self._progress = 0, np.inf  # the steps known, and the size of the last

    def restart(self) -> None:
        """Forget the earlier steps, because the iteration has changed."""
        self._progress = 0, self._progress[1]

    def step(self, change: float) -> None:
        arrays = self._residual, self._v, self._memory
        self._progress = guarded_anderson_step(*arrays, self._progress, change)


@kernel
def anderson_memory(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return `last`, `history` and `products` of `_anderson_step`."""
    history = np.empty((2, MEMORY, size), dtype=np.float32)
    return np.empty((2, size)), history, np.zeros((MEMORY, MEMORY + 1))


@kernel(fastmath=_FAST)
def primal_residual(
    inverse: np.ndarray, offset: np.ndarray, z: np.ndarray, v: np.ndarray, work: np.ndarray
) -> float:
    """Take the least-squares step x from `z = prox(v)`, and overwrite `z` with x - z.

    Arrays are `(K, order * n, targets)`. Return the root mean square of x - z.
    """
    models, width, targets = z.shape
    size = width * targets
    right, x = work[0].reshape(size), work[1].reshape(size)
    total = 0.0
    for k in range(models):
        z_k, v_k, offset_k = z[k].reshape(size), v[k].reshape(size), offset[k].reshape(size)
        for e in range(size):
            right[e] = 2.0 * z_k[e] - v_k[e] + offset_k[e]
        np.dot(inverse[k], work[0], work[1])
        for e in range(size):
            z_k[e] = x[e] - z_k[e]
            total += z_k[e] * z_k[e]
    return math.sqrt(total / (models * size))


@kernel(inline="always")
def _anderson_step(
    residual: np.ndarray,
    v: np.ndarray,
    last: np.ndarray,
    history: np.ndarray,
    products: np.ndarray,
    known: int,
    relaxation: float,
) -> None:
    """Move the flat `v` by the relaxed residual, extrapolated from `known` earlier steps.

    The new `v` is also written into `residual`. `last` `(2, size)` keeps the latest residual and
    plain step, `history` `(2, memory, size)` their differences, and `products` the differences'
    inner products. Differences need few digits, and single precision halves the memory traffic.
    """
    size = np.uint64(len(v))  # signed indices would turn the last loop's loads into gathers
    slot, used = (known - 1) % MEMORY, min(known, MEMORY)
    last_residual, last_plain = last[0], last[1]
    if known == 0:
        for e in range(size):
            last_residual[e] = residual[e]
            last_plain[e] = residual[e] = v[e] = v[e] + relaxation * residual[e]
        return
    newest, newest_step, total = history[0, slot], history[1, slot], 0.0
    for e in range(size):
        newest[e] = residual[e] - last_residual[e]
        last_residual[e] = residual[e]
        total += newest[e] * residual[e]
    for e in range(size):
        plain = v[e] + relaxation * residual[e]
        newest_step[e] = plain - last_plain[e]
        last_plain[e] = plain

    a, b, c, d, f = _rows(history[0], used)
    sum_a = sum_b = sum_c = sum_d = sum_f = np.float32(0.0)
    for e in range(size):
        sum_a, sum_b = sum_a + a[e] * newest[e], sum_b + b[e] * newest[e]
        sum_c, sum_d = sum_c + c[e] * newest[e], sum_d + d[e] * newest[e]
        sum_f += f[e] * newest[e]
    for i, overlap in enumerate((sum_a, sum_b, sum_c, sum_d, sum_f)):
        products[i, slot] = products[slot, i] = overlap
        products[i, MEMORY] += overlap  # the last column: each difference times the residual
    products[slot, MEMORY] = total

    weights = _mixing_weights(products, used)
    of_a, of_b, of_c, of_d, of_f = weights[0], weights[1], weights[2], weights[3], weights[4]
    a, b, c, d, f = _rows(history[1], used)
    for e in range(size):
        mixed = of_a * a[e] + of_b * b[e] + of_c * c[e] + of_d * d[e] + of_f * f[e]
        residual[e] = v[e] = last_plain[e] - mixed


@kernel(inline="always")
def _rows(history: np.ndarray, used: int) -> tuple[np.ndarray, ...]:
    """All MEMORY rows, so that one pass reads them together. The last one used fills the rest."""
    end = used - 1
    return (
        history[0],
        history[min(1, end)],
        history[min(2, end)],
        history[min(3, end)],
        history[end],
    )


@kernel(fastmath=_FAST)
def _mixing_weights(products: np.ndarray, used: int) -> np.ndarray:
    """Solve the slightly damped normal equations of the first `used` differences."""
    system = np.zeros((MEMORY + 1, MEMORY))
    weights = system[MEMORY]
    for i in range(used):
        for j in range(used):
            system[i, j] = products[i, j]
        system[i, i] = system[i, i] * (1.0 + 1e-4) + 1e-60
        weights[i] = products[i, MEMORY]
    for i in range(used):
        for row in range(used):
            if row != i:
                ratio = system[row, i] / system[i, i]
                weights[row] -= ratio * weights[i]
                for j in range(i, used):
                    system[row, j] -= ratio * system[i, j]
    for i in range(used):
        weights[i] /= system[i, i]
    return weights


@kernel(fastmath=_FAST)
def guarded_anderson_step(
    residual: np.ndarray,
    v: np.ndarray,
    memory: tuple[np.ndarray, np.ndarray, np.ndarray],
    progress: tuple[int, float],
    change: float,
) -> tuple[int, float]:
    """Extrapolate, or go back to the last plain step if that did harm. Return the new progress."""
    (last, history, products), (known, previous) = memory, progress
    if known > 1 and not change <= previous:
        for e in range(len(v)):
            residual[e] = v[e] = last[1, e]
        return 0, previous
    _anderson_step(residual, v, last, history, products, known, _RELAXATION)
    return known + 1, change


@kernel
def kkt_violation(
    gram: np.ndarray,
    offset: np.ndarray,
    z: np.ndarray,
    v: np.ndarray,
    work: np.ndarray,
    rho: float,
) -> np.ndarray:
    """Return each target's largest entry of gradient plus subgradient at `z = prox(v)`."""
    models, width, targets = z.shape
    worst = np.zeros(targets)
    for k in range(models):
        np.dot(gram[k], z[k], work[0])
        for j in range(width):
            for t in range(targets):
                entry = work[0, j, t] + rho * (v[k, j, t] - z[k, j, t] - offset[k, j, t])
                worst[t] = max(abs(entry), worst[t])
    return worst


@kernel
def reweight(
    thresholds: np.ndarray,
    slopes: np.ndarray,
    factors: np.ndarray,
    sizes: np.ndarray,
    growth: float,
    momentum: float,
    drift: np.ndarray,
) -> None:
    """Move `thresholds` to the slope of `factors * sqrt(size)`, by at most the factor `growth`.

    The limit lets a coefficient return that an unfinished iteration sent through zero. A slope
    that keeps its direction since the last call, `slopes`, is overshot by `momentum`: the descent
    crawls where a local minimum has just ceased to exist. `drift` keeps each edge's largest
    distance from a stationary point; a size of zero is always one.
    """
    groups, edges = thresholds.shape
    for g in range(groups):
        for e in range(edges):
            slope = 0.5 * factors[g, e] / math.sqrt(sizes[g, e] + 1e-200)
            gap, velocity = slope - thresholds[g, e], slope - slopes[g, e]
            drift[e] = max(min(abs(gap), 1e3 * sizes[g, e]), drift[e])
            steady = gap * velocity > 0.0 and abs(velocity) < 0.02 * slope
            ahead = slope + momentum * velocity if steady else slope
            thresholds[g, e], slopes[g, e] = min(ahead, growth * thresholds[g, e]), slope


class Reweighting:
    """Keeps the thresholds of a convex problem tangent to a square-root penalty."""

    def __init__(self, thresholds: list[np.ndarray], factors: list[np.ndarray]) -> None:
        self._thresholds, self._factors = thresholds, factors
        self._slopes = [threshold.copy() for threshold in thresholds]

    def update(self, sizes: list[np.ndarray], growth: float, momentum: float) -> np.ndarray:
        """Update the thresholds in place, and return how far off each edge's were."""
        drift = np.zeros(sizes[0].shape[1])
        for arrays in zip(self._thresholds, self._slopes, self._factors, sizes, strict=True):
            reweight(*arrays, growth, momentum, drift)
        return drift

    def drift(self, sizes: list[np.ndarray]) -> np.ndarray:
        """Return how far off each edge's thresholds are, and leave them."""
        copies = [threshold.copy() for threshold in self._thresholds]
        return Reweighting(copies, self._factors).update(sizes, 1.0, 0.0)
