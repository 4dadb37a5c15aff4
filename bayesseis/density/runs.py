"""What each cell of a bayesseis run says of the crust and mantle from its own seismic data alone.

A cell that was tied to gravity or to its neighbours counts by its first pass, so that neither is used twice.
"""

from contextlib import closing, suppress

import numpy as np

from bayesseis._types import Floats
from bayesseis.data.maps import Field
from bayesseis.density.merging import QUANTITIES, Estimates
from bayesseis.forward.lithosphere import LID
from bayesseis.io.notes import Notes, counted
from bayesseis.jobs.store import Slot
from bayesseis.results.draws import AbsentError, Draws, lazy_posterior, prior_draws, redrawn
from bayesseis.results.run import SAMPLED, Run, column_of, file_of
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import read_grid, read_grid_settings
from bayesseis.results.store.variables import CellFile

_FORMULAS = {
    "moho": "moho",
    "vpvs": "vpvs",
    "sediment": "sediment_thickness",
    "crust_vs": "mean_vs(water_depth + ice_thickness + sediment_thickness, moho)",
    "mantle_vs": f"mean_vs(moho, moho + {LID})",
}
_FREED = (
    "vpvs",
    "crust_vs",
    "mantle_vs",
)  # of their prior, which kriging replaces; the others' is flat, or no Gaussian
_INFORMED = 0.8  # of the prior's sd, that a cell must be within to count as measured


def run_estimates(run: Run, source: str, notes: Notes) -> dict[str, Estimates]:
    """Of each of the `QUANTITIES`, with a point for each row of the summary. Depths are from the top of each cell."""
    count, names = len(run.summary), list(_FORMULAS)
    (values, sigma), correlations = np.full((2, count, len(names)), np.nan), np.zeros((count, len(names), len(names)))
    tied, priors = _tied_cells(run, source, notes), dict[Draws, Floats]()
    for row, (name, status) in enumerate(run.summary[["cell", "status"]].to_numpy()):
        if status not in SAMPLED:
            continue
        with closing(CellFile(file_of(run, name))) as file:
            draws = lazy_posterior(file)
            if name in tied:
                if (stored := Slot(RunFolder(run.path).first_pass(name)).read()) is None:
                    continue  # it has no data of its own
                draws = redrawn(draws, stored[0])
            drawn = _quantities(draws)
            with suppress(AbsentError):
                if (prior := prior_draws(draws)) not in priors:
                    priors[prior] = np.array([(np.median(each), each.std()) for each in _quantities(prior).T])
                values[row], sigma[row] = _freed(drawn, priors[prior])
        values[row, 0], sigma[row, 0] = np.median(drawn[:, 0]), drawn[:, 0].std()
        scores = np.nan_to_num((drawn - drawn.mean(axis=0)) / np.maximum(drawn.std(axis=0), 1e-9))
        correlations[row] = scores.T @ scores / len(scores)
    if (linear := (run.summary["status"] == "linear").to_numpy()).any():
        values[linear, 0] = column_of(run, "moho_linear")[linear]
        sigma[linear, 0] = run.model["moho_linear_sd"].to_numpy()[linear] if "moho_linear_sd" in run.model else np.nan
    known = (f"{np.isfinite(values[:, i]).sum()} {QUANTITIES[name].words}" for i, name in enumerate(names))
    notes.add(f"of its {counted(count, 'cell')}, so many know each better than their prior: {', '.join(known)}", source)
    lat, lon = column_of(run, "lat"), column_of(run, "lon")
    return {
        name: Estimates(
            Field(lat, lon, values[:, i], sigma[:, i], source),
            None,
            correlations=dict(zip(names, correlations[:, i].T, strict=True)),
        )
        for i, name in enumerate(names)
    }


def _tied_cells(run: Run, source: str, notes: Notes) -> set[str]:
    """Those whose first pass is to be read."""
    settings, grid = read_grid_settings(run.path), read_grid(run.path)
    if grid is None or not (settings.get("gravity") or settings.get("lateral")):
        return set()
    sampled = run.summary["cell"][np.isfinite(column_of(run, "first_pass_seconds"))]
    if len(sampled) and all(Slot(RunFolder(run.path).first_pass(name)).read() for name in sampled):
        notes.add("its first pass is read, which has seen neither gravity nor the neighbouring cells", source)
        return set(grid.names())
    if settings.get("gravity"):
        problem = "it was fitted to gravity and its first pass is not whole, so gravity counts twice"
        notes.add(f"{problem}; run it again into a new folder, and keep first-pass/", source)
    return set()


def _quantities(draws: Draws) -> Floats:
    """(draw, quantity); NaN for one that the cell's Earth lacks."""
    found = np.full((len(draws), len(_FORMULAS)), np.nan)
    for column, formula in enumerate(_FORMULAS.values()):
        with suppress(AbsentError):
            found[:, column] = draws[formula]
    return found


def _freed(drawn: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """Each quantity's value and error. `prior` has a row of its median and sd."""
    middle, sigma, is_freed = np.median(drawn, axis=0), drawn.std(axis=0), np.isin(list(_FORMULAS), _FREED)
    shrunk = sigma / np.maximum(prior[:, 1], 1e-9)
    kept = np.where(is_freed, np.where((shrunk < _INFORMED) & (prior[:, 1] > 1e-6), 1 - shrunk**2, np.nan), 1.0)
    return prior[:, 0] + (middle - prior[:, 0]) / kept, sigma / np.sqrt(kept)
