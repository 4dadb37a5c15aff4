"""Memory that is free but still counts against a job."""

import ctypes
import sys

_ARENA_MAX = -8  # of glibc's malloc.h


def give_back() -> None:
    _of_glibc("malloc_trim", 0)


def share_heap() -> None:
    """glibc keeps what each thread frees for that thread, so the first rank would hold two peaks at once."""
    _of_glibc("mallopt", _ARENA_MAX, 1)


def _of_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)
