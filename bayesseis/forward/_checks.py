"""Argument checks shared by the public forward operators."""

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel, ModelBatch, as_batch
from bayesseis.errors import InputError

MAX_STRENGTH = 0.3


def checked_model(model: object) -> ModelBatch:
    if not isinstance(model, LayeredModel):
        raise InputError(f"model is a {type(model).__name__}; make one with LayeredModel or read_model")
    return as_batch(model)


def finite_array(name: str, values: ArrayLike) -> Floats:
    """A copy as floats, of at least one dimension."""
    if np.ma.isMaskedArray(values) and np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; fill them in")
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


def of_layers(name: str, given: ArrayLike, count: int) -> Floats:
    """One value for each layer, from one for all, or from a list that may leave out the half-space."""
    values = finite_array(name, given)
    if values.ndim > 1 or values.size not in (1, count - 1, count):
        raise InputError(f"{name} has shape {values.shape} for {count} layers; give one for each, or one for all")
    return np.resize(values, count)


def checked_strength(strength: Floats) -> Floats:
    if (most := np.abs(strength).max(initial=0)) > MAX_STRENGTH:
        raise InputError(f"strength {most:g} is over {MAX_STRENGTH}; give a fraction, such as 0.04 for 4 %")
    return strength
