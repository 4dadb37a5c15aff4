"""One path: its synthetics in any model near a background, and what its fit says of the 3-D Earth."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth import reference as earths
from bayesseis.earth.model import VS
from bayesseis.forward.mode_sum import Source, Spectra, Waves, amplitudes, travelling
from bayesseis.forward.modes import Modes, modes_of
from bayesseis.tomography.waveform.config import FitSettings
from bayesseis.tomography.waveform.fit import EARTHLY, KNOTS, SPREADS, Constraints, Fitting
from bayesseis.tomography.waveform.long_period import Displacement

# Km, at which the 3-D model is averaged along a path.
LEVELS = np.array([0.0, 15, 30, 45, 60, 80, 100, 125, 150, 175, 200, 230, 260, 295, 330, 370, 410, 455, 500, 540, 580])
LEVELS = np.append(LEVELS, [620, 660, 730, 800, 900, 1000, 1150, 1300])
MOHO_SPREAD = 15.0  # km by which a path's background is expected to differ from the reference
# Tensors of unit moment and no trace, for a path to the north: strike-slip, a vertical dipole, and dip-slip.
_PARTS = np.array([[0, 1, -1, 0, 0, 0], np.array([2, -1, -1, 0, 0, 0]) / 3**0.5, [0, 0, 0, 1, 0, 0]])
_ROOT_STEP = 0.004  # of the square root of frequency, between those at which modes are found


@dataclass(frozen=True, eq=False)
class Earths:
    """Tables of layers. The source and the station stand on the path's own model unless they have one."""

    reference: Floats
    backgrounds: tuple[Floats, ...]
    source: Floats | None = None
    station: Floats | None = None


@dataclass(frozen=True, eq=False)
class PathColumn:
    """A background with another Moho, whose Vs is then multiplied by `factors`."""

    plain: Floats
    factors: Floats | float = 1.0

    @classmethod
    def of(cls, background: Floats, unknowns: Floats) -> "PathColumn":
        change = SPREADS * unknowns[:EARTHLY]
        plain = earths.with_moho(background, earths.moho_of(background) + change[-1])
        return cls(plain, 1 + hats(plain, KNOTS)[:, :-1] @ change[:-1])

    @property
    def table(self) -> Floats:
        return np.vstack([self.plain[:VS], self.plain[VS] * self.factors, self.plain[VS + 1 :]])

    def over(self, reference: Floats) -> Floats:
        """Each layer's Vs over that of the reference with this Moho. Water and sediment count as known."""
        theirs = earths.at_depths(
            earths.with_moho(reference, earths.moho_of(self.plain)), earths.middles_of(self.plain)
        )[VS]
        return np.divide(
            self.table[VS], theirs, out=np.ones(theirs.size), where=~earths.cover_of(self.plain) & (theirs > 0)
        )


def hats(table: Floats, depths: Floats) -> Floats:
    """(layer, depth): what is linear between the depths, in the layers under the sediment."""
    middles = earths.middles_of(table)
    return (
        np.transpose([np.interp(middles, depths, row, right=0.0) for row in np.eye(depths.size)])
        * ~earths.cover_of(table)[:, None]
    )


@lru_cache(maxsize=32)
def _modes(table: bytes, shifts: bytes, band: tuple[float, float], count: int, depths: tuple[float, ...]) -> Modes:
    """An earthquake's paths come one after another, and share their backgrounds."""
    low, high = np.sqrt(band)
    frequency = np.linspace(low, high, int((high - low) / _ROOT_STEP) + 3) ** 2
    given = np.frombuffer(table).reshape(6, -1).copy()
    return modes_of(given, True, 1 / frequency, "rayleigh", count, np.array(depths), np.frombuffer(shifts))


