"""Values that the first rank only passes on, kept out of its memory."""

import os
import pickle
import weakref
from dataclasses import dataclass
from tempfile import SpooledTemporaryFile
from typing import Any

_IN_MEMORY = 8_000_000  # bytes, beyond which a shelf moves to a file under TMPDIR


class Shelf:
    """It lasts as long as anything that is on it."""

    def __init__(self) -> None:
        self.file = SpooledTemporaryFile(_IN_MEMORY, prefix="bayesseis-")  # noqa: SIM115
        weakref.finalize(self, self.file.close)

    def put(self, content: bytes) -> "Shelved":
        """A value as `packed` gives it, which a worker may have done."""
        return Shelved(self, self.file.seek(0, os.SEEK_END), self.file.write(content))


def packed(value: object) -> bytes:
    return pickle.dumps(value, protocol=4)


@dataclass(frozen=True, slots=True, eq=False)
class Shelved:
    """Sent to a worker, it arrives as the value itself."""

    shelf: Shelf
    start: int
    size: int

    def load(self) -> Any:
        load, arguments = self.__reduce__()
        return load(*arguments)

    def __reduce__(self) -> tuple[Any, tuple[bytes]]:
        self.shelf.file.seek(self.start)
        return pickle.loads, (self.shelf.file.read(self.size),)
