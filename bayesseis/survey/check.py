"""What `bayesseis check` says of a whole survey."""

from collections.abc import Iterator

from bayesseis.config.reading import Configuration
from bayesseis.io.notes import counted
from bayesseis.survey.describe import describe_cell, describe_region
from bayesseis.survey.invert import checked_survey
from bayesseis.survey.load import GRID


def check_survey(config: Configuration) -> Iterator[str]:
    """A paragraph for each cell and for the grid, then the verdict."""
    survey = checked_survey(config)

    def paragraph(title: str, lines: list[str], name: str) -> str:
        notes = [f"note: {note}" for note in survey.notes.get(name, ())]
        return "\n  ".join([title, *lines, *notes]) + "\n"

    for cell in survey.cells:
        yield paragraph(f"{cell.name} (lat {cell.lat:g}, lon {cell.lon:g})", describe_cell(cell), cell.name)
    if survey.region:
        yield paragraph(GRID, describe_region(survey.region), GRID)
    yield f"{counted(len(survey.all_cells), 'cell')}, seed {survey.seed}: ready to run."
