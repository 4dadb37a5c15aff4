"""Values at a run's cells, drawn on a map: a grid's as squares, stations' as dots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from bayesseis._types import Bools, Floats
from bayesseis.earth.geodesy import continuous
from bayesseis.report.canvas import Canvas, Sheet
from bayesseis.report.geography import frame, label_degrees, squeeze_between
from bayesseis.report.plate import MASKED, WIDTH, colour_bar, letter
from bayesseis.results.places import Places

TRUSTED = Line2D([], [], color="0.25", lw=0.7, ls="--", label="limit of a recovered test pattern")
CROSS: dict[str, Any] = {"ls": "", "marker": "X", "color": "w", "mec": "k", "mew": 0.7, "label": "not converged"}
_MOST_NAMED = 15  # stations


@dataclass(frozen=True, eq=False)
class Chart:
    places: Places
    names: list[str]
    with_axes: bool = False  # fast ones, of which labels keep clear
    focus: Bools | None = None  # the cells that the frame must hold, if not all

    @cached_property
    def lon(self) -> Floats:
        """Without a leap at the date line."""
        grid = self.places.grid
        if grid is None:
            return continuous(self.places.lon)
        return self._west + grid.spacing * grid.locate(self.places.lat, self.places.lon)[1]

    @property
    def _west(self) -> float:
        return 0.0 if self.places.grid is None else (self.places.grid.west + 180) % 360 - 180

    @property
    def _few(self) -> bool:
        return bool(self.places.stations.sum() <= _MOST_NAMED)

    @property
    def _clearance(self) -> float:
        return 0.35 * self.spacing * self.with_axes

    @cached_property
    def squeeze(self) -> float:
        return squeeze_between(self.places.lat.min(), self.places.lat.max())

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south and north."""
        held = slice(None) if self.focus is None else self.focus
        lat, lon, grid = self.places.lat[held], self.lon[held], self.places.grid
        size = max(np.ptp(lat), np.ptp(lon) * self.squeeze)
        margin = max((0.35 if self._few and not grid else 0.08) * size, 0.1) if size else 2.0
        half = 0.5 * grid.spacing if grid else 0.0
        east, north = (np.where(self.places.stations[held], margin / k, half) for k in (self.squeeze, 1))
        box = np.array([[(lon - east).min(), (lon + east).max()], [(lat - north).min(), (lat + north).max()]])
        width, height = np.diff(box)[:, 0] * [self.squeeze, 1]
        least = (0.4, 0.3) if grid else (1.0, 0.55)  # a line of stations needs land around it
        wanting = np.maximum([(least[0] * height - width) / self.squeeze, least[1] * width - height], 0)
        box += 0.5 * wanting[:, None] * [-1, 1]
        return box[0, 0], box[0, 1], max(box[1, 0], -90), min(box[1, 1], 90)

    @property
    def aspect(self) -> float:
        west, east, south, north = self.bounds
        return (north - south) / ((east - west) * self.squeeze)

    @cached_property
    def spacing(self) -> float:
        """Degrees of latitude between neighbours, or a share of the map."""
        points, across = np.column_stack([self.lon * self.squeeze, self.places.lat]), self.bounds[3] - self.bounds[2]
        apart = float(np.median(KDTree(points).query(points, k=[2])[0]))
        return float(np.clip(apart, across / 120, across / 6))

    def figure(self, count: int, abreast: int = 2, canvas: Canvas | None = None) -> tuple[Any, list[Axes]]:
        """Lettered maps, so many abreast unless they are very wide."""
        canvas, columns = canvas or Canvas(), 1 if self.aspect < 0.42 else min(count, abreast)
        rows, width = -(-count // columns), min((WIDTH - 1) / columns, 5.5 / self.aspect, 8 if count > 1 else 5.5)
        figure = canvas.figure((columns * (width + 0.35) + 0.5, rows * (width * self.aspect + 1.25)), "compressed")
        if not (canvas.ax or canvas.fig):
            figure.get_layout_engine().set(w_pad=0.1, h_pad=0.08)  # type: ignore[union-attr, call-arg]
        panels = [canvas.ax or figure.add_subplot(rows, columns, index + 1) for index in range(count)]
        for index, axes in enumerate(panels):
            self.frame(axes)
            axes.tick_params(labelleft=index % columns == 0)
        letter(panels if count > 1 else [])
        return figure, panels

    def frame(self, axes: Axes) -> None:
        frame(axes, *self.bounds, dark=True)
        label_degrees(axes)

    def draw(self, axes: Axes, values: Floats, scale: ScalarMappable, masked: Bools | None = None) -> None:
        hidden = np.isfinite(values) & (False if masked is None else masked)
        grey = ScalarMappable(scale.norm, ListedColormap([MASKED]))
        grid, stations = self.places.grid, self.places.stations
        if grid is not None and scale.cmap.name == "vik":  # its zero is as white as a cell with no value
            axes.patch.set(hatch="////", edgecolor="0.8")
        for shown, look in ((np.where(hidden, 0.0, np.nan), grey), (np.where(hidden, np.nan, values), scale)):
            if grid is not None:
                lon = self._west + grid.spacing * np.arange(grid.columns + 1)
                lat = grid.south + grid.spacing * np.arange(grid.rows + 1)
                laid = self.places.on_grid(shown)
                axes.pcolormesh(lon, lat, laid, zorder=0.5, rasterized=grid.size > 2500, **painted(look))
            if (dots := stations & np.isfinite(shown)).any():
                size = float(np.clip(2500 / stations.sum(), 14, 130))
                faces = look.to_rgba(shown[dots])
                axes.scatter(
                    self.lon[dots], self.places.lat[dots], size, faces, edgecolors="k", linewidths=0.5, zorder=2
                )

    def show(self, axes: Axes, values: Floats, scale: ScalarMappable, label: str, masked: Bools | None = None) -> None:
        """Drawn over their bar of colours, and written out under a few stations, as a lone dot is hard to read."""
        self.draw(axes, values, scale, masked)
        colour_bar(axes, scale, label)
        digits = max(int(np.ceil(1.3 - np.log10(np.ptp(scale.get_clim())))), 0)
        written = self.places.stations & self._few & np.isfinite(values)
        for index in np.flatnonzero(written if masked is None else written & ~masked):
            place = (self.lon[index], self.places.lat[index] - self._clearance)
            value = f"{values[index]:.{digits}f}".replace("-", "\u2212")
            axes.annotate(value, place, (0, -8), textcoords="offset points", ha="center", va="top", size=8)

    def outline(self, axes: Axes, trusted: Floats | None) -> bool:
        on_grid = self.places.on_grid
        return trusted is not None and outline(axes, on_grid(self.lon), on_grid(self.places.lat), on_grid(trusted))

    def cross(self, axes: Axes, marked: Bools) -> None:
        size = float(np.clip(80 / np.sqrt(marked.size), 2, 7))
        axes.plot(self.lon[marked], self.places.lat[marked], "X", color="w", ms=size, mec="k", mew=size / 10, zorder=4)

    def name_stations(self, axes: Axes, values: Floats) -> None:
        for index in np.flatnonzero(self.places.stations & self._few & np.isfinite(values)):
            place, name = (self.lon[index], self.places.lat[index] + self._clearance), self.names[index][:20]
            axes.annotate(name, place, (0, 8), textcoords="offset points", ha="center", size=8, parse_math=False)

    def axes_of(self, axes: Axes, angles: Floats, shown: Bools) -> None:
        """Bars for (cell, 1) directions; for (cell, 2), wedges between the two."""
        cells, reach = np.flatnonzero(shown & np.isfinite(angles).all(axis=1)), 0.48 * self.spacing
        turns = np.radians(np.linspace(angles[cells, 0], angles[cells, -1], 16, axis=1))
        centres = np.column_stack([self.lon[cells], self.places.lat[cells]])[:, None]
        ends = reach * np.stack([np.sin(turns) / self.squeeze, np.cos(turns)], axis=-1)
        if angles.shape[1] == 1:
            bars = list(centres + ends[:, :1] * [[1], [-1]])
            axes.add_collection(LineCollection(bars, colors="w", linewidths=1.8, zorder=3))
            axes.add_collection(LineCollection(bars, colors="k", linewidths=0.9, zorder=3))
        else:
            wedges = np.concatenate([centres, centres + ends, centres, centres - ends], axis=1)
            axes.add_collection(PolyCollection(list(wedges), facecolors="k", edgecolors="w", linewidths=0.25, zorder=3))


def outline(axes: Axes, x: Floats, y: Floats, trusted: Floats) -> bool:
    """The line of `TRUSTED`, where the values pass 0. Returns whether they do."""
    if passes := bool((trusted > 0).any() and (trusted < 0).any()):
        axes.contour(x, y, trusted, [0.0], colors="0.25", linewidths=0.7, linestyles="--", zorder=2)
    return passes


def painted(scale: ScalarMappable) -> dict[str, Any]:
    return {"cmap": scale.cmap, "norm": scale.norm}


def key(figure: Sheet | Axes, masked: str = "", crossed: bool = False, others: tuple[Artist, ...] = ()) -> None:
    """Of the marks that are in use."""
    handles = list(others)
    if masked:
        handles.append(Patch(facecolor=MASKED, label=masked))
    if crossed:
        handles.append(Line2D([], [], ms=7, **CROSS))
    if handles and isinstance(figure, Axes):
        figure.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=8)
    elif handles:
        figure.legend(handles=handles, loc="outside upper center", ncols=4, frameon=False, fontsize=9)
