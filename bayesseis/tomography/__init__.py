"""Maps and mantle models from waves that cross a region, and tests of what a survey resolves."""

from typing import TYPE_CHECKING

from bayesseis._namespace import export as _export

if TYPE_CHECKING:
    from bayesseis.tomography.body.job import body
    from bayesseis.tomography.surface.job import surface
    from bayesseis.tomography.survey_tests import resolution
    from bayesseis.tomography.waveform.job import waveform

__all__ = ["body", "resolution", "surface", "waveform"]

_export(__name__, body="body.job", resolution="survey_tests", surface="surface.job", waveform="waveform.job")
