"""From [grid] and its files to a region of cells."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayesseis.config.entries import FileSet
from bayesseis.config.files import Folder, Match, PatternError, passing_over_text
from bayesseis.config.text import KeyPath
from bayesseis.data.gravity import GravityMap, GravitySettings
from bayesseis.data.gridding import cell_means
from bayesseis.data.maps import Field, VelocityMap
from bayesseis.data.observations import (
    AzimuthalTerms,
    DispersionCurve,
    Kind,
    ReceiverFunction,
    SplittingMeasurement,
    Wave,
)
from bayesseis.earth import rocks
from bayesseis.earth.grid import Grid
from bayesseis.earth.model import DENSITY, LayeredModel
from bayesseis.earth.model_grid import NEAR_SURFACE, ModelGrid
from bayesseis.earth.reference import upper_mantle
from bayesseis.errors import InputError
from bayesseis.inversion.cell import Cell
from bayesseis.io.dispersion.overlap import MapOverlap, note_disagreement
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.maps.dispersion import read_maps
from bayesseis.io.maps.field import anomaly_named, read_field
from bayesseis.io.models.density import read_contrast
from bayesseis.io.models.gridded import read_model_grid
from bayesseis.io.models.layered import model_in
from bayesseis.io.notes import Notes, counted, some
from bayesseis.io.rf.any_format import read_rf
from bayesseis.io.rf.pulses import check_pulses
from bayesseis.io.splitting.measurements import read_splitting_table
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.priors import Site, sites
from bayesseis.survey.region.schema import GridConfig
from bayesseis.survey.schema import Settings
from bayesseis.targets.anisotropy.files import MAX_MEASUREMENTS, of_grid
from bayesseis.targets.dispersion.blending import blend
from bayesseis.targets.dispersion.reconciling import reconciled
from bayesseis.targets.rf.smoothing import smooth, stack_station

_CRUST_VP = 6.4  # km/s, an average continent's
_Curves = dict[str | None, list[DispersionCurve]]  # by the entry's range


@dataclass(eq=False)
class GridReader:
    config: GridConfig
    shared: Settings
    folder: Folder
    error: Callable[[KeyPath, str], InputError]  # at a key of [grid]
    notes: Notes = field(default_factory=Notes)

    def region(self) -> Region:
        grid = self.config.grid
        sections = {name: getattr(self.shared, name) for name in Settings.model_fields}
        curves, azimuthal = self._dispersion()
        columns = grid.names(), grid.lat.tolist(), grid.lon.tolist(), curves, self._rf(), self._splitting(), azimuthal
        cells = tuple(
            Cell(name, lat, lon, own_curves, traces, splitting, terms, **site._asdict(), **sections)
            for name, lat, lon, own_curves, traces, splitting, terms, site in zip(*columns, self._sites(), strict=True)
        )
        if empty := [cell.name for cell in cells if not cell.has_data]:
            self.notes.add(f"{counted(len(empty), 'cell')} with no seismic data will get no model: {some(empty)}")
        return Region(grid, cells, self._gravity(), self.config.linear)

    def _open(self, key: KeyPath, pattern: str) -> InputFile:
        try:
            file = self.folder.open(self.folder.one(pattern))
        except PatternError as error:
            raise self.error(key, f"{key[0]} {error}") from None
        self.folder.record(file)
        return file

    def _files(self, key: KeyPath, entry: FileSet, seen: set[str]) -> Iterator[tuple[Match, InputFile]]:
        """Each file once for each way of reading it."""
        try:
            matches = self.folder.find(entry, self.notes)
        except PatternError as error:
            raise self.error((*key, "files"), f"{key[0]} {error}") from None
        reading = entry.model_dump_json(exclude={"files", "exclude", "range"})
        for match in matches:
            if match.identity + reading in seen:
                self.notes.add("matched twice, read once", match.name)
                continue
            seen.add(match.identity + reading)
            file = self.folder.open(match)
            self.folder.record(file)
            yield match, file

    def _outside(self, key: KeyPath, what: str, fields: Sequence[Field]) -> InputError:
        lat, lon = (np.concatenate([getattr(each, name) for each in fields]) for name in ("lat", "lon"))
        extent = f"latitudes {lat.min():g} to {lat.max():g} and longitudes {lon.min():g} to {lon.max():g}"
        return self.error(key, f"{what} has no value in the grid: its nodes have {extent}; check lat and lon in both")

    def _dispersion(self) -> tuple[list[tuple[DispersionCurve, ...]], list[tuple[AzimuthalTerms, ...]]]:
        azimuthal: list[tuple[AzimuthalTerms, ...]] = [()] * self.config.grid.size
        grid, seen, overlap = self.config.grid, set[str](), MapOverlap()
        cells: list[dict[tuple[Wave, Kind, int], _Curves]] = [defaultdict(lambda: defaultdict(list)) for _ in grid.lat]
        for index, entry in enumerate(self.config.dispersion):
            key, maps, source = ("dispersion", index), [], some(map(quoted, entry.files))
            for match, file in self._files(key, entry, seen):
                with passing_over_text(match, self.notes):
                    maps += read_maps(file, entry, self.notes, lambda name, key=key: self._open(key, name))  # type: ignore[misc]
            if entry.period is not None and len({each.field.source for each in maps}) > 1:
                mend = 'take it from their names, as with name_pattern = "c_{period}.xyz"'
                raise self.error((*key, "period"), f"one period is given for several files; {mend}")
            found = False
            for branch in sorted({(each.wave, each.kind, each.mode) for each in maps}):
                chosen = [each for each in maps if (each.wave, each.kind, each.mode) == branch]
                period = np.array([each.period for each in chosen])
                velocity, sigma = np.transpose([cell_means(grid, each.field) for each in chosen], (1, 2, 0))
                overlap.add(branch, source, period, velocity)
                for cell in np.flatnonzero(np.isfinite(velocity).any(axis=1)).tolist():
                    has, found = np.isfinite(velocity[cell]), True
                    curve = DispersionCurve(*branch, period[has], velocity[cell, has], sigma[cell, has], source)
                    cells[cell][branch][entry.range].append(curve)
                for cell, terms in _azimuthal_terms(grid, [each for each in chosen if each.azimuthal], source):
                    azimuthal[cell] += (terms,)
            if maps and not found:
                raise self._outside(key, source, [each.field for each in maps])
        note_disagreement(overlap.medians(), self.notes)
        blended = [tuple(c for curves in cell.values() for c in _blended(curves)) for cell in cells]
        return self._reconciled(blended), azimuthal

    def _splitting(self) -> list[tuple[SplittingMeasurement, ...]]:
        grid, files, rows = self.config.grid, set[str](), set[str]()
        cells: list[list[SplittingMeasurement]] = [[] for _ in range(grid.size)]
        for index, entry in enumerate(self.config.splitting):
            for match, file in self._files(("splitting", index), entry, files):
                with passing_over_text(match, self.notes):
                    for cell, each in of_grid(read_splitting_table(file, entry), entry, grid, self.notes, rows):
                        cells[cell].append(each)
        if self.config.splitting and not any(cells):
            raise self.error(("splitting",), "no splitting was measured inside the grid; check lat and lon in both")
        if max(map(len, cells)) > MAX_MEASUREMENTS:
            problem = f"a cell is over the limit of {MAX_MEASUREMENTS:,} splitting measurements"
            raise self.error(("splitting",), f"{problem}; make spacing finer")
        return list(map(tuple, cells))

    def _reconciled(self, cells: list[tuple[DispersionCurve, ...]]) -> list[tuple[DispersionCurve, ...]]:
        if not self.config.reconcile:
            return cells
        mended = [reconciled(curves, self.shared.noise) for curves in cells]
        names = [name for name, old, new in zip(self.config.grid.names(), cells, mended, strict=True) if old != new]
        if names:
            self.notes.add(
                f"in {counted(len(names), 'cell')} no Earth could give both the phase and the group velocities at some "
                f"periods, so their errors are raised there (reconcile = false in [grid] keeps them): {some(names)}"
            )
        return mended

    def _rf(self) -> list[tuple[ReceiverFunction, ...]]:
        config, seen = self.config, set[str]()
        traces: dict[tuple[float, float], list[ReceiverFunction]] = defaultdict(list)
        for index, entry in enumerate(config.rf):
            key, read = ("rf", index), []
            for match, file in self._files(key, entry, seen):
                for recording in read_rf(file, entry, None, self.notes, matched=match.by_pattern, any_station=True):
                    place = recording.place if entry.lat is None or entry.lon is None else (entry.lat, entry.lon)
                    if place is None:
                        mend = "set STLA and STLO in it, or give each station an entry with its lat and lon"
                        raise self.error(key, f"{match.name} does not say where its station is; {mend}")
                    traces[round(place[0], 2), round(place[1], 2)].append(recording.rf)
                    read.append(recording.rf)
            check_pulses(read, entry, self.notes)
        if not config.rf:
            return [()] * config.grid.size
        stations = [
            stack_station(*place, traces[place], self.shared.stacking, config.smoothing) for place in sorted(traces)
        ]
        cells = smooth(config.grid, stations, config.smoothing)
        if not any(cells):
            problem = (
                f"none of {counted(len(stations), 'station')} lies within d2 = {config.smoothing.d2:g} km of a cell"
            )
            raise self.error(("rf",), f"{problem}; check their places, or raise d2 in [grid.smoothing]")
        self.notes.add(f"{sum(map(len, traces.values()))} receiver functions at {counted(len(stations), 'station')}")
        return cells

    def _sites(self) -> list[Site]:
        config, elevation = self.config, np.full(self.config.grid.size, np.nan)
        model: ModelGrid | LayeredModel | None = None
        if config.topography is not None:
            file = self._open(("topography",), config.topography.file)
            heights = read_field(file, config.topography, "topography", self.notes)
            elevation = cell_means(config.grid, heights)[0]
            if np.isnan(elevation).all():
                raise self._outside(("topography",), file.name, [heights])
        if config.start_model is not None:
            file = self._open(("start_model",), config.start_model)
            columns = read_model_grid(file, self.notes, lambda name: self._open(("start_model",), name))
            model = columns or model_in(file, "the grid", self.notes)
            if columns and columns.span is not None and (first := np.median(columns.span[:, 0])) > NEAR_SURFACE:
                problem = f"the model starts at {first:g} km, and its first values are continued to the surface"
                harm = "which distorts the crust of the LSQR model; one with a crust is better"
                self.notes.add(f"{problem}, {harm}", file.name)
        found = sites(config.grid, model, elevation)
        if bare := sum(site.start_model is None for site in found) * (model is not None):
            if bare == len(found):
                raise self.error(("start_model",), f"{config.start_model} does not reach the grid; check lat and lon")
            self.notes.add(f"{counted(bare, 'cell')} beyond the start model have the default priors")
        return found

    def _gravity(self) -> GravityMap | None:
        entry, grid = self.config.gravity, self.config.grid
        if entry is None:
            return None
        file = self._open(("gravity",), entry.file)
        values = read_field(file, entry, "gravity", self.notes)
        if (kind := anomaly_named(values.label)) not in (None, entry.anomaly):
            problem = f'{quoted(values.label)} reads as {kind} gravity, but would be fitted as "{entry.anomaly}"'
            if "anomaly" not in entry.model_fields_set:
                raise self.error(("gravity",), f'{problem}; set anomaly = "free-air" or "bouguer", as it is')
            self.notes.add(problem.replace("would be", "is"), file.name)
        observed, stated = cell_means(grid, values)
        if np.isnan(observed).all():
            raise self._outside(("gravity",), file.name, [values])
        settings = GravitySettings(**{key: getattr(entry, key) for key in GravitySettings.model_fields})
        if entry.prior:
            settings = settings.model_copy(update=self._contrast_prior(entry.prior, file))
        gravity = GravityMap(grid, observed, np.hypot(np.nan_to_num(stated), entry.sigma), settings)
        if not gravity.fitted.any() or not gravity.band().size:
            self.notes.add("no gravity is left inside the buffer and the band, so it is not used", file.name)
            return None
        return gravity

    def _contrast_prior(self, name: str, gravity: InputFile) -> dict[str, float]:
        """A cell's crust stretches with its Moho, so its own contrast is the mantle's density less the crust's mean."""
        found = read_contrast(self._open(("gravity", "prior"), name))
        own = float(
            upper_mantle(np.array([40.0]))[DENSITY, 0] - rocks.density(_CRUST_VP, self.shared.earth.density_relation)
        )
        words = (
            f"the Moho's contrast has a prior of {found.mean:.3f} ± {found.sd:.3f} g/cm3, in place of about {own:.2f}"
        )
        self.notes.add(words, name)
        if gravity.checksum in found.inputs:
            self.notes.add(
                "it comes from this gravity file too, so where the regions overlap those data count twice", name
            )
        return {"contrast": found.mean - own, "contrast_sd": found.sd}


def _azimuthal_terms(grid: Grid, maps: Sequence[VelocityMap], source: str) -> Iterator[tuple[int, AzimuthalTerms]]:
    """Of each cell that has any, from the maps of one mode."""
    if maps:
        period = np.array([each.period for each in maps])
        means = [[cell_means(grid, term) for term in each.azimuthal] for each in maps]
        for cell, (terms, sigma) in enumerate(np.transpose(means, (3, 2, 1, 0))):
            if (has := np.isfinite(terms[0])).any():
                yield cell, AzimuthalTerms(maps[0].mode, period[has], terms[:, has], sigma[:, has], source)


def _blended(curves: _Curves) -> list[DispersionCurve]:
    if curves["short"] and curves["long"]:
        return [*curves[None], blend(curves["short"], curves["long"])]
    return [*curves[None], *curves["short"], *curves["long"]]