@dataclass(frozen=True, eq=False)
class Path:
    record: Displacement
    source: Source
    depth: float  # of the source
    earths: Earths
    settings: FitSettings

    def modes(self, column: PathColumn, *, at_source: bool = True) -> Modes:
        """At the surface; then an error above and below the source, and at the source."""
        own, error = (column.table.tobytes(), earths.moho_shifts(column.plain).tobytes()), self.settings.depth_error
        depths = (0.0, max(self.depth - error, 0.0), self.depth + error, self.depth) if at_source else (0.0,)
        return _modes(*own, self.settings.band, self.settings.modes, depths)

    def _amplitudes(self, at_source: Modes, at_station: Modes) -> Spectra:
        """(mode, period, ...): the source's, and what one error of its depth and of each part of its tensor adds."""
        above, below, own = (amplitudes(at_source, at_station, self.source, "Z", level) for level in (1, 2, 3))
        span = max(float(at_source.depth[2] - at_source.depth[1]), 1e-9)
        size = self.settings.mechanism_error * np.sqrt(np.square(self.source.tensor) @ [0.5, 0.5, 0.5, 1, 1, 1])
        parts = [
            amplitudes(at_source, at_station, self.source._replace(tensor=tuple(size * tensor), azimuth=0.0), "Z")
            for tensor in _PARTS
        ]
        return np.stack([own, (below - above) * self.settings.depth_error / span, *parts], axis=-1)

    def waves(self, column: PathColumn, basis: Floats, moho: float = 1.0) -> Waves:
        """Their slopes are for the columns of `basis`, which are changes of ln Vs in each layer, and for the Moho."""
        own, (source, station) = self.modes(column), (self.earths.source, self.earths.station)
        ends = (
            own if source is None else self.modes(PathColumn(source)),
            own if station is None else self.modes(PathColumn(station), at_source=False),
        )
        kernels = np.concatenate([own.vs_kernel @ basis, moho * own.moho_kernel[..., None]], axis=2)
        frequency = self.record.frequency[self.record.frequency < self.settings.band[1]]
        found = travelling(own, self._amplitudes(*ends), self.source, frequency, kernels)
        return found.times(np.exp(2j * np.pi * frequency * self.record.time[0]) / self.record.step)

    def fitting(self, column: PathColumn, about: Floats) -> Fitting:
        basis = hats(column.plain, KNOTS)[:, :-1] * SPREADS[:-1] / np.reshape(column.factors, (-1, 1))
        return Fitting(
            self.waves(column, basis, SPREADS[-1]), about[:EARTHLY], self.record.frequency, self.settings.time_error
        )

    def equations(
        self, column: PathColumn, fitting: Fitting, model: Floats, found: Constraints
    ) -> tuple[Floats, Floats]:
        """Rows for the relative change of Vs at `LEVELS` and the Moho's change in km, both from the reference; values.

        `fitting` is of `column`. A row is the constraint's own sensitivity, which is a dual basis as in their A7, and
        the background's difference from the reference goes into the value (A10).
        """
        layers, at = column.plain.shape[1], np.append(fitting.about, model[EARTHLY:])
        residuals, matrix = fitting.linearised(at, self.waves(column, np.eye(layers)))
        kernels, ratio = found.data @ matrix[:, : layers + 1], column.over(self.earths.reference)
        deeper = earths.moho_of(column.plain) - earths.moho_of(self.earths.reference)
        values = found.data @ (residuals + matrix[:, layers + 1 :] @ model[EARTHLY:]) + kernels @ np.append(
            1 - 1 / ratio, deeper
        )
        return np.column_stack([kernels[:, :-1] / ratio @ hats(column.plain, LEVELS), kernels[:, -1]]), values

    def through(self, background: Floats, mean: Floats) -> PathColumn:
        """The 3-D model along the path, whose mean is given as `equations` takes it."""
        plain = PathColumn(earths.with_moho(background, earths.moho_of(self.earths.reference) + mean[-1]))
        return replace(plain, factors=(1 + hats(plain.plain, LEVELS) @ mean[:-1]) / plain.over(self.earths.reference))
