"""Argument checks shared by the public forward operators."""

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel, ModelBatch, as_batch
from bayesseis.errors import InputError


def checked_model(model: object) -> ModelBatch:
    if not isinstance(model, LayeredModel):
        raise InputError(f"model is a {type(model).__name__}; make one with LayeredModel or read_model")
    return as_batch(model)


def finite_array(name: str, values: ArrayLike) -> Floats:
    """A copy as floats, of at least one dimension."""
    try:
        array = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds {array[~np.isfinite(array)][0]}; give finite numbers")
    return array


def finite_number(name: str, value: float) -> float:
    array = finite_array(name, value)
    if array.size != 1:
        raise InputError(f"{name} must be one number, not {array.size}")
    return float(array.flat[0])
