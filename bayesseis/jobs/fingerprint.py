"""A digest of all that a cell's result depends on, by which a rerun knows what is still valid."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace

import numpy as np
from pydantic import BaseModel

from bayesseis import __version__
from bayesseis.inversion.cell import Cell


def fingerprint(cell: Cell, seed: int, *more: object) -> str:
    """Changes with the cell's data and settings, the seed and the release, but not with where the files lie.

    The budget of steps follows a hyphen, as a converged cell does not depend on it. Nor does a posterior depend on the
    regional model that it started from, so a change in one cell's data leaves the others' valid. Gravity counts by
    what went into its likelihood, and numbers to single precision, as another kind of processor changes last bits.
    """
    sampler = cell.sampler.model_copy(update={"max_steps": 0})
    plain = replace(cell, sampler=sampler, regional=None, gravity=None)
    return f"{digest(seed, plain, *more)}-{cell.sampler.max_steps}"


def digest(*values: object) -> str:
    """Of this release and any nest of dataclasses, sections, containers, arrays and plain values."""
    total = hashlib.sha256()
    for piece in _pieces((__version__, *values)):
        total.update(len(piece).to_bytes(8, "little"))
        total.update(piece)
    return total.hexdigest()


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
        yield np.where(np.isnan(value), np.nan, value).astype("<f4").tobytes()  # NaN has many bit patterns
    elif isinstance(value, float):
        yield f"{value:.8g}".encode()
    elif value is None or isinstance(value, str | int):
        yield repr(value).encode()
    else:
        raise TypeError(f"cannot fingerprint a {type(value).__name__}")
