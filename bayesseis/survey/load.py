"""From a configuration file to cells that are ready to invert."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bayesseis.config.reading import Configuration
from bayesseis.errors import InputError
from bayesseis.inversion.cell import Cell
from bayesseis.io.models.layered import model_in
from bayesseis.io.notes import Notes
from bayesseis.io.tables.table import Table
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


def load_survey(configuration: Configuration) -> Survey:
    """Read a configuration and all its data.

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
        gridded = GridReader(config.survey.grid, config.survey.sections(), config.opener)
        region, notes[GRID] = gridded.region(), gridded.notes.sentences()
    if name := config.survey.mantle_prior:
        prior = MantlePrior.read(config.opener, name)
        cells = [prior.given_to(cell) for cell in cells]
        region = region and replace(region, cells=tuple(map(prior.given_to, region.cells)))
        for own, chosen in (*((cell.name, [cell]) for cell in cells), *([(GRID, region.cells)] if region else [])):
            notes[own] += (prior.sentence(chosen),)
    resolved = config.survey.model_dump(mode="json")
    return Survey(config.survey.seed, tuple(cells), resolved, dict(sorted(folder.checksums.items())), notes, region)


def read_cell(settings: CellConfig, files: CellFiles, given: Sequence[Given | Target[Any]]) -> Cell:
    """With the observations in its files, and those that it is given."""
    notes = files.notes
    observations = [each for kind in KINDS for each in kind.read(files, getattr(settings, kind.key))]
    observations += taken([each for each in given if isinstance(each, Given)], notes)
    observations += dict.fromkeys(each for each in given if isinstance(each, Target))
    start = settings.start_model and model_in(files.open(("start_model",), settings.start_model), settings.name, notes)
    place = settings.name, settings.lat, settings.lon
    depths = settings.water_depth, settings.basement_depth
    cell = Cell(*place, tuple(observations), *depths, start or None, **settings.sections())
    if not cell.has_data:
        notes.add("the cell has no data, so its posterior is the prior")
    for kind in cell.kinds:
        try:
            kind.review(cell.data, notes)
        except InputError as error:
            raise files.error((kind.key,), str(error)) from None
    return cell
