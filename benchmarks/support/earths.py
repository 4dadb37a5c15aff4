"""Synthetic Earths of six kinds, outside every parameterisation, with data from other people's forward codes.

Dispersion is disba's and receiver functions are pyhk's, so the Earths are flat and elastic, and have the density that
pyhk assumes. Those of even number served to develop the method. Those of odd number were kept aside.
"""

import itertools
import json
from typing import NamedTuple

import numpy as np
import pandas as pd

KINDS = ("blocky", "rough", "slow", "basin", "thick", "lid")
# Shortest and longest period, their number, and the relative error.
CURVES = {
    ("rayleigh", "phase"): (5.0, 100.0, 20, 0.005),
    ("rayleigh", "group"): (5.0, 60.0, 16, 0.012),
    ("love", "phase"): (6.0, 40.0, 12, 0.006),
}


class Earth(NamedTuple):
    thickness: np.ndarray  # km; the last layer is the half-space
    vs: np.ndarray
    vpvs: np.ndarray
    moho: float
    basement: float

    def vs_at(self, depths):
        return self.vs[np.searchsorted(np.cumsum(self.thickness[:-1]), depths + 1e-9)]


def _random(name, purpose):
    kind, number = name.split("-")
    return np.random.default_rng([19, KINDS.index(kind), int(number), purpose])


def _blocks(random, depth, count, gradient):
    """Layers of about 1 km, in `count` blocks that may each have a gradient. Returns their block's number too."""
    parts = depth * random.dirichlet(np.full(count, 5.0))
    speeds = np.sort(np.linspace(3.35, 3.9, count) + random.uniform(-0.12, 0.12, count))
    block = np.repeat(np.arange(count), np.ceil(parts).astype(int))
    thickness = (parts / np.ceil(parts))[block]
    within = np.cumsum(thickness) - thickness / 2 - (np.cumsum(parts) - parts / 2)[block]
    return thickness, speeds[block] + gradient * random.uniform(0, 0.006, count)[block] * within, block


def _crust(kind, random, depth):
    count = random.integers(3, 6) if kind in ("slow", "thick") else random.integers(2, 5)
    thickness, vs, block = _blocks(random, depth, count, gradient=kind != "blocky")
    if kind == "rough":  # a trend, and departures that are correlated over about 4 km
        middle = np.cumsum(thickness) - thickness / 2
        root = np.linalg.cholesky(np.exp(-np.abs(middle[:, None] - middle) / 4.0))
        trend = np.interp(middle, [0, depth], [random.uniform(3.25, 3.5), random.uniform(3.75, 3.95)])
        vs = np.minimum(trend + random.uniform(0.08, 0.14) * root @ random.standard_normal(middle.size), 4.15)
    if kind == "slow" or (kind == "thick" and random.random() < 0.5):
        vs[block == 0] += 0.12
        vs[block == 1] += vs[block == 0].mean() - random.uniform(0.2, 0.5) - vs[block == 1].mean()
    if kind == "thick" and random.random() < 0.5:
        vs[block == count - 1] = random.uniform(4.0, 4.2)
    return thickness, vs, random.uniform(1.68, 1.84) + random.uniform(-0.03, 0.03, count)[block]


def _mantle(kind, random, moho, slowest):
    """Layers of 4 km to 200 km, then of 30 km."""
    thickness = np.append(np.full(round((200 - moho) / 4), 4.0), [*[30.0] * 7, 0.0])
    middle, top = moho + np.cumsum(thickness) - thickness / 2, max(random.uniform(4.35, 4.65), slowest)
    vs = np.interp(middle, [moho, 150, 220, 400, 410], [top, random.uniform(4.35, 4.6), 4.52, 4.85, 5.1])
    if kind == "lid":
        base, drop = moho + 4 * random.integers(5, 15), random.uniform(0.2, 0.45)
        vs = np.where(middle < base, top + 0.05, vs - np.interp(middle, [base + 30, 230], [drop - 0.05, 0.0]))
    return thickness, vs, np.full(vs.size, random.uniform(1.76, 1.82))


