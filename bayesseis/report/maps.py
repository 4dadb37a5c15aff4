"""Maps of a run: a quantity beside its uncertainty, and the maps by which to judge the run."""

from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy import ndimage

from bayesseis._types import Bools, Floats
from bayesseis.errors import InputError
from bayesseis.report.canvas import Canvas, Drawn, Names, Sheet
from bayesseis.report.chart import TRUSTED, Chart, key
from bayesseis.report.plate import scale_for, with_units
from bayesseis.results.draws import Quantity
from bayesseis.results.estimates import Estimate, described, drawn_estimate, estimate, is_claim, is_sampled
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import Run, check_ended, column_of, places_of
from bayesseis.results.volume import Volume
from bayesseis.targets.dataset import POOR_FIT

Panel = tuple[Floats, str, str, tuple[float, float] | None]  # values, label, kind of colours, limits

_PANELS = ("value", "error")


def plot_map(
    run: RunLike,
    quantity: Quantity = "moho",
    depth: float | None = None,
    *,
    limits: tuple[float, float] | None = None,
    mask: bool = True,
    draw: int | None = None,
    panels: Names | None = None,
    ax: Axes | None = None,
    fig: Sheet | None = None,
) -> Drawn:
    """Map a quantity's posterior median beside its standard deviation.

    Parameters
    ----------
    run : a run or its folder. One without posteriors shows its linear model and linearised errors.
    quantity : "vs", "vp" or "density" with a depth; "moho", "vpvs", "anisotropy" or anything that `Run.derive` takes;
        a statement, whose probability is mapped; or "misfit", "convergence" or "gravity". A tomographic model has
        "dvs", "dvp", "dvpvs", "vs", "anisotropy" and "hit_quality" with a depth, or "moho" and "vertical_delay".
    depth : km under the surface.
    limits : the values at the ends of the colour scale.
    mask : grey out what the data have neither narrowed nor moved from the prior.
    draw : of a grid with ``lateral = true``, show this one of its regional draws, from 0 to 999.
    panels : "value", "error" or both. For a probability, misfit, convergence or gravity, they are its two maps.
    ax : axes in which to draw one panel, by default the first.
    fig : a figure or subfigure to draw in, in place of a new one.

    Returns
    -------
    `ax` if it is given, and otherwise the matplotlib figure.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> figure = bs.plot_map(run, "vs", depth=10)
    """
    run, canvas = as_run(run), Canvas(panels, ax, fig)
    if draw is not None:
        return plot_estimate(run, drawn_estimate(run, quantity, depth, draw), limits, False, canvas)
    special = {"misfit": _misfit, "convergence": _convergence, "gravity": _gravity}
    if not isinstance(run, Volume) and (quantity in special or is_claim(quantity)):
        if depth is not None:
            raise InputError(f"{quantity} takes no depth; only vs, vp, density and anisotropy have one")
        maps = special[str(quantity)](run) if quantity in special else _chance(run, quantity)
        return plot_panels(run, [(*panel[:3], limits or panel[3]) for panel in maps], str(quantity), canvas)
    return plot_estimate(run, estimate(run, quantity, depth), limits, mask, canvas)


def chart_of(run: Run) -> Chart:
    focus = None
    if isinstance(run, Volume) and run.resolved.any():  # its margins are there only to take up what lies outside
        focus = ndimage.binary_dilation(run.resolved.any(axis=1).reshape(run.grid.shape), iterations=2).ravel()
    return Chart(places_of(run), list(run.summary["cell"]), focus=focus)


def unconverged(run: Run) -> Bools:
    return np.asarray(run.summary["status"] == "unconverged")


