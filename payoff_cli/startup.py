"""Keeps a small solve from waiting on libraries that it does not use."""

import importlib
import sys

_BLAS = "scipy.linalg.cython_blas"


def load_numba_without_blas() -> None:
    """Numba imports SciPy's linear algebra just to see that it is there, which is a tenth of a small solve.

    It does so for `np.convolve` and `np.correlate`, which no kernel calls and which work without it.
    """
    if _BLAS in sys.modules:
        return
    sys.modules[_BLAS] = None  # type: ignore[assignment]  # makes the import fail at once
    try:
        importlib.import_module("numba.np.arraymath")
    finally:
        del sys.modules[_BLAS]