def earth(name):
    """Of a name such as "thick-3"."""
    kind, random = name.split("-")[0], _random(name, 0)
    moho = random.uniform(58, 72) if kind == "thick" else random.uniform(27, 50)
    basement = random.uniform(3, 8) if kind == "basin" else random.uniform(0.3, 1.5) * (random.random() < 0.3)
    parts = []
    if basement:
        thickness = basement * random.dirichlet(np.full(4 if kind == "basin" else 1, 5.0))
        vs = np.minimum(random.uniform(0.9, 1.5) * (1 + np.cumsum(thickness) - thickness / 2) ** 0.42, 3.0)
        parts.append((thickness, vs, 1.16 + 1.36 / vs + 0.1))  # about the mudrock line of Castagna et al. (1985)
    parts.append(_crust(kind, random, moho - basement))
    parts.append(_mantle(kind, random, moho, parts[-1][1][-1] + 0.35))
    return Earth(*map(np.concatenate, zip(*parts, strict=True)), moho, basement)


def _curves(model, random):
    import disba

    vp = model.vs * model.vpvs
    layers = np.where(model.thickness, model.thickness, 100.0), vp, model.vs, 0.77 + 0.32 * vp
    for (wave, kind), (shortest, longest, count, error) in list(CURVES.items())[: random.integers(2, 4)]:
        periods = np.geomspace(shortest, longest, count).round(2)
        solver = disba.PhaseDispersion if kind == "phase" else disba.GroupDispersion
        velocity = solver(*layers, dc=0.001)(periods, wave=wave).velocity
        root = np.linalg.cholesky(0.5 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count))))
        observed = velocity * (1 + error * root @ random.standard_normal(count))
        yield pd.DataFrame(
            {"wave": wave, "type": kind, "period": periods, "velocity": observed, "sigma": error * velocity}
        )


def _events(model, random):
    """With noise that has a microseism peak and is strongest just after P, at a level that differs between Earths."""
    import pyhk

    time, level = np.arange(600) / 10 - 10, random.uniform(0.015, 0.045)
    omega, kept = 2 * np.pi * np.fft.rfftfreq(time.size, 0.1), np.cumsum(model.thickness) < 201
    shape = np.exp(-((omega / 5) ** 2)) * (1 + np.exp(-(((omega - 1.0) / 0.4) ** 2)))
    envelope = np.where(time < 0, 0.5 + np.exp(-((2.5 * time) ** 2)), 1 + 0.5 * np.exp(-time / 5))
    for slowness in random.uniform(0.042, 0.078, random.integers(12, 31)):
        layers = model.thickness[kept], model.vs[kept], model.vpvs[kept]
        clean = pyhk.rfcalc(0, *layers, slowness, 409.6, 0.1, gauss=2.5, shft=10.0)[: time.size]
        noise = np.fft.irfft(np.fft.rfft(random.standard_normal(time.size)) * shape, time.size)
        amplitude = clean + level * random.lognormal(0, 0.25) * envelope * noise / noise.std()
        yield pd.DataFrame({"time": time, "amplitude": amplitude, "gauss": 2.5, "slowness": slowness})


def names(count, parity=None):
    """So many of each kind; with `parity`, only the even or the odd numbers among those."""
    return [f"{kind}-{n}" for n, kind in itertools.product(range(count), KINDS) if parity in (None, n % 2)]


def write_survey(path, chosen):
    """The configuration, with each Earth's files in a folder beside it."""
    lines = ["seed = 1", "[earth]", "spherical = false", "attenuation = false"]
    for name in chosen:
        if not (folder := path.parent / name).is_dir():
            folder.mkdir(parents=True)
            for number, trace in enumerate(_events(earth(name), _random(name, 1))):
                trace.round(5).to_csv(folder / f"rf{number:02}.csv", index=False)
            pd.concat(_curves(earth(name), _random(name, 2))).round(4).to_csv(folder / "curves.csv", index=False)
        lines += ["[[cell]]", f"name = {json.dumps(name)}", "lat = 0", "lon = 0"]
        lines += [f'dispersion = "{name}/curves.csv"', f'rf = "{name}/rf*.csv"']
    path.write_text("\n".join(lines) + "\n")
    return path