def plot_estimate(run: Run, found: Estimate, limits: tuple[float, float] | None, mask: bool, canvas: Canvas) -> Drawn:
    if np.isnan(found.value).all():
        raise InputError(f"no finished cell of {run.path} has a {found.label}; choose another map")
    chart, hidden = chart_of(run), found.unconstrained & np.isfinite(found.value) & mask
    chart, crossed = replace(chart, with_axes=found.fast is not None), unconverged(run) & np.isfinite(found.value)
    names = canvas.chosen(_PANELS[: 1 + bool(np.isfinite(found.sd).any())])
    figure, drawn = chart.figure(len(names), canvas=canvas)
    panels, marks = dict(zip(names, drawn, strict=True)), list[Artist]()
    kind = found.colours or ("velocity" if found.units == "km/s" else "amount")
    shown = found.value if hidden[np.isfinite(found.value)].all() else found.value[~hidden]
    scale = scale_for(_widened(shown, found.sd), kind, limits)
    scale.set_array(shown[np.isfinite(shown)])
    chart.name_stations(drawn[0], found.value)
    if axes := panels.get("value"):
        chart.show(axes, found.value, scale, with_units(found.value_label, found.units), hidden)
        chart.cross(axes, crossed)
        marks += [TRUSTED] * chart.outline(axes, found.trusted)
        if found.fast is not None:
            chart.axes_of(axes, found.fast[:, :1], ~hidden)
            marks.append(Line2D([], [], color="k", label="fast axis"))
    if axes := panels.get("error"):
        chart.show(axes, found.sd, scale_for(found.sd, "uncertainty"), with_units(found.error_label, found.units))
        if found.fast is not None:
            chart.axes_of(axes, found.fast[:, 1:], ~hidden)
            marks.append(Patch(color="k", label="90 % interval of the axis"))
    reason, has_value = (
        "not constrained by the data" if found.fast is None else "no fast axis resolved",
        "value" in panels,
    )
    key(
        canvas.drawn(figure), reason * bool(has_value and hidden.any()), bool(has_value and crossed.any()), tuple(marks)
    )
    return canvas.drawn(figure)


def _widened(values: Floats, sd: Floats) -> Floats:
    """Colours span four typical standard deviations at least, lest noise should look like structure."""
    if np.isnan(sd).all():
        return values
    low, high, least = np.nanmin(values), np.nanmax(values), 4 * np.nanmedian(sd)
    if high - low >= least:
        return values
    first = max(float(low + high - least) / 2, 0.0 if low >= 0 else -np.inf)
    return np.array([first, first + least])


def plot_panels(run: Run, panels: list[Panel], name: str, canvas: Canvas) -> Drawn:
    known = {key: panel for key, panel in zip(_PANELS, panels, strict=False) if np.isfinite(panel[0]).any()}
    if not known:
        raise InputError(f"no finished cell of {run.path} has a result for {name}; choose another map")
    chart, panels = chart_of(run), [known[key] for key in canvas.chosen(list(known))]
    figure, maps = chart.figure(len(panels), canvas=canvas)
    for axes, (values, label, kind, limits) in zip(maps, panels, strict=True):
        chart.show(axes, values, scale_for(values, kind, limits), label)
        chart.cross(axes, unconverged(run) & np.isfinite(values))
    chart.name_stations(maps[0], panels[0][0])
    key(canvas.drawn(figure), crossed=bool(unconverged(run).any()))
    return canvas.drawn(figure)


def _misfit(run: Run) -> list[Panel]:
    misfits = {"posterior": column_of(run, "posterior_misfit"), "linear model": column_of(run, "linear_misfit")}
    return [
        (values, f"worst misfit of the {name} (poor over {POOR_FIT:g})", "uncertainty", (0, 1.5 * POOR_FIT))
        for name, values in misfits.items()
    ]


def _convergence(run: Run) -> list[Panel]:
    return [
        (column_of(run, "rhat_max"), "largest R-hat (passes under 1.02)", "uncertainty", (1.0, 1.05)),
        (column_of(run, "ess_min"), "fewest effective draws (passes over 400)", "plenty", (0, 600)),
    ]


def _gravity(run: Run) -> list[Panel]:
    if "gravity_observed" not in run.model:
        check_ended(run, "gravity")
        return []
    observed = run.model["gravity_observed"].to_numpy()
    predicted = run.model["gravity_linear"].isel(iteration=-1).to_numpy()
    limits = scale_for(observed, "difference").get_clim()
    return [
        (observed, "filtered gravity (mGal)", "difference", limits),
        (observed - predicted, "residual of the linear model (mGal)", "difference", limits),
    ]


def _chance(run: Run, statement: Quantity) -> list[Panel]:
    if not is_sampled(run):
        raise InputError(f"{run.path} has no posteriors to give a probability; finish the run without --linear-only")
    table, label = run.probability(statement), described(statement)[0]
    return [
        (table["probability"].to_numpy(), f"probability of {label}", "chance", (0, 1)),
        (table["prior"].to_numpy(), "its probability without the data", "chance", (0, 1)),
    ]
