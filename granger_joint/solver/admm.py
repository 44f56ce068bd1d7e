"""ADMM on all target regions at once: one matrix product per model around the proximal map.

For q = 1/2 the penalty is linearised at the least-squares fit, which gives a convex problem, and
then relinearised as the iteration goes on, until the point is stationary.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from granger_joint.penalties.base import Scratch, by_edge
from granger_joint.solver import compiled, pacing
from granger_joint.solver.problem import Problem
from granger_joint.solver.steps import Anderson, Reweighting, kkt_violation, primal_residual
from shared.parallel.threads import split_range, thread_map

# Like those in `pacing`, these constants come from iteration counts and profiles.
_GROWTH, _MOMENTUM = 3.0, 0.9  # of the thresholds at q = 1/2: see `reweight`
_NEARBY = 0.1  # standard errors within which two convex solutions lead to one local minimum
STORED_STATES_BYTES = 300e6  # the most memory for each store of warm starts
_CHECK_EVERY = 50  # iterations, at the latest
_CACHED_INVERSES = 4  # values of rho, which moves in powers of two
_WORTH_A_HELPER, _WORTH_SPLITTING = 1_000_000, 10_000_000  # multiplications per iteration
_BLOCK = 128  # the most targets in a block; narrow ones make for slow matrix products
_WORTH_SHRINKING = 100_000  # multiplications per iteration, above which finished targets leave

# Where the convex stage ended, and the state of the local minimum reached from there.
Minimum = tuple[np.ndarray, np.ndarray]


@dataclass
class Solution:
    """A solver's result at one point of the grid."""

    coef: np.ndarray  # (K, order, source, target), in the units of the moments
    violation: float
    iterations: int
    state: np.ndarray | None = None  # a warm start for neighbouring penalties


