"""The figures that a run can have, by name."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayesseis._types import Bools, Floats
from bayesseis.earth.model import EARTH_RADIUS
from bayesseis.errors import InputError
from bayesseis.io.file_names import file_stem
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet, Span
from bayesseis.report.cell_figure import cell_figure
from bayesseis.report.maps import chart_of, plot_map
from bayesseis.report.province_figure import plot_clusters
from bayesseis.report.section_figure import SWATH, plot_section
from bayesseis.results.estimates import depth_range, is_sampled, stored_estimate, with_profile
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import Run, checked_file, column_of
from bayesseis.results.store.cell_file import read_groups, read_header
from bayesseis.results.volume import ANOMALIES, Volume

Drawing = tuple[str, Callable[[], Figure]]  # a file's stem, and what draws it
Ends = tuple[tuple[float, float], tuple[float, float]]

DEPTHS = (5.0, 15.0, 30.0, 60.0, 100.0)  # km
_PROVINCES = 5


def plot_cell(
    run: RunLike,
    name: str,
    *,
    depths: Span | None = None,
    times: Span | None = None,
    panels: Names | None = None,
    ax: Axes | None = None,
    fig: Sheet | None = None,
) -> Drawn:
    """Draw a cell's profile over its prior, its Moho, and its fits to the data.

    Parameters
    ----------
    run : a run or its folder.
    name : of the cell.
    depths : the top and the bottom of the profile, km.
    times : the window of the receiver functions, s.
    panels : those to draw, of "profile", "interfaces", "moho", "vpvs" (against the Moho), "dispersion", "rf", "hv",
        "hk", "residuals", "phi", "dt" and any others that the data have. An unknown name lists them all.
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> bs.plot_cell(run, "OK029", depths=(0, 60), panels=["profile", "rf"]).savefig("OK029.pdf")
    """
    if isinstance(run := as_run(run), Volume):
        run.cell(name)  # which says why it has none
    path = checked_file(run, name)
    header = read_header(path)
    assert header is not None
    return cell_figure(name, header.summary, read_groups(path), Canvas(panels, ax, fig), depths, times, for_paper=True)


def standard_figures(run: Run, mask: bool) -> Iterator[Drawing]:
    """Of a single station, its own figure; of more, every map that the run has results for, sections and provinces."""
    profiles = with_profile(run)
    if isinstance(run, Volume):
        yield from _of_volume(run, mask)
        return
    has_axes = np.isfinite(column_of(run, "dt_linear")).any()
    if not profiles.any() and not has_axes:
        raise InputError(f"no cell of {run.path} has a result to draw; see `bayesseis status`")
    if len(run.summary) == 1:
        name = run.summary["cell"].iloc[0]
        yield file_stem(name), partial(plot_cell, run, name)
        return
    names = (
        ["anisotropy"] * bool(has_axes)
        + ["convergence"] * is_sampled(run)
        + ["gravity"] * ("gravity_observed" in run.model)
    )
    names += [name for name in ("radial_crust", "radial_mantle") if f"{name}_median" in run.summary]
    if profiles.any():
        names += ["moho"] * bool(np.isfinite(stored_estimate(run, "moho").value).any()) + ["misfit"]
        kinds = run.summary.get("parameterisation", pd.Series("smooth", run.summary.index))
        is_crust = kinds[profiles].isin(["crust", "smooth"]).any()
        names += ["vpvs", "sediment_thickness", "mean_crust_vs", "mean_mantle_vs"] * (
            is_sampled(run) and bool(is_crust)
        )
        names += [name for name in ("ice_thickness", "vs30") if f"{name}_median" in run.summary]
        share = 1.0 if (bottom := depth_range(run)[1]) == 100 else bottom / 125
        depths = [float(f"{share * depth:.2g}") for depth in DEPTHS]
        yield from ((f"vs_{depth:g}km", partial(plot_map, run, "vs", depth, mask=mask)) for depth in depths)
        for name, ends in _sections(run, profiles).items():
            # A few stations are all shown, however far from the line.
            width = np.pi * EARTH_RADIUS if profiles.sum() <= 8 and chart_of(run).places.grid is None else SWATH
            yield name, partial(plot_section, run, *ends, mask=mask, width=width)
    yield from ((name, partial(plot_map, run, name, mask=mask)) for name in names)
    if profiles.sum() >= 6:
        yield "provinces", partial(plot_clusters, run, min(_PROVINCES, int(profiles.sum()) // 3))


def in_view(volume: Volume) -> Bools:
    """The nodes that are resolved or, if none is, all."""
    return volume.resolved | ~volume.resolved.any()


def slice_depths(volume: Volume, name: str, count: int) -> Floats:
    """Of the layers that have something resolved, so many, but for the top and the deepest."""
    shown = (np.isfinite(volume.values(name)) & in_view(volume)).sum(axis=0)
    if not (depths := volume.depths[shown >= 0.3 * shown.max(initial=1)]).size:
        return volume.depths[:1]
    return depths[np.unique(np.round(np.linspace(0.1, 0.8, count) * (depths.size - 1)).astype(int))]


def volume_sections(volume: Volume, mask: bool = True) -> Iterator[Drawing]:
    draw = partial(plot_section, volume, mask=mask and bool(volume.resolved.any()))
    for quantity in filter(volume.has, ANOMALIES):
        bottom = float(volume.depths[np.isfinite(volume.values(quantity)).any(axis=0)][-1])
        for name, ends in _sections(volume, np.asarray(in_view(volume).any(axis=1))).items():
            yield f"{quantity}_{name}", partial(draw, *ends, quantity=quantity, bottom=bottom)


def _of_volume(volume: Volume, mask: bool) -> Iterator[Drawing]:
    draw = partial(plot_map, volume, mask=mask)
    for name in filter(volume.has, ANOMALIES):
        yield from ((f"{name}_{z:g}km", partial(draw, name, z)) for z in slice_depths(volume, name, 5))
    yield from ((name, partial(draw, name)) for name in filter(volume.has, ("moho", "vertical_delay")))
    yield from volume_sections(volume, mask)


def _sections(run: Run, known: Bools) -> dict[str, Ends]:
    """Through a grid's middle both ways, or between the two stations farthest apart."""
    chart = chart_of(run)
    lat, lon = chart.places.lat[known], chart.lon[known]
    if np.ptp(lon) > 170:
        return {}
    if chart.places.grid is None:
        first = np.argmax(np.hypot(lat - lat.mean(), chart.squeeze * (lon - lon.mean())))
        apart = np.hypot(lat - lat[first], chart.squeeze * (lon - lon[first]))
        west, east = sorted((int(first), int(apart.argmax())), key=lon.__getitem__)
        return {"section": ((lat[west], lon[west]), (lat[east], lon[east]))} if apart.max() > 1e-3 else {}
    middle = np.argmin(np.hypot(lat - np.median(lat), lon - np.median(lon)))
    across, up = lon[lat == lat[middle]], lat[lon == lon[middle]]
    sections = {
        "section_west_east": ((lat[middle], across.min()), (lat[middle], across.max())),
        "section_south_north": ((up.min(), lon[middle]), (up.max(), lon[middle])),
    }
    return {name: ends for name, ends in sections.items() if ends[0] != ends[1]}
