"""A record's vertical displacement at long periods, and where its overtones and fundamental mode are."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from obspy import UTCDateTime
from scipy import fft

from bayesseis._types import Floats
from bayesseis.earth.geodesy import DEGREE
from bayesseis.forward.mode_sum import TAPER, Spectra
from bayesseis.forward.teleseismic import first_arrival
from bayesseis.io.notes import Notes
from bayesseis.measure.components import cut, rotation
from bayesseis.measure.geometry import Metadata
from bayesseis.measure.records import Record, letter_of
from bayesseis.measure.resampling import high_passed, tapered

FUNDAMENTAL, OVERTONES = "fundamental", "overtones"
BEFORE, SETTLING = 600.0, 500.0  # s ahead of the origin that are kept; s more at each end that are filtered
UNITS = {"m": 1.0, "nm": 1e-9, "m/s": 1.0, "nm/s": 1e-9}
_IDEP: dict[float, str] = {6: "displacement", 7: "velocity", 8: "acceleration"}
_LONGEST_LEG = 30.0  # degrees; beyond, S turns far under 660 km, where a path's average says little of it
_BETWEEN = 4.15  # km/s, faster than a fundamental mode and slower than the mantle's overtones
_TAIL = ((0.012, 0.02, 0.03, 0.05), (3.25, 3.0, 2.7, 2.55))  # up to so many Hz, no fundamental is slower than so
_SHORTEST = 90.0  # s of overtones that get a window of their own
_CLEAR = 3  # neighbouring bands, of ten, that must stand above the noise
_WAVELENGTHS = 2.0  # along a path, for the far field


def step_for(band: tuple[float, float]) -> float:
    """Seconds between the samples that are fitted."""
    return 0.3 / band[1]


class Arrivals(NamedTuple):
    """Times are s after the centroid's."""

    distance: float  # km
    first: float  # just ahead of the first S or multiple that stays in the upper mantle

    @classmethod
    def of(cls, distance: float, depth: float) -> "Arrivals":
        legs = np.ceil(distance / DEGREE / _LONGEST_LEG)
        time = legs * first_arrival("S", 0.0, np.array([distance / DEGREE / legs]))[0][0]
        return cls(distance, float(0.98 * max(time - 0.12 * depth, distance / 5.4) - 25))

    @property
    def kinds(self) -> tuple[str, ...]:
        """Of a short path, the overtones lie in the fundamental's window."""
        return (FUNDAMENTAL, OVERTONES)[: 1 + (self.distance / _BETWEEN - self.first >= _SHORTEST)]

    @property
    def end(self) -> float:
        return self.distance / 2.2 + 300

    def span(self, kind: str, highest: float) -> tuple[float, float]:
        """Of a tapered window. Those of the two kinds cross at half their height."""
        split = self.distance / _BETWEEN if OVERTONES in self.kinds else self.first
        start, stop = (
            (self.first, split) if kind == OVERTONES else (split, self.distance / np.interp(highest, *_TAIL) + 60)
        )
        extra = 0.25 * TAPER * (stop - start) / (1 - 0.5 * TAPER)
        return float(start - extra), float(stop + extra)


