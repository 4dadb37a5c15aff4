"""Synthetic seismograms for the `measure` commands and `envelopes`. They owe nothing to bayesseis."""

import numpy as np
import obspy
from obspy.core import event as quakeml
from obspy.core import inventory as stationxml
from obspy.io.sac import SACTrace
from scipy.special import j0

ORIGIN = obspy.UTCDateTime(2020, 1, 1)
AZIMUTHS = {"Z": 0.0, "N": 0.0, "E": 90.0}
P, S, SKS = 608.3, 1102.7, 1467.0  # s from a surface source in IASP91: at 60, 60 and 100 degrees


def _write(folder, station, place, source, start, step, motion, day=0):
    """`source` is the earthquake's latitude, longitude and depth, or None."""
    folder.mkdir(exist_ok=True)
    headers = dict(zip(("stla", "stlo"), place, strict=True)) | {"stel": 0.0, "b": start}
    headers |= dict(zip(("evla", "evlo", "evdp"), source, strict=True)) | {"o": 0.0, "mag": 6.5} if source else {}
    for code, data in motion.items():
        trace = SACTrace(data=data.astype("f4"), delta=step, kcmpnm=f"BH{code}", kstnm=station, knetwk="XX")
        trace.reftime = ORIGIN + 86400 * day
        for name, value in (headers | {"cmpaz": AZIMUTHS[code], "cmpinc": 90.0 * (code != "Z")}).items():
            setattr(trace, name, value)
        trace.write(str(folder / f"{station}.{day}.{code}.sac"))


def _describe(folder, stations, source=None):
    """NAME.stations.xml and NAME.events.xml, beside the folder."""
    sites = []
    for name, place in stations.items():
        channels = [
            stationxml.Channel(f"BH{code}", "", *place, 0, 0, azimuth, -90 * (code == "Z"))
            for code, azimuth in AZIMUTHS.items()
        ]
        sites.append(stationxml.Station(name, *place, 0, channels))
    stationxml.Inventory([stationxml.Network("XX", sites)]).write(f"{folder}.stations.xml", "STATIONXML")
    if source:
        origin = quakeml.Origin(time=ORIGIN, latitude=source[0], longitude=source[1], depth=1000 * source[2])
        event = quakeml.Event(origins=[origin], magnitudes=[quakeml.Magnitude(mag=6.5)])
        obspy.Catalog([event]).write(f"{folder}.events.xml", "QUAKEML")


def _pulse(time, width=2.0):
    return -time / width * np.exp(-0.5 * (time / width) ** 2)


def _noisy(random, level, **motion):
    return {code: data + random.normal(0, level, data.size) for code, data in motion.items()}


def _teleseisms(folder, random):
    time = -140 + 0.2 * np.arange(1400)

    def rupture(delay):
        return sum(a * np.exp(-(((time - delay - t) / 0.5) ** 2)) for t, a in ((0.6, 1.0), (1.8, -0.6), (3.4, 0.4)))

    west = sum(height * rupture(delay) for delay, height in ((0, 0.4), (4.4, 0.15), (14.6, 0.06), (19, -0.05)))
    for day in range(2):
        motion = _noisy(random, 0.001, Z=rupture(0), N=0.04 * rupture(4.4), E=-west)
        _write(folder, "SYN", (0, 10), (0, 70, 0), P + time[0], 0.2, motion, day)
    _describe(folder, {"SYN": (0, 10)}, (0, 70, 0))


def _continuous(folder, random):
    places, frequency = {"A": (0, 10), "B": (0, 11.5)}, np.fft.rfftfreq(7200)
    spectra = {code: np.fft.rfft(random.standard_normal(7200)) * (frequency < 0.4) for code in AZIMUTHS}
    for delay, (name, place) in zip((0, 55.3), places.items(), strict=True):
        motion = {code: np.fft.irfft(s * np.exp(-2j * np.pi * frequency * delay)) for code, s in spectra.items()}
        _write(folder, name, place, None, 0.0, 1.0, motion)
    _describe(folder, places)


def _correlations(folder, random):
    """Of a diffuse field, whose spectrum is J0(kr)."""
    folder.mkdir()
    frequency = np.fft.rfftfreq(4096)
    velocity, taper = 3 + 0.95 / (1 + 400 * frequency**2), np.interp(frequency, [0.004, 0.01, 0.3, 0.4], [0, 1, 1, 0])
    for name, degrees in (("B", 3.0), ("C", 5.0)):
        spectrum = j0(2 * np.pi * frequency * degrees * 111.3195 / velocity) + random.normal(0, 0.02, frequency.size)
        data = np.roll(np.fft.irfft(spectrum * taper), 800)[:1601].astype("f4")
        headers = {"evla": 0.0, "evlo": 10.0, "stla": 0.0, "stlo": 10 + degrees, "kevnm": "A", "kstnm": name}
        SACTrace(data=data, delta=1.0, b=-800.0, kcmpnm="ZZ", **headers).write(str(folder / f"A_{name}.sac"))


def _surface_waves(folder, random):
    frequency = np.fft.rfftfreq(2048)
    velocity, taper = 3 + 0.95 / (1 + 400 * frequency**2), np.interp(frequency, [0.004, 0.01, 0.3, 0.4], [0, 1, 1, 0])
    wave = np.fft.irfft(taper * np.exp(-2j * np.pi * frequency * 1113.195 / velocity))
    _write(folder, "SYN", (0, 10), (0, 20, 10), 0.0, 1.0, _noisy(random, 1e-4, Z=wave))
    _describe(folder, {"SYN": (0, 10)}, (0, 20, 10))


def _split(time, polarisation, fast, delay):
    turn, axis = np.radians(polarisation - fast), np.radians(fast)
    along, across = np.cos(turn) * _pulse(time + delay / 2), np.sin(turn) * _pulse(time - delay / 2)
    return {"N": along * np.cos(axis) - across * np.sin(axis), "E": along * np.sin(axis) + across * np.cos(axis)}


def _core_phase(folder, random):
    time = -150 + 0.1 * np.arange(3000)
    motion = _noisy(random, 0.005, **_split(time - 5, 90, 50, 1.2))
    _write(folder, "SYN", (0, 10), (0, 110, 0), SKS + time[0], 0.1, motion)
    _describe(folder, {"SYN": (0, 10)}, (0, 110, 0))


def _array(folder, random):
    time, places = -300 + 0.25 * np.arange(2000), {f"S{n}": (0.1 * n - 0.2, 10) for n in range(5)}
    for name, place in places.items():
        motion = _split(time - 3 - random.uniform(-1.5, 1.5), 170, 33, random.uniform(-0.8, 0.8))
        _write(folder, name, place, (0, 70, 0), S + time[0], 0.25, _noisy(random, 0.005, Z=0 * time, **motion))
    _describe(folder, places, (0, 70, 0))


def _local(folder, random):
    time = -10 + 0.1 * np.arange(600)
    for name, degrees in (("A", 0.15), ("B", 0.3)):
        motion = _noisy(random, 0.01, Z=0 * time, N=_pulse(time - 33 * degrees, 0.4), E=0 * time)
        _write(folder, name, (0, 10 + degrees), (0, 10, 5), time[0], 0.1, motion)


def write_seismograms(folder):
    """A subfolder of each kind."""
    for write in (_teleseisms, _continuous, _correlations, _surface_waves, _core_phase, _array, _local):
        write(folder / write.__name__.strip("_"), np.random.default_rng(0))
