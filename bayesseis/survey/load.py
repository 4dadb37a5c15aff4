"""From a configuration file to cells that are ready to invert."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bayesseis.config.reading import Configuration
from bayesseis.data.maps import NEAR_SURFACE
from bayesseis.earth.geodesy import distance
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import ice_of
from bayesseis.errors import InputError
from bayesseis.inversion.cell import Cell
from bayesseis.io.models.layered import model_in
from bayesseis.io.models.published import read_model_grid
from bayesseis.io.notes import Notes
from bayesseis.io.tables.table import Table
from bayesseis.jobs.job import Job
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.scheduler import Pool
from bayesseis.survey.config import late_sections, read_config
from bayesseis.survey.mantle_prior import MantlePrior
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.load import GridReader
from bayesseis.survey.schema import CellConfig
from bayesseis.targets.files import CellFiles
from bayesseis.targets.given import Given, taken
from bayesseis.targets.kinds import KINDS
from bayesseis.targets.target import Target

GRID = "[grid]"  # stands for a cell's name in the notes
_NEAR_NODE = 25.0  # km


@dataclass(frozen=True, eq=False)
class Survey:
    """Everything that a run needs from its input."""

    seed: int
    cells: tuple[Cell, ...]
    resolved: dict[str, Any]  # the configuration with every default filled in, ready for JSON
    checksums: dict[str, str]  # SHA-256 of each data file used, by its path relative to the configuration
    notes: dict[str, tuple[str, ...]]  # by cell: what was understood, converted or left out
    region: Region | None = None  # the cells of [grid], which are not among `cells`

    @property
    def all_cells(self) -> tuple[Cell, ...]:
        return self.cells + (self.region.cells if self.region else ())


def load_survey(configuration: Configuration, pool: Pool | None = None) -> Survey:
    """Read a configuration and all its data; those of a large grid with the help of any workers.

    Raises
    ------
    InputError : something is broken or ambiguous. The message names the file, the line and the mend.
    """
    config = read_config(configuration)
    text, folder = config.opener.text, config.opener.folder
    tables: dict[tuple[str, str], Table] = {}
    cells, notes = [], {}
    late = list(late_sections(text))
    for index, settings in enumerate(config.survey.cell):
        files = CellFiles(config.opener, ("cell", index), Notes(), settings.name, settings.lat, settings.lon, tables)
        if text.is_code_page and not settings.name.isascii():
            files.notes.add(
                "not UTF-8, so read as Western European; save it as UTF-8 if the name is wrong", Path(text.name).name
            )
        for sentence in (sentence for below, sentence in late if below == index):
            files.notes.add(sentence, Path(text.name).name)
        cells.append(read_cell(settings, files, config.given[index]))
        notes[settings.name] = files.notes.sentences()
    region = None
    if config.survey.grid is not None:
        job = Job(Reporter(quiet=True), pool)
        gridded = GridReader(config.survey.grid, config.survey.sections(), config.opener, job)
        region, notes[GRID] = gridded.region(), gridded.notes.sentences()
    if name := config.survey.mantle_prior:
        prior = MantlePrior.read(config.opener, name)
        cells = [prior.given_to(cell) for cell in cells]
        region = region and replace(region, cells=tuple(map(prior.given_to, region.cells)))
        for own, chosen in (*((cell.name, [cell]) for cell in cells), *([(GRID, region.cells)] if region else [])):
            notes[own] += (prior.sentence(chosen),)
    resolved = config.survey.model_dump(mode="json")
    return Survey(config.survey.seed, tuple(cells), resolved, dict(sorted(folder.checksums.items())), notes, region)


def _reference(settings: CellConfig, files: CellFiles) -> LayeredModel | None:
    """Of a 3-D model, the column nearest the cell."""
    if settings.model.reference is None:
        return None
    key = ("model", "reference")
    opened = partial(files.opener.one, (*files.base, *key) if files.opener.text.holds((*files.base, *key)) else key)
    file = opened(settings.model.reference)
    if (grid := read_model_grid(file, files.notes, opened, vertical=True)) is None:
        return model_in(file, settings.name, files.notes)
    apart = distance(settings.lat, settings.lon, grid.lat, grid.lon)
    node = int(np.argmin(apart))
    spacing = np.sort(distance(grid.lat[node], grid.lon[node], grid.lat, grid.lon))[:3].max()
    if apart[node] > max(spacing, _NEAR_NODE):
        raise file.error(f"its nearest node is {apart[node]:.0f} km from the cell; check lat and lon")
    files.notes.add(f"the reference is its column at {grid.lat[node]:g}, {grid.lon[node]:g}", file.name)
    if grid.span is not None and grid.span[node, 0] > NEAR_SURFACE:
        files.notes.add(f"it starts at {grid.span[node, 0]:g} km, and its first values go on to the surface", file.name)
    return grid.columns[node]


def read_cell(
    settings: CellConfig, files: CellFiles, given: Sequence[Given | Target[Any]], reference: LayeredModel | None = None
) -> Cell:
    """With the observations in its files, and those that it is given."""
    notes = files.notes
    observations = [each for kind in KINDS for each in kind.read(files, getattr(settings, kind.key))]
    observations += taken([each for each in given if isinstance(each, Given)], notes)
    observations += dict.fromkeys(each for each in given if isinstance(each, Target))
    start = settings.start_model and model_in(files.open(("start_model",), settings.start_model), settings.name, notes)
    place = settings.name, settings.lat, settings.lon
    depths = settings.water_depth, settings.basement_depth
    ice, reference = settings.ice, reference or _reference(settings, files)
    if (
        reference
        and "ice" not in settings.model_fields_set
        and not settings.water_depth
        and settings.model.kind == "reference"
    ):
        ice = (own, own) if (own := ice_of(reference)) else None
    sections: dict[str, Any] = settings.sections() | {"ice": ice, "reference": reference}
    cell = Cell(*place, tuple(observations), *depths, start or None, **sections)
    in_greenland = 61 < cell.lat < 81 and -55 < cell.lon < -25
    if (cell.lat < -65 or in_greenland) and not (
        cell.water_depth or ice or settings.model.unit or "ice" in settings.model_fields_set
    ):
        notes.add("the cell may be on an ice sheet, which would pass for sediment; give ice = [min, max] in km, or 0")
    if start and not settings.model.is_crust:
        notes.add(f'kind "{settings.model.kind}" does not use start_model; for a prior, set reference in [model]')
    if not cell.has_data:
        notes.add("the cell has no data, so its posterior is the prior")
    for kind in cell.kinds:
        try:
            kind.review(cell.data, notes)
        except InputError as error:
            raise files.error((kind.key,), str(error)) from None
    return cell
