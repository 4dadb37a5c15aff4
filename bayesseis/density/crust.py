"""The result's maps: the model's gravity, what it leaves, and the density that explains the short waves of that."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from bayesseis._types import Floats
from bayesseis.data.gridding import filled
from bayesseis.density.inputs import DensityInputs
from bayesseis.density.merging import Surface
from bayesseis.density.parameters import CRUSTAL, PARTS, Parameters, in_cells, regional_mean
from bayesseis.density.problem import high_pass, inverse_gain, invert_layer, moving_correlation

_MOST_PLACES = 20_000  # at which a kriged surface's error is worked out


@dataclass(frozen=True, eq=False)
class Maps:
    values: dict[str, Floats]  # in each of the grid's cells
    iterations: int | None  # None if the density did not settle
    window: int  # cells across that of the correlation


def density_maps(inputs: DensityInputs, parameters: Parameters) -> Maps:
    settings, plane, fitted = inputs.crust, inputs.observer.plane, inputs.fitted
    chosen, maps = parameters.chosen(settings.parameters), dict[str, Floats]()
    for key, surface in inputs.surfaces.items():
        name = "sediment_thickness" if key == "sediment" else key
        maps |= {name: plane.sample(surface.values, inputs.places, order=1), f"{name}_sd": _sd(inputs, surface)}
    if "sediment" in inputs.surfaces:
        maps["sediment_thickness"] = plane.sample(inputs.basement - inputs.floor, inputs.places, order=1)
    parts = {f"gravity_{PARTS[name]}": chosen[name] * unit for name, unit in parameters.unit_gravity.items()}
    model = np.sum(list(parts.values()), axis=0)
    model += (inputs.gravity - model)[fitted].mean()
    residual = np.where(fitted, inputs.gravity - model, np.nan)
    short = _short_waves(inputs, residual)
    correction, iterations = invert_layer(inputs.observer, short, inputs.basement, inputs.moho.values, _noise(inputs))
    maps |= parts | {"gravity_observed": inputs.gravity, "gravity_model": model, "residual": residual}

    found = {"residual_high_passed": in_cells(inputs, short), "density_correction": in_cells(inputs, correction)}
    found["residual_final"] = residual - in_cells(
        inputs, inputs.observer.layer(inputs.basement, inputs.moho.values, correction)
    )
    anomalies = {name: maps[of] - maps[of][fitted].mean() for name, of in CRUSTAL.items() if name in chosen}
    flat = np.full(fitted.size, settings.crust_density)
    found["density_seismic"] = sum((chosen[name] * anomaly for name, anomaly in anomalies.items()), flat)
    found["density"] = found["density_seismic"] + found["density_correction"]
    found["density_sd"] = _density_sd(inputs, parameters, chosen, anomalies, maps)
    maps |= {name: np.where(fitted, values, np.nan) for name, values in found.items()}
    window = max(round(settings.window / inputs.grid.spacing) // 2 * 2 + 1, 3)
    if "crust_derivative" in chosen:
        pair = (maps[name].reshape(inputs.grid.shape) for name in ("vpvs", "density"))
        maps["correlation"] = moving_correlation(next(pair), next(pair), window).ravel()
    return Maps(maps, iterations, window)


def _noise(inputs: DensityInputs) -> float:
    return inputs.crust.sigma * float(np.sqrt(inputs.grid.height * inputs.grid.widths.mean()))


def _sd(inputs: DensityInputs, surface: Surface) -> Floats:
    plane = inputs.observer.plane
    if inputs.grid.size <= _MOST_PLACES:
        return surface.error.sd_at(inputs.places) * plane.sample(surface.scale, inputs.places, order=1)
    stride = int(np.ceil(np.sqrt(len(plane.places) / _MOST_PLACES)))
    nodes = plane.places.reshape(*plane.shape, 2)[::stride, ::stride]
    coarse = replace(plane, spacing=stride * plane.spacing, shape=nodes.shape[:2])
    sd = surface.error.sd_at(nodes.reshape(-1, 2)).reshape(coarse.shape)
    return coarse.sample(sd, inputs.places, order=1) * plane.sample(surface.scale, inputs.places, order=1)


def _short_waves(inputs: DensityInputs, values: Floats) -> Floats:
    """On the plane, of values in the fitted cells. The rest is filled smoothly, so that no edge passes the filter."""
    grid, plane = inputs.grid, inputs.observer.plane
    whole = filled(np.where(inputs.fitted, values, np.nan).reshape(grid.shape))
    index = np.array(grid.locate(*plane.geographic)) - 0.5
    inside = ((index > -0.5) & (index < np.array(grid.shape)[:, None] - 0.5)).all(axis=0)
    laid = np.where(inside, ndimage.map_coordinates(whole, index, mode="nearest"), np.nan).reshape(plane.shape)
    return plane.filtered(filled(laid), high_pass(plane.wavenumber, inputs.crust.high_pass))


def _density_sd(
    inputs: DensityInputs,
    parameters: Parameters,
    chosen: dict[str, float],
    anomalies: dict[str, Floats],
    maps: dict[str, Floats],
) -> Floats:
    """Of the parameters, the noise, the Moho's short waves and the long ones of Vp/Vs, as if the crust were flat."""
    observer, plane = inputs.observer, inputs.observer.plane
    k, top, bottom = plane.wavenumber, regional_mean(inputs, inputs.basement), regional_mean(inputs, inputs.moho.values)
    inverse = inverse_gain(observer, k, top, bottom, _noise(inputs))
    changes = np.array([
        anomalies.get(name, 0.0) - in_cells(inputs, plane.filtered(_short_waves(inputs, unit), inverse))
        for name, unit in parameters.unit_gravity.items()
    ])  # fmt: skip
    misses = parameters.posterior.coefficients - [chosen[name] for name in parameters.unit_gravity]
    variance = np.einsum("ic,ij,jc->c", changes, misses.T @ misses / len(misses), changes)

    inverse = inverse * high_pass(k, inputs.crust.high_pass)
    area = np.pi / 2 / (np.prod(plane.shape) * plane.spacing**2)  # k dk of each term
    variance += (_noise(inputs) / plane.spacing) ** 2 * np.mean(inverse**2)
    leaks = {"contrast": ("moho", inverse * observer.sheet_gain(k, bottom))}
    leaks |= {name: (of, 1 - inverse * observer.layer_gain(k, top, bottom)) for name, of in CRUSTAL.items()}
    for name, (of, gain) in leaks.items():
        if name in chosen:
            surface, error = inputs.surfaces[of], f"{of}_sd"
            scale = plane.sample(surface.scale, inputs.places, order=1)
            # Stations know little of short waves, so the prior bounds those. Long ones are bounded by the error itself.
            passed = area * (surface.error.spectrum(k) * gain**2).sum() * scale**2
            variance += np.mean(parameters.draws[name] ** 2) * np.minimum(
                passed, (maps[error] * np.abs(gain).max()) ** 2
            )
    return np.asarray(np.sqrt(variance))
