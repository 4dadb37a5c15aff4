"""From a configuration to earthquakes, seismograms' files and models."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime
from scipy.spatial import KDTree

from bayesseis._types import Floats
from bayesseis.config.entries import FileSet
from bayesseis.config.files import Folder, Opener
from bayesseis.config.reading import Configuration, opened_config, validated
from bayesseis.data.maps import NEAR_SURFACE, ModelGrid
from bayesseis.data.paths import Branch, Paths
from bayesseis.earth.geodesy import DEGREE, GreatCircle, positions
from bayesseis.earth.model import VS
from bayesseis.earth.reference import MANTLE_VS, moho_of, whole_earth, with_moho, with_water
from bayesseis.io.dispersion.paths import PathOptions, read_paths
from bayesseis.io.files import InputFile
from bayesseis.io.models.layered import model_in
from bayesseis.io.models.mantle import Anomalies, anomaly_table, read_anomalies
from bayesseis.io.models.published import read_model_grid
from bayesseis.io.notes import Notes, counted
from bayesseis.io.recordings.centroids import Centroid, read_centroids
from bayesseis.io.recordings.obspy_formats import read_inventory
from bayesseis.measure.geometry import Event
from bayesseis.measure.sources import Recordings, Supplied, find_sources, listed
from bayesseis.results.store.volume_file import provenance
from bayesseis.tomography.waveform.config import KnotSettings, WaveformConfig, WaveformTests
from bayesseis.tomography.waveform.curves import PERIODS, Curve, curves_of
from bayesseis.tomography.waveform.path import Earths
from bayesseis.tomography.waveform.tasks import PathSettings

_MOHOS = (15.0, 25.0, 35.0, 45.0, 55.0, 65.0)  # km, of the backgrounds that are made from the reference
_MOST_CURVES = 50_000
_SAME = (30.0, 1.5, 0.5)  # s, degrees and magnitude, within which two solutions are of one earthquake


class Crust:
    """The columns of a gridded model."""

    def __init__(self, grid: ModelGrid) -> None:
        self._grid, self._tree = grid, KDTree(positions(grid.lat, grid.lon))
        self._reach = float(np.max(self._tree.query(self._tree.data[:: 1 + grid.lat.size // 1000], k=[3])[0]))

    def column(self, lat: float, lon: float) -> Floats | None:
        apart, node = self._tree.query(positions(lat, lon))
        return whole_earth(self._grid.columns[int(node)]) if apart <= self._reach else None

    def water(self, start: tuple[float, float], end: tuple[float, float]) -> tuple[float, float]:
        """The mean depth, to half a km, along the part of a path that the model covers; and that part's share."""
        path = GreatCircle.between(start, end)
        apart, nodes = self._tree.query(positions(*path.at(np.linspace(0, path.length, 100))))
        depths = np.maximum(-np.nan_to_num(self._grid.elevation[nodes[apart <= self._reach]]), 0)
        return round(2 * float(depths.mean())) / 2 if depths.size else 0.0, depths.size / apart.size


@dataclass(frozen=True, eq=False)
class WaveformInputs:
    centroids: list[Centroid]
    sources: Recordings
    curves: list[Curve]
    reference: Floats
    backgrounds: dict[str, Floats]
    crust: Crust | None
    user_model: Anomalies | None
    paths: PathSettings
    leave_out: tuple[str, ...]
    sample: tuple[str, ...]
    model: KnotSettings
    tests: WaveformTests
    notes: Notes
    folder: Folder
    provenance: dict[str, Any]

    def earths(self, source: tuple[float, float], station: tuple[float, float]) -> Earths:
        if self.crust is None:
            return Earths(self.reference, tuple(self.backgrounds.values()))
        backgrounds = self.under_water(self.water(source, station))
        return Earths(self.reference, backgrounds, self.crust.column(*source), self.crust.column(*station))

    def water(self, start: tuple[float, float], end: tuple[float, float]) -> float:
        return self.crust.water(start, end)[0] if self.crust else 0.0

    def under_water(self, depth: float) -> tuple[Floats, ...]:
        """The backgrounds."""
        return tuple(with_water(table, min(depth, moho_of(table) - 4)) for table in self.backgrounds.values())

    def described(self) -> Iterator[str]:
        sizes, depths = np.transpose([(each.magnitude, each.depth) for each in self.centroids])
        spans = f"Mw {sizes.min():.1f} to {sizes.max():.1f}, {depths.min():.1f} to {depths.max():.1f} km deep"
        yield f"{counted(len(self.centroids), 'earthquake')}: {spans}"
        yield f"from {self.centroids[0].name} to {self.centroids[-1].name}"
        listed = {(network.code, site.code) for network in self.sources.metadata.inventory or () for site in network}
        yield f"{counted(len(self.sources.seismograms), 'file')} of seismograms"
        yield f"metadata of {counted(len(listed), 'station')}"
        if self.curves:
            periods = np.concatenate([curve.period for curve in self.curves])
            yield f"dispersion along {counted(len(self.curves), 'path')}, at {periods.min():g} to {periods.max():g} s"
        yield f"the reference's Moho is at {moho_of(self.reference):g} km; backgrounds: {', '.join(self.backgrounds)}"
        yield "{:g} to {:g} Hz".format(*self.paths.fit.band) + f", {self.paths.fit.modes} modes"


