"""The map of a run's fast axes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from bayesseis._style import LINEAR, POSTERIOR
from bayesseis._types import Floats
from bayesseis.earth.geodesy import continuous
from bayesseis.io.figures import save
from bayesseis.report.geography import frame, squeeze_between
from bayesseis.results.store.summary_file import Row, likely_isotropic


def plot_fast_axes(rows: Sequence[Row], path: Path) -> None:
    """A bar for each cell, as long as its delay, within wedges that span the 90 % interval of its direction."""
    wanted = ["lat", "lon", "status", "phi_linear", "dt_linear", "dt_median"]
    cells = pd.DataFrame(rows).reindex(columns=[*wanted, "phi_median", "phi_q05", "phi_q95"])
    phi, dt = (cells[f"{name}_median"].fillna(cells[f"{name}_linear"]).to_numpy() for name in ("phi", "dt"))
    lat, lon = cells["lat"].to_numpy(), continuous(cells["lon"].to_numpy())
    squeeze = squeeze_between(lat.min(), lat.max())
    places = np.column_stack([lon * squeeze, lat])
    apart = KDTree(places).query(places, k=[2])[0]
    second = max(float(np.median(apart)), np.ptp(places, axis=0).max() / 80, 1e-3) * 0.9  # degrees for 1 s
    second = min(second, max(np.ptp(places, axis=0).max() / 5, 0.2))

    def ends(cell: np.integer, angles: Floats) -> Floats:
        turn = np.radians(angles)
        reach = 0.5 * second * dt[cell]
        return np.column_stack([lon[cell] + reach * np.sin(turn) / squeeze, lat[cell] + reach * np.cos(turn)])

    width, height = np.ptp(places, axis=0) + 3 * second
    figure = Figure(figsize=(9, float(np.clip(8.3 * height / width, 3, 11)) + 1), layout="constrained")
    axes, margin = figure.add_subplot(), 1.5 * second
    frame(axes, lon.min() - margin / squeeze, lon.max() + margin / squeeze, lat.min() - margin, lat.max() + margin)
    isotropic, sampled = np.array(list(map(likely_isotropic, rows))), cells["phi_median"].notna().to_numpy()
    wedges = [
        np.vstack(
            [np.array([lon[i], lat[i]]), ends(i, side + np.linspace(cells["phi_q05"][i], cells["phi_q95"][i], 20))]
        )
        for i in np.flatnonzero(sampled & ~isotropic)
        for side in (0, 180)
    ]
    if wedges:
        axes.add_collection(PolyCollection(wedges, color=POSTERIOR, alpha=0.4, linewidths=0, label="90 % interval"))
    for status, colour in (("converged", "black"), ("unconverged", LINEAR), ("linear", "0.3")):
        if bars := [
            ends(i, phi[i] + np.array([0.0, 180.0])) for i in np.flatnonzero((cells["status"] == status) & ~isotropic)
        ]:
            label = "fast axis" + f", {status}" * (status != "converged")
            axes.add_collection(LineCollection(bars, colors=colour, linewidths=0.9, label=label, zorder=3))
    if isotropic.any():
        axes.plot(lon[isotropic], lat[isotropic], "ko", markersize=3.5, fillstyle="none", label="probably isotropic")
    corner = np.array([lon.max(), lat.min() - 0.9 * margin])
    axes.plot(corner[0] - np.array([0, second / squeeze]), np.full(2, corner[1] + 0.2 * second), color="black")
    axes.annotate("1 s", (corner[0] - 0.5 * second / squeeze, corner[1] + 0.3 * second), ha="center", fontsize=8)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=9)
    save(figure, path)
