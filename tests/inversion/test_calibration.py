"""A quick version of benchmarks/calibration.py: fewer cells, and fewer free parameters so that short chains do."""

import numpy as np
import pytest
from prior_cells import prior_cell_ranks
from scipy import stats

from bayesseis.sampling.priors import PriorSetting

FIXED = {"sediment_thickness": 0, "moho_width": 1, "moho_skew": 0.5, "moho_step": 0.5}
FIXED |= {"vpvs_gradient": 0, "crust_roughness": 0.1}
FIXED |= {f"crust_shape_{k}": 0 for k in range(3, 16)} | {f"mantle_dvs_{k}": 0 for k in range(3, 6)}


@pytest.mark.long
def test_truths_drawn_from_the_prior_have_uniform_ranks():
    prior = {name: PriorSetting(value=value) for name, value in FIXED.items()}
    ranks = np.array([prior_cell_ranks(number, max_steps=200, prior=prior)[0] for number in range(16)])
    # A cell's seven ranks are correlated, so the 112 are worth about 70: these limits are three standard errors.
    assert np.mean((ranks >= 0.05) & (ranks <= 0.95)) > 0.79
    assert 0.32 < np.mean((ranks >= 0.25) & (ranks <= 0.75)) < 0.68
    assert min(stats.kstest(column, "uniform").pvalue for column in ranks.T) > 0.001
