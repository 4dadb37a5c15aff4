"""What the panels of a cell's figure share. They draw on axes that they are given, from the cell's stored groups."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from bayesseis._style import LINEAR, POSTERIOR, SERIES
from bayesseis._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Groups = Mapping[str, xr.Dataset]

WIDE_ERROR, NARROW_ERROR = "0.85", "0.6"


class Series(NamedTuple):
    """One curve or trace of a data set."""

    label: str
    data: xr.DataArray  # the whole set
    x: Floats
    y: Floats
    sigma: Floats  # with the floor for modelling error
    stated: Floats | None  # see `DataSet.stated`; files of 0.1.0 lack it
    inferred: Floats | None  # the noise that the posterior gives these data
    sampled: Floats | None  # rows of predictions
    linear: Floats | None
    prior: Floats | None = None

    def converted(self, x: Floats, factor: float) -> "Series":
        """Against another axis, and in other units."""
        rows = (None if each is None else factor * each for each in self[5:])
        return Series(self.label, self.data, x, factor * self.y, factor * self.sigma, *rows)

    def taken(self, chosen: Ints) -> "Series":
        rows = (None if each is None else each[..., chosen] for each in self[2:])
        return Series(self.label, self.data, *rows)  # type: ignore[arg-type]

    @property
    def errors(self) -> tuple[tuple[Floats, str], tuple[Floats, str]]:
        """The narrower and the wider, each with its name."""
        wide = (self.sigma, "error as fitted") if self.inferred is None else (self.inferred, "inferred error")
        if self.stated is None:
            return (self.sigma, "error with its floor" * (self.inferred is not None)), wide
        if np.isnan(self.stated).all():
            return (self.sigma, "assumed error"), wide
        return (self.stated, "stated error"), wide

    @property
    def residuals(self) -> Floats | None:
        """The data less the posterior's median prediction, or else the linear one's."""
        rows = self.linear if self.sampled is None else self.sampled
        return None if rows is None else self.y - np.median(rows, axis=0)

    def draw_data(self, axes: "Axes", label: str, number: int = 0) -> None:
        (narrow, name), (wide, other) = self.errors
        axes.vlines(self.x, self.y - wide, self.y + wide, WIDE_ERROR, linewidth=3, label=other, zorder=1)
        axes.vlines(self.x, self.y - narrow, self.y + narrow, "black", linewidth=0.7, label=name)
        axes.plot(self.x, self.y, ls="", ms=2.8, mew=0, label=label, zorder=3, **look_of(number))

    def draw_predictions(self, axes: "Axes", *, labelled: bool, offset: float = 0.0) -> None:
        marker = "_" if self.x.size == 1 else "None"
        if self.sampled is not None:
            low, median, high = np.quantile(self.sampled, [0.05, 0.5, 0.95], axis=0) + offset
            axes.fill_between(self.x, low, high, color=POSTERIOR, alpha=0.35, linewidth=12 * (self.x.size == 1))
            axes.plot(self.x, median, color=POSTERIOR, lw=1, marker=marker, ms=24, label="posterior, 90 %" * labelled)
        if self.prior is not None:
            lines = axes.plot(
                self.x, self.prior.T + offset, color=POSTERIOR, lw=0.5, alpha=0.3, marker=marker, zorder=1
            )
            lines[0].set_label("prior" * labelled)
        if self.linear is not None:
            label = "linear" * labelled
            axes.plot(self.x, self.linear[0] + offset, color=LINEAR, lw=0.9, ls="--", marker=marker, ms=24, label=label)


class Panel(NamedTuple):
    name: str  # by which a user chooses it
    draw: Callable[["Axes"], None]
    residuals: Callable[["Axes"], None] | None = None
    traces: int = 0  # that it holds one under another, against time


def key(axes: "Axes", columns: int = 3) -> None:
    """Above the axes, where it hides no data. A label that comes twice is shown once."""
    handles, labels = axes.get_legend_handles_labels()
    once = dict(sorted(zip(labels, handles, strict=True), key=lambda pair: (pair[0].islower(), "error" in pair[0])))
    look: dict[str, Any] = {
        "frameon": False,
        "fontsize": 8,
        "columnspacing": 1.0,
        "handlelength": 1.4,
        "borderaxespad": 0,
    }
    room = int(axes.bbox.width / axes.figure.dpi / (0.35 + 0.055 * max(map(len, once), default=0)))  # both in inches
    axes.legend(once.values(), once, loc="lower right", bbox_to_anchor=(1, 1), ncols=min(columns, max(room, 2)), **look)


def families(groups: Groups) -> list[str]:
    return list(dict.fromkeys(data.attrs["family"] for data in groups.get("observed_data", xr.Dataset()).values()))


def series_of(groups: Groups, family: str) -> Iterator[Series]:
    constant = groups["constant_data"]
    for name, data in groups["observed_data"].items():
        if data.attrs["family"] != family:
            continue
        sampled, noisy, linear, prior = (
            groups[group][name].values.reshape(-1, data.size) if name in groups.get(group, ()) else None
            for group in ("predictions", "posterior_predictive", "linear", "prior_predictions")
        )
        sigma, numbers = constant[f"{name}_sigma"].values, constant[f"{name}_series"].values
        inferred = None if sampled is None or noisy is None else inferred_errors(noisy - sampled, sigma, numbers)
        stated = constant[f"{name}_stated"].values if f"{name}_stated" in constant else None
        whole = Series(
            "", data, data[data.dims[0]].values, data.values, sigma, stated, inferred, sampled, linear, prior
        )
        for number, label in enumerate(data.attrs["labels"].split("\n")):
            yield whole.taken(np.flatnonzero(numbers == number))._replace(label=label)


def inferred_errors(noise: Floats, sigma: Floats, series: Ints) -> Floats:
    """`sigma`, times the factor within which 68 % of each series' `noise` falls, as the posterior draws it."""
    factors = {
        number: np.nanquantile(np.abs(noise / sigma)[:, series == number], 0.683) for number in np.unique(series)
    }
    return sigma * np.array([factors[number] for number in series])


