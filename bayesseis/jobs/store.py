"""Where a job keeps what it has finished: a folder that one job holds at a time, and a slot for each result."""

import errno
import io
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from filelock import FileLock, Timeout

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.storage import FORMAT_VERSION, TEMPORARY, replacing
from bayesseis.jobs.scheduler import Stopped

Kept: TypeAlias = tuple[Floats, Any]  # an array, and whatever else JSON can hold

NO_VALUES = np.zeros(0)  # the array of a result that is all JSON
SAVE_EVERY = 60.0  # s; the most that a kill without warning costs a long task


@dataclass(frozen=True)
class Store:
    """A job's folder, with its working files under .work/. A subclass lays it out otherwise, or refuses more."""

    path: Path
    log_name: str = "job.log"

    @property
    def log(self) -> Path:
        return self.path / self.log_name

    @property
    def work(self) -> Path:
        """Holds the slots."""
        return self.path / ".work"

    @property
    def lock(self) -> Path:
        return self.work / "lock"

    @property
    def stop(self) -> Path:
        """While it exists, tasks save themselves and stop. It is the one way to reach a busy rank."""
        return self.work / "stop"

    def check(self) -> None:
        """Raise `InputError` if the job must not write here."""
        if self.path.is_file():
            raise InputError(f"{self.path} is a file; give --out a folder")

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other jobs out, and clear what a killed one left half written.

        The system frees the lock however this job ends, so none is ever left stale.
        """
        lock = FileLock(self.lock, blocking=False)
        try:
            with self.writing():
                self.check()
                self.lock.parent.mkdir(parents=True, exist_ok=True)
                self._acquire(lock)
                for stale in {self.stop, *self.path.glob(TEMPORARY), *self.work.rglob(TEMPORARY)}:
                    stale.unlink(missing_ok=True)
            yield
        finally:
            lock.release()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """For the first writes, whose failure means that the folder was a bad choice."""
        try:
            yield
        except OSError as error:
            raise InputError(f"cannot write to {self.path}: {error.strerror}; choose another --out") from None

    def _acquire(self, lock: FileLock) -> None:
        try:
            with suppress(NotImplementedError):  # a file system without locks
                lock.acquire()
        except Timeout:
            raise InputError(f"another job is running in {self.path}; wait for it, or choose another --out") from None
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
                raise


@dataclass(frozen=True)
class Slot:
    """The working file of one result, if it is kept at all. It is written and read 20 times as fast as netCDF."""

    path: Path | None
    fingerprint: str = ""  # the digest of all that the result depends on; without one, any result is read

    def read(self) -> Kept | None:
        """None if the file is absent, damaged, or of other data or settings."""
        if self.path:
            with suppress(Exception), np.load(io.BytesIO(self.path.read_bytes())) as stored:
                header = json.loads(stored["header"].tobytes())
                if self.fingerprint in ("", header["fingerprint"]):
                    return stored["values"], header["notes"]
        return None

    def write(self, values: Floats, notes: Any = None) -> None:
        if self.path:
            header = json.dumps({"format_version": FORMAT_VERSION, "fingerprint": self.fingerprint, "notes": notes})
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self.path) as temporary, temporary.open("wb") as file:
                np.savez(file, header=np.frombuffer(header.encode(), dtype=np.uint8), values=values)

    def filled(self, compute: Callable[[], Kept]) -> Kept:
        """The stored result or, failing that, a new one, which is stored."""
        found = self.read()
        if found is None:
            self.write(*(found := compute()))
        return found


@contextmanager
def saving(save: Callable[[], None], ending: type[BaseException] = Stopped) -> Iterator[Callable[[], None]]:
    """For a long computation: a function to call whenever it could be saved, which does so once a minute.

    It is also saved if it meets that `ending`. A full disk costs that checkpoint, and nothing else yet.
    """
    saved = time.monotonic()

    def save_if_due() -> None:
        nonlocal saved
        if time.monotonic() - saved > SAVE_EVERY:
            with suppress(OSError):
                save()
            saved = time.monotonic()

    try:
        yield save_if_due
    except ending:
        with suppress(OSError):
            save()
        raise
