"""How kernels are compiled.

Kernels allocate nothing: their callers hand them every array. That lets Numba drop reference
counting, which otherwise costs an atomic operation for each array of each named tuple passed.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from gtfs_sync.kernels.cache import cache_for
from gtfs_sync.kernels.linking import SubroutineCompiler
from gtfs_sync.kernels.references import by_reference

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_SUBROUTINE = {"no_cpython_wrapper": True, "pipeline_class": SubroutineCompiler, **_OPTIONS}

as_int64 = cast(Callable[[Any], int], np.int64)
"""Makes a literal or an int32 a plain integer, so that Numba compiles a callee only once."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and runs without the GIL.

    It gets a named tuple of arrays by reference, and can read that only by the names of its fields.
    """
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = cache_for(function)
    dispatcher.typeof_pyval = lambda value: by_reference(numba.typeof(value))
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile a function that only kernels call. Calling it from Python crashes."""
    return cast(Function, numba.njit(**_SUBROUTINE)(function))


def inlined(function: Function) -> Function:
    """Compile a small or hot function that only kernels call into each of its callers."""
    return cast(Function, numba.njit(forceinline=True, **_SUBROUTINE)(function))
