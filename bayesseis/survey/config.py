"""Reading and checking the configuration file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from bayesseis.config.files import Opener
from bayesseis.config.reading import Configuration, opened_config, validated
from bayesseis.config.text import ConfigText, KeyPath
from bayesseis.io.files import quoted
from bayesseis.sampling.priors import PriorError
from bayesseis.survey.region.schema import MAX_CELLS
from bayesseis.survey.schema import CellConfig, Settings, SurveyConfig


@dataclass(frozen=True, eq=False)
class Config:
    survey: SurveyConfig
    opener: Opener  # to name the line of a key whose files turn out to be at fault


def read_config(config: Configuration) -> Config:
    """The checked configuration, with every cell's sections complete. No data file is opened."""
    opener = opened_config(config, "run")
    text = opener.text
    shared = {key: value for key, value in text.values.items() if key != "cell"}
    survey = validated(SurveyConfig, shared, (), text)
    tables = text.values.get("cell", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise text.error(("cell",), "start each cell with [[cell]], in double brackets")
    if not tables and survey.grid is None:
        raise text.error(("cell",), "there is no cell; add [[cell]] with a name, lat, lon and its data, or a [grid]")
    if len(tables) > MAX_CELLS:
        problem = f"{len(tables):,} cells are over the limit of {MAX_CELLS:,}; split the survey"
        raise text.error(("cell", MAX_CELLS), problem)
    _check_priors(survey, (), text)
    cells: dict[str, CellConfig] = {}
    gridded = {name.casefold() for name in survey.grid.grid.names()} if survey.grid else set()
    for index, table in enumerate(tables):
        cell = validated(CellConfig, _merged(shared, table), ("cell", index), text, SurveyConfig)
        if other := cells.get(cell.name.casefold()):
            problem = f"an earlier cell is also named {quoted(other.name)} (case does not count); rename one"
            raise text.error(("cell", index, "name"), problem)
        if cell.name.casefold() in gridded:
            raise text.error(
                ("cell", index, "name"), f"a cell of the grid is also named {quoted(cell.name)}; rename this"
            )
        if "prior" in table:
            _check_priors(cell, ("cell", index), text)
        _check_cell_priors(cell, index, text)
        cells[cell.name.casefold()] = cell
    return Config(survey.model_copy(update={"cell": tuple(cells.values())}), opener)


def late_sections(text: ConfigText) -> Iterator[tuple[int, str]]:
    """Sections for all cells that are written as if for one of several: that cell's index, and a note."""
    count = len(text.values.get("cell", ()))
    for section in Settings.model_fields:
        if count > 1 and section in text.values:
            line = text.key_lines.get((section,), 0)
            above = [index for index in range(count) if text.key_lines.get(("cell", index), line) < line]
            if above and re.match(r"\s*\[", (text.text or "").split("\n")[line - 1]):
                mend = f"for this cell alone write [cell.{section}]; for all, move it above the first [[cell]]"
                yield above[-1], f"[{section}] on line {line} applies to all {count} cells; {mend}"


def _merged(shared: dict[str, Any], cell: dict[str, Any]) -> dict[str, Any]:
    """A cell's keys, with the survey's sections under its own. A parameter's prior is replaced whole."""
    merged = dict(cell)
    for section in Settings.model_fields:
        if isinstance(own := cell.get(section, {}), dict):
            merged[section] = shared.get(section, {}) | own
    return merged


def _check_priors(settings: Settings, base: KeyPath, text: ConfigText) -> None:
    if not settings.prior:
        return
    from bayesseis.parameterisation.smooth.parameters import check_priors

    try:
        check_priors(settings.prior)
    except PriorError as error:
        raise text.error((*base, "prior", error.name), str(error)) from None


def _check_cell_priors(cell: CellConfig, index: int, text: ConfigText) -> None:
    """The priors together with the cell's depths."""
    if not cell.prior and cell.basement_depth is None:
        return  # the defaults suit any depth of water
    from bayesseis.parameterisation.smooth.parameters import cell_priors

    try:
        cell_priors(cell.prior, [], [], cell.water_depth, cell.basement_depth)
    except PriorError as error:
        name = error.name
        keys: list[KeyPath] = [("cell", index, "prior", name), ("prior", name), ("cell", index, "basement_depth")]
        key = next((key for key in keys if text.holds(key)), ("cell", index))
        raise text.error(key, f"in cell {quoted(cell.name)}, {error}") from None
