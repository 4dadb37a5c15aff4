"""One thread for every numerical library: threaded sums round differently, and the cores are already taken."""

from collections.abc import Iterator
from contextlib import contextmanager

# Read by the libraries as they load, so of use only to a process that has not imported numpy yet.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS, OpenMP and numba in a process that is already running, and restore them afterwards."""
    import numba
    import scipy.linalg  # noqa: F401  (threadpoolctl finds only loaded libraries, and SciPy has a BLAS of its own)
    from threadpoolctl import threadpool_limits

    # Asking numba for its thread count starts its pool, so ask only if there can be more than one.
    before = numba.get_num_threads() if numba.config.NUMBA_NUM_THREADS > 1 else 1
    with threadpool_limits(1):
        if before > 1:
            numba.set_num_threads(1)
        try:
            yield
        finally:
            if before > 1:
                numba.set_num_threads(before)
