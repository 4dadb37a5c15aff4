"""A cell's draws as layered models, and the quantities that follow from them."""

import difflib
import math
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.layers import Layers
from bayesseis.earth.model import DENSITY, THICKNESS, VP, VS, LayeredModel, ModelBatch
from bayesseis.errors import InputError
from bayesseis.results.expressions import Function, evaluate
from bayesseis.results.store.variables import CellFile, Variables

if TYPE_CHECKING:
    from bayesseis.parameterisation.recipe import Recipe

Quantity = str | Callable[["Draws"], Any]

PROPERTIES = {"vs": VS, "vp": VP, "density": DENSITY}
DEFINED = {
    "crust_thickness": "moho - water_depth - ice_thickness",
    "mean_crust_vs": "mean_vs(ice_thickness, moho)",
    "mean_mantle_vs": "mean_vs(moho, moho + 60)",  # as Chai et al. (2022) take the uppermost mantle
    "low_velocity_zone": "vs_drop(ice_thickness, moho) > 0.2",
}
_PRIOR_DRAWS = 4096
_NO_RECIPE = "the cell's file does not record how its models are built; delete it and run the inversion again"


class AbsentError(InputError):
    """These draws lack a quantity, which another cell's may have."""


class Draws:
    """Models of one cell, equally probable. ``draws["mean_vs(0, 10)"]`` gives a quantity's value in each."""

    def __init__(self, values: Mapping[str, Floats], build: Callable[[], ModelBatch], recipe: str = "") -> None:
        self._values, self._build, self._recipe = values, build, recipe
        count = len(next(iter(values.values())))
        self._lacking = np.zeros(count, dtype=bool)  # the draws without a unit that a quantity has named

    def __len__(self) -> int:
        return self._lacking.size

    def __getitem__(self, quantity: Quantity) -> Floats:
        """A parameter, a formula, or a function of these draws. A statement is 1 where true and 0 where false."""
        if not isinstance(quantity, str) and not callable(quantity):
            raise InputError(f"{quantity!r} is no quantity; give one such as 'moho', or ask for model({quantity!r})")
        found = (
            evaluate(quantity, self._named, self._functions, self._lacking)
            if isinstance(quantity, str)
            else quantity(self)
        )
        if np.shape(found) not in ((), (len(self),)):
            raise InputError(f"the function gave an array of shape {np.shape(found)}; return one number for each draw")
        return np.array(np.broadcast_to(found, len(self)), dtype=float)

    def model(self, index: int) -> LayeredModel:
        """One draw, with the layers that were fitted to the data.

        Parameters
        ----------
        index : of the draw, from 0.

        Returns
        -------
        A `LayeredModel`.

        Examples
        --------
        >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
        >>> curve = bs.dispersion(run.draws("OK029").model(0), [10, 20])
        """
        self._check(VP)
        return self._layers.model(index)

    def __repr__(self) -> str:
        return f"<{len(self)} draws>"

    @cached_property
    def _layers(self) -> Layers:
        return Layers(self._build())

    def _named(self, name: str) -> Floats:
        if name in self._values:
            if not self._is_described:
                return self._values[name]
            found = _recipe(self._recipe).model.meaningful(name, self._values)
            self._lacking |= np.isnan(found)
            return found
        if name in DEFINED:
            return self[DEFINED[name]]
        if name == "water_depth":
            return self._layers.floor
        if name == "vs30":
            return self._layers.vs30
        if name == "ice_thickness":
            return np.zeros(len(self))
        if name in self._functions:
            example = "(0, 10)" if name.startswith("mean") or name == "vs_drop" else "(3)"
            raise InputError(f"{name} is a function; give it its values, as in {name}{example}")
        if name == "moho":
            raise AbsentError(
                'this Earth has no Moho; the default has one, and so has a stack with a unit named "mantle"'
            )
        known = [*DEFINED, *(key for key in self._values if "_shape_" not in key)]
        close = difflib.get_close_matches(name.lower(), known, n=3, cutoff=0.5)
        mend = f"did you mean {' or '.join(close)}?" if close else f"there are {', '.join(known)}"
        raise AbsentError(f"there is no quantity {name!r}; {mend}")

    @property
    def _functions(self) -> dict[str, Function]:
        return {
            **{name: partial(self._at, row) for name, row in PROPERTIES.items()},
            **{f"mean_{name}": partial(self._mean, row) for name, row in PROPERTIES.items()},
            "depth_to": self._depth_to,
            "vs_drop": lambda top, bottom: self._layers.vs_drop(*_range(top, bottom)),
            "abs": lambda value: np.abs(value + 0.0),
        }

    def _at(self, row: int, depth: Floats) -> Floats:
        self._check(row)
        return self._layers.at(row, _range(depth, np.inf)[0])

    def _mean(self, row: int, top: Floats, bottom: Floats) -> Floats:
        self._check(row)
        return self._layers.mean(row, *_range(top, bottom))

    def _depth_to(self, vs: Floats) -> Floats:
        found = self._layers.depth_to(vs)
        return np.where(np.isnan(found) & np.isfinite(vs), np.inf, found) if self._is_described else found

    @property
    def _is_described(self) -> bool:
        """Whether it is an Earth from a user's own [model], which may lack a unit, or end above a velocity."""
        return '"keys": ' in self._recipe and not _recipe(self._recipe).model.starts_from_profile

    def _check(self, row: int) -> None:
        if np.isnan(self._layers.tables[0, row, 0]):
            raise AbsentError(_NO_RECIPE)


