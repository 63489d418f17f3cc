"""The disk cache of compiled kernels, keyed on all that goes into them.

Numba's own key covers a kernel's file alone. A kernel also has the functions that it calls and the
constants that it reads compiled in, and pip leaves the cache behind when it replaces those.
"""

import hashlib
import logging
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from gtfs_sync.kernels.references import layout

_LIBRARIES = ("builtins", "math", "numba", "numpy", "operator")


def cache_for(function: Callable[..., Any]) -> Any:
    """Return a kernel's cache: beside its source, else in the user's cache folder, else none."""
    try:
        return _KernelCache(function)
    except RuntimeError:  # no folder can be written to
        _warn_of_no_cache()
        return NullCache()


@cache
def _warn_of_no_cache() -> None:
    logging.getLogger(__name__).warning(
        "neither the installation nor your home folder can be written to, so every run compiles "
        "anew. Set NUMBA_CACHE_DIR to a folder that can"
    )


def fingerprint(function: Callable[..., Any]) -> bytes:
    """Return a hash of a function's code, and of every function and constant that it reaches."""
    parts = [_plumbing(), *_describe(function, set())]
    return hashlib.sha256("\n".join(parts).encode()).digest()


@cache
def _plumbing() -> str:
    """The compiler's version, and the vector primitives and options that this package adds."""
    sources = (path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.py")))
    return "\n".join([numba.__version__, np.__version__, *sources])


def _describe(value: Any, seen: set[int]) -> Iterator[str]:
    if isinstance(value, numba.core.dispatcher.Dispatcher):
        yield repr(sorted(value.targetoptions.items()))
        value = value.py_func
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        yield value.__qualname__
        if id(value) not in seen:
            seen.add(id(value))
            yield from _describe_function(value, seen)
    elif isinstance(value, tuple | list):
        yield f"{getattr(value, '_fields', '')}{len(value)}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.tolist()}"
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif callable(value) or isinstance(value, ModuleType):
        yield repr([getattr(value, key, "") for key in ("__name__", "_fields", "_field_defaults")])
    else:
        yield repr(value)


def _describe_function(function: FunctionType, seen: set[int]) -> Iterator[str]:
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _describe([function.__defaults__, *cells], seen)
    for code in _code_objects(function.__code__):
        yield f"{code.co_code.hex()}{code.co_names}"
        constants = [c for c in code.co_consts if not isinstance(c, CodeType)]
        named = [function.__globals__.get(name) for name in code.co_names]
        modules = [m for m in named if isinstance(m, ModuleType) and not _is_library(m.__name__)]
        named += [vars(module).get(name) for module in modules for name in code.co_names]
        yield from _describe([c for c in constants if c is not function.__doc__] + named, seen)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in (constant for constant in code.co_consts if isinstance(constant, CodeType)):
        yield from _code_objects(inner)


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


class _KernelCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CacheFiles(Path(self.cache_path), function)

    def _index_key(self, signature: Any, codegen: Any) -> str:
        kinds = [layout(kind) for kind in signature]
        text = repr((kinds, codegen.magic_tuple(), sys.implementation.cache_tag))
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only another compilation
            super().save_overload(signature, data)


class _CacheFiles:
    """A file for each signature of a kernel. It opens with the fingerprint of its source."""

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function

    def _path(self, key: str) -> Path:
        module = self._function.__module__.rpartition(".")[2]
        return self._folder / f"{module}.{self._function.__name__}-{key}.nbc"

    def load(self, key: str) -> Any:
        wanted = fingerprint(self._function)
        with (
            suppress(OSError, EOFError, pickle.UnpicklingError),
            self._path(key).open("rb") as file,
        ):
            if file.read(len(wanted)) == wanted:
                return pickle.load(file)
        return None

    def save(self, key: str, data: Any) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.tmp"  # other processes may be reading
        try:
            draft.write_bytes(fingerprint(self._function) + dumps(data))
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)
