"""A comparison in words."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.io.notes import counted
from bayesseis.results.provinces import thickness_within

_BANDS = (0, 5, 15, 30, 50, 80, 150, 300, 410, 660, 1000, 2500)  # km
_MOST_LISTED = 12
_QUANTITIES = {"moho": ("Moho", " km", 1), "vpvs": ("Vp/Vs", "", 3)}


def comparison_lines(
    name: str,
    ours: str,
    cells: pd.DataFrame,
    profiles: xr.Dataset,
    misfits: pd.DataFrame,
    notes: Sequence[str],
    by_depth: pd.DataFrame | None,
) -> Iterator[str]:
    compared = cells.filter(like="difference").notna().any(axis=1)
    yield f"{name} minus the {ours}, in {compared.sum()} of {counted(len(cells), 'cell')}"
    if unconverged := int((compared & (cells["status"] == "unconverged")).sum()):
        yield f"{unconverged} of them did not converge, and their intervals cannot be trusted"
    for quantity in _QUANTITIES:
        if f"{quantity}_z" in cells:
            yield from ("", *_scalar(quantity, cells.dropna(subset=f"{quantity}_difference")))
    if "z" in profiles:
        yield from ("", *_bands(profiles))
    if by_depth is not None and len(by_depth) and len(known := by_depth.dropna(subset="correlation")):
        yield from (
            "",
            "Correlation: " + ", ".join(f"{r:.2f} at {z:g} km" for z, r in known[["depth", "correlation"]].to_numpy()),
        )
    if len(misfits):
        yield from ("", f"{'Misfit (r.m.s. residual in errors)':36}{ours:>14}{'other':>8}")
        for data, both in misfits.groupby("data", sort=False):
            ours_typical, theirs = both["misfit"].median(), both["other_misfit"].median()
            yield f"  {data:34}{_shown(ours_typical, '14.2f')}{_shown(theirs, '8.2f')}"
    if "wrong_mode" in cells and ours == "posterior":
        wrong = cells[cells["wrong_mode"] != ""]
        yield from ("", f"Moho in the wrong mode: {counted(len(wrong), 'cell')}")
        yield from (f"  {cell}: {why}" for cell, why in wrong[["cell", "wrong_mode"]].to_numpy()[:_MOST_LISTED])
        if len(wrong) > _MOST_LISTED:
            yield f"  and {len(wrong) - _MOST_LISTED} more: see the column wrong_mode"
    yield from [""] * bool(notes) + [f"note: {note}" for note in notes]


def _scalar(quantity: str, cells: pd.DataFrame) -> Iterator[str]:
    label, units, digits = _QUANTITIES[quantity]
    column = {key.removeprefix(f"{quantity}_"): cells[key] for key in cells if key.startswith(f"{quantity}_")}
    difference, form = column["difference"], f".{digits}f"
    if len(cells) == 1:
        only = {key: values.iloc[0] for key, values in column.items()}
        theirs = f"{only['other']:{form}}" + f" ± {only['other_sd']:{form}}" * bool(np.isfinite(only["other_sd"]))
        line = f"{label}: {theirs} against {only['median']:{form}} ± {only['sd']:{form}}{units}"
        where = "inside" if only["inside_90"] else "outside"
        yield line + f", {only['z']:+.1f} sd, {where} the 90 % interval" * bool(np.isfinite(only["z"]))
        return
    line = f"{label} in {len(cells)} cells: mean {difference.mean():+{form}}, r.m.s. {_rms(difference):{form}}{units}"
    if len(cells) >= 5 and min(column["other"].std(), column["median"].std()) > 1e-9:
        line += f", correlation {column['other'].corr(column['median']):.2f}"
    yield line
    if column["z"].notna().any():
        shares = (f"{100 * column[f'inside_{share}'].mean():.0f} % inside the {share} %" for share in (68, 90))
        yield f"  r.m.s. {_rms(column['z']):.1f} sd; {' and '.join(shares)} interval"
    if (joint := np.hypot(column["sd"], column["other_sd"]).dropna()).size:
        errors = f"{column['other_sd'].median():{form}}{units} against {column['sd'].median():{form}}{units}"
        agree = (difference[joint.index].abs() <= 1.645 * joint).mean()
        yield f"  its median error is {errors}; with both errors, {100 * agree:.0f} % agree at the 90 % level"


def _bands(profiles: xr.Dataset) -> Iterator[str]:
    yield "Vs (km/s)       mean  r.m.s.   in sd  in 68 %  in 90 %  its error   our error"
    depth = profiles["depth"].to_numpy()
    covered = depth[profiles["difference"].notnull().any("cell").to_numpy()]
    parts = profiles.assign(squares=profiles["difference"] ** 2, z=profiles["z"] ** 2)
    for top, bottom in pairwise(_BANDS if depth[0] > 0 else _BANDS[:8]):
        weights = xr.DataArray(thickness_within(depth, top, bottom), dims="depth")
        mean = {
            key: float(value)
            for key, value in parts.where(parts["difference"].notnull()).weighted(weights).mean().items()
        }
        if np.isfinite(mean["difference"]) and top <= covered[-1] and bottom >= covered[0]:
            fields = [
                _shown(mean["difference"], "+7.3f"),
                _shown(mean["squares"] ** 0.5, "8.3f"),
                _shown(mean["z"] ** 0.5, "8.1f"),
                *(_shown(mean[f"inside_{share}"], "9.0%") for share in (68, 90)),
                _shown(mean["other_sd"], "11.3f"),
                _shown(mean["sd"], "12.3f"),
            ]
            ends = dict.fromkeys(f"{end:g}" for end in (max(top, covered[0]), min(bottom, covered[-1])))
            yield f"  {'-'.join(ends) + ' km':11}{''.join(fields)}"


def _shown(value: float, form: str) -> str:
    return format(value, form) if np.isfinite(value) else "-".rjust(len(format(0.0, form)))


def _rms(values: pd.Series) -> float:
    return float((values**2).mean() ** 0.5)
