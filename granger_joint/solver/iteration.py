"""The ADMM iteration at one rho: in Python for any penalty, and as one kernel for our three."""

import numpy as np

from granger_joint.penalties import CommonPenalty, DifferentialPenalty, FusedPenalty, fused
from granger_joint.penalties.base import Penalty, Scratch, by_edge
from granger_joint.solver.steps import (
    Anderson,
    Reweighting,
    guarded_anderson_step,
    kkt_violation,
    primal_residual,
    reweight,
)
from shared.kernels.fusion import fuse, pair_distances
from shared.kernels.jit import kernel
from shared.kernels.thresholding import group_norms, group_soft

_GROWTH = 3.0
_MOMENTUM = 0.9
_COMMON, _DIFFERENTIAL, _FUSED = range(3)
# By their methods, so that a subclass which overrides one gets the Python loop.
_COMPILED = {
    (penalty.prox, penalty.sizes): form
    for form, penalty in enumerate((CommonPenalty, DifferentialPenalty, FusedPenalty))
}
_NO_PAIRS = np.empty((0, 2), dtype=np.int64)


class Iteration:
    """Works in place on a state of `Admm`. With `factors`, `thresholds` follow the square root."""

    def __init__(
        self,
        penalty: Penalty,
        rho: float,
        state: np.ndarray,
        cross: np.ndarray,
        thresholds: list[np.ndarray],
        factors: list[np.ndarray] | None,
        tol: float,
    ) -> None:
        self._penalty, self._rho, self._thresholds, self._tol = penalty, rho, thresholds, tol
        models, edges = len(cross), by_edge(state)
        self._state, self._z = state, edges[:models]
        self._flat = self._z.reshape(cross.shape)
        self._v, self._offset = _scale(state, cross, rho)
        self._scratch = Scratch(edges[2 * models :], 10.0 * tol)
        self._steps = [threshold / rho for threshold in thresholds]
        self._tangent = factors and Reweighting(self._steps, [factor / rho for factor in factors])
        self._work = np.empty((2, *cross.shape[1:]))
        self._anderson = Anderson(self._flat.reshape(-1), self._v.reshape(-1))
        self.used, self._due = 0, 0

    def advance(self, inverse: np.ndarray, most: int, goal: float) -> float:
        """Take up to `most` steps, until their size is at most `goal`. Return the last size."""
        penalty, scratch, tangent = self._penalty, self._scratch, self._tangent
        form = _COMPILED.get((type(penalty).prox, type(penalty).sizes))
        if form is not None:
            return self._advance_compiled(form, inverse, most, goal)
        self._flat[:], change = self._v, np.inf
        for _ in range(most):
            penalty.prox(self._z, self._steps, scratch)
            if tangent and self.used >= self._due:
                tangent.update(penalty.sizes(self._z), _GROWTH, _MOMENTUM)
                self._anderson.restart()
                self._due, self._flat[:] = _next_reweighting(self.used), self._v
                penalty.prox(self._z, self._steps, scratch)
            change = primal_residual(inverse, self._offset, self._flat, self._v, self._work)
            self._anderson.step(change)
            self.used += 1
            scratch.accuracy = _prox_accuracy(change, self.used)
            if change <= goal:
                break
        return change

    def _advance_compiled(self, form: int, inverse: np.ndarray, most: int, goal: float) -> float:
        penalty, scratch, anderson = self._penalty, self._scratch, self._anderson
        pairs = penalty.pairs(len(self._z)) if isinstance(penalty, FusedPenalty) else _NO_PAIRS
        steps = self._steps
        slopes, factors = self._tangent.arrays() if self._tangent else (steps, steps)
        change, self.used, self._due, scratch.accuracy, anderson.progress = _advance(
            (form, np.ascontiguousarray(pairs, dtype=np.int64), scratch.dual, fused.SWEEPS),
            (steps[0], slopes[0], factors[0]),
            (steps[-1], slopes[-1], factors[-1]),
            (self._z, inverse, self._offset, self._v, self._work),
            anderson.memory,
            anderson.progress,
            (self.used, self._due if self._tangent else self.used + most, most),
            scratch.accuracy,
            goal,
        )
        return change

    def violations(self, gram: np.ndarray) -> np.ndarray:
        """Put the coefficients in the state, and return each target's KKT violation."""
        penalty, rho = self._penalty, self._rho
        exact = Scratch(self._scratch.dual, 0.01 * self._tol, final=True)
        error = penalty.prox(self._z, self._steps, exact)
        violations = kkt_violation(gram, self._offset, self._flat, self._v, self._work, rho)
        if error:
            violations += rho * error
        if self._tangent:
            drift = self._tangent.drift(penalty.sizes(self._z))
            violations += rho * drift.reshape(-1, len(violations)).max(axis=0)
        return violations

    def finish(self) -> None:
        """Complete the state and the thresholds, after `violations`."""
        _unscale(self._state, self._v, self._rho)
        if self._tangent:
            for threshold, step in zip(self._thresholds, self._steps, strict=True):
                np.multiply(step, self._rho, out=threshold)


