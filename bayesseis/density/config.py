"""The keys of the configuration of `bayesseis density`."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bayesseis._section import Section
from bayesseis.config.entries import PathText
from bayesseis.io.maps.field import FieldOptions
from bayesseis.survey.region.schema import Extent, FieldEntry, Polygon, as_file

# Compaction from 2.15 g/cm3 toward basement, by 1/e in 3 km.
DEFAULT_CURVE = ((0.0, 2.15), (1.0, 2.3), (2.0, 2.4), (4.0, 2.53), (7.0, 2.62), (12.0, 2.66))


def _as_files(given: Any) -> list[Any]:
    return [as_file(each) for each in (given if isinstance(given, list | tuple) else [given])]


def _checked_curve(rows: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    if not rows or rows[0][0] < 0 or rows[-1][0] > 30 or any(a[0] >= b[0] for a, b in pairwise(rows)):
        raise ValueError("give rows of [depth, density], with depths rising from 0 to at most 30 km")
    if not all(1 <= density <= 3.5 for _, density in rows):
        raise ValueError("give whole densities in g/cm3, such as 2.3, not contrasts or kg/m3")
    return rows


Curve = Annotated[tuple[tuple[float, float], ...], AfterValidator(_checked_curve)]


class BouguerEntry(FieldEntry):
    """A Bouguer anomaly."""

    height: float = Field(0.0, ge=0, le=300)  # km above sea level
    smoothing: float = Field(0.0, ge=0, le=1000)  # km: the wavelength that a Gaussian filter has halved in the data
    sigma: float = Field(1.0, ge=0.01, le=50)  # mGal of noise in a cell
    reduction: float = Field(2.67, ge=2, le=3)  # g/cm3, against which sediment is light


class _Estimated(Section):
    file: PathText
    kind: Literal["map", "points"] | None = None


class MohoEntry(_Estimated):
    sigma: float | None = Field(None, ge=0, le=30)  # km, where the file states none
    override: float = Field(0.0, ge=0, le=1000)  # km
    below: Literal["sea level", "surface"] | None = None


class RatioEntry(FieldOptions, _Estimated):
    sigma: float | None = Field(None, ge=0, le=0.5)


class ThicknessEntry(FieldOptions, _Estimated):
    sigma: float | None = Field(None, ge=0, le=10)


class Province(Section):
    polygon: Polygon
    density: Curve


class SedimentSettings(Section):
    thickness: Annotated[tuple[ThicknessEntry, ...], BeforeValidator(_as_files)] = ()
    density: Curve = DEFAULT_CURVE
    province: tuple[Province, ...] = ()
    sd: float = Field(0.2, ge=0, le=2)  # of its whole attraction, as a share
    compensated: bool = False  # whether a share of its missing mass is sought at the Moho


class Normal(Section):
    mean: float = Field(0.0, ge=-10, le=10)
    sd: float = Field(3.0, gt=0, le=100)


class Priors(Section):
    """g/cm3; the derivatives are for a unit of Vp/Vs, or for 1 km/s of Vs."""

    contrast: Normal = Normal.model_validate({})
    crust_derivative: Normal = Normal.model_validate({})
    mantle_derivative: Normal = Normal.model_validate({})
    crust_vs_derivative: Normal = Normal.model_validate({})
    mantle_vs_derivative: Normal = Normal.model_validate({})


class Assumptions(NamedTuple):
    """What the fit of the parameters takes as known."""

    sediment: SedimentSettings
    reduction: float  # g/cm3
    prior: Priors
    seed: int


class CrustSettings(NamedTuple):
    """How the residual becomes density. The names are the configuration's."""

    parameters: str
    crust_density: float
    high_pass: float
    window: float
    sigma: float  # of the gravity


class DensityConfig(Extent):
    MOST_CELLS: ClassVar[int] = 400_000

    gravity: Annotated[BouguerEntry, BeforeValidator(as_file)]
    run: PathText | None = None
    moho: Annotated[tuple[MohoEntry, ...], BeforeValidator(_as_files)] = ()
    vpvs: Annotated[tuple[RatioEntry, ...] | None, BeforeValidator(_as_files)] = None  # None: those beside the Moho
    sediment: Annotated[SedimentSettings, BeforeValidator(lambda g: g if isinstance(g, dict) else {"thickness": g})] = (
        SedimentSettings.model_validate({})
    )
    mantle: PathText | None = None
    topography: Annotated[FieldEntry | None, BeforeValidator(as_file)] = None
    sea: bool = False  # whether gravity at sea is fitted
    margin: float = Field(300.0, ge=50, le=2000)  # km
    high_pass: float = Field(150.0, ge=5, le=5000)  # km
    window: float = Field(1.0, gt=0, le=20)  # degrees
    crust_density: float = Field(2.82, ge=2.3, le=3.3)  # g/cm3: the mean, which gravity cannot tell
    parameters: Literal["rms", "posterior"] = "rms"  # which the maps use
    prior: Priors = Priors.model_validate({})
    seed: int = Field(0, ge=0, strict=True)

    @property
    def assumptions(self) -> Assumptions:
        return Assumptions(self.sediment, self.gravity.reduction, self.prior, self.seed)

    @property
    def crust(self) -> CrustSettings:
        return CrustSettings(self.parameters, self.crust_density, self.high_pass, self.window, self.gravity.sigma)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if not self.moho and not self.run:
            raise ValueError('there is no seismic model; add moho = "file", or run = "the folder of a run"')
        if self.sediment.province and not (self.sediment.thickness or self.run):
            raise ValueError("[sediment] has provinces but no thickness; add thickness")
        return self
