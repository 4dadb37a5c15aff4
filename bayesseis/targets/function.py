"""A user's forward function and observations, checked."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Bools, Floats
from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError, called
from bayesseis.io.arrays import column, numbers
from bayesseis.targets.dataset import DataSet

# What a result's groups hold already.
_TAKEN = re.compile(
    r"(layer|optimum)_(thickness|vp|vs|density|qp|qs|moho|objective)|noise_.*|vp|vs|density|(vs|moho)_sd"
)
_DIMENSIONS = ("chain", "draw", "depth", "layer", "iteration", "optimum")


def check_name(of: str, name: object, *taken: str) -> None:
    """A name that a user gives must serve as a variable of the result."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name)):
        raise InputError(f'the name of {of} is {name!r}; give letters, digits and underscores, such as "pmp"')
    if name in (*taken, *_DIMENSIONS) or _TAKEN.fullmatch(name):
        raise InputError(f'the name of {of} is "{name}", which means something else in a result; choose another')


class UserFunction:
    """The arguments are those of `Target.from_function`. A call gives the prediction of the values in `data`."""

    def __init__(
        self,
        name: str,
        forward: Callable[[LayeredModel], ArrayLike],
        observed: ArrayLike,
        sigma: ArrayLike,
        axis: ArrayLike | None,
        axis_label: str,
        units: str,
    ) -> None:
        check_name("a target", name, "moho", "objective", "dispersion", "splitting", "anisotropy", "gravity")
        place = f'target "{name}"'
        if not callable(forward):
            raise InputError(f"{place}: forward is a {type(forward).__name__}; give a function of a LayeredModel")
        self._forward, self.title = forward, f"the function {called(forward)} of {place}"
        values = column(place, "observed", observed)
        self._kept = kept = ~np.isnan(values)
        if not kept.any() or np.isinf(values).any():
            raise InputError(f"{place}: observed is empty, all gaps or infinite; give finite numbers")
        where = np.arange(values.size, dtype=float) if axis is None else column(place, "axis", axis, values.size)
        errors, whitener = _errors(place, sigma, kept)
        self.data = DataSet(
            name=name,
            family=name,
            axis_name="axis",
            axis_units=str(axis_label),
            units=str(units),
            axis=where[kept],
            observed=values[kept],
            sigma=errors,
            whitener=whitener,
            tail=np.inf,
            series=np.zeros(errors.size, dtype=np.int64),
            labels=(name,),
        )

    def __call__(self, model: LayeredModel) -> Floats:
        try:
            given = self._forward(model)
        except Exception as error:
            raise InputError(f"{self.title} raised {type(error).__name__}: {error}") from error
        values = numbers(given)
        if values is None:
            raise InputError(f"{self.title} returned {given!r:.60}; return real numbers")
        if values.shape != self._kept.shape and not values.size == self._kept.size == 1:
            raise InputError(
                f"{self.title} returned an array of shape {values.shape}, but observed has shape "
                f"{self._kept.shape}; return one value for each, gaps included"
            )
        return values.reshape(-1)[self._kept]


def _errors(place: str, sigma: ArrayLike, kept: Bools) -> tuple[Floats, Floats]:
    """The standard errors of the values that are kept, and their whitener."""
    matrix = numbers(sigma)
    if matrix is not None and kept.size > 1 and matrix.shape == (kept.size, kept.size):
        matrix = matrix[np.ix_(kept, kept)]
        is_symmetric = np.isfinite(matrix).all() and np.abs(matrix - matrix.T).max() <= 1e-9 * np.abs(matrix).max()
        if not is_symmetric or np.linalg.eigvalsh(matrix)[0] <= 0:
            raise InputError(f"{place}: sigma is a matrix, but no covariance; make it symmetric and positive definite")
        return np.sqrt(np.diag(matrix)), np.linalg.inv(np.linalg.cholesky(matrix))
    errors = column(place, "sigma", sigma, kept.size, spread=True)
    if (bad := kept & ~((errors > 0) & (errors < np.inf))).any():
        raise InputError(f"{place}: sigma is {errors[bad][0]:g} at index {bad.argmax()}; give a finite error above 0")
    return errors[kept], np.diag(1 / errors[kept])
