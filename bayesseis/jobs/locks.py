"""One job at a time in an output folder."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bayesseis.errors import InputError


@contextmanager
def locking(folder: Path, name: str) -> Iterator[None]:
    """Keep other jobs out. The system frees the lock however this job ends, so none is ever left stale."""
    lock = FileLock(folder / name, blocking=False)
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with suppress(NotImplementedError):  # a file system without locks
            lock.acquire()
    except Timeout:
        raise InputError(f"another job is running in {folder}; wait for it, or choose another --out") from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
            raise unwritable(folder, error) from None
    try:
        yield
    finally:
        lock.release()


def unwritable(folder: Path, error: OSError) -> InputError:
    return InputError(f"cannot write to {folder}: {error.strerror}; choose another --out")
