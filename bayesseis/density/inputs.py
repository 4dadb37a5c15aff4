"""From a configuration to gravity in the region's cells, and the seismic model on a plane around them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from bayesseis._types import Bools, Floats
from bayesseis.config.reading import Configuration, opened_config, validated
from bayesseis.config.text import KeyPath
from bayesseis.data.gridding import Lattice, cell_means, filled, node_weights
from bayesseis.data.maps import Field
from bayesseis.density.config import Assumptions, CrustSettings, DensityConfig
from bayesseis.density.merging import QUANTITIES, Estimates, Surface, merge
from bayesseis.density.sources import SeismicSources
from bayesseis.earth.geodesy import DEGREE, positions, within
from bayesseis.earth.grid import Grid
from bayesseis.earth.plane import Plane
from bayesseis.forward.lithosphere import MANTLE_BASE, Observer
from bayesseis.io.files import quoted
from bayesseis.io.maps.field import anomaly_named, gravity_height, read_field
from bayesseis.io.models.mantle import read_mantle
from bayesseis.io.notes import Notes, counted
from bayesseis.results.store.volume_file import provenance

_FARTHEST = 3500.0  # km from the centre, where the projection stretches lengths by 4 %
_MOST_NODES = 2_000_000
_FEWEST_CELLS = 50
_THINNEST = 2.0  # km of crystalline crust


@dataclass(frozen=True, eq=False)
class DensityInputs:
    """Surfaces are on the observer's plane, in km below sea level; land is taken to lie at sea level."""

    grid: Grid
    observer: Observer
    places: Floats  # of the grid's cells on the plane
    gravity: Floats  # in each of them; NaN where there is none
    fitted: Bools
    surfaces: dict[str, Surface]  # of those `QUANTITIES` that are given
    floor: Floats  # of the sea, or 0
    basement: Floats
    provinces: Floats  # which density curve holds: 0 for the general one
    mantle: tuple[Floats, list[Floats]] | None  # depths, and Vp/Vs at each less its mean
    notes: Notes
    assumptions: Assumptions
    crust: CrustSettings
    provenance: dict[str, Any]

    @property
    def moho(self) -> Surface:
        return self.surfaces["moho"]

    def described(self) -> Iterator[str]:
        (rows, columns), plane = self.grid.shape, self.observer.plane
        yield f"{rows} x {columns} cells, of which {self.fitted.sum():,} are fitted"
        yield f"with their margins, {plane.shape[0]} x {plane.shape[1]} of {plane.spacing:.3g} km on the map"


