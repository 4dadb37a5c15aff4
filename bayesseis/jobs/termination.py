"""SIGTERM as a request to save and stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

terminated = threading.Event()  # this process has had SIGTERM


@contextmanager
def catching_termination() -> Iterator[None]:
    """Turn SIGTERM into `terminated`. Only a main thread can; elsewhere the signal keeps its meaning."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda *_: terminated.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
        terminated.clear()