def one_panel(
    family: str,
    draw: Callable[["Axes", list[Series]], None],
    along: Callable[[list[Series]], list[Series]] | None = list,
) -> Callable[[Groups], list[Panel]]:
    """The `panels` of a data type whose series are drawn together.

    `along` puts them on the axis that they are drawn against; with None they have no residuals to show.
    """

    def panels(groups: Groups) -> list[Panel]:
        if family not in families(groups):
            return []
        series = list(series_of(groups, family))
        is_users = series[0].data.dims == (f"{family}_axis",)  # which only shares the name
        series = along(series) if along and not is_users else series
        residuals = (
            partial(_draw_residuals, series) if (along or is_users) and series[0].residuals is not None else None
        )
        return [Panel(family, lambda axes: (draw_values if is_users else draw)(axes, series), residuals)]

    return panels


def look_of(number: int) -> dict[str, Any]:
    """Of one of many series."""
    return {"color": SERIES[number % len(SERIES)], "marker": "os^Dv"[number // len(SERIES) % 5]}


def _draw_residuals(series: list[Series], axes: "Axes") -> None:
    axes.axhspan(-1, 1, color=WIDE_ERROR, linewidth=0)
    for number, each in enumerate(series):
        assert each.residuals is not None
        axes.plot(each.x, each.residuals / each.errors[1][0], ls="", ms=2.8, mew=0, **look_of(number))
    reach = max(3.0, *np.abs(axes.get_ylim()))
    axes.set(ylim=(-reach, reach), ylabel="residual\n(errors)")


def draw_values(axes: "Axes", series: list[Series]) -> None:
    """Any data, against their axis."""
    for number, each in enumerate(series):
        each.draw_data(axes, "observed")
        each.taken(np.argsort(each.x)).draw_predictions(axes, labelled=not number)
    data = series[0].data
    axes.set_xlabel(data[data.dims[0]].attrs.get("units", ""), parse_math=False)
    axes.set_ylabel(
        f"{data.name} ({data.attrs.get('units')})" if len(data.attrs["units"]) else str(data.name), parse_math=False
    )
    if data.size == 1:
        axes.set_xticks(series[0].x)
    key(axes)
