"""The columns that curves, paths and maps of dispersion share: their labels, their values and their limits."""

import numpy as np

from bayesseis._types import Floats
from bayesseis.io.dispersion.branches import BranchOptions
from bayesseis.io.files import quoted
from bayesseis.io.notes import Notes, counted
from bayesseis.io.tables.header import DURATIONS, ERRORS, PLACES, SLOWNESS_UNITS, SPEEDS, Heading, plain, vocabulary
from bayesseis.io.tables.table import Limits, Table

_BRANCHES = [(wave, kind) for wave in ("rayleigh", "love") for kind in ("phase", "group")]
WORDS = PLACES | vocabulary(
    period="periods per t periode periodo",
    frequency="freq f",
    velocity="vel v velocities speed value km_s",
    phase_velocity="phase c phase_vel phvel phv vph vphase c_phase phase_speed",
    group_velocity="group u group_vel grvel grv vg vgr vgroup group_speed",
    rayleigh_velocity="rayleigh v_ray v_rayleigh",
    love_velocity="love v_lov v_love",
    slowness="slow phase_slowness group_slowness",
    sigma=f"{ERRORS} errors standard_deviation standard_error dv vstd "
    + " ".join(f"{v}_{error} {error}_{v}" for error in ERRORS.split() for v in ("velocity", "vel", "v")),
    slowness_sigma=" ".join(f"slowness_{error} {error}_slowness" for error in ERRORS.split()),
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

NO_VELOCITY = "every velocity is missing or a placeholder; fill them in, or leave the file out"
_PLACEHOLDERS = (0, -1, -9, -99, -9.99, -99.9, -99.99)
_PLACEHOLDERS_HIGH = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 99999)

PERIODS = Limits(0.01, 5000.0)  # s
VELOCITIES = Limits(0.02, 20.0)  # km/s

_SLOWNESSES = {"s/m": 1e3, **SLOWNESS_UNITS}
_LARGEST_TERM = 0.15  # of the velocity
_TERMS = ("cos2psi", "sin2psi")
_BAYHUNTER = {"c1": "cos2psi", "c1std": "cos2psi_sigma", "c2": "sin2psi", "c2std": "sin2psi_sigma"}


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


def from_slowness(table: Table, notes: Notes) -> Table:
    """With a slowness, and its error, turned into a velocity."""
    speeds = [c for c in table.columns if (c.name or "").endswith("velocity")]
    if "slowness" in table and speeds:
        return table.renamed(slowness=None, slowness_sigma=None)
    column = table.column("slowness") if "slowness" in table else speeds[0] if len(speeds) == 1 else None
    if column is None or not column.name or (column.name != "slowness" and column.unit not in _SLOWNESSES):
        return table
    stated = without_gaps(table.numbers(column.name), 1.0)
    if np.isnan(stated).all():
        raise table.error(NO_VELOCITY)
    unit = column.unit or ("s/m" if np.nanmedian(stated) < 1 / VELOCITIES.high else "s/km")
    scale = table.scale(column.name, _SLOWNESSES, _SLOWNESSES.get(unit, 1.0))
    notes.add(f"slowness in {unit} converted to velocity", table.name)
    velocity = 1 / (stated * scale)
    if "cos2psi" in table or "sin2psi" in table:
        raise table.error("2-psi terms are read only beside a velocity; convert the slowness and its terms")
    errors = next((name for name in ("slowness_sigma", "sigma", "phase_sigma", "group_sigma") if name in table), None)
    if errors and (own := table.column(errors)).unit not in ("%", *SPEEDS) and "vel" not in own.label.lower():
        sigma = table.numbers(errors, lenient=True)
        if (sigma >= 1).any() and not ((sigma > 0) & (sigma < 1)).any() and np.nanmedian(stated) < 1:
            notes.add("errors read as Geopsy's log-normal factors", table.name)
            sigma = np.log(np.maximum(sigma, 1.0)) * velocity
        else:
            sigma = sigma * table.scale(errors, _SLOWNESSES, scale) * velocity**2
        table = table.with_numbers(errors, sigma, own._replace(unit="km/s"))
    table = table.renamed(slowness_sigma="sigma")
    kind = next((f"{kind}_" for kind in ("phase", "group") if kind in column.label.lower()), "")
    name = f"{kind}velocity" if column.name == "slowness" else column.name
    return table.with_numbers(column.name, velocity, Heading(column.label, name, "km/s"))


def is_slowness(period: Floats, velocity: Floats) -> bool:
    """So slow a wave would take kilometres of mud, and would be faster at long periods."""
    short, long = (np.median(velocity[period == end]) for end in (period.min(), period.max()))
    return bool(np.median(period) > 12 and np.median(velocity) < 0.55 and long <= short)


def check_branch(table: Table, row: int, mode: int, periods: Floats, velocities: Floats) -> None:
    """Refuse a curve, maps or paths that are impossible as a whole; single outliers are the likelihood's business."""
    if not (known := np.isfinite(velocities)).any():
        return
    period, velocity = float(np.median(periods[known])), float(np.median(velocities[known]))
    if periods.max() <= 0.5 and period < 0.2 and velocity > 2.5:
        problem = f"periods around {period:g} s at {velocity:.3g} km/s look like frequencies"
        raise table.error(
            f"{problem}; give periods in s, which are 1 / frequency, or in a table call the column frequency", row
        )
    if is_slowness(periods[known], velocities[known]):
        problem = f"velocities around {velocity:.3g} km/s at {period:g} s look like slownesses"
        raise table.error(f"{problem}; if they are, call the column slowness, in the header or `columns`", row)
    # Fundamental modes of the Earth stay under 5 km/s up to 100 s, and under 7 km/s up to 1000 s.
    if mode == 0 and velocity > 5.5 + period / 100:
        problem = f"velocities around {velocity:.3g} km/s at {period:g} s are too fast for a fundamental mode"
        raise table.error(f"{problem}; check the mode and the order of the columns", row)


