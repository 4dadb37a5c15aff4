"""The surface waves in a correlation or an earthquake's record, with their path and which wave each is."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any

import numpy as np
from obspy import Trace
from obspy.geodetics import gps2dist_azimuth

from bayesseis.data.observations import Wave
from bayesseis.io.notes import Notes
from bayesseis.measure.components import cut, rotation
from bayesseis.measure.dispersion.picks import Arrival, DispersionRecipe
from bayesseis.measure.geometry import Metadata, check_ends, geometries
from bayesseis.measure.records import Record, Row, sac_header
from bayesseis.measure.resampling import interpolated

_AGREE = 0.007  # as a sphere and the ellipsoid do on a distance
_PAIR = re.compile(r"(?:[A-Z]H)?([ZRTNE])[-_]?(?:[A-Z]H)?([ZRTNE])")


def is_correlation(trace: Trace) -> bool:
    """By SAC's headers: no magnitude, and two components, lags evenly about zero or no sign of an earthquake."""
    start, step = sac_header(trace, "b"), trace.stats.delta
    if start is None or sac_header(trace, "mag"):
        return False
    if _PAIR.fullmatch(Record([trace]).text("kcmpnm")) or sac_header(trace, "evdp") == (
        sac_header(trace, "evel") or np.nan
    ):
        return True  # SeisGo keeps the first station's elevation in EVDP
    origin = abs(sac_header(trace, "o") or 0.0)  # correlations may keep a meaningless one, of years
    of_earthquake = sac_header(trace, "evdp") or start > step or step < origin < 86400
    return bool(abs(2 * start + step * (trace.stats.npts - 1)) < 2.5 * step or not of_earthquake)


def of_correlation(trace: Trace, recipe: DispersionRecipe, notes: Notes) -> tuple[Row, Arrival]:
    record, step, start = Record([trace]), trace.stats.delta, sac_header(trace, "b")
    if start is None:
        raise record.error("a correlation must be in SAC, whose B gives the first lag; convert it")
    if record.text("kuser0").lower() in ("rftn", "rf"):
        raise record.error("this is a receiver function; give correlations or earthquakes' records")
    places = [record.header(name) for name in ("evla", "evlo", "stla", "stlo")]
    if None in places or (not any(places[:2]) and start > -step and not record.header("dist")):
        mend = "set them, or correlate continuous records first with `measure noise`"
        raise record.error(f"the two stations' coordinates (EVLA, EVLO, STLA, STLO) are not all there; {mend}")
    facts: Row = _path(record, places, notes) | {"station1": record.text("kevnm"), "station2": record.station}
    if record.header("evdp") and not recipe.source:
        notes.add(
            "taken as a correlation, though it has EVDP; for an earthquake, give --source earthquake", record.files
        )
    values = np.asarray(trace.data, dtype=float)
    if not np.isfinite(values).all() or not np.ptp(values):
        raise record.error("the correlation is flat, or holds values that are not numbers; make it again")
    end = start + step * (values.size - 1)
    if start > 0.5 * facts["distance"] / recipe.velocities[1] or end < 20 * step:
        raise record.error(f"the lags run from {start:g} to {end:g} s; set B to the first, so that they hold zero")
    if -start < 0.5 * min(end, facts["distance"] / recipe.velocities[0]):
        notes.add("taken as one side of a correlation; for an earthquake, give --source earthquake", record.files)
        if recipe.side == "acausal":
            raise record.error("there are no negative lags; leave out --side")
        sides = values[None, max(round(-start / step), 0) :]
        start += step * (values.size - sides.shape[1])
    else:
        lags = step * np.arange(int(min(end, -start) / step + 1e-3) + 1, dtype=np.float64)
        sides = np.array([interpolated(values, start, step, lags), interpolated(values[::-1], -end, step, lags)])
        if recipe.source == "green" and sides[0] @ sides[1] < 0:
            notes.add("its two sides have opposite signs, so the negative one is turned over", record.files)
            sides[1] *= -1
        sides, start = {"both": sides, "causal": sides[:1], "acausal": sides[1:]}[recipe.side], 0.0
        if not np.ptp(sides):
            raise record.error("that side of the correlation is flat; leave out --side")
    component = _component(record, recipe, notes)
    wave = recipe.wave or ("love" if component == "TT" else "rayleigh")
    horizontal = wave == "love" or component == "RR"
    arrival = Arrival(sides, start, step, facts["distance"], wave, recipe.source or "correlation", horizontal)
    return facts | {"component": component}, arrival


def _path(record: Record, places: list[Any], notes: Notes) -> Row:
    if max(abs(places[0]), abs(places[2])) > 90:
        raise record.error("a latitude is beyond 90 degrees; are latitude and longitude swapped?")
    check_ends(record, places)
    lat1, lon1, lat2, lon2 = (value if i % 2 == 0 else (value + 180) % 360 - 180 for i, value in enumerate(places))
    distance, stated = gps2dist_azimuth(lat1, lon1, lat2, lon2)[0] / 1e3, record.header("dist")
    if distance < 1e-3:
        raise record.error("the two ends of the path are at one place; leave the file out")
    if stated and abs(stated / distance - 1) < _AGREE:
        distance = stated
    elif stated and abs(stated / 1e3 / distance - 1) < _AGREE:
        notes.add("DIST is in metres", record.files)
    elif stated and _fits_swapped(places, stated):
        raise record.error("DIST fits the coordinates only if latitude and longitude are swapped; correct the headers")
    elif stated:
        notes.add("DIST is not the distance in km between the coordinates, which is used instead", record.files)
    return {"lat1": lat1, "lon1": lon1, "lat2": lat2, "lon2": lon2, "distance": distance}


