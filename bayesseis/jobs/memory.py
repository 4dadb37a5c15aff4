"""Memory that is free but still counts against a job."""

import ctypes
import sys


def give_back() -> None:
    """glibc keeps what each thread frees for that thread, so the first rank would hold two peaks at once."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
