"""Many branches of a surface wave at once, with their eigenfunctions, attenuation and kernels.

The dispersion solver finds and counts the roots of the flattened model. Each is then refined in the sphere itself.
"""

from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from bayesseis._types import Floats
from bayesseis.earth.flattening import flat_tables
from bayesseis.earth.model import DENSITY, EARTH_RADIUS, P_LOSS, THICKNESS, VP, VS, LayeredModel, ModelBatch
from bayesseis.earth.reference import moho_shifts, tops_of
from bayesseis.errors import InputError
from bayesseis.forward import _elements
from bayesseis.forward._checks import finite_array
from bayesseis.forward.dispersion import BranchSolver, checked_request

_TRAPPED = 0.995  # of the half-space's Vs; a faster mode lives in the half-space
_ROUGH = 1e-2  # the tolerance of the roots that are refined
_MOST_WAVELENGTHS = 3000.0  # through the layers
MOST_BRANCHES = 2000


@dataclass(frozen=True, eq=False)
class Modes:
    """Arrays are over (mode, period), and NaN where the mode is not trapped.

    Attributes
    ----------
    period : s, as given.
    phase, group : km/s.
    attenuation : 1/km; amplitude falls as exp(-attenuation x distance).
    vs_kernel, vp_kernel : (mode, period, layer): d ln(phase) / d ln(velocity) of each layer above the core.
    moho_kernel : d ln(phase) for each km that the Moho deepens, as the crust stretches and the mantle above 210 km
        shrinks. It is 0 if the model has no Moho.
    depth : km, as given.
    horizontal, vertical : (mode, period, depth): displacement, the vertical positive down. They are scaled so that
        8 c U I1 = 1 (Aki and Richards 2002, chapter 7). In water they are those of the sea floor.
    horizontal_slope, vertical_slope : their derivatives by depth.
    """

    wave: str
    spherical: bool
    period: Floats
    phase: Floats
    group: Floats
    attenuation: Floats
    vs_kernel: Floats
    vp_kernel: Floats
    moho_kernel: Floats
    depth: Floats
    horizontal: Floats
    vertical: Floats
    horizontal_slope: Floats
    vertical_slope: Floats


def modes(
    model: LayeredModel, periods: ArrayLike, wave: str = "rayleigh", count: int = 20, *, depths: ArrayLike = 0.0
) -> Modes:
    """The fundamental mode and the first overtones, with their eigenfunctions at some depths (km).

    A spherical model is solved in the sphere, with gravity, so its velocities differ a little from the flattened ones
    of `dispersion`. Q acts as there. A fluid core ends the model, and modes that would reach it are left out.

    Parameters
    ----------
    model : the layers.
    periods : s.
    wave : "rayleigh" or "love".
    count : of modes, the fundamental included.
    depths : km, at which the eigenfunctions are wanted.

    Returns
    -------
    `Modes`: velocities, attenuation, kernels and eigenfunctions.

    Examples
    --------
    At the surface of a Poisson half-space, a Rayleigh wave moves 0.681 times as far sideways as up and down:

    >>> found = modes(LayeredModel([0], [3**0.5], [1.0], [2.5]), [10.0], count=1)
    >>> abs(found.horizontal / found.vertical).round(3).tolist()
    [[[0.681]]]
    """
    if not isinstance(count, Integral) or isinstance(count, bool) or not 1 <= int(count) <= MOST_BRANCHES:
        raise InputError(f"count is {count!r}; give a whole number of modes from 1 to {MOST_BRANCHES}")
    models, periods, wave = checked_request(model, periods, wave, 0)
    depths, table = finite_array("depths", depths).ravel(), models.tables[0]
    if (depths < 0).any():
        raise InputError(f"depth {depths.min():g} is negative; give km, positive down")
    if (table[THICKNESS] / np.maximum(table[VS], 0.1)).sum() > _MOST_WAVELENGTHS * periods.min(initial=np.inf):
        raise InputError(
            f"at {periods.min():g} s the model is over {_MOST_WAVELENGTHS:g} wavelengths deep; cut it short"
        )
    return modes_of(table, models.spherical, periods.ravel(), wave, int(count), depths)


