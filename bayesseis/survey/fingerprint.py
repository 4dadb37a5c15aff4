"""A digest of all that a cell's result depends on, by which a rerun knows what is still valid."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np
from pydantic import BaseModel

from bayesseis import __version__
from bayesseis.survey.cell import Cell


def fingerprint(cell: Cell, seed: int) -> str:
    """Changes with the cell's data and settings, the seed and the release, but not with where the files lie."""
    digest = hashlib.sha256()
    for piece in _pieces((__version__, seed, cell)):
        digest.update(len(piece).to_bytes(8, "little"))
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value) if field.name != "source"}
    elif isinstance(value, BaseModel):
        value = dict(value)
    elif isinstance(value, np.generic):
        value = value.item()

    if isinstance(value, Mapping):
        yield from _pieces(sorted(value.items()))
    elif isinstance(value, tuple | list):
        yield f"sequence {len(value)}".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray):
        yield f"array {value.shape}".encode()
        yield np.where(np.isnan(value), np.nan, value).astype("<f8").tobytes()  # NaN has many bit patterns
    elif value is None or isinstance(value, str | int | float):
        yield repr(value).encode()
    else:
        raise TypeError(f"cannot fingerprint a {type(value).__name__}")
