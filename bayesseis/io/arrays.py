"""Numbers that a user holds in memory: lists, arrays, and columns of pandas or xarray."""

from numbers import Real
from typing import Any

import numpy as np

from bayesseis._types import Bools, Floats
from bayesseis.errors import InputError


def numbers(given: Any) -> Floats | None:
    """A copy with NaN for what is masked or missing; None if these are not real numbers."""
    try:
        array = np.asanyarray(given)
    except (TypeError, ValueError):  # ragged
        return None
    if array.dtype.kind == "O" and array.ndim:
        items = array.ravel().tolist()
        gaps = [item is None or type(item).__name__ in ("NAType", "MaskedConstant") for item in items]
        if not all(
            gap or (isinstance(item, Real) and not isinstance(item, bool))
            for item, gap in zip(items, gaps, strict=True)
        ):
            return None
        return np.where(np.reshape(gaps, array.shape), np.nan, array).astype(float)
    if array.dtype.kind not in "iuf":
        return None
    return np.array(np.ma.filled(array.astype(float), np.nan))


def column(place: str, name: str, given: Any, size: int | None = None, *, spread: bool = False) -> Floats:
    """One argument as a row of `size` numbers. With `spread`, a single number stands for all."""
    values = numbers(given)
    if values is None:
        raise InputError(
            f"{place}: {name} is {' '.join(repr(given).split()):.60}; give real numbers, not text or times"
        )
    if values.size and values.size != max(values.shape, default=1):
        raise InputError(f"{place}: {name} has shape {values.shape}; give one row of numbers")
    if spread and size is not None and not values.ndim:
        return np.full(size, values)
    if size is not None and values.size != size:
        raise InputError(f"{place}: {name} has {values.size} values where {size} are needed; give one for each datum")
    return values.ravel()


def is_masked(given: Any) -> Bools:
    """Which values of a row are masked, as against NaN; one False if it has no mask."""
    return np.ma.getmaskarray(given).ravel() if isinstance(given, np.ma.MaskedArray) else np.zeros((), dtype=bool)
