"""A digest of all that a result depends on, by which a rerun knows what is still valid.

No field's name goes into it, so renaming one costs no user a result. A dataclass counts by the order of its fields,
under the labels in its `KEYS` if it has them, or by what its method `recorded` gives. A section counts by its keys in
the configuration. Numbers count to single precision, as another kind of processor changes last bits.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass

import numpy as np
from pydantic import BaseModel

from bayesseis import __version__


def digest(*values: object) -> str:
    """Of this release and any nest of dataclasses, sections, containers, arrays and plain values."""
    total = hashlib.sha256()
    for piece in _pieces((__version__, *values)):
        total.update(len(piece).to_bytes(8, "little"))
        total.update(piece)
    return total.hexdigest()


def _pieces(value: object) -> Iterator[bytes]:
    if hasattr(value, "recorded"):
        value = value.recorded()
    elif is_dataclass(value):
        parts = [getattr(value, field.name) for field in fields(value) if field.compare]
        value = dict(zip(value.KEYS.split(), parts, strict=True)) if hasattr(value, "KEYS") else parts
    elif isinstance(value, BaseModel):
        value = {field.alias or name: getattr(value, name) for name, field in type(value).model_fields.items()}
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
