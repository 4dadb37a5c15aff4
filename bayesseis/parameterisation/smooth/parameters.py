"""The parameters of a cell, their default priors, and the layered models they stand for."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import P_LOSS, ModelBatch
from bayesseis.earth.settings import EarthSettings
from bayesseis.errors import InputError
from bayesseis.parameterisation.smooth import _layering
from bayesseis.sampling.priors import Floor, Prior, PriorError, PriorSetting
from bayesseis.targets.predictors import NUISANCE

# Thick sediment compacts: its mean Vs is at least 0.4 km/s if 1 km thick, and 1.5 km/s if 10 km.
_COMPACTION = Floor("sediment_thickness", factor=0.2, power=0.8)
_EARTH = {
    "sediment_thickness": Prior(0.05, 12.0, log=True, limits=(0.0, 25.0), units="km"),
    "sediment_vs": Prior(0.2, 3.1, limits=(0.05, 3.8), units="km/s", floor=_COMPACTION),
    "sediment_gradient": Prior(0.0, 1.2, mean=0.4, sd=0.4, limits=(0.0, 2.0)),
    "sediment_vp_factor": Prior(0.7, 1.4, mean=1.0, sd=0.1, limits=(0.5, 2.0)),
    "sediment_q_factor": Prior(0.3, 30.0, mean=1.5, sd=0.8, log=True, limits=(0.2, 1000.0)),
    "crust_vs_top": Prior(2.5, 3.9, mean=3.35, sd=0.25, limits=(1.5, 4.5), units="km/s"),
    "crust_vs_bottom": Prior(3.2, 4.15, mean=3.85, sd=0.2, limits=(2.5, 4.6), units="km/s"),
    "crust_roughness": Prior(0.02, 0.4, mean=0.1, sd=0.6, log=True, limits=(0.0, 1.0), units="km/s"),
    "vpvs": Prior(1.55, 2.05, mean=1.76, sd=0.08, limits=(1.4, 2.3)),
    "moho": Prior(15.0, 80.0, limits=(2.0, 120.0), units="km"),
    "moho_width": Prior(2.0, 30.0, mean=9.0, sd=0.55, log=True, limits=(0.0, 50.0), units="km"),
    "moho_skew": Prior(0.0, 1.0, mean=0.5, sd=0.25, limits=(0.0, 1.0)),
    "moho_step": Prior(0.0, 1.0, limits=(0.0, 1.0)),
    "vpvs_gradient": Prior(-0.3, 0.3, mean=0.0, sd=0.07, limits=(-0.4, 0.4)),
    "mantle_vs": Prior(4.15, 4.9, mean=4.45, sd=0.15, limits=(3.5, 5.1), units="km/s"),
    "mantle_vpvs": Prior(1.795, 1.795, limits=(1.6, 2.0)),
    **{name: Prior(-8.0, 8.0, mean=0.0, sd=1.0, limits=(-8.0, 8.0)) for name in _layering.NAMES if "shape" in name},
    **{
        f"mantle_dvs_{knot + 1}": Prior(-0.8, 0.8, mean=0.0, sd=sd, limits=(-1.0, 1.0), units="km/s")
        for knot, sd in enumerate((0.12, 0.16, 0.16, 0.14, 0.1))
    },
}
_OF_DATA = {
    "rf_amplitude": Prior(*NUISANCE["rf_amplitude"], log=True, limits=(0.01, 100.0)),
    "rf_rotation_vs": Prior(*NUISANCE["rf_rotation_vs"], log=True, limits=(0.1, 5.0), units="km/s"),
    "rf_depth_factor": Prior(*NUISANCE["rf_depth_factor"], log=True, limits=(0.5, 2.0)),
    "radial_crust": Prior(*NUISANCE["radial_crust"], log=True, limits=(0.7, 1.4)),
    "radial_mantle": Prior(*NUISANCE["radial_mantle"], log=True, limits=(0.7, 1.4)),
    "splitting_rotation": Prior(-10.0, 10.0, mean=0.0, sd=1.5, limits=(-45.0, 45.0), units="degrees"),
    "splitting_delay_factor": Prior(0.8, 1.25, mean=1.0, sd=0.04, log=True, limits=(0.5, 2.0)),
    # An average's error already holds the scatter of its events.
    "noise_splitting_average": Prior(0.5, 30.0, mean=1.0, sd=0.4, log=True, limits=(0.01, 1000.0)),
    "null_threshold": Prior(0.02, 3.0, mean=0.3, sd=0.5, log=True, limits=(0.001, 10.0), units="s"),
    # Most of the covariance is modelling error, which a quiet coda says nothing about: the scale may only raise it.
    "noise_rf": Prior(1.0, 30.0, mean=1.0, sd=0.7, log=True, limits=(0.01, 1000.0)),
}
# Spreads about a published value, where the default has none. They are wide, as such models come from the same data.
_CENTRED = {"moho": 8.0, "sediment_thickness": 1.2}
_NOISE = Prior(0.5, 30.0, mean=1.0, sd=0.7, log=True, limits=(0.01, 1000.0))
_SYNONYMS = {"moho_depth": "moho", "crust_thickness": "moho", "crustal_thickness": "moho", "h": "moho", "kappa": "vpvs"}
_NOISE_NAME = re.compile(r"noise_(((rayleigh|love)_(phase|group)|azimuthal)(_[1-9]\d*)?|splitting|intensity)")


def check_priors(settings: Mapping[str, PriorSetting]) -> None:
    """Raise InputError for an unknown parameter or an impossible value."""
    known = _EARTH | _OF_DATA
    for name, setting in settings.items():
        if name not in known and not _NOISE_NAME.fullmatch(name):
            names = [*known, *(f"noise_{w}_{k}" for w in ("rayleigh", "love") for k in ("phase", "group"))]
            names += ["noise_splitting", "noise_intensity", "noise_azimuthal"]
            near = difflib.get_close_matches(_SYNONYMS.get(name.lower(), name.lower()), names, n=1)
            mend = f"did you mean {near[0]}?" if near else f"the parameters are {', '.join(names)}"
            raise PriorError(name, f"there is no such parameter; {mend}")
        default_prior(name).overridden(name, setting)


def default_prior(name: str) -> Prior:
    return (_EARTH | _OF_DATA).get(name, _NOISE)


def data_priors(settings: Mapping[str, PriorSetting], names: Sequence[str]) -> dict[str, Prior]:
    """Of parameters that belong to data."""
    return {n: default_prior(n).overridden(n, settings[n]) if n in settings else default_prior(n) for n in names}


def cell_priors(
    settings: Mapping[str, PriorSetting],
    nuisance: Sequence[str],
    data_sets: Sequence[str],
    water_depth: float = 0.0,
    basement_depth: float | None = None,
    centres: Mapping[str, float] | None = None,
) -> dict[str, Prior]:
    """Priors of the Earth's parameters, then of the data's, then of each data set's noise scale.

    `centres` are a published model's values, to which the defaults move before the user's settings apply.
    """
    priors = {name: _EARTH[name] for name in _layering.NAMES}
    if water_depth > 0:
        priors["moho"] = replace(priors["moho"], low=water_depth + 4.0, high=50.0)
    for name, centre in (centres or {}).items():
        prior = priors[name]
        high = max(prior.high, min(centre + _CENTRED.get(name, 0.0), _EARTH[name].high))
        mean = min(max(centre, prior.low), high)
        priors[name] = replace(prior, high=high, mean=mean, sd=prior.sd or _CENTRED[name])
    if basement_depth is not None:
        if "sediment_thickness" in settings:
            raise PriorError("sediment_thickness", "basement_depth and this prior say the same thing; remove one")
        thickness = basement_depth - water_depth
        if thickness < 0:
            raise InputError(f"basement_depth {basement_depth:g} km is above the sea floor; count it from sea level")
        settings = {**settings, "sediment_thickness": PriorSetting(value=thickness)}
    priors = {n: prior.overridden(n, settings[n]) if n in settings else prior for n, prior in priors.items()}
    priors |= data_priors(settings, [*nuisance, *(f"noise_{name}" for name in data_sets)])

    if priors["sediment_thickness"].high == 0:
        for name in ("sediment_vs", "sediment_gradient", "sediment_vp_factor", "sediment_q_factor"):
            priors[name] = replace(priors[name], low=priors[name].high)
    moho, thinnest = priors["moho"], priors["sediment_thickness"].low
    shallowest = water_depth + max(thinnest / _layering.MAX_SEDIMENT_SHARE, 1.0)
    if moho.high < shallowest:
        raise PriorError(
            "moho",
            f"{moho.high:g} km leaves no room for the crust under {water_depth:g} km of water and "
            f"{thinnest:g} km of sediment; allow at least {shallowest:.1f} km",
        )
    priors["moho"] = replace(moho, low=max(moho.low, shallowest))
    return priors


@dataclass(frozen=True)
class Layering:
    """Turns rows of parameters, ordered as by `cell_priors`, into layered models."""

    water_depth: float
    earth: EarthSettings
    fine: bool = False  # sublayers thin enough for receiver functions

    def models(self, parameters: Floats) -> ModelBatch:
        sublayers = _layering.FINE if self.fine else _layering.COARSE
        above_mantle = int(self.water_depth > 0) + sublayers.above_mantle
        tables = np.empty((len(parameters), 6, above_mantle + _layering.BELOW_MOHO))
        _layering.build(parameters, float(self.water_depth), self.earth.density_relation, *sublayers, tables)
        if not self.earth.attenuation:
            tables[:, P_LOSS:] = 0.0
        under_moho = np.arange(tables.shape[2]) > above_mantle - sublayers.moho_edges.size
        # The mantle is smooth but its sublayers are thick, so receiver functions take the first as a half-space.
        return ModelBatch(tables, self.earth.spherical, above_mantle + 1, under_moho[None].astype(float))
