"""Synthetic records whose answers have closed forms, and the command as a user calls it."""

import numpy as np
import obspy
from obspy.io.sac import SACTrace
from scipy.special import j0

from bayesseis.cli.main import main

ORIGIN = obspy.UTCDateTime(2020, 1, 1)
P, SLOWNESS = 608.3, 6.877 / 111.195  # at 60 degrees from a surface source, in the IASP91 tables
HEADERS = {"stla": 0.0, "stlo": 10.0, "evla": 0.0, "evlo": 70.0, "evdp": 0.0, "o": 0.0}  # due east
RADIAL, TRANSVERSE = {0.0: 0.4, 4.4: 0.15, 14.6: 0.06, 19.0: -0.05}, {4.4: 0.04}  # spikes by their delays
SENSOR = {"BHZ": (0, 0), "BH1": (40, 90), "BH2": (130, 90)}  # CMPAZ and CMPINC


def run(*arguments):
    return main([*map(str, arguments), "--workers", "1"])


def pulses(spikes, time, gauss):
    return sum(height * gauss / np.sqrt(np.pi) * np.exp(-((gauss * (time - at)) ** 2)) for at, height in spikes.items())


def _source(time):
    return sum(a * np.exp(-(((time - t) / 0.3) ** 2)) for t, a in ((0.6, 1.0), (1.5, -0.6), (3.1, 0.4), (4.0, -0.5)))


def teleseism(
    folder, day=0, station="SYN", radial=RADIAL, noise=0.001, sensor=SENSOR, change=None, late=0.0, **headers
):
    """Three SAC files, each with its own start. `change(code, data)` may spoil them."""
    folder.mkdir(exist_ok=True)
    random = np.random.default_rng(day)
    for number, (code, (azimuth, incidence)) in enumerate(sensor.items()):
        time = -70.013 - 1.37 * number + 0.1 * np.arange(2000)
        west, north = (
            sum(h * _source(time - late - at) for at, h in spikes.items()) for spikes in (radial, TRANSVERSE)
        )
        level = north * np.cos(np.radians(azimuth)) - west * np.sin(np.radians(azimuth))
        data = (level if incidence == 90 else _source(time - late) * np.cos(np.radians(incidence))) + random.normal(
            3, noise, time.size
        )
        trace = SACTrace(
            data=(change(code, data) if change else data).astype("f4"),
            delta=0.1,
            kcmpnm=code,
            kstnm=station,
            knetwk="XX",
        )
        trace.reftime = ORIGIN + 86400 * day
        for name, value in ({"b": P + time[0], "cmpaz": azimuth, "cmpinc": incidence} | HEADERS | headers).items():
            setattr(trace, name, value)
        trace.write(str(folder / f"{station.replace('/', '')}.{day}.{code}.sac"))
    return folder


def phase_velocity(period, scale=1.0):
    return scale * (3.0 + 0.95 * period**2 / (period**2 + 400))


def group_velocity(period, scale=1.0):
    slope = scale * 0.95 * 800 * period / (period**2 + 400) ** 2
    return phase_velocity(period, scale) / (1 + period * slope / phase_velocity(period, scale))


def spectrum_shape(frequency):
    """With a microseism's peak, which pulls a filter's instantaneous period away from its centre."""
    return np.interp(frequency, [0.004, 0.01, 0.3, 0.4], [0, 1, 1, 0]) * (
        1 + 6 * np.exp(-((np.log(7 * frequency) / 0.3) ** 2))
    )


def correlation(path, degrees=3.0, noise=0.0, seed=0, scale=1.0, shape=j0, **headers):
    """Of a diffuse field along the equator, whose spectrum is J0(kr) (Aki 1957)."""
    frequency, random = np.fft.rfftfreq(8192)[1:], np.random.default_rng(seed)
    spectrum = shape(2 * np.pi * frequency * degrees * 111.3195 / phase_velocity(1 / frequency, scale))
    spectrum = spectrum + noise * (random.standard_normal(frequency.size) + 1j * random.standard_normal(frequency.size))
    data = np.roll(np.fft.irfft(np.append(0, spectrum * spectrum_shape(frequency))), 1200)[:2401]
    places = {
        "evla": 0.0,
        "evlo": 10.0,
        "stla": 0.0,
        "stlo": 10.0 + degrees,
        "kcmpnm": "ZZ",
        "kevnm": "A",
        "kstnm": "B",
    }
    SACTrace(
        data=data.astype("f4"), delta=1.0, b=-1200.0, **{k: v for k, v in (places | headers).items() if v is not None}
    ).write(str(path))
    return path
