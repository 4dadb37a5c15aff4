"""The prior, drawn over the data before anything is sampled."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from bayesseis.config.reading import Configuration
from bayesseis.errors import InputError
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.groups import preview_groups
from bayesseis.inversion.solve import cell_posterior, check_cell
from bayesseis.inversion.suitability import unsuited
from bayesseis.io.figures import save
from bayesseis.io.file_names import file_stem
from bayesseis.io.notes import Notes, some
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet, Span
from bayesseis.report.cell_figure import cell_figure
from bayesseis.results.store.destinations import checked_output
from bayesseis.survey.check import best_covered
from bayesseis.survey.invert import checked_survey
from bayesseis.survey.load import Survey
from bayesseis.survey.site import site_cell
from bayesseis.targets.given import Given
from bayesseis.targets.target import Target

MOST_DRAWN = 50


def plot_prior(
    source: Configuration | Iterable[Given | Target[Any]],
    cell: str | None = None,
    *,
    depths: Span | None = None,
    times: Span | None = None,
    panels: Names | None = None,
    ax: Axes | None = None,
    fig: Sheet | None = None,
    **keys: Any,
) -> Drawn:
    """Draw Earths from the prior, and their predictions over the data. The title has any warning of `check`.

    Parameters
    ----------
    source : a survey's TOML file or dict; or the data of one site, as `invert_site` takes them.
    cell : of a survey, the name of the cell; by default the first.
    depths : the top and the bottom of the profile, km.
    times : the window of the receiver functions, s.
    panels : those to draw, as for `plot_cell`.
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.
    **keys : with data, the other arguments of `invert_site`, such as ``model`` and ``prior``.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> figure = bs.plot_prior(bs.example("oklahoma", "demo"), "OK029")
    """
    view = Canvas(panels, ax, fig), depths, times
    if not isinstance(source, str | os.PathLike | Mapping):
        site = site_cell(source, keys.pop("model", None), {"name": cell or "site"} | keys, Notes())[0]
        check_cell(site)
        return _figure(site, *view)
    if keys:
        raise InputError(f"plot_prior: a survey has its own {next(iter(keys))}; set that in its configuration")
    survey = checked_survey(source)
    cells = {each.name: each for each in (*_shown(survey), *survey.all_cells)}
    if cell is not None and cell not in cells:
        raise InputError(f"the survey has no cell {cell!r}; its cells are {some(cells)}")
    return _figure(cells[cell or next(iter(cells))], *view)


def write_priors(survey: Survey, folder: Path) -> Iterator[Path]:
    """Of the first stations, and of a grid's best-covered cell."""
    for cell in _shown(survey):
        path = checked_output(folder / f"{file_stem(cell.name)}.png")
        save(_figure(cell, Canvas()), path)
        yield path


def _shown(survey: Survey) -> list[Cell]:
    return [*survey.cells[:MOST_DRAWN], *([best_covered(survey.region)] if survey.region else [])]


def _figure(cell: Cell, canvas: Canvas, depths: Span | None = None, times: Span | None = None) -> Drawn:
    posterior = cell_posterior(cell)
    summary = {"status": "the prior", "parameterisation": cell.model.name}
    return cell_figure(
        cell.name,
        summary | {"warnings": "; ".join(unsuited(cell, posterior))},
        preview_groups(posterior),
        canvas,
        depths,
        times,
    )
