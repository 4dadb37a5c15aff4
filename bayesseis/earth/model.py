"""Stacks of homogeneous layers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Bools, Floats, Ints
from bayesseis.errors import InputError

EARTH_RADIUS = 6371.0  # km
MAX_LAYERS = 100_000
CORE_DEPTH = 2000.0  # km; a fluid below this depth is the outer core

# Rows of the (property, layer) tables that the kernels take. Loss is 1/Q.
THICKNESS, VP, VS, DENSITY, P_LOSS, S_LOSS = range(6)
_COLUMNS = ("thickness", "vp", "vs", "density", "qp", "qs")


class LayerError(InputError):
    """One layer is impossible. Readers use `layer` (from 0) and `problem` to name the line of the file."""

    def __init__(self, layer: int, problem: str) -> None:
        super().__init__(layer, problem)
        self.layer, self.problem = layer, problem

    def __str__(self) -> str:
        return f"layer {self.layer + 1}: {self.problem}"


class ModelBatch(NamedTuple):
    """Unchecked models with equal numbers of layers, as the solvers make them."""

    tables: Floats  # (model, property, layer)
    spherical: bool
    crustal_layers: int | None = None  # how many a receiver function needs, if not all: crust and uppermost mantle
    mantle: Floats = np.zeros((1, 1))  # how much of each layer is mantle (model, layer); one row serves for all
    sharp: Floats | None = None  # tables for receiver functions, whose mantle has its steps but no staircase
    possible: Bools | None = None  # False where a model only stands in for one that its parameters rule out

    def select(self, models: slice | Ints) -> "ModelBatch":
        mantle = self.mantle[models] if len(self.mantle) > 1 else self.mantle
        sharp = None if self.sharp is None else self.sharp[models]
        return self._replace(tables=self.tables[models], mantle=mantle, sharp=sharp, possible=None)

    def each(self) -> Iterator["LayeredModel"]:
        """Without their layers of no thickness. They are not checked again, which would take far longer."""
        tables = self.tables.copy()
        np.divide(1, tables[:, P_LOSS:], out=tables[:, P_LOSS:], where=tables[:, P_LOSS:] > 0)
        tables[:, THICKNESS, -1], kept = 0.0, tables[:, THICKNESS] > 1e-9
        kept[:, -1] = True
        for table, own, attenuates in zip(tables, kept, map(np.any, tables[:, P_LOSS:]), strict=True):
            table, model = table.compress(own, axis=1), object.__new__(LayeredModel)
            table.flags.writeable = False
            vars(model).update(zip(_COLUMNS, table, strict=True), spherical=self.spherical)
            if not attenuates:
                vars(model).update(qp=None, qs=None)
            yield model

    def vertical_times(self, depths: Floats) -> Floats:
        """Of S waves from the solid surface to these depths (model, depth), s."""
        thickness, vs = self.tables[:, THICKNESS].copy(), self.tables[:, VS]
        thickness[:, -1] = EARTH_RADIUS
        times = np.cumsum(np.divide(thickness, vs, out=np.zeros(vs.shape), where=vs > 0), axis=1)
        rows = zip(np.cumsum(thickness, axis=1), times, strict=True)
        return np.array([np.interp(depths, np.append(0, bottoms), np.append(0, time)) for bottoms, time in rows])

    def at_depths(self, row: int, depths: Floats) -> Floats:
        """One property (model, depth). At an interface it is that of the layer below."""
        bottoms = np.cumsum(self.tables[:, THICKNESS, :-1], axis=1)
        order, count = np.argsort(depths), len(depths) + 1
        firsts = np.searchsorted(depths[order] + 1e-9, bottoms, "right") + count * np.arange(len(bottoms))[:, None]
        layers = np.empty((len(bottoms), len(depths)), dtype=np.int64)  # how many bottoms lie above each depth
        layers[:, order] = (
            np.bincount(firsts.ravel(), minlength=count * len(bottoms)).reshape(-1, count)[:, :-1].cumsum(1)
        )
        return np.take_along_axis(self.tables[:, row], layers, axis=1)


@dataclass(frozen=True, eq=False, init=False)
class LayeredModel:
    """Homogeneous isotropic layers over a half-space, top first.

    Parameters
    ----------
    thickness : km. The last layer is the half-space, whatever its thickness; that value may be left out.
    vp, vs : km/s, at a period of 1 s. Layers with ``vs = 0`` at the top are water. A fluid below 2000 km is the
        core, where the forward operators end the model.
    density : g/cm3.
    qp, qs : quality factors, one for each layer or one for all. ``None``, 0 or infinity mean no attenuation.
    spherical : whether these are shells of a spherical Earth, to be flattened by the forward operators.

    Examples
    --------
    >>> LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3]).depth.tolist()
    [0.0, 35.0]
    """

    thickness: Floats
    vp: Floats
    vs: Floats
    density: Floats
    qp: Floats | None
    qs: Floats | None
    spherical: bool
    KEYS = "thickness vp vs density qp qs spherical"  # in digests

    def __init__(
        self,
        thickness: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        qp: ArrayLike | None = None,
        qs: ArrayLike | None = None,
        spherical: bool = False,
    ) -> None:
        count = _numbers("vs", vs).size
        if not 1 <= count <= MAX_LAYERS:
            raise InputError(f"a model needs 1 to {MAX_LAYERS} layers, not {count}")
        given = dict(zip(_COLUMNS, (thickness, vp, vs, density, qp, qs), strict=True))
        for name, values in given.items():
            if values is None and name in ("qp", "qs"):
                object.__setattr__(self, name, None)
                continue
            column = _numbers(name, values)
            if name == "thickness" and column.size in (count - 1, count):
                column = np.append(column[: count - 1], 0.0)
            elif name in ("qp", "qs") and column.size == 1:
                column = np.full(count, column[0])
            if column.size != count:
                raise InputError(f"{name} has {column.size} values but vs has {count}; give one for each layer")
            column.flags.writeable = False
            object.__setattr__(self, name, column)
        object.__setattr__(self, "spherical", bool(spherical))
        _check_layers(self)

    @property
    def depth(self) -> Floats:
        """Depth of the top of each layer, km."""
        return np.concatenate([[0.0], np.cumsum(self.thickness[:-1])])


def as_batch(model: LayeredModel) -> ModelBatch:
    """The model as the kernels take it: without its core, if it has one."""
    table = np.zeros((6, model.vs.size))
    table[:4] = model.thickness, model.vp, model.vs, model.density
    for row, quality in ((P_LOSS, model.qp), (S_LOSS, model.qs)):
        if quality is not None:
            np.divide(1.0, quality, out=table[row], where=quality > 0)
    if not model.vs.all():
        core = np.flatnonzero((model.vs == 0) & (model.depth >= CORE_DEPTH))
        if core.size:
            table = table[:, : core[0]].copy()
            table[THICKNESS, -1] = 0.0
    return ModelBatch(table[None], model.spherical)


def _numbers(name: str, values: ArrayLike | None) -> Floats:
    try:
        column = np.array(values, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a list of numbers, one for each layer") from None
    if column.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers, not an array of shape {column.shape}")
    return column


def _check_layers(model: LayeredModel) -> None:
    thickness, vp, vs, density, depth = model.thickness, model.vp, model.vs, model.density, model.depth
    below_solid = np.cumsum(vs > 0) > 0
    rules = [
        (~np.isfinite(column), column, f"{name} is {{:g}}; give a finite number")
        for name, column in (("thickness", thickness), ("vp", vp), ("vs", vs), ("density", density))
    ]
    rules += [
        (thickness < 0, thickness, "thickness {:g} km is negative; give thicknesses, top first"),
        (vp <= 0, vp, "vp {:g} km/s must be positive"),
        (vs < 0, vs, "vs {:g} km/s is negative; water has vs = 0"),
        (density <= 0, density, "density {:g} g/cm3 must be positive"),
        (vp > 100, vp, "vp {:g} is too fast for km/s; if the model is in m/s, divide by 1000"),
        (density > 100, density, "density {:g} is too high for g/cm3; if it is in kg/m3, divide by 1000"),
        (3 * vp**2 <= 4 * vs**2, vp, "vp {:g} km/s must exceed 1.155 times vs; are the two swapped?"),
        ((vs == 0) & below_solid & (depth < CORE_DEPTH), vs, "vs is {:g} under a solid layer; water goes on top"),
        (~below_solid[-1:], vs, "vs is {:g} in every layer; add a solid half-space"),
        (depth >= EARTH_RADIUS, depth, "depth {:g} km is past the Earth's centre; give depths in km, not m or radii"),
    ]
    for name, quality in (("qp", model.qp), ("qs", model.qs)):
        if quality is not None:
            bad = ~((quality == 0) | (quality > 1))
            rules.append((bad, quality, f"{name} {{:g}} must be above 1; give Q, not 1/Q, or 0 for no attenuation"))
    for broken, column, problem in rules:
        if broken.any():
            layer = int(np.argmax(broken))
            raise LayerError(layer, problem.format(column[layer]))
