"""The labels of a dispersion table's columns, and which of them go together."""

from bayesseis.io.tables.header import ERRORS, PLACES, vocabulary
from bayesseis.io.tables.table import Table

_BRANCHES = [(wave, kind) for wave in ("rayleigh", "love") for kind in ("phase", "group")]
WORDS = PLACES | vocabulary(
    period="periods per t periode periodo",
    frequency="freq f",
    velocity="vel v velocities speed value",
    phase_velocity="phase c phase_vel phvel phv vph vphase c_phase phase_speed",
    group_velocity="group u group_vel grvel grv vg vgr vgroup group_speed",
    rayleigh_velocity="rayleigh v_ray v_rayleigh",
    love_velocity="love v_lov v_love",
    sigma=f"{ERRORS} errors standard_deviation standard_error dv vstd "
    + " ".join(f"{v}_{error} {error}_{v}" for error in ERRORS.split() for v in ("velocity", "vel", "v")),
    phase_sigma="dc " + " ".join(f"{v}_{error} {error}_{v}" for error in ERRORS.split() for v in ("phase", "c")),
    group_sigma="du " + " ".join(f"{v}_{error} {error}_{v}" for error in ERRORS.split() for v in ("group", "u")),
    rayleigh_sigma="vstd_ray",
    love_sigma="vstd_lov",
    wave="wave_type",
    type="kind velocity_type vel_type",
    mode="mode_number overtone",
    **{f"{term}2psi": f"{term}2\u03c8 {term}2theta {term}2phi" for term in ("cos", "sin")},
    **{f"{t}2psi_sigma": " ".join(f"{t}2psi_{e} {e}_{t}2psi" for e in ERRORS.split()) for t in ("cos", "sin")},
    **{
        f"{wave}_{kind}_velocity": " ".join(
            f"{wave}{word}_{kind}{end}" for word in ("", "_wave") for end in ("", "_vel", "_velocity", "_speed")
        )
        for wave, kind in _BRANCHES
    },
    **{f"{w}_{k}_sigma": " ".join(f"{w}_{k}_{error}" for error in ERRORS.split()) for w, k in _BRANCHES},
)
# A velocity column's label may say what it holds.
_PREFIXES = ("", "phase_", "group_", "rayleigh_", "love_", *(f"{wave}_{kind}_" for wave, kind in _BRANCHES))


def velocity_columns(table: Table, *, with_periods: bool = True) -> dict[str, str]:
    """Each velocity column, with the name that its column of errors has, if there is one."""
    prefixes = [prefix for prefix in _PREFIXES if f"{prefix}velocity" in table]
    if not prefixes:
        table.require("velocity")
    if with_periods and "frequency" not in table:
        table.require("period")
    pairs = {}
    for prefix in prefixes:
        names = [f"{prefix}sigma", *(f"{word}_sigma" for word in prefix.split("_"))]
        pairs[f"{prefix}velocity"] = next((name for name in names if name in table), "sigma")
    errors = [name for name in pairs.values() if name in table]
    if len(prefixes) > 1 and ("" in prefixes or "sigma" in table or len(set(errors)) < len(errors)):
        mend = "give one velocity column, or phase_velocity and group_velocity with phase_sigma and group_sigma"
        raise table.error(f"it is not clear which columns go together; {mend}")
    return pairs