def without_gaps(stated: Floats, scale: float) -> Floats:
    """`stated` times `scale`, which is in km/s; NaN for blanks and placeholders."""
    high = np.isin(stated, _PLACEHOLDERS_HIGH) & ((scale == 1) | (stated >= 9999))
    return np.where(np.isin(stated, _PLACEHOLDERS) | high, np.nan, stated * scale)


def row_periods(table: Table, notes: Notes) -> Floats:
    if "period" in table:
        return table.converted("period", DURATIONS)
    frequency = table.converted("frequency", {"hz": 1.0, "mhz": 1e-3, "1/s": 1.0})
    if (bad := ~(frequency > 1e-30)).any():
        row = int(bad.argmax())
        raise table.error(f"frequency {quoted(table.texts('frequency')[row])} must be above 0; correct the row", row)
    notes.add("frequencies converted to periods", table.name)
    return 1 / frequency


def row_errors(table: Table, column: str, velocity: Floats, scale: float, notes: Notes) -> Floats:
    if column not in table:
        notes.add("no errors are stated", table.name)
        return table.blank()
    sigma = table.stated(column, lenient=True)  # one of 9999 leaves its point no weight
    sigma[~(sigma > 0)] = np.nan
    if table.column(column).unit == "%":
        sigma = sigma / 100 * velocity
        notes.add("errors converted from percent", table.name)
    else:
        sigma *= table.scale(column, SPEEDS, scale)
    if missing := int((np.isnan(sigma) & np.isfinite(velocity)).sum()):
        notes.add(f"{counted(missing, 'error')} blank, zero, negative or not a number: treated as missing", table.name)
    if huge := int((sigma > velocity / 2).sum()):
        notes.add(f"{counted(huge, 'error')} above half the velocity: such points carry little weight", table.name)
    return sigma


def check_periods(table: Table, periods: Floats, mend: str = "give seconds") -> None:
    table.refuse(~PERIODS.hold(periods), f"period {{:g}} is outside {PERIODS} s; {mend}", periods)


def check_errors(table: Table, velocity: Floats, sigma: Floats) -> None:
    """A few huge errors mark poor points; if most are huge, they are in another unit."""
    shares = (sigma / velocity)[np.isfinite(sigma)]
    if shares.size >= min(3, velocity.size) and np.median(shares) > 0.5:
        problem = f"the median error is {np.median(shares):.2g} times the velocity, as if in another unit"
        mend = "give errors in the velocity's unit"
        if "keyword" not in table:
            mend += ", or state theirs in the header, as in sigma (m/s) or sigma (%)"
        raise table.error(f"{problem}; {mend}", int(np.argmax(sigma > velocity / 2)))


def azimuthal_velocity(table: Table) -> str:
    """The velocity column to which any 2-psi terms belong."""
    return min(velocity_columns(table, with_periods=False), key=lambda name: "love" in name or "group" in name)


def takes_azimuthal_terms(table: Table, branch: tuple[str, str, int], notes: Notes) -> bool:
    if branch[:2] != ("rayleigh", "phase"):
        notes.add(f"2-psi terms of {branch[0].capitalize()} {branch[1]} velocity are not fitted", table.name)
    return branch[:2] == ("rayleigh", "phase")


def with_azimuthal_names(table: Table) -> Table:
    """BayHunter_AzAniso's labels count only all together, as c1 and c2 could be overtones."""
    if not table.plain_labels().issuperset(_BAYHUNTER):
        return table
    return table.with_names(_BAYHUNTER.get(plain(column.label), column.name) for column in table.columns)


def azimuthal_columns(table: Table, options: BranchOptions, velocity: Floats, notes: Notes) -> Floats | None:
    """The two terms and their errors (4, row), as fractions and for an azimuth from north; None if there are none."""
    if not any(name in table for name in _TERMS):
        if options.azimuthal_units or options.azimuth_from:
            mend = 'rename them in the header, or set columns = { cos2psi = "its label", sin2psi = "its label" }'
            raise table.error(f"the entry speaks of 2-psi terms, but there is no cos2psi or sin2psi column; {mend}")
        return None
    bayhunter = table.plain_labels().issuperset(_BAYHUNTER)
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
    problem = f"read in {unit}, a 2-psi term is over {_LARGEST_TERM:.0%} of the velocity"
    large = (np.abs(values[:2]) > _LARGEST_TERM).any(axis=0)
    table.refuse(large, f"{problem}; set azimuthal_units, or leave a gap blank")
    values[0] *= -1 if origin == "east" else 1
    values[:, np.isnan(values[:2]).any(axis=0)] = np.nan
    size = "fractions of the velocity" if unit == "fraction" else unit
    turn = "anticlockwise from east" if origin == "east" else "clockwise from north"
    source = ", as in BayHunter_AzAniso" * (bayhunter and not options.azimuthal_units and not options.azimuth_from)
    mend = "if not, set azimuthal_units and azimuth_from"
    notes.add(f"2-psi terms are taken as {size}, with psi {turn}{source}; {mend}", table.name)
    return values
