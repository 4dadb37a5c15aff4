"""One station's receiver functions together: the quality tests, the SAC files, the H-kappa stack and the figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from obspy import Trace, UTCDateTime

from bayesseis._types import Floats
from bayesseis.errors import require
from bayesseis.io.notes import Notes
from bayesseis.io.recordings.sac import SacTrace, write_sac
from bayesseis.io.storage import read_working, replacing, write_working
from bayesseis.jobs.fingerprint import digest
from bayesseis.jobs.store import NO_VALUES, Kept
from bayesseis.measure.calls import as_trace
from bayesseis.measure.rf.h_kappa import HKappa, h_kappa
from bayesseis.measure.rf.ledger import Row, standing
from bayesseis.measure.rf.quality import differences
from bayesseis.measure.rf.records import BEFORE

HK_COLUMNS = {"station": None, "lat": 4, "lon": 4, "count": 0, "moho": 2, "moho_sd": 2, "vpvs": 3, "vpvs_sd": 3}
HK_COLUMNS |= {"vp": None, "gauss": None, "misalignment": 0, "remark": None}
_TIME = np.arange(-100, 1001) / 20  # s, on which traces are compared and stacked
_MISALIGNED = 15.0  # degrees


@dataclass(frozen=True)
class Judging:
    min_snr: float = 10.0
    min_fit: float = 85.0
    max_difference: float = 300.0
    vp: float = 6.3

    def __post_init__(self) -> None:
        require(
            {
                "--min-snr must be 0 or more": self.min_snr >= 0,
                "--min-fit must be a percentage, 0 to 100": 0 <= self.min_fit <= 100,
                "--max-difference must be a percentage above 0": self.max_difference > 0,
                "--vp must be the crust's, 4 to 8 km/s": 4 <= self.vp <= 8,
            }
        )


@dataclass(frozen=True)
class StationTask:
    folder: Path  # of its stored records, named after it
    out: Path | None
    judging: Judging
    load: bool  # whether its traces are sent back
    results: list[Kept] | None = None  # where nothing is stored


@dataclass(frozen=True)
class Verdict:
    rows: list[Row]
    stack: Row | None
    notes: Any
    traces: list[Trace]


def conclude(task: StationTask) -> Verdict:
    results = task.results or filter(None, (read_working(path, None) for path in sorted(task.folder.glob("*.npz"))))
    rows, notes, stem = standing(results), Notes(), task.folder.name
    made = [row for row in rows if "traces" in row]
    _judge(made, task.judging)
    accepted = [row for row in made if row["status"] == "accepted"]
    _name(accepted, stem)
    measured = {row["event"] for row in made}
    for row in rows:
        if row["status"] == "skipped" and row["event"] in measured and row.get("rate", np.inf) <= 1:
            row["status"] = "unselected"  # a long-period channel that came with the broadband one
    stack, summary = _stacked(accepted, task.judging.vp, notes)
    files = {
        row["file"].removesuffix("R.sac") + f"{c}.sac": (row, c) for row in accepted for c in "RT"[: len(row["traces"])]
    }
    sacs = {name: SacTrace(row["traces"]["RT".index(c)], *_headers(row, c)) for name, (row, c) in files.items()}
    if task.out:
        marks = {name: digest(row["traces"], _headers(row, c)) for name, (row, c) in files.items()}
        marks |= {f"{stem}.png": digest(marks, [row["status"] for row in made], task.judging.vp)} if made else {}
        for name in _to_write(task.out, task.folder / "written", marks):
            with replacing(task.out / name) as temporary:
                if name in sacs:
                    write_sac(temporary, sacs[name])
                else:
                    _draw(made, stack, summary, temporary)
    plain = [{key: row[key] for key in row if key != "traces"} for row in rows]
    return Verdict(plain, summary, notes.entries(), [as_trace(sac) for sac in sacs.values() if task.load])


def _to_write(out: Path, record: Path, marks: dict[str, str]) -> Iterator[str]:
    """The files that are absent or whose marks have changed. Those that no longer have one are removed."""
    before = (read_working(record, None) or (None, {}))[1]
    stale = {name for name, mark in (before | marks).items() if before.get(name) != mark or name not in marks}
    write_working(record, "", NO_VALUES, before | dict.fromkeys(stale, ""))  # first, so that no file is ever forgotten
    for name in before.keys() - marks.keys():
        (out / Path(name).name).unlink(missing_ok=True)
    yield from (name for name in marks if name in stale or not (out / name).exists())
    write_working(record, "", NO_VALUES, marks)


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
        for row, value in zip(group, differences(_laid(group), judging.max_difference).tolist(), strict=True):
            row["difference"] = value
            if value > judging.max_difference:
                reason = f"its difference from the station's average, {value:.0f} %, is over {judging.max_difference:g}"
                row |= {"status": "rejected", "reason": reason}


def _times(row: Row) -> Floats:
    return np.asarray(row["step"] * (np.arange(row["traces"].shape[1]) - round(BEFORE / row["step"])))


def _laid(rows: list[Row], component: int = 0) -> Floats:
    """On `_TIME`; NaN where a row has no such samples."""
    laid = np.full((len(rows), _TIME.size), np.nan)
    for trace, row in zip(laid, rows, strict=True):
        if component < len(row["traces"]):
            trace[:] = np.interp(_TIME, _times(row), row["traces"][component], right=np.nan)
    return laid


def _name(rows: list[Row], stem: str) -> None:
    taken = set[str]()
    for row in rows:
        name = base = f"{stem}_{row['time'].replace('-', '').replace(':', '')}_a{row['gauss']:g}"
        while name in taken:
            name = f"{base}_{len(taken)}"
        taken.add(name)
        row["file"] = f"{name}_R.sac"


def _headers(row: Row, component: str) -> tuple[dict[str, float], dict[str, str]]:
    """Those of CPS. Time 0 is direct P, and the reference time is the origin's only as a label."""
    origin = UTCDateTime(round(row["seconds"], 1))
    numbers = {"delta": row["step"], "b": float(_times(row)[0]), "user0": row["gauss"], "user4": row["slowness"]}
    numbers |= {"user5": row["fit" if component == "R" else "fit_transverse"], "cmpinc": 90.0}
    numbers |= {"cmpaz": (row["back_azimuth"] + (180 if component == "R" else 270)) % 360}
    numbers |= {"nzyear": origin.year, "nzjday": origin.julday, "nzhour": origin.hour, "nzmin": origin.minute}
    numbers |= {"nzsec": origin.second, "evla": row["evla"], "evlo": row["evlo"], "evdp": row["depth"]}
    numbers |= {"stla": row["lat"], "stlo": row["lon"], "baz": row["back_azimuth"], "gcarc": row["distance"]}
    numbers |= {"mag": row["magnitude"]}
    texts = {"kstnm": row["code"], "knetwk": row["network"], "kevnm": "Rftn", "kuser0": "Rftn"}
    texts |= {"kuser1": "IT_DECON" if row["method"] == "iterative" else "WL_DECON"}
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
    radial, transverse, station = _laid(rows), _laid(rows, 1), rows[0]["station"]
    stack = h_kappa(_TIME, radial, np.array([row["slowness"] for row in rows]), vp)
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


def _draw(rows: list[Row], stack: HKappa | None, summary: Row | None, path: Path) -> None:
    from bayesseis.measure.rf.figure import RFGather, plot_station

    gathers = []
    for gauss in sorted({row["gauss"] for row in rows}):
        own = [row for row in rows if row["gauss"] == gauss and row["status"] != "unselected"]
        facts = (np.array([row[key] for row in own]) for key in ("back_azimuth", "slowness", "status"))
        back_azimuth, slowness, status = facts
        gathers.append(RFGather(gauss, _TIME, _laid(own), _laid(own, 1), back_azimuth, slowness, status == "accepted"))
    plot_station(rows[0]["station"], gathers, stack, summary or {}, path)
