"""A grid's cells, with what ties them together."""

from dataclasses import dataclass, field
from functools import cached_property

from bayesseis.data.gravity import GravityMap
from bayesseis.earth.grid import Grid
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.linear.settings import RegionSettings


@dataclass(frozen=True, eq=False)
class Region:
    grid: Grid
    cells: tuple[Cell, ...]  # one for each place in the grid, with data or not
    gravity: GravityMap | None
    linear: RegionSettings
    features: tuple[str, ...] = field(default=(), compare=False)  # those that have fields, if it is lateral
    resolution: float = field(default=0.0, compare=False)  # km within which its maps share their errors
    outside: frozenset[int] = field(default=frozenset(), compare=False)  # the cells beyond its outline
    KEYS = "grid cells gravity linear"  # in digests

    @property
    def lateral(self) -> bool:
        return bool(self.features)

    @cached_property
    def joined(self) -> dict[int, Cell]:
        """The cells that get a model of velocity, by their place in the grid."""
        cells = enumerate(self.cells)
        return {i: cell for i, cell in cells if cell.sees_velocity or (self.lateral and i not in self.outside)}

    @property
    def is_joined(self) -> bool:
        """Whether LSQR ties its cells together. Those of a user's own Earth are inverted apart."""
        return any(cell.sees_velocity and cell.model.starts_from_profile for cell in self.cells)

    def unlike_cells(self) -> list[Cell]:
        """One cell of each kind, and those at the extremes: checking these stands for checking all."""
        cells = [cell for cell in self.cells if cell.has_data]
        kinds = {cell.outline: cell for cell in cells}
        return [*kinds.values(), *sorted(cells, key=lambda cell: cell.ice[1] if cell.ice else cell.water_depth)[-1:]]
