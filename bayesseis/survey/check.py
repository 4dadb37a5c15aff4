"""What was understood of a survey, in words, for `bayesseis check`."""

import json
from collections.abc import Iterator

from bayesseis.config.reading import Configuration
from bayesseis.inversion.anisotropy.solve import layer_posteriors
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.solve import cell_posterior, typical_model
from bayesseis.inversion.suitability import unsuited
from bayesseis.io.notes import counted, some
from bayesseis.survey.invert import checked_survey
from bayesseis.survey.load import GRID, Survey
from bayesseis.survey.region.cells import Region
from bayesseis.targets.kinds import KINDS

_ALWAYS_SHOWN = ("moho", "vpvs", "sediment_thickness", "mantle_vs")


def check_survey(config: Configuration | Survey) -> Iterator[str]:
    """A paragraph for each cell and for the grid, then the verdict."""
    survey, warned = config if isinstance(config, Survey) else checked_survey(config), []

    def paragraph(title: str, lines: list[str], name: str, cell: Cell) -> str:
        notes = [f"note: {note}" for note in survey.notes.get(name, ())]
        warnings = [f"warning: {line}" for line in unsuited(cell, cell_posterior(cell))]
        warned.extend([name] * bool(warnings))
        return "\n  ".join([title, *lines, *notes, *warnings]) + "\n"

    for cell in survey.cells:
        yield paragraph(f"{cell.name} (lat {cell.lat:g}, lon {cell.lon:g})", describe_cell(cell), cell.name, cell)
    if survey.region:
        yield paragraph(GRID, describe_region(survey.region), GRID, best_covered(survey.region))
    verdict = (
        f"the model does not suit the data of {some(warned)}; see the warnings above" if warned else "ready to run"
    )
    yield f"{counted(len(survey.all_cells), 'cell')}, seed {survey.seed}: {verdict}."


def describe_cell(cell: Cell) -> list[str]:
    """Lines on the data as read, the data as they will be fitted, and the priors."""
    lines = [line for kind in cell.kinds for line in kind.describe(cell.data, cell.reduction)]
    if not lines:
        lines.append("no data: the result will be the prior")
    if cell.water_depth:
        lines.append(f"water: {cell.water_depth:g} km; depths count from sea level")
    if cell.ice:
        lines.append(
            f"ice: {' to '.join(f'{km:g}' for km in dict.fromkeys(cell.ice))} km; depths count from its surface"
        )
    for section in ("earth", "anisotropy", "stacking", "noise", "linear", "sampler"):
        if changed := getattr(cell, section).model_dump(mode="json", exclude_defaults=True):
            keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in changed.items())
            lines.append(f"[{section}] {keys}")
    posterior = cell_posterior(cell)
    priors, is_sampled = posterior.prior.priors, cell.sees_velocity or not cell.has_data
    shown = [name for name in _ALWAYS_SHOWN if is_sampled and name in priors and not cell.model.keys.unit]
    lines += [f"[model] {line}" for line in posterior.model.describe()]
    lines += [f"{posterior.dimension} parameters are sampled"] if is_sampled else ["no datum sees Vs or the Moho"]
    if cell.sees_anisotropy:
        compared = layer_posteriors(cell, typical_model(posterior))
        priors = {**priors, **compared[max(compared)].noise.priors}
        lines.append(f"numbers of anisotropic layers compared: {', '.join(map(str, compared))}")
    for name in dict.fromkeys([*shown, *(name for name in priors if name.startswith("radial")), *cell.prior]):
        unused = "not used in this Earth" if name in ("moho", "vpvs") else "not used, as no data of this cell need it"
        lines.append(f"prior of {name}: {priors.get(name, unused)}")
    return lines


def describe_region(region: Region) -> list[str]:
    """Lines on the grid, on how far each kind of data covers it, and on its best-covered cell."""
    grid, cells = region.grid, region.cells
    heights = [cell.elevation - cell.water_depth for cell in cells]
    lines = [
        f"{grid.rows} x {grid.columns} cells of {grid.spacing:g} degrees, from {cells[0].name} to {cells[-1].name}",
        f"{sum(cell.water_depth > 0 for cell in cells)} are at sea",
        f"elevations from {min(heights):.2f} to {max(heights):.2f} km",
        f"{sum(bool(cell.prior_centres) for cell in cells)} have priors centred on the start model",
    ]
    for kind in KINDS:
        if covered := [cell.data for cell in cells if kind in cell.kinds]:
            lines += kind.describe_grid(covered)
    if gravity := region.gravity:
        values, settings = gravity.observed[gravity.fitted], gravity.settings
        lines.append(
            f"gravity: {counted(values.size, 'cell')} fitted, {settings.anomaly} anomaly of {values.min():.1f} to "
            f"{values.max():.1f} mGal at {settings.height:g} km height; "
            f"wavelengths of {settings.band[0]:g}-{settings.band[1]:g} km"
        )
    if region.outside:
        lines.append(f"{len(region.outside)} lie outside the outline, and are left out")
    if region.lateral:
        lines.append(f"lateral: fields of {', '.join(region.features)}; a station informs only its own cell")
    if region.lateral and region.resolution:
        share = min(grid.height * grid.widths.mean() / region.resolution**2, 1.0)
        lines.append(
            f"the maps share their errors over {region.resolution:g} km (map_resolution); a cell weighs {share:.2f}"
        )
    best = best_covered(region)
    return [*lines, f"for example, {best.name}:", *(f"  {line}" for line in describe_cell(best))]


def best_covered(region: Region) -> Cell:
    return max(region.cells, key=_coverage)


def _coverage(cell: Cell) -> tuple[int, ...]:
    data = cell.data
    return (
        len(data["rf"]),
        sum(curve.period.size for curve in data["dispersion"]),
        len(data["splitting"]) + len(data["hv"]) + len(data["hk"]),
    )