def load_inputs(configuration: Configuration) -> DensityInputs:
    opener = opened_config(configuration, "density")
    text = opener.text
    config = validated(DensityConfig, text.values, (), text)
    grid = config.grid
    plane = Plane.around(grid, config.margin) if grid.columns * grid.spacing <= 180 else None
    if plane is None or np.hypot(*plane.project(grid.lat, grid.lon).T).max() > _FARTHEST:
        raise text.error(
            ("lat",), f"the region reaches over {_FARTHEST:g} km from its centre, too far for a flat map; split it"
        )
    if np.prod(plane.shape) > _MOST_NODES:
        problem = f"with its margins the region has {np.prod(plane.shape):,} cells, over the limit of {_MOST_NODES:,}"
        raise text.error(("spacing",), f"{problem}; widen spacing, or narrow margin")
    sources, places = SeismicSources(config, opener, plane), plane.project(grid.lat, grid.lon)
    gravity, height, blur = _gravity(sources, grid)
    fitted, heights, elevation = np.isfinite(gravity), np.zeros(plane.shape), None
    if config.topography:
        land = read_field(
            sources.open(("topography",), config.topography.file), config.topography, "topography", sources.notes
        )
        heights = _on_plane(sources, ("topography",), land, places)
        fitted &= config.sea | (plane.sample(heights, places, order=1) >= 0)
        if fitted.sum() < _FEWEST_CELLS <= np.isfinite(gravity).sum():
            problem = f"only {counted(int(fitted.sum()), 'cell')} with gravity are on land"
            raise text.error(("topography",), f"{problem}; set sea = true, or widen the region")

        def elevation(lat: Floats, lon: Floats) -> Floats:
            return plane.sample(heights, np.nan_to_num(plane.project(lat, lon), posinf=0.0), order=1)

    given = {"moho": sources.moho(elevation), "vpvs": sources.vpvs(), "sediment": sources.sediment()}
    given |= {name: sources.of_run(name) for name in QUANTITIES if name not in given}
    surfaces = merge(given, plane)
    _check_merged(sources, "moho", given["moho"], surfaces.get("moho"), places[fitted])
    moho, sediment = surfaces["moho"], surfaces.get("sediment")
    covered = plane.sample(moho.covered.astype(float), places, order=0) > 0
    if lacking := int((fitted & ~covered).sum()):
        sources.notes.add(f"{lacking:,} of the {grid.size:,} cells have no Moho, and get no density")
    fitted &= covered
    if fitted.sum() < _FEWEST_CELLS:
        where = " on land" * bool(config.topography and not config.sea)
        problem = f"{counted(int(fitted.sum()), 'cell')}{where} have both gravity and a Moho"
        raise text.error(
            ("spacing",), f"only {problem}, and {_FEWEST_CELLS} are needed; widen the region, or make spacing finer"
        )
    for name in (name for name in given if name != "moho" and (name in surfaces or name in ("vpvs", "sediment"))):
        _check_merged(sources, name, given[name], surfaces.get(name), places[fitted])
    floor = np.maximum(-heights, 0)
    basement = floor + (np.maximum(sediment.values, 0) if sediment else 0)
    if (thin := (plane.sample(moho.values - basement, places[fitted], order=1) < _THINNEST).mean()) > 0.1:
        raise text.error(
            ("moho",), f"the Moho is above the basement in {thin:.0%} of the region; check the units of both"
        )
    if thin:
        sources.notes.add(f"the basement is raised to {_THINNEST:g} km above the Moho in {thin:.1%} of the region")
    np.maximum(moho.values, floor + _THINNEST, out=moho.values)
    basement = np.minimum(basement, moho.values - _THINNEST)
    model = surfaces, floor, basement, _provinces(sources), _mantle(sources, places[fitted])
    observer = Observer(plane, height, blur)
    settings = config.assumptions, config.crust, provenance(config, opener.folder.checksums)
    return DensityInputs(grid, observer, places, gravity, fitted, *model, sources.notes, *settings)


def _gravity(sources: SeismicSources, grid: Grid) -> tuple[Floats, float, float]:
    """In each cell; its height; and the deviation in km of a Gaussian that smooths as the data and averaging do."""
    entry, notes = sources.config.gravity, sources.notes
    given = read_field(sources.open(("gravity",), entry.file), entry, "gravity", notes)
    if (kind := anomaly_named(given.label)) not in (None, "bouguer"):
        problem = f"{quoted(given.label)} reads as {kind} gravity, whose topography or root is not modelled"
        raise sources.opener.text.error(("gravity",), f"{problem}; give a Bouguer anomaly")
    lattice, known = Lattice.of(given.lat, given.lon), np.isfinite(given.values)
    if lattice and max(lattice.steps) > 1.01 * grid.spacing:
        notes.add(
            f"its nodes are {max(lattice.steps):.3g} degrees apart, so the cells between show nothing new", given.source
        )
        values, variance = lattice.at(given.values, grid.lat, grid.lon), np.prod(lattice.steps) * DEGREE**2 / 6
    else:
        pairs = node_weights(grid, given.lat[known], given.lon[known]).tocoo()
        offsets = positions(grid.lat, grid.lon)[pairs.row] - positions(given.lat[known], given.lon[known])[pairs.col]
        values = cell_means(grid, given)[0]
        variance = (
            np.average((offsets**2).sum(axis=1), weights=pairs.data) / 2
            if pairs.nnz > np.isfinite(values).sum()
            else 0.0
        )
    if np.isnan(values).all():
        raise sources.outside(("gravity",), given)
    if not np.nanstd(values):
        raise sources.opener.text.error(
            ("gravity",), f"{given.source} has one value everywhere; check which column is read"
        )
    if holes := int(np.isnan(values).sum()):
        notes.add(f"{holes:,} of the {grid.size:,} cells have no gravity, and get no density", given.source)
    height = gravity_height(given, entry.height if "height" in entry.model_fields_set else None, notes)
    return values, height, float(np.sqrt(variance + 2 * np.log(2) * (entry.smoothing / (2 * np.pi)) ** 2))


