"""Each cell's gravity likelihood: tiles of the first pass's draws are joined to the gravity."""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.gravity import RELATION
from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.tie import Tie
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.job import Job
from bayesseis.jobs.memory import give_back
from bayesseis.linear.matern import Natural
from bayesseis.results.store.folder import RunFolder
from bayesseis.sampling.messages import Messages
from bayesseis.survey.region.cavity import Tile, couple, tiles
from bayesseis.survey.region.first_pass import read_cloud
from bayesseis.targets.gravity import Coupling

Told = Mapping[int, tuple[Tie, Natural]]  # by cell: what its neighbours say, and the prior which that replaces


@dataclass(frozen=True, eq=False)
class _TileTask:
    attraction: Attraction
    tile: Tile
    folder: RunFolder
    names: Mapping[int, str]  # of the cells that have draws
    told: Told


class GravityPlan:
    """Which cells' data go into each cell's likelihood. That is known before anything is sampled."""

    def __init__(self, stamps: Mapping[int, str], attraction: Attraction) -> None:
        """`stamps` are the fingerprints of the first passes."""
        gravity, self._attraction = attraction.gravity, attraction
        self._sources = [
            (tile, [i for i in attraction.sources(*tile.wide).tolist() if i in stamps]) for tile in tiles(gravity.grid)
        ]
        self.origins: dict[int, str] = {}
        whole = digest(gravity, RELATION)
        for tile, sources in self._sources:
            origin = digest(whole, [stamps[i] for i in sources])
            self.origins |= dict.fromkeys(gravity.grid.cells(*tile.kept).tolist(), origin)

    def _tiles(self, wanted: Set[int]) -> list[tuple[Tile, list[int]]]:
        grid = self._attraction.gravity.grid
        return [pair for pair in self._sources if not wanted.isdisjoint(grid.cells(*pair[0].kept).tolist())]

    def sources(self, wanted: Set[int]) -> set[int]:
        return {i for _, sources in self._tiles(wanted) for i in sources}

    def couplings(
        self, wanted: Set[int], names: Mapping[int, str], told: Told, folder: RunFolder, job: Job
    ) -> dict[int, tuple[Coupling, Messages | None]]:
        """Of at least the `wanted` cells, where they have any. Those that are `told` get new messages too."""
        tasks = [
            _TileTask(self._attraction, tile, folder, *({i: of[i] for i in sources if i in of} for of in (names, told)))  # type: ignore[arg-type]
            for tile, sources in self._tiles(wanted)
        ]
        return {
            i: pair
            for found in job.map("joining the cells to the gravity", _couple, tasks)
            for i, pair in found.items()
        }


def _couple(task: _TileTask) -> dict[int, tuple[Coupling, Messages | None]]:
    def draws(cell: int) -> Floats | None:
        if cell not in task.names:
            return None
        cloud = read_cloud(task.folder, task.names[cell])
        return cloud.tied(*task.told[cell]).astype(cloud.moments.dtype) if task.told else cloud.moments

    def message(cell: int, coupling: Coupling) -> Messages | None:
        return (
            read_cloud(task.folder, task.names[cell]).message(task.told[cell][1], coupling.cavity)
            if task.told
            else None
        )

    found = couple(task.attraction, task.tile, draws)
    give_back()
    return {cell: (each, message(cell, each)) for cell, each in found.items()}


def describe(couplings: Collection[Coupling]) -> str:
    means: Floats = np.mean([(each.relation, each.relation_sd) for each in couplings], axis=0)
    slope, contrast, mantle, vpvs = (means[:, k] for k in range(4))
    return (
        "gravity changes the slope of the crust's density against Vs by {:+.0%} ± {:.0%}, ".format(*slope)
        + "that against Vp/Vs by {:+.0%} ± {:.0%}, ".format(*vpvs)
        + "and the Moho's contrast by {:+.3f} ± {:.3f} g/cm3; ".format(*contrast)
        + "the mantle gains {:.2f} ± {:.2f} g/cm3 with each km/s of Vs".format(*mantle)
    )
