"""The 2-psi columns of a dispersion table or map."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.io.dispersion.options import BranchOptions
from bayesseis.io.notes import Notes
from bayesseis.io.tables.header import plain
from bayesseis.io.tables.table import Table

_LARGEST = 0.15  # of the velocity
_TERMS = ("cos2psi", "sin2psi")
_BAYHUNTER = {"c1": "cos2psi", "c1std": "cos2psi_sigma", "c2": "sin2psi", "c2std": "sin2psi_sigma"}


def with_azimuthal_names(table: Table) -> Table:
    """BayHunter_AzAniso's labels count only all together, as c1 and c2 could be overtones."""
    if not _is_bayhunter(table):
        return table
    return table.with_names(_BAYHUNTER.get(plain(column.label), column.name) for column in table.columns)


def azimuthal_columns(table: Table, options: BranchOptions, velocity: Floats, notes: Notes) -> Floats | None:
    """The two terms and their errors (4, row), as fractions and for an azimuth from north; None if there are none."""
    if not any(name in table for name in _TERMS):
        if options.azimuthal_units or options.azimuth_from:
            mend = 'rename them in the header, or set columns = { cos2psi = "its label", sin2psi = "its label" }'
            raise table.error(f"the entry speaks of 2-psi terms, but there is no cos2psi or sin2psi column; {mend}")
        return None
    bayhunter = _is_bayhunter(table)
    factors: dict[str, Floats | float] = {"fraction": 1.0, "%": 0.01, "km/s": 1 / velocity, "m/s": 1e-3 / velocity}
    said = {table.column(name).unit for name in _TERMS} | {options.azimuthal_units}
    units = {unit for unit in said if unit} or {"fraction" if bayhunter else "km/s"}
    if len(units) > 1 or not units <= factors.keys():
        problem = f"the 2-psi terms are given in {' and '.join(sorted(units))}"
        raise table.error(f"{problem}; use one of {', '.join(factors)}")
    unit, origin = units.pop(), options.azimuth_from or ("east" if bayhunter else "north")
    values = np.full((4, velocity.size), np.nan)
    for i, name in enumerate(_TERMS):
        values[i] = table.numbers(name) * factors[unit]
        if f"{name}_sigma" in table:
            own = table.column(f"{name}_sigma").unit or unit
            sigma = table.numbers(f"{name}_sigma", lenient=True) * factors.get(own, factors[unit])
            values[i + 2] = np.where(sigma > 0, sigma, np.nan)
    problem = f"read in {unit}, a 2-psi term is over {_LARGEST:.0%} of the velocity"
    table.refuse((np.abs(values[:2]) > _LARGEST).any(axis=0), f"{problem}; set azimuthal_units, or leave a gap blank")
    values[0] *= -1 if origin == "east" else 1
    values[:, np.isnan(values[:2]).any(axis=0)] = np.nan
    size = "fractions of the velocity" if unit == "fraction" else unit
    turn = "anticlockwise from east" if origin == "east" else "clockwise from north"
    source = ", as in BayHunter_AzAniso" * (bayhunter and not options.azimuthal_units and not options.azimuth_from)
    mend = "if not, set azimuthal_units and azimuth_from"
    notes.add(f"2-psi terms are taken as {size}, with psi {turn}{source}; {mend}", table.name)
    return values


def _is_bayhunter(table: Table) -> bool:
    return _BAYHUNTER.keys() <= {plain(column.label) for column in table.columns}
