from bayesseis.tomography.body.job import body as body
from bayesseis.tomography.surface.job import surface as surface
from bayesseis.tomography.survey_tests import resolution as resolution
from bayesseis.tomography.waveform.job import waveform as waveform
