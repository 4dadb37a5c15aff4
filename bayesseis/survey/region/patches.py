"""The LSQR model of a large grid, whose equations no one process could hold or solve in good time.

In each iteration a worker solves a patch of cells with a margin round it, while the cells beyond stay as they are. It
then steps the patch's own cells and linearises them again (restricted additive Schwarz: Cai and Sarkis 1999). Their
equations pass through files, and the first rank holds only the unknowns.
"""

import itertools
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.earth.grid import Grid
from bayesseis.forward.attraction import Attraction
from bayesseis.jobs.shelf import packed
from bayesseis.linear import lsqr
from bayesseis.survey.region.system import Neighbours, RegionState, RegionSystem
from bayesseis.survey.region.tangent import Tangent

MOST_WHOLE = 1600  # cells of a grid that is solved in one piece
_SIDE, _MARGIN = 6, 4  # cells
_HELD = 1e3  # the weight that keeps the cells around a margin where they are


@dataclass(frozen=True, eq=False)
class Patch:
    """One patch's part in one stage."""

    folder: Path
    stage: int
    own: Ints  # its cells
    wide: Ints  # those, the margin, and the ring that is held
    is_held: Bools
    homes: Ints  # (wide cell, 2): its patch, and its place in that
    residual: Floats | None = None  # of gravity in the wide cells, weighted
    weights: Floats | None = None

    def _file(self, patch: int, stage: int) -> Path:
        return self.folder / f"{patch}-{stage % 2}.npy"

    def keep(self, tangents: Sequence[Tangent]) -> None:
        rows = [np.vstack([each.unknowns, each.target, each.matrix, each.moment_changes]) for each in tangents]
        np.save(self._file(self.homes[self.wide == self.own[0], 0][0], self.stage), np.array(rows))

    def jump(self) -> list[tuple[Floats, ...]]:
        """For each of its own cells, the arguments of `tangent.step`."""
        neighbours, attraction = pickle.loads((self.folder / "shared").read_bytes())
        files = {patch: np.load(self._file(patch, self.stage - 1), "r") for patch in np.unique(self.homes[:, 0])}
        system = RegionSystem(self.wide.size, neighbours.differences(self.wide), attraction)
        for place, (rows, is_held) in enumerate(zip((files[p][i] for p, i in self.homes), self.is_held, strict=True)):
            unknowns, target, matrix, changes = rows[0], rows[1], *np.split(rows[2:], [rows.shape[1]])
            if is_held:
                target, matrix = _HELD * unknowns, _HELD * np.eye(unknowns.size)
            system.put(place, Tangent(unknowns, matrix, target, 0.0, {}, np.zeros(len(changes)), changes))
        gravity: list[lsqr.Equations] = []
        if self.residual is not None and self.weights is not None:
            block = attraction.block(self.wide, self.wide).reshape(self.wide.size, -1)
            gravity.append(system.of_moments(self.weights[:, None] * block, self.residual))
        own = np.searchsorted(self.wide, self.own)
        return list(zip(*(each[own] for each in (system.unknowns, *system.jump_with(gravity))), strict=True))


class Patches(RegionState):
    def __init__(self, neighbours: Neighbours, attraction: Attraction | None, folder: Path) -> None:
        grid = neighbours.grid
        super().__init__(grid.size, neighbours.unknowns, attraction)
        (folder / "shared").write_bytes(packed((neighbours, attraction)))
        self._folder, self._stage, self._homes = folder, 0, np.zeros((grid.size, 2), dtype=np.int64)
        self._layout = list(_layout(grid))
        for number, (own, _, _) in enumerate(self._layout):
            self._homes[own] = np.column_stack([np.full(own.size, number), np.arange(own.size)])

    def next_stage(self, gravity_weight: float = 0.0) -> list[Patch]:
        self._stage += 1
        both = np.zeros((2 * bool(self._attraction and gravity_weight), len(self.unknowns)))
        if self._attraction and gravity_weight:
            # Filtered twice, the residual pulls on the unfiltered attraction as the whole system's would.
            gravity = self._attraction.gravity
            band, weights = gravity.band(), np.sqrt(gravity_weight) / self._attraction.sigma[gravity.fitted]
            residual = band(weights**2 * band((gravity.observed - self.gravity())[gravity.fitted])) / weights
            both[:, gravity.fitted] = residual, weights
        return [
            Patch(self._folder, self._stage, own, wide, is_held, self._homes[wide], *both[:, wide])
            for own, wide, is_held in self._layout
        ]


def _layout(grid: Grid) -> Iterator[tuple[Ints, Ints, Bools]]:
    def cells(rows: Ints, columns: Ints, margin: int) -> Ints:
        rows, columns = (np.arange(own[0] - margin, own[-1] + margin + 1) for own in (rows, columns))
        columns = columns % grid.columns if grid.circles_earth else columns.clip(0, grid.columns - 1)
        return np.unique(rows.clip(0, grid.rows - 1)[:, None] * grid.columns + columns)

    for rows, columns in itertools.product(
        *(np.array_split(np.arange(count), -(-count // _SIDE)) for count in grid.shape)
    ):
        wide = cells(rows, columns, _MARGIN + 1)
        yield cells(rows, columns, 0), wide, ~np.isin(wide, cells(rows, columns, _MARGIN))
