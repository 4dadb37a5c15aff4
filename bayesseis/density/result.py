"""The result as the dataset of model.nc, and in words."""

import json

import numpy as np
import xarray as xr

from bayesseis.density.crust import Maps
from bayesseis.density.inputs import DensityInputs
from bayesseis.density.parameters import BEYOND_PAPER, Parameters
from bayesseis.io.models.density import KIND
from bayesseis.io.storage import map_axes

_MAPS = {
    "density": ("density of the crystalline crust", "g/cm3"),
    "density_sd": ("its standard error", "g/cm3"),
    "density_seismic": ("density from the seismic model alone", "g/cm3"),
    "density_correction": ("density added by the short waves of gravity", "g/cm3"),
    "correlation": ("moving correlation of Vp/Vs and density", "1"),
    "moho": ("merged Moho depth below sea level", "km"),
    "moho_sd": ("its standard error", "km"),
    "vpvs": ("crustal Vp/Vs", "1"),
    "vpvs_sd": ("its standard error", "1"),
    "sediment_thickness": ("thickness of sediment", "km"),
    "sediment_thickness_sd": ("its standard error", "km"),
    "crust_vs": ("mean Vs of the crystalline crust", "km/s"),
    "crust_vs_sd": ("its standard error", "km/s"),
    "mantle_vs": ("mean Vs of the mantle's top 150 km", "km/s"),
    "mantle_vs_sd": ("its standard error", "km/s"),
    "gravity_observed": ("observed Bouguer anomaly", "mGal"),
    "gravity_sediment": ("gravity of the sediment", "mGal"),
    "gravity_compensation": ("gravity of the mass that makes up for the sediment", "mGal"),
    "gravity_moho": ("gravity of the Moho's relief", "mGal"),
    "gravity_crust": ("gravity of crustal Vp/Vs", "mGal"),
    "gravity_mantle": ("gravity of mantle Vp/Vs", "mGal"),
    "gravity_crust_vs": ("gravity of crustal Vs", "mGal"),
    "gravity_mantle_vs": ("gravity of mantle Vs", "mGal"),
    "gravity_model": ("all of those, and a constant", "mGal"),
    "residual": ("observed less modelled", "mGal"),
    "residual_high_passed": ("the residual's short waves", "mGal"),
    "residual_final": ("the residual less the gravity of the density correction", "mGal"),
}
_PARAMETERS = {
    "contrast": ("Moho density contrast", "g/cm3"),
    "crust_derivative": ("crustal density for a unit of Vp/Vs", "g/cm3"),
    "mantle_derivative": ("mantle density for a unit of Vp/Vs", "g/cm3"),
    "crust_vs_derivative": ("crustal density for 1 km/s of Vs", "g/cm3"),
    "mantle_vs_derivative": ("mantle density for 1 km/s of Vs", "g/cm3"),
    "compensation": ("share of the sediment's missing mass that is made up at the Moho", "1"),
    "sediment_factor": ("factor on the sediment's gravity", "1"),
    "residual_sd": ("r.m.s. of the correlated residual", "mGal"),
    "residual_length": ("its correlation length", "km"),
    "residual_smoothness": ("its Matern order", "1"),
    "noise_sd": ("r.m.s. of the uncorrelated residual", "mGal"),
}
_CHOSEN = {"posterior": "the posterior's means", "rms": "the parameters of least r.m.s. residual"}
_CORRELATED = 0.3  # of thickness and Vp/Vs, beyond which the paper's contrast is in doubt
_FEW_TRIALS = 25


