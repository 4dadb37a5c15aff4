"""What a user may say of a table of splitting: the keys of its entry."""

from typing import Annotated, Literal

from pydantic import Field

from bayesseis.io.options import ANY_CASE, FileOptions

SPLITTING_PERIODS = (0.01, 200.0)  # s


class SplittingOptions(FileOptions):
    QUANTITIES = (
        *("back_azimuth", "phi", "dt", "phi_error", "dt_error", "null", "intensity", "intensity_error"),
        *("phi_min", "phi_max", "dt_min", "dt_max", "polarisation", "period", "quality", "station", "lat", "lon"),
    )

    period: float | None = Field(None, ge=SPLITTING_PERIODS[0], le=SPLITTING_PERIODS[1])  # s, of rows that state none
    use: Annotated[Literal["intensity", "splits"] | None, ANY_CASE] = None
    intensity_sign: Literal[1, -1] | None = None
