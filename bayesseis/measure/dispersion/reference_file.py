"""The file that `measure dispersion --reference` names: phase velocities, or a layered model."""

from bayesseis.data.observations import DispersionCurve
from bayesseis.earth.model import LayeredModel
from bayesseis.errors import InputError
from bayesseis.io.dispersion.curves import DispersionOptions, dispersion_curves, read_dispersion_table
from bayesseis.io.files import InputFile
from bayesseis.io.models.layered import model_in
from bayesseis.io.notes import Notes


def read_reference(file: InputFile, wave: str | None, notes: Notes) -> LayeredModel | list[DispersionCurve]:
    """A table that does not say holds phase velocities of `wave` or, without one, of Rayleigh waves."""
    try:
        table = read_dispersion_table(file, DispersionOptions())
        is_curve = "period" in table or "frequency" in table
    except InputError as error:
        try:
            return model_in(file, "the reference", notes)
        except InputError:
            raise error from None
    if not is_curve:
        return model_in(file, "the reference", notes)
    names = " ".join(column.name or "" for column in table.columns)
    given = {} if "type" in table or "phase_" in names or "group_" in names else {"type": "phase"}
    given |= {} if "wave" in table or "rayleigh_" in names or "love_" in names else {"wave": wave or "rayleigh"}
    curves = dispersion_curves(table, DispersionOptions.model_validate(given), Notes())
    if not (curves := [curve for curve in curves if curve.kind == "phase" and curve.mode == 0]):
        raise file.error("there is no phase velocity of a fundamental mode; give one, or a layered model")
    return curves
