"""Running many tasks: on threads, processes or a Dask cluster, with progress and checkpoints."""

from shared.parallel.execution import execution
from shared.parallel.mapping import one_blas_thread, parallel_map
from shared.parallel.seeds import spawn_seeds
from shared.progress import progress

__all__ = ["execution", "one_blas_thread", "parallel_map", "progress", "spawn_seeds"]
