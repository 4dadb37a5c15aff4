"""What a region needs before its cells can be sampled one by one, as the first rank sees it."""

from collections.abc import Collection
from dataclasses import replace

import xarray as xr

from bayesseis.forward.attraction import Attraction
from bayesseis.inversion.cell import Cell, RegionalStart
from bayesseis.jobs.job import Job
from bayesseis.results.store.folder import RunFolder
from bayesseis.survey.cell_task import SamplePoints
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.linear import RegionalModel, misfit_lines
from bayesseis.survey.region.ties import Ties


class RegionRun:
    """`cells` are those that get a model of velocity, by their place in the grid. Each stage adds to them."""

    def __init__(self, region: Region, seed: int, folder: RunFolder, job: Job) -> None:
        attraction = None if region.gravity is None else Attraction(region.gravity)
        self._folder, self._job, self._moho_vp = folder, job, region.linear.moho_vp
        self._elevations = [cell.elevation - cell.water_depth for cell in region.cells]
        self._model = RegionalModel(region, attraction, folder.region, job)
        self._ties = Ties(region, attraction, seed, folder, job) if attraction or region.lateral else None
        origins = self._ties.origins if self._ties else {}
        self.cells = {i: replace(cell, origin=origins.get(i, "")) for i, cell in region.joined.items()}
        self.fingerprint = self._model.fingerprint  # of the LSQR model

    def solve(self) -> tuple[xr.Dataset, list[tuple[Cell, str]]]:
        """Give the cells their starts. Returns the misfits, and the cells that failed and are left out, with why."""
        model = self._model.solve()
        for line in misfit_lines(model):
            self._job.say(line)
        failed = [(self.cells.pop(i), reason) for i, reason in self._model.failures.items()]
        unknowns, objectives = model["unknowns"].to_numpy(), model["objective"].to_numpy().T.copy()
        for i, cell in self.cells.items():
            self.cells[i] = replace(cell, regional=RegionalStart(unknowns[i], objectives[i], self._moho_vp))
        about = {"units": "km", "long_name": "of the land or the sea floor; depths count from the land or sea level"}
        return model.drop_vars(["unknowns", "objective"]).assign(elevation=("cell", self._elevations, about)), failed

    def tie(self, finished: Collection[str], sample: SamplePoints) -> None:
        """Tell the cells that are still to be sampled what gravity and their neighbours say."""
        if self._ties:
            wanted = {i for i, cell in self.cells.items() if cell.name not in finished}
            self.cells |= self._ties.told(self.cells, wanted, sample)
