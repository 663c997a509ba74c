"""How kernels are compiled, and the array types they take.

Numba's cache notices a change only in the file that defines a kernel, not in the kernels it calls from other
files. `make` therefore clears the cache whenever a file under models/ changes.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Dates = NDArray[np.datetime64]

_Function = TypeVar("_Function", bound=Callable[..., object])


def kernel(function: _Function) -> _Function:
    """Compile on first use and cache on disk. Releases the GIL; division by zero gives inf or NaN."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inline_kernel(function: _Function) -> _Function:
    """A small kernel that is copied into its callers, for the body of a hot loop."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy", inline="always")(function))
