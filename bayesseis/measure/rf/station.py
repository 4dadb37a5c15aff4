"""All that calls of `measure rf` have measured at a station: which of it stands, its tests, SAC files and stack."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from obspy import Trace, UTCDateTime

from bayesseis._types import Floats
from bayesseis.errors import require
from bayesseis.io.notes import Notes
from bayesseis.io.recordings.sac import SacTrace, write_sac
from bayesseis.io.rf.sac_headers import OUR_S_MARK, OUR_SEA_MARK
from bayesseis.io.storage import replacing
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.store import NO_VALUES, Kept, Slot
from bayesseis.measure.calls import Running, as_trace
from bayesseis.measure.records import Row
from bayesseis.measure.rf.figure import plot_station
from bayesseis.measure.rf.h_kappa import HKappa, h_kappa
from bayesseis.measure.rf.quality import differences
from bayesseis.measure.rf.records import BEFORE

HK_COLUMNS = {"station": None, "lat": 4, "lon": 4, "count": 0, "moho": 2, "moho_sd": 2, "vpvs": 3, "vpvs_sd": 3}
HK_COLUMNS |= {"vp": None, "gauss": None, "misalignment": 0, "remark": None}
_TIME = np.arange(-100, 1001) / 20  # s, on which traces are compared and stacked
_MISALIGNED = 15.0  # degrees
_SAME_TIME, _SAME_DIRECTION = 20.0, 2.0  # s and degrees within which two origins are of one earthquake
_SAME_ARRIVAL = 60.0  # s


@dataclass(frozen=True)
class Judging:
    min_snr: float = 10.0
    min_fit: float = 85.0
    max_difference: float = 300.0
    vp: float = 6.3

    def __post_init__(self) -> None:
        rules = {
            "--min-snr must be 0 or more": self.min_snr >= 0,
            "--min-fit must be a percentage, 0 to 100": 0 <= self.min_fit <= 100,
            "--max-difference must be a percentage above 0": self.max_difference > 0,
            "--vp must be the crust's, 4 to 8 km/s": 4 <= self.vp <= 8,
        }
        require(rules)


class Verdict(NamedTuple):
    rows: list[Row]
    stack: Row | None
    notes: Any
    traces: list[Trace]


def conclude(judging: Judging, running: Running, station: tuple[Path, list[Kept]]) -> Verdict:
    """`station` is the folder of its stored results, which is named after it, and its results if none are stored."""
    folder, unstored = station
    results = unstored or filter(None, (Slot(path).read() for path in sorted(folder.glob("*.npz"))))
    rows, notes, stem = _standing(results), Notes(), folder.name
    made = [row for row in rows if "traces" in row]
    for row in made:
        laid = [np.interp(_TIME, _times(row), trace, right=np.nan) for trace in row["traces"]]
        row |= {"radial": laid[0], "transverse": laid[1] if len(laid) > 1 else np.nan * _TIME}
    _judge(made, judging)
    accepted = [row for row in made if row["status"] == "accepted"]
    _name(accepted, stem)
    measured = {row["event"] for row in made}
    for row in rows:
        if row["status"] == "skipped" and row["event"] in measured and row.get("rate", np.inf) <= 1:
            row["status"] = "unselected"  # a long-period channel that came with the broadband one
    stack, summary = _stacked([row for row in accepted if _is_of_land_p(row)], judging.vp, notes)
    files = {row["file"][:-5] + f"{c}.sac": (row, c) for row in accepted for c in _components(row)}
    sacs = {
        name: SacTrace(row["traces"][_components(row).index(c)], *_headers(row, c)) for name, (row, c) in files.items()
    }
    if running.out:
        marks = {name: digest(row["traces"], _headers(row, c)) for name, (row, c) in files.items()}
        marks |= {f"{stem}.png": digest(marks, [row["status"] for row in made], judging.vp)} if made else {}
        for name in _to_write(running.out, Slot(folder / "written"), marks):
            if name in sacs:
                with replacing(running.out / name) as temporary:
                    write_sac(temporary, sacs[name])
            else:
                plot_station(made, _TIME, stack, summary or {}, running.out / name)
    plain = [{key: row[key] for key in row if key not in ("traces", "radial", "transverse")} for row in rows]
    return Verdict(plain, summary, notes.entries(), [as_trace(sac) for sac in sacs.values() if running.load])


def _of_s(row: Row) -> bool:
    return row.get("phase") == "S"


def _is_of_land_p(row: Row) -> bool:
    """H-kappa stacking knows no water or ooze, and its checks need a direct P."""
    return not _of_s(row) and row["method"] != "damped"


def _components(row: Row) -> str:
    return "Z" if _of_s(row) else "RT"[: len(row["traces"])]


def _to_write(out: Path, record: Slot, marks: dict[str, str]) -> Iterator[str]:
    """The files that are absent or whose marks have changed. Those that no longer have one are removed."""
    before = (record.read() or (None, {}))[1]
    stale = {name for name, mark in (before | marks).items() if before.get(name) != mark or name not in marks}
    record.write(NO_VALUES, before | dict.fromkeys(stale, ""))  # first, so that no file is ever forgotten
    for name in before.keys() - marks.keys():
        (out / Path(name).name).unlink(missing_ok=True)
    yield from (name for name in marks if name in stale or not (out / name).exists())
    record.write(NO_VALUES, marks)


def _judge(rows: list[Row], judging: Judging) -> None:
    used: dict[tuple[int, float], str] = {}
    for row in sorted(rows, key=lambda row: (row["sensor"] != "seismometer", -row["rate"], row["channel"])):
        noisy = row["snr"] < judging.min_snr
        failed = [f"signal-to-noise ratio {row['snr']:.1f} is under {judging.min_snr:g}"] * noisy
        failed += [f"fit {row['fit']:.1f} % is under {judging.min_fit:g}"] * (max(row["fit"], 0) < judging.min_fit)
        row |= {"status": "rejected" if failed else "accepted", "reason": "; ".join(failed)}
        if (key := (row["event"], row["gauss"])) in used:
            row |= {"status": "unselected", "reason": f"the earthquake is taken from channel {used[key]}"}
        elif not failed:
            used[key] = row["channel"]
    for gauss in {row["gauss"] for row in rows}:
        group = [row for row in rows if row["gauss"] == gauss and row["status"] == "accepted"]
        radial = np.array([row["radial"] for row in group])
        for row, value in zip(group, differences(radial, judging.max_difference).tolist(), strict=True):
            row["difference"] = value
            if value > judging.max_difference:
                reason = f"its difference from the station's average, {value:.0f} %, is over {judging.max_difference:g}"
                row |= {"status": "rejected", "reason": reason}


def _times(row: Row) -> Floats:
    return np.asarray(row["step"] * (np.arange(row["traces"].shape[1]) - round(BEFORE / row["step"])))


def _name(rows: list[Row], stem: str) -> None:
    taken = set[str]()
    for row in rows:
        name = base = f"{stem}_{row['time'].replace('-', '').replace(':', '')}_a{row['gauss']:g}"
        while name in taken:
            name = f"{base}_{len(taken)}"
        taken.add(name)
        row["file"] = f"{name}_{_components(row)[0]}.sac"


def _headers(row: Row, component: str) -> tuple[dict[str, float], dict[str, str]]:
    """Those of CPS. Time 0 is direct P, and the reference time is the origin's only as a label."""
    origin = UTCDateTime(round(row["seconds"], 1))
    numbers = {"delta": row["step"], "b": float(_times(row)[0]), "user0": row["gauss"], "user4": row["slowness"]}
    numbers |= {"user5": row["fit_transverse" if component == "T" else "fit"], "cmpinc": 90.0}
    numbers |= {"cmpaz": (row["back_azimuth"] + (180 if component == "R" else 270)) % 360}
    numbers |= {"nzyear": origin.year, "nzjday": origin.julday, "nzhour": origin.hour, "nzmin": origin.minute}
    numbers |= {"nzsec": origin.second, "evla": row["evla"], "evlo": row["evlo"], "evdp": row["depth"]}
    numbers |= {"stla": row["lat"], "stlo": row["lon"], "baz": row["back_azimuth"], "gcarc": row["distance"]}
    numbers |= {"mag": row["magnitude"]}
    texts = {"kstnm": row["code"], "knetwk": row["network"], "kevnm": "Rftn", "kuser0": "Rftn"}
    texts |= {"kuser1": {"iterative": "IT_DECON", "damped": OUR_SEA_MARK}.get(row["method"], "WL_DECON")}
    if _of_s(row):
        numbers, texts = numbers | {"cmpinc": 0.0, "cmpaz": 0.0}, texts | {"ka": "S", "kuser2": OUR_S_MARK}
    texts["kcmpnm"] = (row["channel"][-2:].strip(".") or "RF").ljust(2, "H") + component
    return {k: v for k, v in numbers.items() if v is not None}, {k: v for k, v in texts.items() if v}


