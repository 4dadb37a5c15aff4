"""Each station, or block of stations, left out of a lateral run and predicted from the rest.

All data of a station's cell are left out with it. Nothing is sampled again: the cell's message is taken from the
fields, whose lengths and sizes stay as they are.
"""

from numbers import Real

import numpy as np
import pandas as pd
from scipy.special import logsumexp, ndtr

from bayesseis._types import Floats, Ints
from bayesseis.earth.grid import Grid
from bayesseis.errors import InputError
from bayesseis.io.notes import counted
from bayesseis.linear.matern import Conditioned, Natural
from bayesseis.results.store.lateral_file import Lateral

QUANTITIES = ("moho", "vpvs")
_REACH = np.linspace(-6, 6, 1201)  # sds at which a prediction's distribution is tabulated


def cross_validation(found: Lateral, quantity: str, block: float | None) -> pd.DataFrame:
    if quantity not in (known := [name for name in QUANTITIES if name in found.names]):
        mend = f"choose {' or '.join(known)}" if known else "free moho or vpvs in [prior]"
        raise InputError(f"{quantity!r} cannot be cross-validated in this run; {mend}")
    if block is not None and not (isinstance(block, Real) and 0 < block < np.inf):
        raise InputError(f"block is {block!r}; give a width in km above 0, or leave it out")
    grid, cells, k = found.grid, np.flatnonzero(found.stations), found.names.index(quantity)
    if not cells.size:
        raise InputError("the grid has no station to leave out; it needs rf or hk")
    blocks = np.arange(cells.size) if block is None else _blocks(grid, cells, block)
    mean, covariance = _left_out(found, cells, blocks)
    local, own = found.state.local, found.own[cells, k].astype(float)
    sds = np.sqrt(covariance[:, k, k, None] + local.variances[:, k])
    table = pd.DataFrame([_scored(*each, local.chances) for each in zip(own, mean[:, k], sds, strict=True)])
    places = {"cell": np.array(grid.names())[cells], "lat": grid.lat[cells], "lon": grid.lon[cells], "block": blocks}
    table = pd.DataFrame(places).join(table)
    table.attrs = {"quantity": quantity, "block": block}
    return table


def _blocks(grid: Grid, cells: Ints, width: float) -> Ints:
    north, east = (max(round(width / size), 1) for size in (grid.height, grid.widths.mean()))
    rows, columns = np.divmod(cells, grid.columns)
    return np.unique(rows // north * grid.columns + columns // east, return_inverse=True)[1]


def _left_out(found: Lateral, cells: Ints, blocks: Ints) -> tuple[Floats, Floats]:
    fields, sent = found.state.fields, found.state.sent
    mean, covariance = (each[cells] for each in Natural.of(*found.state.marginals()).without(sent).moments())
    for block in np.flatnonzero(np.bincount(blocks) > 1):
        own = blocks == block
        rest = Conditioned(fields, sent.power(np.where(np.isin(np.arange(found.grid.size), cells[own]), 0.0, 1.0)))
        mean[own], covariance[own] = rest.mean[cells[own]], rest.covariance[cells[own]]
    return mean, covariance


def _scored(own: Floats, mean: float, sds: Floats, chances: Floats) -> dict[str, float]:
    """`own` are even quantiles. Both they and the prediction are uncertain, and `held` allows for both."""
    offsets, standard = sds.max() * _REACH, (own - mean)[:, None] / sds
    low, high = mean + np.interp([0.05, 0.95], ndtr(offsets[:, None] / sds) @ chances, offsets)
    below, (first, middle, last) = (
        float((ndtr(standard) @ chances).mean()),
        np.quantile(own, [0.05, 0.5, 0.95], method="hazen"),
    )
    return {
        "own": middle,
        "own_q05": first,
        "own_q95": last,
        "predicted": mean,
        "predicted_q05": low,
        "predicted_q95": high,
        "miss": mean - middle,
        "p_below": below,
        "held": 0.05 < below < 0.95,
        "log_score": logsumexp(-0.5 * standard**2, b=chances / sds) - np.log(own.size * np.sqrt(2 * np.pi)),
    }


def summary_lines(table: pd.DataFrame) -> list[str]:
    quantity, block, miss = table.attrs["quantity"], table.attrs["block"], table["miss"]
    number = "{:.1f} km".format if quantity == "moho" else "{:.3f}".format
    own, blocks, width = table["own"], table.groupby("block")["own"], table["predicted_q95"] - table["predicted_q05"]
    how = "one at a time" if block is None else f"in {counted(len(blocks), 'block')} about {block:g} km wide"
    alike = blocks.transform(lambda left: left - own.drop(left.index).median()).abs().median() if len(blocks) > 1 else 0
    return [
        f"{quantity} in {counted(len(table), 'cell')} with a station, left out {how}:",
        f"  median miss {number(miss.abs().median())}, r.m.s. {number(np.sqrt((miss**2).mean()))}",
        *[f"  the median of the other stations would have a median miss of {number(alike)}"] * (len(blocks) > 1),
        f"  the 90 % intervals held in {table['held'].mean():.0%}; their median width is {number(width.median())}",
        f"  mean log score {table['log_score'].mean():.2f} (higher is better)",
    ]