class Admm:
    """The default solver.

    A state is one array `(blocks, order, source, target)` that stacks the coefficients, their
    subgradient and the dual of the proximal map. All three are piecewise smooth in the penalties,
    so a linear combination of neighbours' states is a close start.
    """

    screens = True

    def __init__(self, problem: Problem, max_iter: int) -> None:
        self.problem, self.max_iter = problem, max_iter
        self._inverses: dict[float, np.ndarray] = {}
        self._lock = threading.Lock()
        self._work = problem.cross.size * problem.cross.shape[1]  # multiplications per iteration
        # A large problem spends its time in the steps, and is spared compiling the loop too.
        self._form = None
        if self._work < _WORTH_SPLITTING:
            self._form = compiled.form_of(problem.penalty, problem.shape[0])
        # No solution is dense enough to reach the null space of a short or filtered series.
        spectrum = np.exp(np.log(problem.eigenvalues + 1e-12).mean(axis=0))
        self._spectrum = np.maximum(spectrum[spectrum >= 1e-7 * spectrum[-1]], 1e-3)
        self._minima: dict[float | None, Minimum] = {}  # by first penalty; None is the latest
        self._slopes = None
        if problem.q != 1:
            sizes = problem.penalty.sizes(by_edge(problem.pilot / problem.unit))
            self._slopes = [0.5 / np.sqrt(size + 1e-200) for size in sizes]

    def helpers(self) -> list["Admm"]:
        """Return solvers to take every other row of a grid, for a second thread.

        Larger problems are shared by target instead, and smaller ones wait for the GIL too often.
        """
        worthwhile = _WORTH_A_HELPER <= self._work < _WORTH_SPLITTING
        return [Admm(self.problem, self.max_iter)] if worthwhile else []

    def cold_state(self) -> np.ndarray:
        """Return the state of the empty network, which is exact for large enough penalties."""
        problem = self.problem
        models = problem.shape[0]
        blocks = 2 * models + problem.penalty.dual_blocks(models)
        state = np.zeros((blocks, *problem.shape[1:]))
        state[:models] = problem.empty / problem.unit
        descent = problem.cross - problem.gram @ state[:models].reshape(problem.cross.shape)
        state[models : 2 * models] = descent.reshape(problem.shape)
        return state

    def solve(self, lams: Sequence[float], tol: float, start: np.ndarray | None = None) -> Solution:
        """Solve until the KKT violation is at most `tol`. The array `start` is overwritten."""
        problem = self.problem
        state = self.cold_state() if start is None else np.ascontiguousarray(start)
        factors = problem.thresholds(lams)
        if self._slopes is None:
            violation, used = self._run_blocks(state, factors, None, tol)
            return Solution(state[: problem.shape[0]] * problem.unit, violation, used, state)
        tangent = [factor * slope for factor, slope in zip(factors, self._slopes, strict=True)]
        _, used = self._run_blocks(state, tangent, None, max(tol, 1e-3))
        nearby = None if start is None else self._nearby_minimum(lams[0], state)
        if nearby is None:
            anchor, local = state[: problem.shape[0]].copy(), state.copy()
        else:
            anchor, local = nearby[0], nearby[1].copy()
            sizes = problem.penalty.sizes(by_edge(local[: problem.shape[0]]))
            Reweighting(tangent, factors).update(sizes, growth=1e3, momentum=0.0)
        violation, more = self._run_blocks(local, tangent, factors, tol)
        if local.nbytes * len(self._minima) > STORED_STATES_BYTES:
            self._minima.clear()
        self._minima[lams[0]] = self._minima[None] = anchor, local
        return Solution(local[: problem.shape[0]] * problem.unit, violation, used + more, state)

    def _run_blocks(
        self,
        state: np.ndarray,
        thresholds: list[np.ndarray],
        factors: list[np.ndarray] | None,
        tol: float,
    ) -> tuple[float, int]:
        """Solve a large problem in blocks of targets, which threads can share."""
        cross, n = self.problem.cross, state.shape[-1]
        arguments = state, cross, thresholds, factors, tol, self.max_iter
        if self._work < _WORTH_SPLITTING:
            return self._run(*arguments)
        blocks = [np.arange(n)[piece] for piece in split_range(n, min(_BLOCK, n - 1))]
        violations, used = zip(
            *thread_map(lambda b: self._run_on(b, *arguments), blocks), strict=True
        )
        return max(violations), max(used)

    def _nearby_minimum(self, lam: float, state: np.ndarray) -> Minimum | None:
        """Find a neighbour whose convex stage ended within a fraction of a standard error.

        Over much of a grid one of the two penalties is negligible, and the descent would repeat.
        """
        radius = _NEARBY / math.sqrt(self.problem.moments.n_samples.max())
        for key in (lam, None):
            minimum = self._minima.get(key)
            if minimum and np.abs(minimum[0] - state[: len(minimum[0])]).max() < radius:
                return minimum
        return None

    def _inverse(self, rho: float) -> np.ndarray:
        """Return `rho (G_k + rho I)^-1` for every model."""
        inverse = self._inverses.pop(rho, None)
        if inverse is None:
            vectors, shrink = self.problem.eigenvectors, rho / (self.problem.eigenvalues + rho)
            inverse = (vectors * shrink[:, None, :]) @ vectors.transpose(0, 2, 1)
            if len(self._inverses) >= _CACHED_INVERSES:
                del self._inverses[next(iter(self._inverses))]
        self._inverses[rho] = inverse
        return inverse

    def _run(
        self,
        state: np.ndarray,
        cross: np.ndarray,
        thresholds: list[np.ndarray],
        factors: list[np.ndarray] | None,
        tol: float,
        budget: int,
    ) -> tuple[float, int]:
        """Iterate on `state` in place; with `factors`, `thresholds` follow the square root."""
        used = 0
        while True:
            violations, more = self._iterate(state, cross, thresholds, factors, tol, budget - used)
            used += more
            worst = float(violations[violations.argmax()])
            if not worst > tol or used >= budget:
                return worst, used
            unfinished = np.flatnonzero(violations > tol)
            if _is_shrinkable(cross) and pacing.few_are_left(len(unfinished), len(violations)):
                break
        violation, more = self._run_on(
            unfinished, state, cross, thresholds, factors, tol, budget - used
        )
        return max(violation, float(violations[violations <= tol].max())), used + more

    def _run_on(
        self,
        targets: np.ndarray,
        state: np.ndarray,
        cross: np.ndarray,
        thresholds: list[np.ndarray],
        factors: list[np.ndarray] | None,
        tol: float,
        budget: int,
    ) -> tuple[float, int]:
        """Do `_run` on a copy of some targets, and write their state back."""
        part, total = state.take(targets, axis=-1), state.shape[-1]
        thresholds = _of_targets(thresholds, targets, total)
        factors = None if factors is None else _of_targets(factors, targets, total)
        outcome = self._run(part, cross.take(targets, axis=-1), thresholds, factors, tol, budget)
        state[..., targets] = part
        return outcome

    def _iterate(
        self,
        state: np.ndarray,
        cross: np.ndarray,
        thresholds: list[np.ndarray],
        factors: list[np.ndarray] | None,
        tol: float,
        budget: int,
    ) -> tuple[np.ndarray, int]:
        """Iterate at one rho until it is done, can shed targets, or needs another rho."""
        penalty, gram, models = self.problem.penalty, self.problem.gram, len(cross)
        rho = pacing.choose_rho(state[:models].ravel(), self._spectrum)
        shrinkable = _is_shrinkable(cross)
        with self._lock:
            inverse = self._inverse(rho)
        if self._form is not None:
            terms = thresholds[0], thresholds[-1]
            return compiled.iterate(
                *self._form,
                (gram, inverse, self._spectrum),
                state,
                cross,
                terms,
                terms if factors is None else (factors[0], factors[-1]),
                factors is not None,
                (_CHECK_EVERY, _GROWTH, _MOMENTUM),
                rho,
                float(tol),
                budget,
                shrinkable,
            )

        offset = cross / rho
        edges = by_edge(state)
        z = edges[:models]
        flat = z.reshape(cross.shape)
        v = flat + edges[models : 2 * models].reshape(cross.shape) / rho
        scratch = Scratch(edges[2 * models :], 10.0 * tol)
        scratch.dual /= rho
        steps = [threshold / rho for threshold in thresholds]
        tangent = None if factors is None else Reweighting(steps, [f / rho for f in factors])
        work = np.empty((2, *cross.shape[1:]))

        anderson = Anderson(flat.reshape(-1), v.reshape(-1))
        flat[:] = v
        goal, used, due = pacing.first_goal(tol, rho), 0, 0
        while True:
            for _ in range(min(_CHECK_EVERY, budget - used)):
                penalty.prox(z, steps, scratch)
                if tangent is not None and used >= due:
                    tangent.update(penalty.sizes(z), _GROWTH, _MOMENTUM)
                    anderson.restart()
                    due = pacing.next_reweighting(used)
                    flat[:] = v
                    penalty.prox(z, steps, scratch)
                change = primal_residual(inverse, offset, flat, v, work)
                anderson.step(change)
                used += 1
                scratch.accuracy = pacing.prox_accuracy(change, used)
                if change <= goal:
                    break
            error = penalty.prox(z, steps, Scratch(scratch.dual, 0.01 * tol, final=True))
            violations = kkt_violation(gram, offset, flat, v, work, rho)
            if error:
                violations += rho * error
            if tangent is not None:
                drift = tangent.drift(penalty.sizes(z))
                violations += rho * drift.reshape(-1, len(violations)).max(axis=0)
            rho_ratio = pacing.choose_rho(z.ravel(), self._spectrum) / rho
            goal = pacing.next_goal(violations, tol, change, shrinkable, rho_ratio)
            if goal < 0 or used >= budget:
                break
            flat[:] = v

        edges[models : 2 * models] = (rho * (v - flat)).reshape(z.shape)
        scratch.dual *= rho
        if tangent is not None:
            for threshold, step in zip(thresholds, steps, strict=True):
                np.multiply(step, rho, out=threshold)
        return violations, used


def _is_shrinkable(cross: np.ndarray) -> bool:
    return cross.size * cross.shape[1] > _WORTH_SHRINKING


def _of_targets(arrays: list[np.ndarray], kept: np.ndarray, targets: int) -> list[np.ndarray]:
    """Keep the edges into some targets, in arrays `(groups, sources * targets)`."""
    sources = arrays[0].shape[1] // targets
    edges = (np.arange(sources)[:, None] * targets + kept).ravel()
    return [array.take(edges, axis=1) for array in arrays]