def _stacked(rows: list[Row], vp: float, notes: Notes) -> tuple[HKappa | None, Row | None]:
    """Of the width nearest 2.5, among those that half of the earthquakes have."""
    widths = [row["gauss"] for row in rows]
    if not widths:
        return None, None
    half = 0.5 * len({row["event"] for row in rows})
    gauss = max(set(widths), key=lambda width: (widths.count(width) >= half, -abs(width - 2.5)))
    rows = [row for row in rows if row["gauss"] == gauss and row["slowness"] < 0.9 / vp]
    if not rows:
        return None, None
    radial, transverse = (np.array([row[key] for row in rows]) for key in ("radial", "transverse"))
    stack, station = h_kappa(_TIME, radial, np.array([row["slowness"] for row in rows]), vp), rows[0]["station"]
    # Direct P moves along the true radial, so its share on the transverse measures the sensor's azimuth.
    direct = np.abs(_TIME) <= 1 / gauss
    turn = float(np.degrees(np.arctan2(-np.nansum(transverse[:, direct]), radial[:, direct].sum())))
    early = radial[:, (_TIME > -1) & (_TIME < 3)].mean(axis=0)
    if early[np.abs(early).argmax()] < 0:
        notes.add(f"at {station} direct P is negative, as if a component were reversed; correct its azimuth or dip")
    elif abs(turn) > _MISALIGNED and len(rows) >= 3:
        notes.add(f"at {station} direct P is {turn:.0f} degrees off the radial; check the sensor's azimuth")
    summary = {"station": station, "lat": rows[0]["lat"], "lon": rows[0]["lon"], "count": len(rows), "vp": vp}
    summary |= {"moho": stack.thickness, "moho_sd": stack.thickness_sd, "vpvs": stack.vpvs, "vpvs_sd": stack.vpvs_sd}
    remarks = ["the maximum is at the edge of the search"] * stack.at_edge + ["few traces"] * (len(rows) < 5)
    remarks += ["several maxima compete"] * (stack.thickness_sd > 5)
    turn = turn if np.isfinite(transverse).any() else np.nan
    return stack, summary | {"gauss": gauss, "misalignment": turn, "remark": "; ".join(remarks)}