def as_dataset(inputs: DensityInputs, parameters: Parameters, maps: Maps) -> xr.Dataset:
    def about(meaning: tuple[str, str]) -> dict[str, str]:
        return {"long_name": meaning[0], "units": meaning[1]}

    dataset, fitted = xr.Dataset(coords=map_axes(inputs.grid)), inputs.fitted
    for name in (name for name in _MAPS if name in maps.values):
        laid = maps.values[name].reshape(inputs.grid.shape).astype("f4")
        dataset[name] = (("latitude", "longitude"), laid, about(_MAPS[name]))
    draws = parameters.draws | dict(zip(list(_PARAMETERS)[-4:], parameters.posterior.field.T, strict=True))
    for name, values in draws.items():
        dataset[name] = ("draw", values, about(_PARAMETERS[name]))
    for step, (names, criteria) in zip(("contrast", "derivatives"), parameters.criteria, strict=False):
        axes = [f"{name}_trial" for name in names]
        dataset = dataset.assign_coords(dict(zip(axes, criteria.trials, strict=True)))
        dataset[f"{step}_trial_rms"] = (axes, criteria.rms_of_trials, {"units": "mGal", "least": criteria.rms})
        at_least = {"at_least_rms": criteria.correlation}
        dataset[f"{step}_trial_correlation"] = (axes, criteria.correlation_of_trials, at_least)
        for name in (*names, *(name for name in BEYOND_PAPER if name in parameters.paper)):
            meaning = f"{_PARAMETERS[name][0]}, by least r.m.s.", _PARAMETERS[name][1]
            dataset[f"{name}_rms"] = ((), parameters.paper[name], about(meaning))
    lat, lon = inputs.observer.plane.unproject(inputs.moho.error.places)
    dataset = dataset.assign(
        site_latitude=("site", lat),
        site_longitude=("site", lon),
        site_overrides=("site", inputs.moho.overriding.astype("i1")),
    )
    pair = [maps.values.get(name, np.zeros(fitted.size))[fitted] for name in ("moho", "vpvs")]
    return dataset.assign_attrs(
        kind=KIND,
        **inputs.provenance,
        notes=json.dumps(inputs.notes.sentences()),
        parameters=inputs.crust.parameters,
        variance_explained=parameters.explained,
        posterior_cells=parameters.data,
        effective_trials=parameters.posterior.effective,
        iterations=maps.iterations or -1,
        window_cells=maps.window,
        moho_vpvs_correlation=float(np.corrcoef(pair[0], pair[1]).flat[1]) if "crust_derivative" in draws else np.nan,
    )


def parameter_rows(model: xr.Dataset) -> list[list[str]]:
    """A table with its headings."""
    rows = [["", "least r.m.s.", "posterior", "90 % interval", ""]]
    for name in (name for name in _PARAMETERS if name in model and name != "sediment_factor"):
        low, median, high = np.quantile(model[name], [0.05, 0.5, 0.95])
        units = _PARAMETERS[name][1]
        digits = {"g/cm3": 3, "km": 0}.get(units, 2)
        paper = f"{float(model[f'{name}_rms']):.3f}" if f"{name}_rms" in model else ""
        interval = f"{low:.{digits}f} to {high:.{digits}f}"
        rows.append([name, paper, f"{median:.{digits}f}", interval, units * (units != "1")])
    return rows


def fit_line(model: xr.Dataset) -> str:
    used = model["residual"].notnull()
    sizes = (float(model[name].where(used).std()) for name in ("gravity_observed", "residual", "residual_final"))
    words = "Gravity varies by {:.1f} mGal, the residual by {:.1f}, and by {:.1f} once the density is corrected"
    which = _CHOSEN[model.attrs["parameters"]]
    share = model.attrs["variance_explained"]
    tested = f"In blocks left out of the fit, least r.m.s. explains {f'{share:.0%}' if share > 0 else 'none'}"
    return (
        f"{words.format(*sizes)}. The maps are of {int(used.sum()):,} cells, and use {which}. {tested} of the variance."
    )


def cautions(model: xr.Dataset) -> list[str]:
    (low, high), paper, facts = np.quantile(model["contrast"], [0.05, 0.95]), float(model["contrast_rms"]), model.attrs
    found = {
        f"Moho depth and Vp/Vs correlate at {facts['moho_vpvs_correlation']:.2f}, which biases the contrast by least "
        "r.m.s. The posterior fits both at once.": abs(facts["moho_vpvs_correlation"]) > _CORRELATED,
        "The contrast by least r.m.s. is outside the posterior's interval. It follows the longest waves, and the "
        "posterior weighs each wavelength by how quiet the residual is there. A large gap means that no one contrast "
        "suits all.": not low <= paper <= high,
        "The contrast's interval reaches below 0: the Moho's relief explains little, or thick crust is also dense.": low
        < 0,
        "The moving correlation is over 3 cells each way, and mostly chance. Widen window, or give finer "
        "gravity.": "correlation" in model and facts["window_cells"] < 5,
        "The density correction has not settled, as the crust is very uneven. It is too small where the crust is "
        "thin.": facts["iterations"] < 0,
        "The residual's covariance rests on few trials. Try another seed, and compare.": facts["effective_trials"]
        < _FEW_TRIALS,
    }
    return [words for words, holds in found.items() if holds]
