"""Gravity on a grid, and the band of wavelengths in which it is fitted."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import fft

from bayesseis._section import Section
from bayesseis._types import Bools, Floats
from bayesseis.earth.grid import Grid

_ROOMY = 8  # cells each way, from which a grid can spare its rim
_LEAST_SEEN = 0.1  # of a long wave's amplitude
_DENSITY_OF_SIGMA = 0.002  # g/cm3 for each mGal

RELATION = ("slope", "contrast", "mantle_slope", "vpvs_slope")  # what the cells' densities share, beyond their own law


class GravitySettings(Section):
    """What a gravity map is, and how it is fitted."""

    height: float = Field(0.0, ge=0, le=500)  # km above sea level
    anomaly: Literal["bouguer", "free-air"] = "bouguer"
    band: tuple[float, float] = (0.0, 1000.0)  # wavelengths fitted, km
    buffer: int | None = Field(None, ge=0)  # rings of cells at the edge whose gravity is not fitted
    sigma: float = Field(15.0, gt=0, le=1000)  # mGal: modelling error, apart in each cell
    slope_sd: float = Field(0.3, ge=0, le=2)  # of the crust's slope of density against velocity, as a fraction
    contrast: float = Field(0.0, ge=-1, le=1)  # g/cm3 added to the Moho's contrast
    contrast_sd: float = Field(0.12, ge=0, le=1)
    mantle_slope: float = Field(0.15, ge=-1, le=1)  # g/cm3 for each km/s of Vs; heat alone would give about 0.2
    mantle_slope_sd: float = Field(0.15, ge=0, le=1)
    vpvs_slope_sd: float = Field(0.5, ge=0, le=2)  # of the crust's slope of density against Vp/Vs, as a fraction
    density_sd: float | None = Field(None, ge=0, le=1)  # g/cm3 of the crust's mean that its velocities do not predict
    NEWER: ClassVar[str] = "mantle_slope mantle_slope_sd vpvs_slope_sd density_sd"

    @property
    def relation(self) -> tuple[Floats, Floats]:
        """The prior means and standard deviations of `RELATION`."""
        spreads = self.slope_sd, self.contrast_sd, self.mantle_slope_sd, self.vpvs_slope_sd
        return np.array([0.0, self.contrast, self.mantle_slope, 0.0]), np.array(spreads)

    @property
    def free_density(self) -> float:
        """Whoever trusts density to follow velocity, and lowers `sigma`, lowers this too."""
        return _DENSITY_OF_SIGMA * self.sigma if self.density_sd is None else self.density_sd

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if not 0 <= self.band[0] < self.band[1]:
            raise ValueError("band must be [shortest, longest] wavelength in km")
        return self


@dataclass(frozen=True, eq=False)
class GravityMap:
    """The mean anomaly in each cell, mGal."""

    grid: Grid
    observed: Floats  # NaN where there is none
    sigma: Floats  # modelling error included
    settings: GravitySettings
    KEYS = "grid observed sigma settings"  # in digests

    @property
    def fitted(self) -> Bools:
        """The cells that have a value and lie inside the buffer."""
        grid, buffer = self.grid, self.settings.buffer
        rim = int(min(grid.shape) >= _ROOMY) if buffer is None else buffer
        inner = np.zeros(grid.shape, dtype=bool)
        inner[rim : grid.rows - rim, slice(None) if grid.circles_earth else slice(rim, grid.columns - rim)] = True
        return inner.ravel() & np.isfinite(self.observed)

    def band(self, rows: slice = slice(None), columns: slice = slice(None)) -> "Band":
        """Of the fitted cells in a part of the grid."""
        size = self.grid.height, float(self.grid.widths[rows].mean())
        return Band(self.fitted.reshape(self.grid.shape)[rows, columns], size, self.settings.band)


class Band:
    """Keeps a range of wavelengths of values in the `used` cells (row, column), which may leave holes.

    Longer waves, the mean among them, are fitted to those cells and taken away, so no hole makes an edge. Shorter ones
    are then cut from the cosine transform.
    """

    def __init__(self, used: Bools, cell_size: tuple[float, float], wavelengths: tuple[float, float]) -> None:
        if used.any():  # over a small part of the grid, the grid's long waves could mimic short ones
            used = used[tuple(slice(places.min(), places.max() + 1) for places in np.nonzero(used))]
        self._used, (shortest, longest) = used, wavelengths
        north, east = (np.arange(count) / (2 * count * size) for count, size in zip(used.shape, cell_size, strict=True))
        wavenumber = np.hypot(north[:, None], east)  # cycles a km
        self._passed = wavenumber * shortest <= 1
        orders, places = np.nonzero(wavenumber < 1 / longest + 1e-12), np.nonzero(used)
        waves = [np.cos(np.pi * np.outer(p + 0.5, k) / n) for p, k, n in zip(places, orders, used.shape, strict=True)]
        # Mixtures of them that lie almost wholly in the holes are not long waves where there are data.
        shapes, level = waves[0] * waves[1], np.full((len(waves[0]), 1), np.maximum(used.sum(), 1) ** -0.5)
        shapes, sizes, _ = np.linalg.svd(shapes - level @ (level.T @ shapes), full_matrices=False)
        self._long = np.column_stack([level, shapes[:, sizes > _LEAST_SEEN * np.sqrt(used.sum() / 4)]])

    @property
    def size(self) -> int:
        """About how many independent values pass."""
        return max(min(int(self._passed.sum()), len(self._long)) - self._long.shape[1], 0)

    def __call__(self, values: Floats) -> Floats:
        """Filter rows of values (..., used cell). As a matrix this is symmetric."""
        values = values - values @ self._long @ self._long.T
        if self._passed.all():
            return values
        whole = np.zeros((*values.shape[:-1], *self._used.shape))
        whole[..., self._used] = values
        spectrum = fft.dctn(whole, axes=(-2, -1), norm="ortho") * self._passed
        values = fft.idctn(spectrum, axes=(-2, -1), norm="ortho")[..., self._used]
        return values - values @ self._long @ self._long.T

    def basis(self) -> Floats:
        """Orthonormal rows that span what passes."""
        gains, shapes = np.linalg.eigh(self(np.eye(len(self._long))))
        return shapes[:, gains > 0.5].T