def load_inputs(configuration: Configuration, out: Path | None = None) -> WaveformInputs:
    opener, notes = opened_config(configuration, "tomo waveform"), Notes()
    config = validated(WaveformConfig, opener.text.values, (), opener.text)

    def files(key: str) -> Iterator[InputFile]:
        names = getattr(config, key)
        return opener.each((key,), FileSet.model_validate({"files": names}), notes, xml=True) if names else iter(())

    solutions = [(each, file.name) for file in files("events") for each in read_centroids(file, notes)]
    centroids = _distinct(solutions, notes)
    reference = _earth(opener.one(("reference",), config.reference), notes) if config.reference else whole_earth()
    if not reference[VS].all():
        raise opener.text.error(("reference",), "the reference has water; put that in a background, or give crust")
    given = {file.name: _earth(file, notes) for file in files("backgrounds")}
    given = given or {f"Moho {depth:g} km": with_moho(reference, depth) for depth in _MOHOS}
    user_model = None
    if config.tests.model:
        user_model = read_anomalies(anomaly_table(opener.one(("tests", "model"), config.tests.model), notes), notes)
        if "dvs" not in user_model.values:
            raise opener.text.error(("tests", "model"), f"{config.tests.model} has no dvs; give it, in percent")
    sources = _sources(config, opener, list(files("stations")), centroids, out)
    crust = _crust(config.crust, opener, notes) if config.crust else None
    data = centroids, sources, _curves(config, opener, notes), reference, given, crust, user_model
    paths, made = PathSettings(config.fit, config.units, config.seed), provenance(config, opener.folder.checksums)
    settings = paths, config.leave_out, config.sample, config.model, config.tests
    return WaveformInputs(*data, *settings, notes, opener.folder, made)


def _distinct(found: list[tuple[Centroid, str]], notes: Notes) -> list[Centroid]:
    kept: list[Centroid] = []
    for each, name in found:
        close = [o for o in kept if abs(o.time - each.time) < _SAME[0] and abs(o.magnitude - each.magnitude) < _SAME[2]]
        place = positions(each.lat, each.lon)
        if any(np.linalg.norm(positions(other.lat, other.lon) - place) < _SAME[1] * DEGREE for other in close):
            notes.add(f"a second solution for {each.name} is left out", name)
        else:
            kept.append(each)
    return sorted(kept, key=lambda each: each.time)


def _curves(config: WaveformConfig, opener: Opener, notes: Notes) -> list[Curve]:
    parts: dict[Branch, list[Paths]] = defaultdict(list)
    for index, entry in enumerate(config.dispersion):
        for file in opener.each(("dispersion", index), entry, notes):
            for branch, paths in read_paths(
                file, PathOptions(entry.period, entry.wave, entry.type, entry.columns), notes
            ):
                parts[branch].append(paths)
    curves = list(curves_of({branch: Paths.joined(own).merged() for branch, own in parts.items()}, notes))
    if config.dispersion and not curves:
        problem = "no Rayleigh wave of {:g} to {:g} s is among them".format(*PERIODS)
        raise opener.text.error(("dispersion",), f"{problem}; give some, or leave dispersion out")
    if len(curves) > _MOST_CURVES:
        problem = f"{len(curves):,} paths are over the limit of {_MOST_CURVES:,}"
        raise opener.text.error(("dispersion",), f"{problem}; keep the longer ones, or one of each bundle")
    return curves


def _earth(file: InputFile, notes: Notes) -> Floats:
    table = whole_earth(model_in(file, None, notes))
    if np.isnan(moho_of(table)) or table[VS][table[VS] > 0][0] >= MANTLE_VS:
        raise file.error(
            f"the model has no Moho, where Vs first passes {MANTLE_VS} km/s above 120 km; give a crust and a mantle"
        )
    return table


def _crust(name: str, opener: Opener, notes: Notes) -> Crust:
    grid = read_model_grid(opener.one(("crust",), name), notes, partial(opener.one, ("crust",)), vertical=True)
    if grid is None or grid.lat.size < 3 or (grid.span is not None and grid.span[:, 0].min() > NEAR_SURFACE):
        raise opener.text.error(
            ("crust",), f"{name} is no map of columns from the surface down; give CRUST1.0 or the like"
        )
    return Crust(grid)


def _sources(
    config: WaveformConfig, opener: Opener, inventories: list[InputFile], centroids: list[Centroid], out: Path | None
) -> Recordings:
    root, objects = opener.folder.root, opener.folder.objects
    patterns = [objects[name] for name in config.waveforms if name in objects]
    for name in map(os.path.expanduser, (name for name in config.waveforms if name not in objects)):
        pattern = os.path.join(glob.escape(str(root)), name)  # noqa: PTH118
        if not (root / name).exists() and not glob.glob(pattern, recursive=True):  # noqa: PTH207
            raise opener.text.error(
                ("waveforms",), f"waveforms {name!r} matches no file; paths count from this file's folder"
            )
        patterns.append(root / name if (root / name).exists() else pattern)
    found = find_sources(Supplied(listed(patterns, "waveforms", Trace)), out)
    known = [*map(read_inventory, inventories), *filter(None, [found.metadata.inventory])]
    if not known and not config.units:
        mend = 'give stations = "their StationXML", or units = "m" if the records are displacement already'
        raise opener.text.error(("waveforms",), f"no responses are given; {mend}")
    found.metadata = replace(
        found.metadata,
        events=[Event(UTCDateTime(each.time), each.lat, each.lon, each.depth) for each in centroids],
        inventory=sum(known[1:], known[0]) if known else None,
        responses=not config.units,
    )
    found.stamps.append([file.checksum for file in inventories])
    return found