@kernel
def _scale(state: np.ndarray, cross: np.ndarray, rho: float) -> tuple[np.ndarray, np.ndarray]:
    """Divide the state's dual by rho. Return the point `v` that ADMM moves, and `cross / rho`."""
    v, offset, size, inverse = np.empty(cross.shape), np.empty(cross.shape), cross.size, 1.0 / rho
    z, subgradient, dual = _parts(state, size)
    flat_v, flat_offset, flat_cross = v.reshape(size), offset.reshape(size), cross.reshape(size)
    for e in range(size):
        flat_v[e], flat_offset[e] = z[e] + subgradient[e] * inverse, flat_cross[e] * inverse
    for e in range(len(dual)):
        dual[e] *= inverse
    return v, offset


@kernel
def _unscale(state: np.ndarray, v: np.ndarray, rho: float) -> None:
    (z, subgradient, dual), flat_v = _parts(state, v.size), v.reshape(v.size)
    for e in range(v.size):
        subgradient[e] = rho * (flat_v[e] - z[e])
    for e in range(len(dual)):
        dual[e] *= rho


@kernel(inline="always")
def _parts(state: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    flat = state.reshape(state.size)
    return flat[:size], flat[size : 2 * size], flat[2 * size :]


@kernel
def _next_reweighting(used: int) -> int:
    """A slow descent gets ever closer to solving each tangent problem in full."""
    return used + min(3 + used // 15, 12)


@kernel
def _prox_accuracy(change: float, used: int) -> float:
    """An iterative proximal map may be rough at first, but never for long."""
    return 30.0 * change / (1.0 + used / 20)


Form = tuple[int, np.ndarray, np.ndarray, int]  # which penalty; FGN's pairs, dual and sweeps
Term = tuple[np.ndarray, np.ndarray, np.ndarray]  # thresholds, slopes, factors


@kernel
def _advance(
    form: Form,
    first: Term,
    last: Term,
    arrays: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    memory: tuple[np.ndarray, np.ndarray, np.ndarray],
    progress: tuple[int, float],
    counts: tuple[int, int, int],
    accuracy: float,
    goal: float,
) -> tuple[float, int, int, float, tuple[int, float]]:
    """The loop of `Iteration.advance`, which here never takes the GIL."""
    (z, inverse, offset, v, work), (used, due, most) = arrays, counts
    kind, pairs, dual, sweeps = form
    flat, together = z.reshape(v.shape), z.reshape((1, z.shape[0] * z.shape[1], z.shape[2]))
    flat_z, flat_v, drift = z.reshape(z.size), v.reshape(z.size), np.zeros(z.shape[2])
    end, change, moved = used + most, np.inf, False
    while used < end:
        for e in range(0 if moved else z.size):
            flat_z[e] = flat_v[e]
        if kind == _FUSED:
            fuse(z, first[0], last[0], pairs, dual, accuracy, sweeps)
        else:
            if kind == _DIFFERENTIAL:
                group_soft(z, first[0])
            group_soft(together, last[0])
        moved = used < due
        if moved:
            change = primal_residual(inverse, offset, flat, v, work)
            progress = guarded_anderson_step(flat_z, flat_v, memory, progress, change)
            used += 1
            accuracy = _prox_accuracy(change, used)
            if change <= goal:
                break
            continue
        if kind != _COMMON:
            reweight(*first, group_norms(z), _GROWTH, _MOMENTUM, drift)
        sizes = pair_distances(z, pairs) if kind == _FUSED else group_norms(together)
        reweight(*last, sizes, _GROWTH, _MOMENTUM, drift)
        due, progress = _next_reweighting(used), (0, progress[1])
    return change, used, due, accuracy, progress
