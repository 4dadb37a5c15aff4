"""The figures that `bayesseis plot` is asked for, and their files."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.report.gallery import Drawing, plot_cell, standard_figures
from bayesseis.report.maps import plot_map
from bayesseis.report.plate import store
from bayesseis.report.province_figure import plot_clusters
from bayesseis.report.section_figure import plot_section
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import Run
from bayesseis.results.volume import Volume

_SLICED = ("vs", "vp", "density", "anisotropy", "dvs", "dvp", "dvpvs", "hit_quality")
_OF_SECTIONS = ("bottom", "earthquakes", "width")


@dataclass(frozen=True)
class FigureChoice:
    """The command's options. If they name no figure, the standard set is meant."""

    maps: Sequence[str] = ()
    depths: Sequence[float] = ()
    sections: Sequence[Sequence[float]] = ()  # latitude and longitude of one end, then of the other
    bottom: float | None = None
    earthquakes: str | None = None
    width: float | None = None
    clusters: int | None = None
    cells: Sequence[str] = ()
    depth_range: tuple[float, float] | None = None
    time_window: tuple[float, float] | None = None
    panels: Sequence[str] | None = None
    limits: tuple[float, float] | None = None
    mask: bool = True
    draw: int | None = None


def write_figures(run: RunLike, choice: FigureChoice, folder: Path, suffix: str) -> Iterator[tuple[Path, list[str]]]:
    """Each file as soon as it is written, with the notes on it."""
    run = as_run(run)
    taken: Counter[str] = Counter()
    for stem, draw in list(_chosen(run, choice)) or standard_figures(run, choice.mask):
        with warnings.catch_warnings(record=True) as caught:
            figure = draw()
        taken[stem.casefold()] += 1
        again = f"-{taken[stem.casefold()]}" * (taken[stem.casefold()] > 1)
        store(figure, path := folder / f"{stem}{again}{f'_draw_{choice.draw}' * (choice.draw is not None)}.{suffix}")
        yield path, [str(warning.message) for warning in caught if warning.category is UserWarning]


def _chosen(run: Run, choice: FigureChoice) -> Iterator[Drawing]:
    """Slices and sections show those of the maps that can have a depth, or else Vs; a run's sections always Vs."""
    is_volume = isinstance(run, Volume)
    in_slices = [name for name in choice.maps if name in _SLICED] or ["dvs" if is_volume else "vs"]
    in_sections = in_slices if is_volume else ["vs"]
    at_depth = {*(in_slices if choice.depths else ()), *(in_sections if choice.sections and is_volume else ())}
    given = {name: value for name in _OF_SECTIONS if (value := getattr(choice, name)) is not None}
    if choice.clusters is not None and is_volume:
        raise InputError("--clusters groups the cells of a run, and this is a tomographic model; leave it out")
    if given and not choice.sections:
        raise InputError(f"--{next(iter(given))} is for sections; add --section LAT1 LON1 LAT2 LON2")
    if choice.limits and len({*choice.maps, *at_depth, *(in_sections if choice.sections else ())}) != 1:
        raise InputError("--limits is for one quantity; give it with one --map, or with --depth or --section")
    if choice.draw is not None and (
        choice.cells or choice.clusters or not (choice.maps or choice.depths or choice.sections)
    ):
        raise InputError("--draw is for maps and sections; give it with --map, --depth or --section alone")

    if (choice.depth_range and not (choice.cells or choice.sections)) or (choice.time_window and not choice.cells):
        raise InputError("--depth-range is for a --cell or a --section, and --time-window for a --cell; name one")
    if choice.panels and not (choice.cells or choice.clusters or choice.maps or choice.depths or choice.sections):
        raise InputError("--panels differ from figure to figure; name one, as with --cell or --map")

    shared: dict[str, Any] = {
        "limits": choice.limits,
        "mask": choice.mask,
        "draw": choice.draw,
        "panels": choice.panels,
    }
    draw_map, draw_section = (partial(f, run, **shared) for f in (plot_map, plot_section))
    yield from ((_stem(name), partial(draw_map, name)) for name in choice.maps if name not in at_depth)
    for name, depth in product(in_slices, choice.depths):
        yield f"{name}_{depth:g}km", partial(draw_map, name, depth)
    for ends, name in product(choice.sections, in_sections):
        prefix = f"{name}_" if is_volume and name in choice.maps else ""
        stem = f"{prefix}section_" + "_".join(f"{degrees:g}" for degrees in ends)
        yield (
            stem,
            partial(draw_section, tuple(ends[:2]), tuple(ends[2:]), quantity=name, depths=choice.depth_range, **given),
        )
    if choice.clusters is not None:
        yield "provinces", partial(plot_clusters, run, choice.clusters, panels=choice.panels)
    view: dict[str, Any] = {"depths": choice.depth_range, "times": choice.time_window, "panels": choice.panels}
    yield from ((file_stem(name), partial(plot_cell, run, name, **view)) for name in choice.cells)


def _stem(formula: str) -> str:
    """
    >>> _stem("mean_vs(0, 10) > 3.2")
    'mean_vs_0_10_over_3.2'
    """
    words = {">": "over", "<": "under", "=": "equal", "/": "per", "*": "times", "+": "plus", "-": "minus"}
    spelled = "".join(f" {words[sign]} " if sign in words else sign for sign in formula)
    return "_".join(re.findall(r"[\w.]+", spelled, re.ASCII)).strip(".")[:100] or "map"
