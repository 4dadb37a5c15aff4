"""What a comparison found, and the same in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis._types import Bools
from bayesseis.io.markup import as_html
from bayesseis.io.notes import counted
from bayesseis.results.estimates import is_sampled
from bayesseis.results.provinces import thickness_within
from bayesseis.results.run import Run
from bayesseis.results.volume import Volume

_BANDS = (0, 5, 15, 30, 50, 80, 150, 300, 410, 660, 1000, 2500)  # km
_MOST_LISTED = 12
SCALARS = {"moho": ("Moho", "km", 1), "vpvs": ("Vp/Vs", "", 3)}  # label, units and decimals


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `compare` found; print it for a summary. A difference is the other model minus the posterior median.

    Attributes
    ----------
    run : the run.
    name : of the other model.
    cells : a row a cell: Moho, Vp/Vs and Vs against the other's, the misfit of both, and `wrong_mode`.
    depths : a row a depth, over all cells; empty if the other has no Vs.
    profiles : Vs over cell and depth: median, sd, other, other_sd, difference, z, inside_68 and inside_90.
    misfits : a row for each cell and data set.
    notes : how the other model was read.
    """

    run: Run
    name: str
    cells: pd.DataFrame
    depths: pd.DataFrame
    profiles: xr.Dataset
    misfits: pd.DataFrame
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        return "\n\n".join("\n".join(lines) for lines in _paragraphs(self) if lines)

    def _repr_html_(self) -> str:
        heading, *rest = ("\n".join(lines) for lines in _paragraphs(self) if lines)
        return as_html(heading.splitlines(), pd.DataFrame()) + "".join(f"<pre>{escape(text)}</pre>" for text in rest)


def our_name(run: Run) -> str:
    return "posterior" if is_sampled(run) else "tomography" if isinstance(run, Volume) else "linear model"


def compared_cells(comparison: Comparison) -> Bools:
    return comparison.cells.filter(like="difference").notna().any(axis=1).to_numpy()


def correlation(ours: pd.Series, theirs: pd.Series) -> float:
    """NaN of too few values, or of constant ones."""
    return float(ours.corr(theirs)) if len(ours) >= 5 and min(ours.std(), theirs.std()) > 1e-9 else np.nan


def _paragraphs(comparison: Comparison) -> Iterator[list[str]]:
    cells, ours, compared = comparison.cells, our_name(comparison.run), compared_cells(comparison)
    heading = [f"{comparison.name} minus the {ours}, in {compared.sum()} of {counted(len(cells), 'cell')}"]
    if unconverged := int((compared & (cells["status"] == "unconverged")).sum()):
        heading.append(f"{unconverged} of them did not converge, and their intervals cannot be trusted")
    yield heading
    for quantity in SCALARS:
        if f"{quantity}_z" in cells:
            yield list(_scalar(quantity, cells.dropna(subset=f"{quantity}_difference")))
    if "z" in comparison.profiles:
        yield list(_bands(comparison.profiles))
        known = comparison.depths[["depth", "correlation"]].dropna().to_numpy()
        if isinstance(comparison.run, Volume) and len(known):
            yield ["Correlation: " + ", ".join(f"{r:.2f} at {z:g} km" for z, r in known)]
    if len(comparison.misfits):
        typical = comparison.misfits.groupby("data", sort=False)[["misfit", "other_misfit"]].median()
        rows = (
            f"  {data:34}{_shown(own, '14.2f')}{_shown(other, '8.2f')}" for data, own, other in typical.itertuples()
        )
        yield [f"{'Misfit (r.m.s. residual in errors)':36}{ours:>14}{'other':>8}", *rows]
    if "wrong_mode" in cells and is_sampled(comparison.run):
        wrong = [f"  {cell}: {why}" for cell, why in cells[["cell", "wrong_mode"]].to_numpy() if why]
        more = [f"  and {len(wrong) - _MOST_LISTED} more: see the column wrong_mode"] * (len(wrong) > _MOST_LISTED)
        yield [f"Moho in the wrong mode: {counted(len(wrong), 'cell')}", *wrong[:_MOST_LISTED], *more]
    yield [f"note: {note}" for note in comparison.notes]


def _scalar(quantity: str, cells: pd.DataFrame) -> Iterator[str]:
    label, units, digits = SCALARS[quantity]
    units = f" {units}".rstrip()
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
    if np.isfinite(alike := correlation(column["median"], column["other"])):
        line += f", correlation {alike:.2f}"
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
