"""What all calls of `measure rf` have stored for a station, and which of it still stands."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from obspy import UTCDateTime

from bayesseis.jobs.store import Kept

Row = dict[str, Any]

_SAME_TIME, _SAME_DIRECTION = 20.0, 2.0  # s and degrees within which two origins are of one earthquake
_SAME_ARRIVAL = 60.0  # s


def standing(results: Iterable[Kept]) -> list[Row]:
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
