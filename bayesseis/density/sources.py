"""The files and runs that a density configuration names, as estimates of each quantity."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayesseis._types import Floats
from bayesseis.config.files import Opener
from bayesseis.config.text import KeyPath
from bayesseis.data.gridding import Lattice
from bayesseis.data.maps import Field
from bayesseis.density.config import DensityConfig, MohoEntry, RatioEntry, ThicknessEntry
from bayesseis.density.kriging import MOST_POINTS
from bayesseis.density.merging import Estimates
from bayesseis.density.runs import run_estimates
from bayesseis.earth.plane import Plane
from bayesseis.errors import InputError
from bayesseis.io.files import InputFile
from bayesseis.io.maps.field import read_field
from bayesseis.io.models.published import Published, read_published
from bayesseis.io.notes import Notes, counted
from bayesseis.results.opening import open_run

Elevation = Callable[[Floats, Floats], Floats]  # km above sea level, negative at sea, at latitudes and longitudes


@dataclass(eq=False)
class SeismicSources:
    config: DensityConfig
    opener: Opener
    plane: Plane
    notes: Notes = field(default_factory=Notes)
    _published: dict[str, Published] = field(default_factory=dict)

    def open(self, key: KeyPath, name: str) -> InputFile:
        return self.opener.one(key[:2], name)

    def _read(self, key: KeyPath, name: str, notes: Notes | None = None) -> Published:
        if name not in self._published:
            file, notes = self.open(key, name), notes or self.notes
            self._published[name] = read_published(file, notes, lambda other: self.open(key, other))
        return self._published[name]

    def _station_ratios(self, key: KeyPath, name: str) -> Field | None:
        """The Vp/Vs, with its errors, that a table of Moho depths holds. The reader's notes count only if it does."""
        points = self._read(key, name, notes := Notes()).points
        if points is None or points.names is not None or np.isnan(points.values["vpvs"]).all():
            return None
        self.notes.extend(notes.entries())
        return Field(points.lat, points.lon, points.values["vpvs"], points.values["vpvs_error"], name)

    def moho(self, elevation: Elevation | None) -> list[Estimates]:
        """Below sea level."""
        found = []
        for index, entry in enumerate(self.config.moho):
            (_, grid, points), key, below = self._read(("moho", index), entry.file), ("moho", index), entry.below
            if points is not None and points.names is None:
                own = Field(points.lat, points.lon, points.values["moho"], points.values["moho_error"], entry.file)
            elif grid is not None and np.isfinite(grid.moho).any():
                own = Field(grid.lat, grid.lon, grid.moho - np.fmax(grid.elevation, 0), np.nan * grid.moho, entry.file)
                below = "sea level"
            else:
                raise self.opener.text.error(
                    key, f"{entry.file} has no Moho depths with latitudes and longitudes; give such a file"
                )
            if below == "surface":
                if elevation is None:
                    raise self.opener.text.error(key, 'below = "surface" needs the height of the land; add topography')
                own = replace(own, values=own.values - elevation(own.lat, own.lon))
            elif below is None:
                self.notes.add('depths are taken from sea level; for thicknesses, set below = "surface"', entry.file)
            found.append(self._estimates(key, own, entry))
        if cells := self._run.get("moho"):
            own = cells.field
            if elevation is None:
                self.notes.add("with no topography, its depths are taken from sea level", own.source)
            land = np.maximum(elevation(own.lat, own.lon), 0) if elevation else 0.0
            found.append(replace(cells, field=replace(own, values=own.values - land)))
        return found

    def vpvs(self) -> list[Estimates]:
        found = []
        if self.config.vpvs is not None:
            for index, entry in enumerate(self.config.vpvs):
                found.append(self._estimates(("vpvs", index), self._ratios(("vpvs", index), entry), entry))
            return found
        for index, moho in enumerate(self.config.moho):
            if ratios := self._station_ratios(("moho", index), moho.file):
                entry = RatioEntry.model_validate({"file": moho.file, "kind": moho.kind})
                found.append(self._estimates(("moho", index), ratios, entry))
        return found + self.of_run("vpvs")

    def _ratios(self, key: KeyPath, entry: RatioEntry) -> Field:
        if not (entry.column or entry.columns or entry.where):
            with suppress(InputError):  # it may be no table of stations
                if own := self._station_ratios(key, entry.file):
                    return own
        return read_field(self.open(key, entry.file), entry, "Vp/Vs", self.notes)

    def sediment(self) -> list[Estimates]:
        found = []
        for index, entry in enumerate(self.config.sediment.thickness):
            key = ("sediment", "thickness", index)
            file = self.open(key, entry.file)
            if b"top_mantle" in file.content[:2000] or file.name.lower().endswith(".bnds"):
                grid = self._read(key, entry.file).grid
                assert grid is not None
                own = Field(grid.lat, grid.lon, grid.sediment, np.nan * grid.sediment, entry.file)
            else:
                own = read_field(file, entry, "sediment", self.notes)
            found.append(self._estimates(key, own, entry))
        return [each for each in found or self.of_run("sediment") if np.isfinite(each.field.values).any()]

    def _estimates(self, key: KeyPath, own: Field, entry: MohoEntry | RatioEntry | ThicknessEntry) -> Estimates:
        """A lattice is a map, unless it states errors and is small enough to be kriged, as a run's cells are."""
        inside = self.plane.holds(self.plane.project(own.lat, own.lon)) & np.isfinite(own.values)
        override, lattice = getattr(entry, "override", 0.0), Lattice.of(own.lat, own.lon)
        if entry.kind == "map" and (lattice is None or override):
            problem = (
                "only points can override"
                if override
                else f"the nodes of {own.source} are not in even rows and columns"
            )
            raise self.opener.text.error(key, f'{problem}; remove kind = "map"')
        stated = np.isfinite(own.sigma[inside]).any()
        if override or entry.kind == "points" or (entry.kind is None and stated and inside.sum() <= MOST_POINTS):
            lattice = None
        if not (np.isfinite(lattice.at(own.values, *self.plane.geographic)).any() if lattice else inside.any()):
            raise self.outside(key, own)
        if entry.sigma is not None:
            own = replace(own, sigma=np.where(np.isnan(own.sigma), entry.sigma, own.sigma))
        what = {MohoEntry: "the Moho", RatioEntry: "Vp/Vs", ThicknessEntry: "sediment"}[type(entry)]
        form = (
            f"a map of {what}, every {max(lattice.steps):.3g} degrees"
            if lattice
            else f"{counted(int(inside.sum()), 'point')} of {what}"
        )
        self.notes.add(form, own.source)
        return Estimates(own, lattice, override)

    def outside(self, key: KeyPath, own: Field) -> InputError:
        extent = (
            f"latitudes {own.lat.min():g} to {own.lat.max():g} and longitudes {own.lon.min():g} to {own.lon.max():g}"
        )
        return self.opener.text.error(
            key, f"{own.source} has no value in the region: it spans {extent}; check lat and lon in both"
        )

    def of_run(self, name: str) -> list[Estimates]:
        """If there is a run, and it knows that quantity somewhere."""
        own = self._run.get(name)
        return [own] if own and np.isfinite(own.field.values).any() else []

    @cached_property
    def _run(self) -> dict[str, Estimates]:
        if self.config.run is None:
            return {}
        try:
            found = run_estimates(open_run(self.opener.folder.root / self.config.run), self.config.run, self.notes)
        except InputError as error:
            raise self.opener.text.error(("run",), str(error)) from None
        self.open(("run",), f"{self.config.run}/summary.csv")
        own = found["moho"].field
        if not self.plane.holds(self.plane.project(own.lat, own.lon)).any():
            raise self.outside(("run",), own)
        return found
