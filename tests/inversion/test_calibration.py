"""A quick version of benchmarks/stations/calibration.py: fewer cells, and fewer free parameters."""

import numpy as np
from scipy import stats

from bayesseis.parameterisation.crust.model import Crust
from bayesseis.sampling.priors import PriorSetting
from bayesseis.sampling.settings import SamplerSettings
from benchmarks.support.prior_cells import prior_cell_ranks

FREE = ["moho", "vpvs", "crust_vs_top", "crust_vs_bottom", "mantle_vs", "mantle_dvs_1", "crust_shape_1"]
FREE += [f"crust_step_{k}{place}" for k in (2, 4, 6) for place in ("", "_place")]
FIXED = {name: prior.high if prior.mean is None else prior.mean for name, prior in Crust.priors.items()}
FIXED |= {"sediment_thickness": 0, "moho_width": 1}


def test_truths_drawn_from_the_prior_have_uniform_ranks():
    prior = {name: PriorSetting(value=value) for name, value in FIXED.items() if name not in FREE}
    settings = SamplerSettings(max_steps=300, walkers=8)
    ranks = np.array([prior_cell_ranks(number, settings, prior, linear=False)[0] for number in range(16)])
    # A cell's eight ranks are correlated, so the 128 are worth about 70: these limits are three standard errors.
    assert np.mean((ranks >= 0.05) & (ranks <= 0.95)) > 0.79
    assert 0.32 < np.mean((ranks >= 0.25) & (ranks <= 0.75)) < 0.68
    assert min(stats.kstest(column, "uniform").pvalue for column in ranks.T) > 0.001
