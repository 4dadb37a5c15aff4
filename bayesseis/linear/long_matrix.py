"""A sparse matrix of up to billions of entries, which multiplies eight vectors almost as fast as one."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bayesseis._jit import kernel
from bayesseis._types import Floats, Ints
from bayesseis.forward._lanes import WIDTH, lanes, load, store

_PARTS = ("starts", "columns", "values")


@dataclass(frozen=True, eq=False)
class LongMatrix:
    """Compressed rows, as a rule in single precision. Once `shared`, a worker is sent the name of its folder."""

    starts: Ints
    columns: NDArray[np.int32]
    values: NDArray[np.float32]
    width: int
    folder: Path | None = None

    @classmethod
    def of(cls, matrix: Any, precision: str = "f4") -> Self:
        rows = matrix.tocsr()
        values = rows.data.astype(precision)
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int32), values, rows.shape[1])

    @classmethod
    def opened(cls, folder: Path, width: int) -> Self:
        """Mapped into memory, so that the processes of one machine hold it once."""
        starts, columns, values = (np.asarray(np.load(folder / f"{name}.npy", mmap_mode="c")) for name in _PARTS)
        return cls(starts, columns, values, width, folder)

    def shared(self, folder: Path) -> Self:
        folder.mkdir(exist_ok=True)
        for name in _PARTS:
            np.save(folder / f"{name}.npy", getattr(self, name))
        return self.opened(folder, self.width)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.folder:
            return self.opened, (self.folder, self.width)
        return type(self), (self.starts, self.columns, self.values, self.width)

    def times(self, vectors: Floats) -> Floats:
        """With (column, vector)."""
        return self._by_eights(_times, vectors, self.starts.size - 1)

    def transposed_times(self, vectors: Floats) -> Floats:
        return self._by_eights(_transposed_times, vectors, self.width)

    def squares(self, weights: Floats) -> Floats:
        """Of each column, the sum of its squares, each times its row's weight."""
        return _squares(self.starts, self.columns, self.values, weights, self.width)

    def _by_eights(self, multiply: Any, vectors: Floats, length: int) -> Floats:
        parts = []
        for first in range(0, vectors.shape[1], WIDTH):
            part, given, found = vectors[:, first : first + WIDTH], _aligned(len(vectors)), _aligned(length)
            given[:, : part.shape[1]] = part
            multiply(self.starts, self.columns, self.values, given, found)
            parts.append(found[:, : part.shape[1]])
        return parts[0] if len(parts) == 1 else np.hstack(parts)


def _aligned(rows: int) -> Floats:
    """Zeros, with each row on one line of the processor's cache."""
    room = np.zeros((rows + 1) * WIDTH)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + rows * WIDTH].reshape(rows, WIDTH)


@kernel
def _times(starts: Ints, columns: NDArray[np.int32], values: NDArray[np.float32], given: Floats, found: Floats) -> None:
    for row in range(starts.size - 1):
        nodes, entries = columns[starts[row] : starts[row + 1]], values[starts[row] : starts[row + 1]]
        even, odd = lanes(0.0), lanes(0.0)  # two sums, so that neither waits for the other
        for pair in range(nodes.size // 2):
            even += load(given, WIDTH * nodes[2 * pair]) * entries[2 * pair]
            odd += load(given, WIDTH * nodes[2 * pair + 1]) * entries[2 * pair + 1]
        if nodes.size % 2:
            even += load(given, WIDTH * nodes[-1]) * entries[-1]
        store(found, WIDTH * row, even + odd)


@kernel
def _transposed_times(
    starts: Ints, columns: NDArray[np.int32], values: NDArray[np.float32], given: Floats, found: Floats
) -> None:
    for row in range(starts.size - 1):
        nodes, entries = columns[starts[row] : starts[row + 1]], values[starts[row] : starts[row + 1]]
        factors = load(given, WIDTH * row)
        for entry in range(nodes.size):
            place = WIDTH * nodes[entry]
            store(found, place, load(found, place) + factors * entries[entry])


@kernel
def _squares(
    starts: Ints, columns: NDArray[np.int32], values: NDArray[np.float32], weights: Floats, width: int
) -> Floats:
    sums = np.zeros(width)
    for row in range(starts.size - 1):
        for entry in range(starts[row], starts[row + 1]):
            sums[columns[entry]] += weights[row] * values[entry] ** 2
    return sums
