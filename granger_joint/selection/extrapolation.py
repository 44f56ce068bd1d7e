"""A solver's start at the next penalties, from its states at neighbouring ones."""

import numpy as np

from shared.kernels.jit import kernel
from shared.parallel.threads import split_range, thread_map

_CELLS_WORTH_A_KERNEL, _CELLS_PER_PIECE = 10_000, 250_000


def moved(state: np.ndarray, share: float, end: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """Return `state + share * (end - origin)`, in one pass that threads can share."""
    if state.size < _CELLS_WORTH_A_KERNEL:
        return state + share * (end - origin)
    out = np.empty(state.shape)
    flat = state.ravel(), end.ravel(), origin.ravel(), out.ravel()
    pieces = split_range(state.size, _CELLS_PER_PIECE)
    thread_map(lambda piece: _move(share, flat, piece.start, piece.stop), pieces)
    return out


@kernel
def _move(share: float, arrays: tuple[np.ndarray, ...], first: int, stop: int) -> None:
    state, end, origin, out = arrays
    for e in range(np.uint64(first), np.uint64(stop)):
        out[e] = state[e] + share * (end[e] - origin[e])
