"""The attraction of uneven interfaces and layers on a regular grid, by Parker's (1973) series."""

from collections.abc import Callable
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, ndimage, signal

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.forward._checks import finite_array, finite_number
from bayesseis.forward.gravity import NEWTON

Padding = Literal["zero", "mirror", "periodic"]

SLAB = 2 * np.pi * NEWTON  # mGal for a km of 1 g/cm3
_MOST_TERMS = 150
_TOLERANCE = 2e-4  # of the anomaly's r.m.s., for all further terms together
_DEEPEST = 3000.0  # km
_COARSE, _IMAGES = 32, 6  # cells each way on which the periodic images are summed, and how many to each side


def interface_gravity(
    depth: ArrayLike, spacing: ArrayLike, contrast: ArrayLike, *, height: float = 0.0, padding: Padding = "zero"
) -> Floats:
    """The anomaly of an interface's relief about its mean depth, in mGal, above each cell.

    Parameters
    ----------
    depth : (row, column), km, positive down.
    spacing : km; one number, or that between rows and that between columns.
    contrast : g/cm3 below the interface less that above it; one number, or one for each cell.
    height : km above depth 0 at which gravity is observed.
    padding : beyond the grid there is nothing ("zero": the interface is at its mean depth), the grid's mirror images
        ("mirror"), or its copies ("periodic").

    Returns
    -------
    The anomaly in mGal, shaped like `depth`.

    Raises
    ------
    InputError : also where the series cannot converge, as for relief that reaches above the observer.

    Examples
    --------
    A root under thick crust lowers gravity:

    >>> moho = np.full((64, 64), 35.0)
    >>> moho[24:40, 24:40] = 45.0
    >>> round(float(interface_gravity(moho, 10.0, 0.3)[32, 32]))
    -67
    """
    depth = _grid("depth", depth)
    level = np.full(depth.shape, depth.mean())
    return _checked(depth, level, _density("contrast", contrast, depth), spacing, height, padding)


def layer_gravity(
    top: ArrayLike,
    bottom: ArrayLike,
    density: ArrayLike,
    spacing: ArrayLike,
    *,
    height: float = 0.0,
    padding: Padding = "zero",
) -> Floats:
    """The attraction of a layer, in mGal, above each cell.

    Parameters
    ----------
    top, bottom : km, positive down; each a grid (row, column) or one number.
    density : g/cm3; likewise.
    spacing : km; one number, or that between rows and that between columns.
    height : km above depth 0 at which gravity is observed.
    padding : "zero", "mirror" or "periodic", as for `interface_gravity`.

    Returns
    -------
    The attraction in mGal, over row and column.

    Examples
    --------
    >>> layer_gravity(0.0, np.ones((4, 4)), 1.0, 10.0, padding="periodic").round(1)[0].tolist()
    [41.9, 41.9, 41.9, 41.9]
    """
    given = finite_array("top", top), finite_array("bottom", bottom), finite_array("density", density)
    shapes = {values.shape for values in given if values.size > 1}
    if len(shapes) != 1:
        raise InputError(f"top, bottom and density have shapes {[v.shape for v in given]}; give grids of one shape")
    top = _grid("top", np.broadcast_to(given[0], min(shapes)))
    bottom = _grid("bottom", np.broadcast_to(given[1], top.shape))
    if (crossed := np.argwhere(top > bottom)).size:
        row, column = crossed[0]
        raise InputError(f"the top is below the bottom in row {row}, column {column}; give depths, positive down")
    return _checked(top, bottom, _density("density", density, top), spacing, height, padding)


def _grid(name: str, given: ArrayLike) -> Floats:
    values = finite_array(name, given)
    if values.ndim != 2 or min(values.shape) < 2:
        raise InputError(f"{name} has shape {values.shape}; give a grid of at least 2 rows and 2 columns")
    if (most := np.abs(values).max()) > _DEEPEST:
        raise InputError(f"{name} reaches {most:g}, which is too deep for km; if it is in m, divide by 1000")
    return values


def _density(name: str, given: ArrayLike, like: Floats) -> Floats:
    values = finite_array(name, given)
    if values.size > 1 and values.shape != like.shape:
        raise InputError(
            f"{name} has shape {values.shape} for a grid of {like.shape}; give one number, or one for each cell"
        )
    if np.abs(values).max() > 25:
        raise InputError(f"{name} {np.abs(values).max():g} is too high for g/cm3; if it is in kg/m3, divide by 1000")
    return np.broadcast_to(values, like.shape)


def _checked(
    top: Floats, bottom: Floats, density: Floats, spacing: ArrayLike, height: float, padding: Padding
) -> Floats:
    steps, height = finite_array("spacing", spacing), finite_number("height", height)
    if not (steps.shape in ((1,), (2,)) and steps.min() > 0):
        raise InputError("spacing must be km above 0: one number, or one for rows and one for columns")
    if padding not in get_args(Padding):
        raise InputError(f'padding is {padding!r}; give "zero", "mirror" or "periodic"')
    if max(steps.max(), height) >= 1000:
        raise InputError("spacing or height is too large for km; if it is in m, divide by 1000")
    if (highest := min(top.min(), bottom.min())) < -height:
        problem = (
            f"depth {highest:g} km is above the observer, at {0 - height:g}, where Parker's series cannot converge"
        )
        raise InputError(f"{problem}; give depths positive down, or a height of at least {-highest:g} km")
    return attraction(top + height, bottom + height, density, (float(steps[0]), float(steps[-1])), padding)