def _fits_swapped(places: list[Any], stated: float) -> bool:
    lon1, lat1, lon2, lat2 = places
    possible = max(abs(lat1), abs(lat2)) <= 90
    return possible and abs(gps2dist_azimuth(lat1, lon1, lat2, lon2)[0] / 1e3 / stated - 1) < _AGREE


def _of_folder(file: str) -> str | None:
    """Of the nearest of three that names a component or a wave, as do TT, COR_ZZ, BHT-BHT and love."""
    for name in reversed(Path(file).absolute().parent.parts[-3:] if Path(file).is_file() else ()):
        for word in (name.upper(), *name.upper().split("_")):
            if (pair := _PAIR.fullmatch(word)) and pair[1] == pair[2]:
                return pair[1] * 2
            if name in ("Z", "R", "T"):
                return name * 2
            if word == "LOVE":
                return "TT"
    return None


def _component(record: Record, recipe: DispersionRecipe, notes: Notes) -> str:
    """Such as ZZ, from KCMPNM, or else the name of the file or of its folder."""
    code = record.text("kcmpnm").upper().replace("-", "").replace("_", "")
    named = re.findall(r"(?<![A-Za-z])([ZRTNE]{2})(?![A-Za-z0-9])", PurePath(record.files).name)
    if folder := _of_folder(record.file):
        if not named and not code:
            notes.add(f"component {folder} taken from the folder's name", record.files)
            named = [folder]
        elif folder[-1] != (named or [code])[-1][-1]:
            notes.add(f"the folder suggests {folder}, but the file's own component is used", record.files)
    both = re.fullmatch(r"(?:[A-Z]H)?([ZRTNE12])(?:[A-Z]H)?([ZRTNE12])", code)
    pair = both[1] + both[2] if both else code[-1:] * 2
    # Rotation often leaves the header as it was. A network's code may look like a pair, so the name's last counts.
    if named and not both and (not code or named[-1] in ("RR", "TT") or code[-1] == named[-1][1]):
        pair = named[-1]
    if not pair:
        notes.add(f"no component is named, so it is taken as {'TT' if recipe.wave == 'love' else 'ZZ'}", record.files)
        return "TT" if recipe.wave == "love" else "ZZ"
    if pair not in ("ZZ", "RR", "TT") and (pair[0] != pair[1] or recipe.wave is None):
        raise record.error(f"component {pair} is not ZZ, RR or TT; rotate it or, if it is rotated, give --wave")
    if pair in ("ZZ", "RR", "TT") and recipe.wave and (pair == "TT") != (recipe.wave == "love"):
        raise record.error(
            f"component {pair} does not hold {recipe.wave.capitalize()} waves; leave out --wave, or correct KCMPNM"
        )
    return pair


def of_earthquake(
    record: Record, metadata: Metadata, recipe: DispersionRecipe, notes: Notes
) -> Iterator[tuple[Row, Arrival]]:
    """Rayleigh waves on the vertical, and Love waves on the transverse."""
    if record.sensor == "other":
        return
    geometry = geometries(record, metadata, notes)[0]
    event = geometry.event
    if None in (places := [event.lat, event.lon, geometry.lat, geometry.lon]):
        mend = "set STLA, STLO, EVLA and EVLO, or give --inventory and --catalogue"
        raise record.error(f"the station or the earthquake has no coordinates; {mend}")
    if event.time is None:
        mend = "for a correlation, give --source correlation"
        notes.add(
            f"taken as an earthquake; O is not set, so the reference time is taken as the origin; {mend}", record.file
        )
    origin = record.zero if event.time is None else event.time
    facts = _path(record, places, notes if metadata.events is None else Notes())
    facts |= {"station1": (origin + 0.5).strftime("%Y%m%dT%H%M%S"), "station2": record.station}
    weights = rotation(record, metadata, geometry.back_azimuth or 0.0, notes)
    waves: dict[str, Wave] = {"Z": "rayleigh", "T": "love"}
    names = [name for name, wave in waves.items() if name in weights and recipe.wave in (None, wave)]
    if not names:
        raise record.error("Rayleigh waves need the vertical, and Love waves both horizontals; give them")
    if metadata.inventory is None:
        notes.add("with no inventory, the response is taken to be removed already", record.file)
    early, late = (facts["distance"] / velocity for velocity in recipe.velocities[::-1])
    longest = 4 * max(recipe.periods)
    step = max(*(trace.stats.delta for trace in record.traces), min(min(recipe.periods) / 8, 1.0))
    windows = {}
    for name in names:
        needed = early, min(late, facts["distance"] / (0.5 * recipe.velocities[1]))
        spans = needed, (-2 * longest, 2 * late + 5 * longest)
        windows[name] = cut(record, metadata, {name: weights[name]}, origin, spans, (step, 1 / longest), notes)
    if len(names) == 2:
        vertical, transverse = windows["Z"], windows["T"]
        beside = np.interp(vertical.time, transverse.time, transverse.motion["T"])
        if abs(np.corrcoef(vertical.motion["Z"], beside)[0, 1]) > 0.99:
            problem = "the components are copies of one another, as from a broken sensor"
            raise record.error(f"{problem}; leave the record out")
    for name, window in windows.items():
        sides = window.motion[name][None]
        arrival = Arrival(sides, window.time[0], step, facts["distance"], waves[name], "earthquake")
        yield facts | {"component": name}, arrival
