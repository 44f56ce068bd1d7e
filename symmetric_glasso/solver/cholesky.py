"""LAPACK's inverse of a positive definite matrix, without the GIL that SciPy's wrappers hold."""

import ctypes

import numpy as np
from numba.extending import get_cython_function_address

_INTEGER = ctypes.POINTER(ctypes.c_int)
_Routine = ctypes.CFUNCTYPE(None, ctypes.c_char_p, _INTEGER, ctypes.c_void_p, _INTEGER, _INTEGER)
_dpotrf, _dpotri = (
    _Routine(get_cython_function_address("scipy.linalg.cython_lapack", name))
    for name in ("dpotrf", "dpotri")
)


def logdet_and_inverse(matrix: np.ndarray) -> tuple[float, np.ndarray] | None:
    """Read and write the lower triangle only. None if the matrix is not positive definite."""
    work = np.array(matrix, dtype=np.float64, order="C")
    if work.shape != (len(work), len(work)):
        raise ValueError(f"Only a square matrix has an inverse, not one of shape {work.shape}.")
    size, failed = ctypes.c_int(len(work)), ctypes.c_int()
    arguments = b"U", size, work.ctypes.data, size, failed  # Fortran's upper is C's lower
    _dpotrf(*arguments)
    if failed.value or not np.isfinite(work.diagonal()).all():
        return None
    logdet = 2 * float(np.log(work.diagonal()).sum())
    _dpotri(*arguments)
    return logdet, work
