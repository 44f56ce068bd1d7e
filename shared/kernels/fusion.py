"""The proximal map of a group lasso plus a weighted group fusion between blocks.

For each problem `e`, with blocks `z_k = z[k, :, e]`, it minimises

    sum_k |z_k - x_k|^2 / 2 + sum_k single[k, e] |z_k| + sum_m paired[m, e] |z_a - z_b|

where `(a, b) = pairs[m]`. There is no closed form, so `fuse` does block coordinate ascent on the
dual, which has one vector in a ball per norm. Started from the last call's dual it needs one or
two sweeps. `snap` then turns what is tied or zero within the accuracy into exact ties and zeros.
"""

import math

import numpy as np

from shared.kernels.jit import kernel

_CHUNK = 128  # problems swept together: they stay in cache and stop as soon as they are done
_TINY = 1e-300


@kernel(fastmath={"reassoc", "contract", "nsz"})
def fuse(
    x: np.ndarray,
    single: np.ndarray,
    paired: np.ndarray,
    pairs: np.ndarray,
    dual: np.ndarray,
    accuracy: float,
    max_sweeps: int,
) -> float:
    """Apply the map in place to `x` `(blocks, size, problems)`; return the last sweep's step.

    `dual` is `(blocks + len(pairs), size, problems)`; zeros will do for a first call.
    """
    blocks, size, problems = x.shape
    trial = np.empty((size, _CHUNK))
    factor, squares = np.empty(_CHUNK), np.empty(_CHUNK)
    worst = 0.0
    for start in range(0, problems, _CHUNK):
        # Unsigned indices spare the test for negative ones, which would stop vectorisation.
        first = np.uint64(start)
        width = np.uint64(min(_CHUNK, problems - start))
        for r in range(size):
            for k in range(blocks):
                for e in range(width):
                    x[k, r, first + e] -= dual[k, r, first + e]
            for m in range(len(pairs)):
                a, b = pairs[m, 0], pairs[m, 1]
                for e in range(width):
                    x[a, r, first + e] -= dual[blocks + m, r, first + e]
                for e in range(width):
                    x[b, r, first + e] += dual[blocks + m, r, first + e]
        moved = 0.0
        for _ in range(max_sweeps):
            moved = 0.0
            # The single norms come last, so that a sweep ends on their exact zeros.
            for turn in range(len(pairs) + blocks):
                is_pair = turn < len(pairs)
                if is_pair:
                    a, b, slot = pairs[turn, 0], pairs[turn, 1], blocks + turn
                    for e in range(width):
                        factor[e] = paired[turn, first + e]
                else:
                    a = b = slot = turn - len(pairs)
                    for e in range(width):
                        factor[e] = single[a, first + e]
                for r in range(size):
                    if is_pair:
                        for e in range(width):
                            gap = x[a, r, first + e] - x[b, r, first + e]
                            trial[r, e] = dual[slot, r, first + e] + 0.5 * gap
                    else:
                        for e in range(width):
                            trial[r, e] = dual[slot, r, first + e] + x[a, r, first + e]
                _project(trial, factor, squares, width)
                for r in range(size):
                    for e in range(width):
                        step = trial[r, e] - dual[slot, r, first + e]
                        dual[slot, r, first + e] = trial[r, e]
                        x[a, r, first + e] -= step
                        trial[r, e] = step
                        moved += step * step
                    if is_pair:
                        for e in range(width):
                            x[b, r, first + e] += trial[r, e]
            if moved <= accuracy * accuracy:
                break
        worst = max(worst, moved)
    return math.sqrt(worst)


@kernel(inline="always")
def _project(points: np.ndarray, radius: np.ndarray, squares: np.ndarray, width: np.uint64) -> None:
    """Project the columns of `points` onto balls; `radius` and `squares` are overwritten."""
    size = len(points)
    if size == 1:
        for e in range(width):
            points[0, e] = max(min(points[0, e], radius[e]), -radius[e])
        return
    for e in range(width):
        squares[e] = _TINY
    for r in range(size):
        for e in range(width):
            squares[e] += points[r, e] * points[r, e]
    for e in range(width):
        radius[e] = min(radius[e] / math.sqrt(squares[e]), 1.0)
    for r in range(size):
        for e in range(width):
            points[r, e] *= radius[e]


@kernel
def snap(x: np.ndarray, distance: float) -> None:
    """Zero the blocks within `distance` of 0, and give those that close to each other one value."""
    blocks, size, problems = x.shape
    limit = distance * distance
    for e in range(problems):
        for k in range(blocks):
            square = 0.0
            for r in range(size):
                square += x[k, r, e] * x[k, r, e]
            if square <= limit:
                for r in range(size):
                    x[k, r, e] = 0.0
                continue
            for other in range(k):
                square = 0.0
                for r in range(size):
                    square += (x[k, r, e] - x[other, r, e]) ** 2
                if square <= limit:
                    for r in range(size):
                        x[k, r, e] = x[other, r, e]
                    break


@kernel
def pair_distances(x: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Return |x_a - x_b| for every pair, as `(len(pairs), problems)`."""
    _, size, problems = x.shape
    distances = np.zeros((len(pairs), problems))
    for m in range(len(pairs)):
        a, b = pairs[m, 0], pairs[m, 1]
        for r in range(size):
            for e in range(problems):
                distances[m, e] += (x[a, r, e] - x[b, r, e]) ** 2
        for e in range(problems):
            distances[m, e] = math.sqrt(distances[m, e])
    return distances


@kernel
def tie_labels(x: np.ndarray) -> np.ndarray:
    """Label each block with the first block that equals it exactly, or -1 if it is zero."""
    blocks, size, problems = x.shape
    labels = np.empty((blocks, problems), dtype=np.int32)
    for e in range(problems):
        for k in range(blocks):
            label = -1
            for r in range(size):
                if x[k, r, e] != 0.0:
                    label = k
            for other in range(label):
                same = True
                for r in range(size):
                    same = same and x[k, r, e] == x[other, r, e]
                if same:
                    label = other
                    break
            labels[k, e] = label
    return labels