def _standing(results: Iterable[Kept]) -> list[Row]:
    """The rows that no later call has replaced. Each has its `event` number and, if it was measured, `traces`."""
    rows = []
    for values, found in results:
        for row in found["rows"]:
            if "at" in row:
                row["traces"] = values[row["at"] :][: np.prod(row["shape"])].reshape(row["shape"]).astype(float)
            time = UTCDateTime(round(row["seconds"], 1)).strftime("%Y-%m-%dT%H:%M:%S")
            widths = [row["gauss"]] if "at" in row else found["widths"]
            rows.append(row | {"call": found["call"], "time": time, "widths": widths})
    rows.sort(key=lambda row: (row["seconds"], row["channel"], row.get("gauss", 0)))
    firsts, groups = list[Row](), defaultdict[Any, list[Row]](list)
    for row in rows:
        row["event"] = next((first["event"] for first in firsts[-50:] if _same_event(first, row)), len(firsts))
        firsts += [row] * (row["event"] == len(firsts))
        groups[row["event"]].append(row)
        groups[row["first_file"]].append(row)
    return [
        row
        for row in rows
        if not any(_replaces(other, row) for key in (row["event"], row["first_file"]) for other in groups[key])
    ]


def _same_event(first: Row, second: Row) -> bool:
    directions = [row.get("back_azimuth") for row in (first, second)]
    turn = 0.0 if None in directions else abs((first["back_azimuth"] - second["back_azimuth"] + 180) % 360 - 180)
    return bool(abs(first["seconds"] - second["seconds"]) < _SAME_TIME and turn < _SAME_DIRECTION)


def _replaces(later: Row, row: Row) -> bool:
    """A result gives way to one of the same width, of that earthquake or of that very P. A refusal gives way to any."""
    if later["call"] <= row["call"] or row["channel"] not in (later["channel"], ""):
        return False
    same_files = later["first_file"] == row["first_file"]
    if "at" not in row:
        overlap = later["start"] <= row["end"] and row["start"] <= later["end"]
        return bool(later["event"] == row["event"] or (same_files and overlap))
    if row["gauss"] not in later["widths"]:
        return False
    if "at" in later:
        same_arrival = same_files and abs(later["arrival"] - row["arrival"]) < _SAME_ARRIVAL
        return bool(later["event"] == row["event"] or same_arrival)
    return bool(later["event"] == row["event"] and same_files)
