"""One seed per task, so that results do not depend on how tasks are spread over workers."""

import numpy as np

from shared.errors import InputError

Seed = int | np.random.Generator | np.random.RandomState | None


def spawn_seeds(random_state: Seed, count: int) -> list[int]:
    """Independent 32-bit seeds. Task i gets the same one whatever `count` is.

    Parameters
    ----------
    random_state : int, NumPy generator or None
        The seed of the whole run.
    count : int
        The number of tasks.

    Returns
    -------
    list of int

    Examples
    --------
    >>> spawn_seeds(0, 2) == spawn_seeds(0, 5)[:2]
    True
    """
    if isinstance(random_state, np.random.Generator | np.random.RandomState):
        random_state = int.from_bytes(random_state.bytes(16), "little")
    if random_state is not None and (
        not isinstance(random_state, int | np.integer) or random_state < 0
    ):
        raise InputError(f"The seed must be a whole number from 0 up, not {random_state!r}.")
    children = np.random.SeedSequence(random_state).spawn(count)
    return [int(child.generate_state(1)[0]) for child in children]