@dataclass(frozen=True, eq=False)
class Displacement:
    """Metres upward, from `BEFORE` ahead of the centroid time; NaN where there is no record."""

    step: float
    samples: Floats

    @property
    def time(self) -> Floats:
        return self.step * (np.arange(self.samples.size, dtype=np.float64) - round(BEFORE / self.step))

    @cached_property
    def frequency(self) -> Floats:
        return np.asarray(fft.rfftfreq(self.samples.size, self.step))

    @cached_property
    def spectrum(self) -> Spectra:
        return np.asarray(fft.rfft(np.nan_to_num(self.samples)))

    def lowest(self, arrivals: Arrivals, kind: str, band: tuple[float, float], ratio: float) -> float | None:
        """The frequency from which a window stands clear of the noise; None if it never does.

        The noise is that before P or after the waves, whichever is less.
        """
        low = max(band[0], _WAVELENGTHS * 3.9 / arrivals.distance)
        centres, time = np.geomspace(1.25 * low, max(0.85 * band[1], 1.25 * low), 10), self.time
        filters = np.exp(-0.5 * ((self.frequency / centres[:, None] - 1) / 0.2) ** 2)
        envelopes, held = np.abs(fft.ifft(filters * self.spectrum, time.size)), np.isfinite(self.samples)
        quiet = [held & (time < arrivals.distance / 13), held & (time > arrivals.end - 200)]
        levels = [np.median(envelopes[:, own], axis=1) for own in quiet if own.sum() * self.step >= 100]
        start, stop = arrivals.span(kind, band[1])
        ratios = envelopes[:, (time > start) & (time < stop)].max(axis=1) / np.maximum(
            np.min(levels or 0, axis=0), 1e-300
        )
        clear = np.convolve(ratios >= ratio, np.ones(_CLEAR), "valid") == _CLEAR  # one band alone may be chance
        if not clear.any() or low >= band[1]:
            return None
        best = int(np.argmax(ratios[: clear.size] * clear))
        noisy = np.flatnonzero(ratios[:best] < ratio)
        return float(0.8 * centres[noisy[-1] + 1]) if noisy.size else low


def vertical_displacement(
    record: Record,
    metadata: Metadata,
    origin: float,
    arrivals: Arrivals,
    band: tuple[float, float],
    units: str | None,
    notes: Notes,
) -> Displacement:
    """`units` are those of a record whose response has been removed."""
    if any(letter_of(trace) == "Z" for trace in record.traces):  # so that a bad horizontal does not spoil it
        record = Record([trace for trace in record.traces if letter_of(trace) == "Z"])
    weights = rotation(record, metadata, 0.0, notes)
    if "Z" not in weights:
        raise record.error("there is no vertical component; give it")
    if band[1] >= 0.4 * (rate := min(trace.stats.sampling_rate for trace in record.traces)):
        raise record.error(f"{rate:g} samples a second are too few for {band[1]:g} Hz; lower the band")
    if not units and not getattr(
        getattr(metadata.channel(record.traces[0]), "response", None), "response_stages", None
    ):
        mend = "give it in `stations`, or set units if it has been removed"
        raise record.error(f"the response of {record.traces[0].id} is not known; {mend}")
    if units and (held := _IDEP.get(record.header("idep") or 0)) not in (None, _IDEP[6 + units.endswith("/s")]):
        raise record.error(f"by IDEP it is {held}, and units is {units}; correct one")
    step, needed = step_for(band), (arrivals.first - 30, arrivals.distance / 3.0 + 40)
    spans = needed, (-BEFORE - SETTLING, arrivals.end + SETTLING)
    found = cut(record, metadata, {"Z": weights["Z"]}, UTCDateTime(origin), spans, (step, 0.35 * band[0]), notes)
    if found.time[0] > needed[0] or found.time[-1] < needed[1]:
        problem = f"it holds {found.time[0]:.0f} to {found.time[-1]:.0f} s after the origin"
        raise record.error(f"{problem}; give at least {needed[0]:.0f} to {needed[1]:.0f} s")
    samples = np.full(fft.next_fast_len(int((BEFORE + arrivals.end) / step) + 3, real=True), np.nan)
    kept, edge = (found.time > step - BEFORE) & (found.time < arrivals.end), round(0.5 / (band[0] * step))
    room = np.clip([needed[0] - found.time[kept][0], found.time[kept][-1] - needed[1]], 0, edge * step) // step
    values = tapered(high_passed(found.motion["Z"], step, 0.6 * band[0], poles=4)[kept], *room)
    samples[np.round(found.time[kept] / step).astype(int) + round(BEFORE / step)] = values * UNITS[units or "m"]
    motion = Displacement(step, samples)
    if units in ("m", "nm"):
        return motion
    omega = 2 * np.pi * motion.frequency
    integrated = fft.irfft(motion.spectrum * omega / (1j * np.maximum(omega, np.pi * band[0]) ** 2), samples.size)
    return Displacement(step, integrated + 0 * samples)