def modes_of(
    table: Floats, spherical: bool, periods: Floats, wave: str, count: int, depths: Floats, shifts: Floats | None = None
) -> Modes:
    """Of an unchecked table of layers. `shifts` is how far each layer's top moves with the Moho."""
    omega, solid = 2 * np.pi / periods, table[VS] > 0
    tops = tops_of(table)
    shifts = (moho_shifts(table) if shifts is None else shifts)[solid]
    slowing = 1 - table[P_LOSS:] * np.log(periods)[:, None, None] / np.pi  # (period, P or S, layer)
    roots = _flat_roots(table, spherical, periods, wave, count, slowing[:, 1, -1])
    changes, shapes = np.zeros((periods.size, count, 3)), np.zeros((periods.size, count, depths.size, 4))
    speeds, wet = np.zeros((periods.size, count, 2, int(solid.sum()))), table[THICKNESS] * ~solid * (wave == "rayleigh")
    seas, shares = np.tile([0.0, 1.0, 0.0], (periods.size, 1)), wet / max(wet.sum(), 1e-300)
    if wet.any():
        seas[:, 0], seas[:, 1], seas[:, 2] = wet.sum(), slowing[:, 0] * table[VP] @ shares, table[DENSITY] @ shares
    tops, density = tops[solid], table[DENSITY, solid]
    for i in np.flatnonzero(np.isfinite(roots[:, 0])):
        vp, vs = (table[[VP, VS]] * slowing[i])[:, solid]
        bottom = min(
            tops[-1] + 100 * vs[-1] / omega[i], max(tops[-1] + 50, 0.9 * EARTH_RADIUS) if spherical else np.inf
        )
        edges, layers = _elements.mesh(tops, vs, omega[i], roots[i, 0], bottom)
        rock = np.array([density * (vp**2 - 2 * vs**2), density * vs**2, density])
        components, moving = 1 + (wave == "rayleigh"), np.interp(edges, tops, shifts)
        given = components, edges, layers, rock, seas[i], omega[i], spherical, moving
        _elements.eigenfunctions(*given, depths, roots[i], changes[i], speeds[i], shapes[i])

    wavenumber = np.hypot(roots, 0.5 * spherical / EARTH_RADIUS)
    ratio, of_layers = roots / wavenumber, np.zeros((*speeds.shape[:3], solid.size))
    of_layers[..., solid] = speeds * ratio[..., None, None]
    of_layers[..., 0, :] += (ratio * changes[..., 2])[..., None] * shares
    attenuation = -0.5 * np.einsum("pmkl,kl->pm", of_layers, table[P_LOSS:])
    dispersed = np.einsum("pmkl,pkl->pm", of_layers, table[P_LOSS:] / slowing) / (np.pi * omega[:, None])
    kernels = -(of_layers / wavenumber[..., None, None]).transpose(2, 1, 0, 3)
    phase, group = omega[:, None] / wavenumber, 1 / (ratio * changes[..., 0] + dispersed)
    moho = -ratio * changes[..., 1] / wavenumber
    shapes = (shapes * (roots / roots)[..., None, None]).transpose(3, 1, 0, 2)
    return Modes(
        wave, spherical, periods, phase.T, group.T, attenuation.T, kernels[1], kernels[0], moho.T, depths, *shapes
    )


def _flat_roots(table: Floats, spherical: bool, periods: Floats, wave: str, count: int, slowing: Floats) -> Floats:
    """Wavenumbers (period, mode)."""
    flat, roots = flat_tables(ModelBatch(table[None], spherical), wave), np.full((periods.size, count), np.nan)
    left = np.arange(periods.size)
    for mode in range(count):
        if not left.size:
            break
        branch = BranchSolver(wave, mode, periods[left], np.zeros(left.size, dtype=bool))
        phase = branch.flat_velocities(flat, _ROUGH)[0][0, branch.slot]
        trapped = phase < (_TRAPPED if mode else 1.0) * flat[0, VS, -1] * slowing[left]
        left = left[trapped]
        roots[left, mode] = 2 * np.pi / (periods[left] * phase[trapped])
    return roots
