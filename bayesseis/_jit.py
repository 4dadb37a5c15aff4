"""The one way the package compiles a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with arithmetic, so NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


class _Labelled(IndexDataCacheFile):  # type: ignore[misc]
    """numba writes its index before the code, with no lock. After a race or a kill, it can point at the wrong code."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, self._source_stamp, data))

    def load(self, key: Any) -> Any:
        found = super().load(key)
        return found[2] if found and len(found) == 3 and found[:2] == (key, self._source_stamp) else None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk where a folder is writable.

    numba notices changes only in the kernel's own file: after editing a helper elsewhere, delete `__pycache__`.
    """
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
    with suppress(AttributeError):  # as when the JIT is disabled
        compiled._cache._cache_file.__class__ = _Labelled
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small helper into each of its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
