"""What a region needs before its cells can be sampled one by one, as the first rank sees it."""

from dataclasses import replace

import xarray as xr

from bayesseis.forward.attraction import Attraction
from bayesseis.survey.cell import Cell, RegionalStart
from bayesseis.survey.folder import RunFolder
from bayesseis.survey.job import SampleMoments
from bayesseis.survey.region import Region
from bayesseis.survey.region_gravity import with_gravity
from bayesseis.survey.region_linear import RegionalModel, misfit_lines
from bayesseis.survey.stages import Stages
from bayesseis.survey.threads import one_thread


def prepare_region(
    region: Region, seed: int, folder: RunFolder, stages: Stages, sample: SampleMoments | None
) -> tuple[list[Cell], xr.Dataset]:
    """The cells that have data, with their starts and, given a sampler, gravity likelihoods; and the LSQR model."""
    with one_thread():  # or the last bits would depend on the machine's cores
        attraction = None if region.gravity is None else Attraction(region.gravity)
        model = RegionalModel(region, attraction, folder.region, stages).solve()
        for line in misfit_lines(model):
            stages.reporter.say(line)
        unknowns, objectives = model["unknowns"].to_numpy(), model["objective"].to_numpy().T.copy()
        cells = [
            replace(cell, regional=RegionalStart(unknowns[i], objectives[i], region.linear.moho_vp))
            for i, cell in enumerate(region.cells)
        ]
        if attraction and sample:
            cells = with_gravity(cells, attraction, seed, folder, stages, sample)
    return [cell for cell in cells if cell.has_data], model.drop_vars(["unknowns", "objective"])
