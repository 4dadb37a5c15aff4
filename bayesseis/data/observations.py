"""Observations as the readers return them, in the package's units."""

from dataclasses import dataclass, field
from math import nan, pi, sqrt
from typing import Literal

from bayesseis._types import Floats
from bayesseis.data.filters import Filter, width

Wave = Literal["rayleigh", "love"]
Kind = Literal["phase", "group"]
Rotation = Literal["zr", "lqt", "psv"]
Phase = Literal["P", "S"]

GAUSS_PER_HZ = pi * sqrt(2)  # Ammon's a for a Gaussian whose standard deviation is 1 Hz
FAIR_ERRORS = 20.0, 0.5  # of phi and dt, beyond which a measured split is graded poor
LONG_PERIOD = 1000.0  # s; the intensity of any layers is then a sine of twice the polarisation


@dataclass(frozen=True, eq=False)
class Curve:
    """One wave, kind and mode from one file. Periods may repeat and come in any order."""

    wave: Wave
    kind: Kind
    mode: int  # 0 is the fundamental
    period: Floats  # s
    velocity: Floats  # km/s
    sigma: Floats  # km/s; NaN where no usable error is stated
    source: str = field(default="", compare=False)
    KEYS = "wave kind mode period velocity sigma"  # in digests


@dataclass(frozen=True, eq=False)
class RFTrace:
    """One receiver function, of an event or a stack, scaled to a pulse of unit gain."""

    time: Floats  # s after direct P or before direct S, increasing
    amplitude: Floats  # 1/s
    gauss: float  # a in exp(-omega^2 / 4 a^2); infinite if it has only a `filter`
    slowness: float  # s/km
    sigma: Floats | None = None  # infinite where samples only bridge a gap, and then NaN where none is stated
    back_azimuth: float | None = None
    rotation: Rotation = (
        "zr"  # radial over vertical, Q over L, or SV over P, or for S their inverses; the Moho is positive
    )
    incidence: float | None = None  # degrees from the vertical by which L and Q were rotated, if known
    calibrated: bool = True  # False: the amplitude is right only up to a factor
    source: str = field(default="", compare=False)
    stations: int = 0  # above 0 for a mean of so many stations' stacks, which is fitted as it is
    phase: Phase = "P"
    filter: Filter | None = None
    transverse: Floats | None = None  # at the same times, 90 degrees clockwise from the radial
    is_conventional: bool = field(default=False, compare=False)  # its program vouches for its sign and time
    NEWER = "phase filter transverse"
    KEYS = f"time amplitude gauss slowness sigma back_azimuth rotation incidence calibrated stations {NEWER}"

    @property
    def width(self) -> float:
        """The a of a Gaussian that is as sharp as its pulse."""
        return width(self.gauss, self.filter)


@dataclass(frozen=True, eq=False)
class Ellipticity:
    """Of the fundamental Rayleigh mode, as the angle whose tangent is |H/V|. Periods may repeat."""

    period: Floats  # s
    angle: Floats  # degrees
    sigma: Floats  # degrees; NaN where no usable error is stated
    source: str = field(default="", compare=False)
    KEYS = "period angle sigma"  # in digests


@dataclass(frozen=True)
class HKappaResult:
    """The maximum of a station's H-kappa stack. NaN marks what is not known."""

    thickness: float  # km
    vpvs: float
    vp: float  # km/s, as assumed
    thickness_sigma: float = nan
    vpvs_sigma: float = nan
    count: float = nan  # of earthquakes
    scatter: float = 0.0  # km by which the crust there may differ from that of the cell
    station: str = field(default="", compare=False)
    lat: float = field(default=nan, compare=False)
    lon: float = field(default=nan, compare=False)
    KEYS = "thickness vpvs vp thickness_sigma vpvs_sigma count scatter"  # in digests


@dataclass(frozen=True, eq=False)
class AzimuthalTerms:
    """a and b in c = c0 (1 + a cos 2 psi + b sin 2 psi) of one Rayleigh mode, with psi clockwise from north."""

    mode: int
    period: Floats  # s
    terms: Floats  # (2, period)
    sigma: Floats  # the same; NaN where no usable error is stated
    source: str = field(default="", compare=False)
    KEYS = "mode period terms sigma"  # in digests


@dataclass(frozen=True)
class SplittingMeasurement:
    """A split, a null or an intensity of one wave; without a polarisation, it may be a station's average.

    NaN marks what is not known. Errors are standard ones.
    """

    polarisation: float = nan  # degrees; for SKS, the back-azimuth
    phi: float = nan  # degrees
    dt: float = nan  # s
    phi_error: float = nan
    dt_error: float = nan
    null: bool = False
    intensity: float = nan  # s, about dt sin 2(polarisation - phi); only where there is no split or null
    intensity_error: float = nan
    period: float = 8.0  # s; `LONG_PERIOD` for an intensity of no stated period
    poor: bool = False
    station: str = ""
    lat: float = nan
    lon: float = nan
    back_azimuth: float | None = None  # if it is stated, and so known beyond half a turn
    second_order: float | None = None  # s^2, beside an intensity
    second_order_error: float | None = None
    NEWER = "back_azimuth second_order second_order_error"
    KEYS = f"polarisation phi dt phi_error dt_error null intensity intensity_error period poor station lat lon {NEWER}"
