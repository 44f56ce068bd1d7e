"""`Admm`'s iteration as one kernel, for the built-in penalties.

It takes the same steps as the loop in Python that serves any other penalty, but never waits for the
GIL, and spares small problems most of their time.
"""

import numpy as np

from granger_joint.penalties import CommonPenalty, DifferentialPenalty, FusedPenalty, Penalty
from granger_joint.penalties.fused import fused_prox
from granger_joint.solver.pacing import (
    choose_rho,
    first_goal,
    next_goal,
    next_reweighting,
    prox_accuracy,
)
from granger_joint.solver.steps import (
    anderson_memory,
    guarded_anderson_step,
    kkt_violation,
    primal_residual,
    reweight,
)
from shared.kernels.fusion import pair_distances
from shared.kernels.jit import kernel
from shared.kernels.thresholding import group_norms, group_soft

_COMMON, _DIFFERENTIAL = 0, 1  # positions in the list below
# By their methods, so that a subclass which overrides one is not mistaken for its parent.
_KINDS = {
    (penalty.prox, penalty.sizes): kind
    for kind, penalty in enumerate((CommonPenalty, DifferentialPenalty, FusedPenalty))
}

Form = tuple[int, np.ndarray | None]  # the kind, and FGN's pairs of models
Terms = tuple[np.ndarray, np.ndarray]  # the first and the last, which for CGN are the same


def form_of(penalty: Penalty, models: int) -> Form | None:
    """Describe a built-in penalty to `iterate`; None for any other."""
    kind = _KINDS.get((type(penalty).prox, type(penalty).sizes))
    if kind is None or {"prox", "sizes"} & set(vars(penalty)):
        return None
    if not isinstance(penalty, FusedPenalty):
        return kind, None  # for which Numba leaves the fusion uncompiled
    return kind, np.array(penalty.pairs(models), dtype=np.int64, order="C").reshape(-1, 2)


@kernel
def iterate(
    kind: int,
    pairs: np.ndarray | None,
    matrices: tuple[np.ndarray, np.ndarray, np.ndarray],
    state: np.ndarray,
    cross: np.ndarray,
    thresholds: Terms,
    factors: Terms,
    reweighted: bool,
    schedule: tuple[int, float, float],
    rho: float,
    tol: float,
    budget: int,
    shrinkable: bool,
) -> tuple[np.ndarray, int]:
    """Do `Admm._iterate`. `matrices` are the Gram, its inverse at rho, and its spectrum."""
    (gram, inverse, spectrum), (check_every, growth, momentum) = matrices, schedule
    models, size, targets = len(cross), cross.size, cross.shape[2]
    edges = state.reshape((len(state), state.shape[1], state.shape[2] * targets))
    z, dual = edges[:models], edges[2 * models :]
    flat_z, subgradient = z.reshape(size), edges[models : 2 * models].reshape(size)
    v, offset = _times(subgradient.reshape(cross.shape), 1 / rho), _times(cross, 1 / rho)
    flat_v, coef = v.reshape(size), z.reshape(cross.shape)
    for e in range(size):
        flat_v[e] += flat_z[e]
    _assign(dual, dual, 1 / rho)
    steps = _both_times(thresholds, 1 / rho)
    slopes = _both_times(steps, 1.0) if reweighted else steps
    factors = _both_times(factors, 1 / rho) if reweighted else steps
    work, memory = np.empty((2, cross.shape[1], targets)), anderson_memory(size)

    goal, accuracy, change = first_goal(tol, rho), 10.0 * tol, np.inf
    used = int(np.int64(0))  # a literal 0 would have the kernels that it reaches compiled twice
    progress, due = (used, np.inf), 0 if reweighted else budget
    while True:
        _assign(coef, v, 1.0)
        end = min(used + check_every, budget)
        while used < end:
            _prox(kind, pairs, z, steps, dual, accuracy, np.False_)
            if used >= due:
                _reweight(kind, pairs, z, steps, slopes, factors, growth, momentum)
                due, progress = next_reweighting(used), (0, progress[1])
                _assign(coef, v, 1.0)
                continue
            change = primal_residual(inverse, offset, coef, v, work)
            progress = guarded_anderson_step(flat_z, flat_v, memory, progress, change)
            used += 1
            accuracy = prox_accuracy(change, used)
            if change <= goal:
                break
        error = _prox(kind, pairs, z, steps, dual, 0.01 * tol, np.True_)
        violations = kkt_violation(gram, offset, coef, v, work, rho)
        drift = np.zeros(targets)
        if reweighted:
            copies = _both_times(steps, 1.0), _both_times(steps, 1.0)
            for e, gap in enumerate(
                _reweight(kind, pairs, z, copies[0], copies[1], factors, 1.0, 0.0)
            ):
                drift[e % targets] = max(gap, drift[e % targets])
        for t in range(targets):
            violations[t] += rho * error + rho * drift[t]
        goal = next_goal(violations, tol, change, shrinkable, choose_rho(flat_z, spectrum) / rho)
        if goal < 0 or used >= budget:
            break

    for e in range(size):
        subgradient[e] = rho * (flat_v[e] - flat_z[e])
    _assign(dual, dual, rho)
    for term in range(2 if reweighted else 0):
        _assign(thresholds[term], steps[term], rho)
    return violations, used


@kernel
def _prox(
    kind: int,
    pairs: np.ndarray | None,
    z: np.ndarray,
    steps: Terms,
    dual: np.ndarray,
    accuracy: float,
    final: np.bool_,
) -> float:
    if pairs is not None:
        return fused_prox(z, steps[0], steps[1], pairs, dual, accuracy, final)
    if kind == _DIFFERENTIAL:
        group_soft(z, steps[0])
    group_soft(_across_models(z), steps[1])
    return 0.0


@kernel
def _reweight(
    kind: int,
    pairs: np.ndarray | None,
    z: np.ndarray,
    steps: Terms,
    slopes: Terms,
    factors: Terms,
    growth: float,
    momentum: float,
) -> np.ndarray:
    drift = np.zeros(z.shape[2])
    if kind != _COMMON:
        reweight(steps[0], slopes[0], factors[0], group_norms(z), growth, momentum, drift)
    sizes = group_norms(_across_models(z)) if pairs is None else pair_distances(z, pairs)
    reweight(steps[1], slopes[1], factors[1], sizes, growth, momentum, drift)
    return drift


@kernel(inline="always")
def _across_models(z: np.ndarray) -> np.ndarray:
    return z.reshape((1, z.shape[0] * z.shape[1], z.shape[2]))


@kernel
def _assign(out: np.ndarray, array: np.ndarray, factor: float) -> None:
    """`out[:] = array * factor`, which as a loop compiles faster and allocates nothing."""
    flat_out, flat = out.reshape(out.size), array.reshape(out.size)
    for e in range(out.size):
        flat_out[e] = flat[e] * factor


@kernel
def _times(array: np.ndarray, factor: float) -> np.ndarray:
    out = np.empty(array.shape)
    _assign(out, array, factor)
    return out


@kernel(inline="always")
def _both_times(terms: Terms, factor: float) -> Terms:
    return _times(terms[0], factor), _times(terms[1], factor)
