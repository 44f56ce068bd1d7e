"""The compiled parts of an ADMM iteration that are the same for every penalty."""

import math

import numpy as np

from shared.kernels.jit import kernel

_FAST = {"reassoc", "contract", "nsz"}
_RELAXATION = 1.7
MEMORY = 5


class Anderson:
    """Anderson extrapolation of the iteration on `v`, undone whenever it raises the residual."""

    def __init__(self, residual: np.ndarray, v: np.ndarray) -> None:
        self._residual, self._v = residual, v
        self._last = np.empty((2, len(v)))
        self._history = np.empty((2, MEMORY, len(v)), dtype=np.float32)
        self._products = np.zeros((MEMORY, MEMORY + 1))
        self._known, self._change = 0, np.inf

    def restart(self) -> None:
        """Forget the earlier steps, because the iteration has changed."""
        self._known = 0

    def step(self, change: float) -> None:
        if self._known > 1 and not change <= self._change:
            self._residual[:] = self._v[:] = self._last[1]
            self._known = 0
            return
        _anderson_step(
            self._residual,
            self._v,
            self._last,
            self._history,
            self._products,
            self._known,
            _RELAXATION,
        )
        self._known, self._change = self._known + 1, change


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


@kernel(fastmath=_FAST)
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
    memory, size = history.shape[1], len(v)
    slot, used = (known - 1) % memory, min(known, memory)
    for e in range(size):
        plain = v[e] + relaxation * residual[e]
        if known > 0:
            history[0, slot, e] = residual[e] - last[0, e]
            history[1, slot, e] = plain - last[1, e]
        last[0, e], last[1, e], v[e] = residual[e], plain, plain

    system = np.empty((used, used + 1))
    for i in range(used):
        overlap = np.float32(0.0)
        for e in range(size):
            overlap += history[0, i, e] * history[0, slot, e]
        products[i, slot] = products[slot, i] = overlap
        # The last column holds each difference's product with the residual.
        if i != slot:
            products[i, memory] += overlap
    if used > 0:
        total = 0.0
        for e in range(size):
            total += history[0, slot, e] * residual[e]
        products[slot, memory] = total
    for i in range(used):
        for j in range(used):
            system[i, j] = products[i, j]
        system[i, i] = system[i, i] * (1.0 + 1e-4) + 1e-60
        system[i, used] = products[i, memory]
    for i in range(used):
        for row in range(used):
            if row != i:
                ratio = system[row, i] / system[i, i]
                for j in range(i, used + 1):
                    system[row, j] -= ratio * system[i, j]
    for i in range(used):
        weight = system[i, used] / system[i, i]
        for e in range(size):
            v[e] -= weight * history[1, i, e]
    for e in range(size):
        residual[e] = v[e]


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
def _reweight(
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
            _reweight(*arrays, growth, momentum, drift)
        return drift

    def drift(self, sizes: list[np.ndarray]) -> np.ndarray:
        """Return how far off each edge's thresholds are, and leave them."""
        copies = [threshold.copy() for threshold in self._thresholds]
        return Reweighting(copies, self._factors).update(sizes, 1.0, 0.0)
