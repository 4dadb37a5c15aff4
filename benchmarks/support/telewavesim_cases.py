"""Write tests/forward/cases/telewavesim.npz: S, sea-floor and anisotropic traces from Telewavesim (Audet et al. 2019).

Telewavesim 0.2.1 needs an environment of its own, with numpy under 1.26, gfortran and LAPACK. Make two changes before
building it. In src/rmat.f90 set the imaginary part of `omg` to 0, as it otherwise damps every wave. In `addit` of
src/rmat_sub.f90 multiply by `reverbi`, as its comments say, and not by `reverb`. This script does not use bayesseis.
"""

from pathlib import Path

import numpy as np
from telewavesim import utils

SIZE, STEP, TIMES = 2**16, 0.1, np.arange(-10, 30, 0.2)
# Thickness, Vp, Vs and density.
LID = [[15, 6.0, 3.4, 2.7], [22, 6.7, 3.8, 2.9], [55, 8.2, 4.6, 3.35], [0, 7.9, 4.3, 3.3]]
OCEAN = [[0.5, 1.7, 0.2, 1.7], [6.5, 6.6, 3.7, 2.9], [0, 8.1, 4.6, 3.3]]
WATER = [3.0, 1.5, 0.0, 1.03]


def tensor(vp, vs, strength, fast):
    """Over density, in m/s, with north, east and down as its axes: A, C, L and N, and F = A - 2L."""
    (A, C), (N, L) = (1e6 * (v * (1 + np.array([-0.5, 0.5]) * strength)) ** 2 for v in (vp, vs))
    voigt = np.diag([C, A, A, N, L, L])
    voigt[0, 1:3] = voigt[1:3, 0] = A - 2 * L
    voigt[1, 2] = voigt[2, 1] = A - 2 * N
    pairs, angle = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]]), np.radians(fast)
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    return np.einsum("ai,bj,ck,dl,ijkl->abcd", turn, turn, turn, turn, voigt[pairs[:, :, None, None], pairs])


def motion(layers, slowness, wave="P", back_azimuth=0.0, fabric=None, water=None):
    """Radial, transverse and vertical."""
    thickness, vp, vs, density = np.transpose(layers)
    model = utils.Model(thickness, 1000 * density, vp, vs)
    for layer, (strength, fast) in (fabric or {}).items():
        model.isoflg[layer], model.a[..., layer] = "tri", tensor(vp[layer], vs[layer], strength, fast)
    sea = {"obs": True, "dp": 1000 * water[0], "c": water[1], "rhof": 1000 * water[3]} if water else {}
    north, east, up = (each.data for each in utils.run_plane(model, slowness, SIZE, STEP, back_azimuth, wave, **sea))
    cosine, sine = np.cos(np.radians(back_azimuth)), np.sin(np.radians(back_azimuth))
    return -north * cosine - east * sine, north * sine - east * cosine, up


def divided(above, below, gauss, times, damping=0.0):
    laplace = damping + 2j * np.pi * np.fft.rfftfreq(SIZE, STEP)[: SIZE // 3]
    spectra = np.fft.rfft(np.array([above, below]) * np.exp(-damping * STEP * np.arange(SIZE)))[:, : laplace.size]
    ratio = spectra[0] / spectra[1] * np.exp((laplace / (2 * gauss)) ** 2)
    ratio[0] /= 2
    return 2 / (SIZE * STEP) * (np.exp(np.outer(times, laplace)) @ ratio).real


def main():
    cases = {"times": TIMES, "lid": LID, "ocean": [WATER, *OCEAN]}
    for name, layers, slowness, water in (("lid", LID, 0.11, None), ("ocean", OCEAN, 0.105, WATER)):
        radial, _, up = motion(layers, slowness, "SV", water=water)
        cases |= {f"{name}_S": divided(-up, radial, 1.0, -TIMES), f"{name}_slowness": slowness}
    radial, _, up = motion(OCEAN, 0.06, water=WATER)
    cases["ocean_P"] = divided(radial, up, 2.5, TIMES, 0.02)
    # The lower crust has 6 % of anisotropy, with its fast axis at 40 degrees.
    cases["back_azimuth"] = np.arange(5.0, 360, 30)
    events = [motion(LID, 0.06, back_azimuth=each, fabric={1: (0.06, 40.0)}) for each in cases["back_azimuth"]]
    cases["anisotropic"] = [[divided(part, up, 2.5, TIMES) for part in (r, t)] for r, t, up in events]
    cases["anisotropic"] = np.array(cases["anisotropic"], dtype="f4")
    np.savez_compressed(Path(__file__).parents[2] / "tests" / "forward" / "cases" / "telewavesim.npz", **cases)


if __name__ == "__main__":
    main()