def _on_plane(sources: SeismicSources, key: KeyPath, given: Field, places: Floats) -> Floats:
    """A map with its holes filled. Nodes that are in no rows and columns count where they are the nearest."""
    plane, known = sources.plane, np.isfinite(given.values)
    if lattice := Lattice.of(given.lat, given.lon):
        values = lattice.at(given.values, *plane.geographic, plane.spacing)
    elif known.sum() > 4:
        tree = KDTree(positions(given.lat[known], given.lon[known]))
        gap, nearest = tree.query(positions(*plane.geographic))
        values = np.where(
            gap < 2 * np.median(tree.query(tree.data[:5000], k=[4])[0]), given.values[known][nearest], np.nan
        )
    else:
        values = np.full(len(plane.places), np.nan)
    values = values.reshape(plane.shape)
    if not _share(sources, np.isfinite(values), places, given.source):
        raise sources.outside(key, given)
    return filled(values)


def _share(sources: SeismicSources, covered: Bools, places: Floats, name: str) -> float:
    share = float(sources.plane.sample(covered.astype(float), places, order=0).mean())
    if 0 < share < 0.98:
        sources.notes.add(f"values of {name} cover {share:.0%} of the region, and are continued smoothly over the rest")
    return share


def _check_merged(
    sources: SeismicSources, name: str, estimates: list[Estimates], surface: Surface | None, places: Floats
) -> None:
    """Refuse a surface that misses the region, and note how the others were made."""
    what = QUANTITIES[name].words
    if not estimates:
        sources.notes.add(f"no {what} is given, so its attraction stays in the residual")
        return
    if surface is None or (
        len(places) and not sources.plane.sample(surface.covered.astype(float), places, order=0).any()
    ):
        raise sources.outside((name if name in sources.opener.text.values else "run",), estimates[0].field)
    if name != "moho":
        _share(sources, surface.covered, places, what)
    for source, step in surface.joins:
        if step is None:
            sources.notes.add(f"its map of {what} is not used, as earlier ones cover all of it", source)
        else:
            how = "joined to them smoothly" if name == "sediment" else "shifted by that, and joined to them smoothly"
            sources.notes.add(f"earlier maps of {what} exceed it by {step:.2g}; it is {how}", source)
    error = surface.error
    if error.values.size:
        words = f"{counted(error.values.size, 'site')}, as varying by {error.sd:.2g} over {error.length:.0f} km"
        sources.notes.add(f"{what} is kriged from {words}, with a median error of {np.median(error.errors):.2g}")
    elif not surface.scale.any() and name != "sediment":
        sources.notes.add(f"{what} has no stated error, so it counts as exact; give its entry a sigma")
    if surface.overridden:
        sources.notes.add(f"{counted(surface.overridden, 'point')} of {what} overridden")
    for source, correlation in surface.correlations.items():
        sources.notes.add(f"its errors of the Moho and of Vp/Vs correlate at {correlation:.2f}", source)


def _provinces(sources: SeismicSources) -> Floats:
    plane, which = sources.plane, np.zeros(len(sources.plane.places))
    lat, lon = plane.geographic
    for number, province in enumerate(sources.config.sediment.province, start=1):
        inside = within(province.polygon, lat, lon)
        if not inside.any():
            raise sources.opener.text.error(
                ("sediment", "province", number - 1), "the polygon lies outside the region; give [latitude, longitude]"
            )
        which[inside] = number
    return which.reshape(plane.shape)


def _mantle(sources: SeismicSources, places: Floats) -> tuple[Floats, list[Floats]] | None:
    if sources.config.mantle is None:
        if not sources.of_run("mantle_vs"):
            sources.notes.add("no mantle model is given, so its attraction stays in the residual")
        return None
    model = read_mantle(sources.open(("mantle",), sources.config.mantle), MANTLE_BASE, sources.notes)
    if model.depths[0] > 100 or model.depths[-1] < 150:
        span = f"its depths span {model.depths[0]:g} to {model.depths[-1]:g} km"
        sources.notes.add(
            f"{span}, so other mantle above {MANTLE_BASE:g} km stays in the residual", sources.config.mantle
        )
    held = [np.isfinite(each.values).any() for each in model.ratios]
    layers = [
        _on_plane(sources, ("mantle",), each, places) if has else np.zeros(sources.plane.shape)
        for each, has in zip(model.ratios, held, strict=True)
    ]
    return model.depths, [layer - sources.plane.sample(layer, places, order=1).mean() for layer in layers]