def attraction(top: Floats, bottom: Floats, density: Floats, spacing: tuple[float, float], padding: Padding) -> Floats:
    """Of grids of one shape, with depths counted from the observer. Where the top is the deeper, mass is missing."""
    shape = period = top.shape
    if padding == "zero":
        period = _padded(shape, spacing, max(top.max(), bottom.max()))
    if padding == "mirror":  # the cosine transform is that of a grid among its mirror images
        north, east = (np.arange(count) / (2.0 * count) for count in shape)
        forward, inverse = fft.dctn, fft.idctn
    else:
        north, east = fft.fftfreq(period[0]), fft.rfftfreq(period[1])
        forward, inverse = partial(_fourier, period), partial(fft.irfft2, s=period)
    wavenumber = 2 * np.pi * np.hypot(north[:, None] / spacing[0], east / spacing[1])
    # Each cell is a prism. Seen from closer than its width it is a slab, whatever its neighbours are.
    middle = float(0.5 * (top + bottom).mean())
    prism = 1 - (1 - np.outer(np.sinc(north), np.sinc(east))) * -np.expm1(-2 * np.pi * middle / max(spacing))
    gravity = SLAB * inverse(prism * _series(forward, wavenumber, top, bottom, density))[: shape[0], : shape[1]]
    if padding == "zero":
        gravity -= _images(0.5 * density * (bottom**2 - top**2), middle, spacing, period)
    return gravity


def _padded(shape: tuple[int, ...], spacing: tuple[float, float], deepest: float) -> tuple[int, ...]:
    """With a gap that keeps the transform's copies of the grid far off."""
    gaps = (int(np.clip(8 * deepest / step, n / 3, max(2 * n, 1500))) for n, step in zip(shape, spacing, strict=True))
    return tuple(fft.next_fast_len(n + gap, real=True) for n, gap in zip(shape, gaps, strict=True))


def _fourier(shape: tuple[int, ...], values: Floats) -> Floats:
    """As `rfft2`, but the rows of padding are not transformed."""
    return fft.fft(fft.rfft(values, shape[1]), shape[0], axis=0, overwrite_x=True)


def _series(forward: Callable[[Floats], Floats], k: Floats, top: Floats, bottom: Floats, density: Floats) -> Floats:
    """The transform of density exp(-k z), integrated from top to bottom.

    Each surface is z0 + h, with z0 midway between its extremes, and adds exp(-k z0) sum (-k)^(n-1) / n! F[density h^n].
    """
    surfaces = []
    upper, lower = (0.5 * (surface.min() + surface.max()) for surface in (top, bottom))
    thickness = abs(lower - upper)
    flat = np.where(k > 0, -np.expm1(-k * thickness) / np.maximum(k, 1e-300), thickness)
    flat *= np.exp(-k * min(upper, lower))
    total = np.sign(lower - upper) * flat * forward(density)
    for surface, level, sign in ((top, upper, -1.0), (bottom, lower, 1.0)):
        if reach := float(np.ptp(surface)) / 2:
            # Past k = 500 / z0 the first factor would underflow, and all terms that follow with it.
            surfaces.append(((surface - level) / reach, density.copy(), sign * reach * np.exp(-k * level), -k * reach))
            if (k * level > 500).any() and (k * (level - reach) < 10)[k * level > 500].any():
                raise _too_rough(top, bottom)
    small = 0
    for order in range(1, _MOST_TERMS + 1):
        term = np.zeros_like(total)
        for relief, power, factor, rate in surfaces:
            power *= relief
            term += factor * forward(power)
            factor *= rate / (order + 1)
        total += term
        small = small + 1 if order * np.linalg.norm(term) <= _TOLERANCE * np.linalg.norm(total.ravel()[1:]) else 0
        if small == 2 or not surfaces:
            return total
    raise _too_rough(top, bottom)


def _too_rough(top: Floats, bottom: Floats) -> InputError:
    relief, nearest = max(np.ptp(top), np.ptp(bottom)), min(top.min(), bottom.min())
    problem = f"{relief:.3g} km of relief comes within {nearest:.3g} km of the observer, on too fine a grid"
    mend = "observe from higher up, widen the spacing, or use prism_gravity"
    return InputError(f"Parker's series does not converge in {_MOST_TERMS} terms: {problem}; {mend}")


def _images(moment: Floats, depth: float, spacing: tuple[float, float], period: tuple[int, ...]) -> Floats:
    """The pull of the copies that a transform puts around a padded grid. They are far off, so each column is a point.

    `moment` is the integral of density times depth down each column.
    """
    shape = moment.shape
    edges = [np.linspace(0, count, min(count, _COARSE) + 1).round().astype(int) for count in shape]
    sums = np.add.reduceat(np.add.reduceat(moment, edges[0][:-1], axis=0), edges[1][:-1], axis=1)
    coarse = sums * spacing[0] * spacing[1]
    lengths, turns = np.multiply(period, spacing), np.arange(-_IMAGES, _IMAGES + 1)
    north, east = (
        (np.arange(1 - n, n)[:, None] * count * step / n + turns * length) ** 2
        for n, count, step, length in zip(coarse.shape, shape, spacing, lengths, strict=True)
    )
    pulls = (north[:, None, :, None] + east[None, :, None, :] + depth**2 + 1e-12) ** -1.5
    pulls[:, :, _IMAGES, _IMAGES] = 0.0
    beyond = 4 * np.hypot(*(1 / lengths)) / ((_IMAGES + 0.5) * lengths.prod())  # the rest, as an even sheet
    pull = NEWTON * signal.fftconvolve(pulls.sum(axis=(2, 3)) + beyond, coarse, "valid")
    return ndimage.zoom(pull, np.divide(shape, coarse.shape), order=1, mode="nearest", grid_mode=True)
