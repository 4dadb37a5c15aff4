"""The labels of a splitting table's columns: ours, SplitLab's, SHEBA's and the splitting database's."""

from bayesseis.io.tables.header import PLACES, plain, vocabulary
from bayesseis.io.tables.table import Table

_ERRORS = ("error", "err", "sigma", "std", "sd", "unc", "uncertainty")
_SPELLINGS = {
    "phi": "phi fast fast_direction fast_dir fast_axis fast_azimuth fpd phi_sc \u03c6",
    "dt": "dt delay delay_time tlag dt_sc delta_t \u03b4t",
    "intensity": "intensity si splitting_intensity",
}


def _labels(quantity: str, *patterns: str) -> str:
    return " ".join(pattern.format(word) for word in _SPELLINGS[quantity].split() for pattern in patterns)


WORDS = PLACES | vocabulary(
    back_azimuth="baz bazi backaz backazi",
    polarisation="polarization pol spol",
    period="dominant_period",
    null="is_null observation",
    quality="qual grade rank",
    q="",
    kind="type result class category",
    station="stat",
    time="date year_jday event origin_time",
    phase="",
    reference="ref_id",
    remark="remarks comment",
    **_SPELLINGS,
    **{
        f"{name}_error": _labels(name, "d{}", *(f"{{}}_{e} {e}_{{}}".replace("{}", "{0}") for e in _ERRORS))
        for name in _SPELLINGS
    },
    **{f"{name}_min": _labels(name, "{}_min", "{}_low") + " pmin" * (name == "phi") for name in _SPELLINGS},
    **{f"{name}_max": _labels(name, "{}_max", "{}_high") + " pmax" * (name == "phi") for name in _SPELLINGS},
)


def texts_of(table: Table, name: str) -> list[str]:
    """Of the first such column, as a date and a time may both be there; blank if there is none."""
    index = next((i for i, column in enumerate(table.columns) if column.name == name), None)
    return [""] * len(table.rows) if index is None else table.texts_at(index)


def is_splitlab(table: Table) -> bool:
    """Only SplitLab names Silver and Chan's method so."""
    return any(plain(column.label).startswith("phisc") for column in table.columns)


def is_database(table: Table) -> bool:
    return {"pmax", "pmin"} <= {plain(column.label) for column in table.columns}