def _range(top: Any, bottom: Any) -> tuple[Any, Any]:
    if np.ndim(top) == np.ndim(bottom) == 0 and not 0 <= top < bottom:
        raise InputError("depths are km under the surface, positive down, the shallower first")
    return top, bottom


def or_blank(draws: Draws, name: str) -> Floats:
    """A quantity that some Earths lack."""
    return draws._values.get(name, np.full(len(draws), np.nan))


def where_defined(draws: Draws, quantity: Quantity) -> Floats:
    """Without the draws in which it is undefined for want of an optional unit."""
    draws._lacking[:] = False
    found = draws[quantity]
    return found[~(draws._lacking & np.isnan(found))]


def layers_of(draws: Draws) -> Layers:
    return draws._layers


def posterior_draws(path: Path) -> Draws:
    """Apart from the file, so that many may be kept."""
    draws = lazy_posterior(CellFile(path))
    values = dict(draws._values)
    return Draws(
        values, partial(_recipe(draws._recipe).models, values) if draws._recipe else draws._build, draws._recipe
    )


def lazy_posterior(file: CellFile) -> Draws:
    """They read only the variables that a quantity needs."""
    recipe, chains = file.text("posterior", "recipe"), file.shape("posterior/vs")[:2]
    stored = partial(Variables, file, "posterior", chains)
    if "linear/phi" in file and "linear/vs" not in file:  # its velocities are the prior's, and no result
        return Draws({k: v for k, v in stored().items() if k not in ("moho", "vpvs")}, _no_layers)
    if not recipe:
        return Draws(stored(), partial(_from_profiles, file["posterior/depth"], file.pooled("posterior/vs")))
    values = stored(_recipe(recipe).fixed(math.prod(chains)))
    return Draws(values, partial(_recipe(recipe).models, values), recipe)


def prior_draws(posterior: Draws) -> Draws:
    if not posterior._recipe:
        layers_of(posterior)  # which has the better reason, if there are none
        raise AbsentError(_NO_RECIPE)
    return _prior(posterior._recipe)


def redrawn(posterior: Draws, coordinates: Floats) -> Draws:
    """Other draws of the same cell, from rows of the sampler's coordinates. Those of the Earth come first."""
    from bayesseis.sampling.priors import PriorMap  # opening a run need not wait for numba

    recipe = _recipe(posterior._recipe)
    prior = PriorMap(recipe.model.priors)
    values = prior.named(prior.parameters(coordinates[:, : len(prior.free)]))
    models = recipe.models(values)
    return Draws(values | recipe.model.derived(models, values), lambda: models, posterior._recipe)


def linear_draw(file: CellFile) -> Draws:
    """The linear model, as the only draw."""
    if "linear/layer_vs" not in file:
        raise AbsentError("the cell has no linear velocity model")
    values, spherical = Variables(file, "linear", ()), file.number("linear", "spherical") == 1
    table = np.array([file[f"linear/layer_{name}"] for name in ("thickness", "vp", "vs", "density", "qp", "qs")])
    np.divide(1, table[4:], out=table[4:], where=table[4:] > 0)
    return Draws(values, lambda: ModelBatch(table[None], spherical))


@lru_cache(maxsize=8)
def _recipe(stored: str) -> "Recipe":
    from bayesseis.parameterisation.recipe import Recipe  # opening a run need not wait for numba

    return Recipe.from_json(stored)


@lru_cache(maxsize=2)
def _prior(recipe: str) -> Draws:
    models, values = _recipe(recipe).draw_prior(_PRIOR_DRAWS)
    return Draws(values, lambda: models, recipe)


def _no_layers() -> ModelBatch:
    raise AbsentError("the cell has no data on velocity, and so no layered models")


def _from_profiles(depth: Floats, vs: Floats) -> ModelBatch:
    """Vs alone, each value holding halfway to the next."""
    tables = np.full((len(vs), 6, depth.size), np.nan)
    tables[:, THICKNESS], tables[:, VS] = np.diff([0, *0.5 * (depth[1:] + depth[:-1]), depth[-1]]), vs
    return ModelBatch(tables, spherical=False)
