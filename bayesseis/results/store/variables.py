"""Single variables of a cell's file. Opening its groups with xarray takes fifty times as long."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from h5py import h5, h5a, h5d, h5f, h5g, h5p, h5s

from bayesseis._types import Floats
from bayesseis.errors import InputError


class CellFile:
    """Keys are paths in the file. h5py's own objects would cost several times what the reading does."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with self._checked():
            try:
                (access := h5p.create(h5p.FILE_ACCESS)).set_file_locking(False, True)  # a lock fails on NFS
                self._root = h5f.open(os.fsencode(path), h5f.ACC_RDONLY, access)
            except OSError:  # HDF5 refuses if the user has it open with a lock
                self._root = h5f.open_file_image(path.read_bytes())

    def close(self) -> None:
        """A kept traceback would hold it open, and HDF5 then refuses it to others who want a lock."""
        self._root.close()

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except (OSError, KeyError, RuntimeError, ValueError) as error:
            raise InputError(f"{self._path} is missing or damaged; run the inversion again to compute it") from error

    def __contains__(self, key: str) -> bool:
        with self._checked():
            return key.encode() in self._root

    def __getitem__(self, key: str) -> Any:
        with self._checked():
            stored = h5d.open(self._root, key.encode())
            stored.read(h5s.ALL, h5s.ALL, values := np.empty(stored.shape, stored.dtype))
        return values

    def shape(self, key: str) -> tuple[int, ...]:
        with self._checked():
            return tuple(h5d.open(self._root, key.encode()).shape)

    def names(self, group: str) -> list[str]:
        """In the order in which they were written."""
        found: list[bytes] = []
        with self._checked():
            if group in self:
                opened = h5g.open(self._root, group.encode())
                is_ordered = opened.get_create_plist().get_link_creation_order()
                opened.links.iterate(found.append, idx_type=h5.INDEX_CRT_ORDER if is_ordered else h5.INDEX_NAME)
        return [name.decode() for name in found]

    def pooled(self, key: str) -> Floats:
        """The draws of all chains in one row."""
        values: Floats = self[key].astype(float, copy=False)
        return values.reshape(-1, *values.shape[2:])

    def _attribute(self, key: str, name: str) -> Any:
        with self._checked():
            if key not in self or not h5a.exists(self._root, name.encode(), obj_name=key.encode()):
                return None
            stored = h5a.open(self._root, name.encode(), obj_name=key.encode())
            if stored.shape is None:  # an empty text
                return b""
            stored.read(values := np.empty(stored.shape, stored.dtype))
        return values.item()

    def text(self, key: str, name: str) -> str:
        value = self._attribute(key, name)
        return value.decode() if isinstance(value, bytes) else value if isinstance(value, str) else ""

    def number(self, key: str, name: str) -> float:
        return np.nan if (value := self._attribute(key, name)) is None else float(value)

    def fitted(self) -> dict[str, str]:
        """The cell's curves and stacks of traces, each with the name of its axis, which is its own and one word."""
        names = self.names("observed_data")
        sets = [name for name in names if self._attribute(f"observed_data/{name}", "labels") is not None]
        axes = {name.rpartition("_")[0]: name for name in names if name not in sets}
        return {name: axes[name] for name in sets}


class Variables(Mapping[str, Floats]):
    """Those of a group that have one shape, each as a row, and some `others`. They are read when first wanted."""

    def __init__(self, file: CellFile, group: str, shape: tuple[int, ...], others: Mapping[str, Floats] = {}) -> None:
        self._file, self._group, self._shape = file, group, shape
        self._rows: dict[str, Floats | None] = {**others, **dict.fromkeys(file.names(group))}

    def __getitem__(self, name: str) -> Floats:
        if (row := self._rows[name]) is None:
            if (values := self._file[f"{self._group}/{name}"]).shape != self._shape:
                raise KeyError(name)
            row = self._rows[name] = values.astype(float, copy=False).ravel()
        return row

    def __iter__(self) -> Iterator[str]:
        for name, row in self._rows.items():
            if row is not None or self._file.shape(f"{self._group}/{name}") == self._shape:
                yield name

    def __len__(self) -> int:
        return sum(1 for _ in self)
