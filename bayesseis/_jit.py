"""The one way the package compiles a kernel."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import IndexDataCacheFile

from bayesseis._caches import spare_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add is the only liberty taken with arithmetic, so NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


class _Labelled(IndexDataCacheFile):  # type: ignore[misc]
    """numba writes its index before the code, with no lock. After a race or a kill, it can point at the wrong code.

    That, and any file that is damaged, counts as absent: the kernel is compiled again.
    """

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # as over a quota
            super().save(key, (key, self._source_stamp, code := self._dump(data), zlib.crc32(code)))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # pickle raises every kind
            *label, code, checksum = super().load(key)
            if label == [key, self._source_stamp] and zlib.crc32(code) == checksum:
                return pickle.loads(code)
        return None

    def _load_index(self) -> Any:
        with suppress(Exception):
            return {key: name for key, name in super()._load_index().items() if name.isprintable()}
        return {}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk.

    numba notices changes only in the kernel's own file: after editing a helper elsewhere, delete `__pycache__`.
    """
    try:
        compiled: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(spare_folder() / "numba")
        try:
            compiled = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        except RuntimeError:
            compiled = numba.njit(nogil=True, **_OPTIONS)(function)
        numba.config.CACHE_DIR = before
    with suppress(AttributeError):  # as when the JIT is disabled
        compiled._cache._cache_file.__class__ = _Labelled
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a small helper into each of its callers."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))
