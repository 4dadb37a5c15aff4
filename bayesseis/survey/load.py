"""From a configuration file to cells that are ready to invert."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from bayesseis.config.reading import Configuration
from bayesseis.config.text import ConfigText, KeyPath
from bayesseis.errors import InputError
from bayesseis.inversion.cell import Cell
from bayesseis.io.tables.table import Table
from bayesseis.survey.config import late_sections, read_config
from bayesseis.survey.load_data import CellReader
from bayesseis.survey.mantle_prior import MantlePrior
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.load import GridReader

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
        reader = CellReader(settings, folder, partial(_cell_error, text, index), tables)
        if text.is_code_page and not settings.name.isascii():
            reader.notes.add(
                "not UTF-8, so read as Western European; save it as UTF-8 if the name is wrong", Path(text.name).name
            )
        for sentence in (sentence for below, sentence in late if below == index):
            reader.notes.add(sentence, Path(text.name).name)
        cells.append(_read_cell(reader))
        notes[settings.name] = reader.notes.sentences()
    region = None
    if config.survey.grid is not None:
        gridded = GridReader(
            config.survey.grid, config.survey, folder, lambda key, problem: text.error(("grid", *key), problem)
        )
        region, notes[GRID] = gridded.region(), gridded.notes.sentences()
    if name := config.survey.mantle_prior:
        prior = MantlePrior.read(config.opener, name)
        cells = [prior.given_to(cell) for cell in cells]
        region = region and replace(region, cells=tuple(map(prior.given_to, region.cells)))
        for own, chosen in (*((cell.name, [cell]) for cell in cells), *([(GRID, region.cells)] if region else [])):
            notes[own] += (prior.sentence(chosen),)
    resolved = config.survey.model_dump(mode="json")
    return Survey(config.survey.seed, tuple(cells), resolved, dict(sorted(folder.checksums.items())), notes, region)


def _cell_error(text: ConfigText, index: int, key: KeyPath, problem: str) -> InputError:
    return text.error(("cell", index, *key), problem)


def _read_cell(reader: CellReader) -> Cell:
    settings = reader.cell
    if not (settings.dispersion or settings.rf or settings.splitting):
        reader.notes.add("the cell has no data, so its posterior is the prior")
    curves, azimuthal = reader.dispersion()
    return Cell(
        name=settings.name,
        lat=settings.lat,
        lon=settings.lon,
        dispersion=curves,
        rf=reader.receiver_functions(),
        splitting=reader.splitting(),
        azimuthal=azimuthal,
        water_depth=settings.water_depth,
        basement_depth=settings.basement_depth,
        start_model=reader.start_model(),
        prior=settings.prior,
        earth=settings.earth,
        anisotropy=settings.anisotropy,
        stacking=settings.stacking,
        noise=settings.noise,
        linear=settings.linear,
        sampler=settings.sampler,
    )
