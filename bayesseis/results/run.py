"""A run folder, opened for reading."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.errors import InputError
from bayesseis.io.markup import as_html
from bayesseis.jobs.workers import own_job
from bayesseis.results import derived
from bayesseis.results.draws import Draws, Quantity, posterior_draws, prior_draws
from bayesseis.results.places import Places
from bayesseis.results.provinces import DEPTH_RANGE, find_provinces
from bayesseis.results.store.cell_file import read_groups, read_header
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.model_file import at_depths, cell_profile, joined_model
from bayesseis.results.store.reading import read_arviz, read_depths, read_draws, read_grid, read_model_file
from bayesseis.results.store.summary_file import count_statuses

if TYPE_CHECKING:
    from bayesseis.results.regional import RegionalDraws

SAMPLED = ("converged", "unconverged")
SOLVED = (*SAMPLED, "linear")
PLACE = ["cell", "lat", "lon", "status"]
_MOST_SHOWN = 5  # cautions, in a notebook
_CELLS_A_PROCESS = 250  # fewer do not pay for its start


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The results of an inversion. Only the summary is read at first.

    Attributes
    ----------
    path : the run folder.
    summary : a row a cell, as summary.csv stood when the run was opened.
    """

    path: Path
    summary: pd.DataFrame

    @cached_property
    def model(self) -> xr.Dataset:
        """Posterior quantiles and the linear model over cell and depth; NaN where a cell has none."""
        folder = RunFolder(self.path)
        if not folder.model.exists():  # it is written when a job ends
            solved = self.summary["cell"][self.summary["status"].isin(SOLVED)]
            profiles = ((name, cell_profile(read_groups(checked_file(self, name)))) for name in solved)
            return joined_model(self.summary.to_dict("records"), profiles)
        model = read_model_file(folder.model, "run the inversion again to rebuild it")[""]
        names = list(self.summary["cell"])
        if list(model["cell"].values) == names:
            return model
        if len(set(names)) < len(names) or not set(names) <= set(model["cell"].values):
            raise InputError(
                f"{folder.model} and summary.csv list other cells; run the inversion again to rebuild them"
            )
        return model.sel(cell=names)  # the summary was sorted, as in a spreadsheet

    def cell(self, name: str) -> Any:
        """A cell's posterior, data and linear solution.

        Parameters
        ----------
        name : of the cell.

        Returns
        -------
        `InferenceData` with ArviZ 0.23, and a `DataTree` with 1.x.

        Examples
        --------
        >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
        >>> run.cell("OK029").posterior["moho"].dims
        ('chain', 'draw')
        """
        return read_arviz(checked_file(self, name))

    def draws(self, name: str, *, prior: bool = False) -> Draws:
        """A cell's posterior, or its prior, as layered models.

        Parameters
        ----------
        name : of the cell.
        prior : give draws of the prior in place of the posterior.

        Returns
        -------
        `Draws`.

        Examples
        --------
        >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
        >>> ratios = run.draws("OK029")["vp(20) / vs(20)"]
        """
        if row_of(self, name)["status"] == "linear":
            raise InputError(f"cell {name!r} has only its linear model; run the inversion without --linear-only")
        draws = posterior_draws(checked_file(self, name))
        return prior_draws(draws) if prior else draws

    def derive(self, quantity: Quantity, cells: str | Iterable[str] | None = None) -> pd.DataFrame:
        """A quantity worked out in every draw: a row a cell, NaN where it has no such result.

        Parameters
        ----------
        quantity : a parameter (``"sediment_thickness"``), ``"mean_crust_vs"``, ``"mean_mantle_vs"``, a formula
            (``"mean_vs(5, 15)"``, ``"vp(20) / vs(20)"``), or a function from `draws` to a number for each.
        cells : their names; by default all.

        Returns
        -------
        The posterior's median, mean, sd, q05, q16, q84 and q95; prior_median and prior_sd; the information that the
        data added to the prior, in bits; and the linear model's value.

        Examples
        --------
        >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
        >>> run.derive("mean_vs(5, 15)")[["cell", "median", "q05", "q95"]].shape
        (4, 4)
        """
        return self._table(cells, derived.STATISTICS, derived.statistics, quantity)

    def probability(self, statement: Quantity, cells: str | Iterable[str] | None = None) -> pd.DataFrame:
        """How probable a statement is in each cell, such as ``"moho > 45"`` or ``"low_velocity_zone"``.

        Parameters
        ----------
        statement : a comparison of quantities, as `derive` takes them, joined by ``and``, ``or`` and ``not``.
        cells : their names; by default all.

        Returns
        -------
        The probability, its Monte Carlo error, the prior probability, and whether it holds in the linear model.

        Examples
        --------
        >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
        >>> run.probability("moho > 30", "OK029")["probability"].tolist()
        [1.0]
        """
        return self._table(cells, derived.CHANCES, derived.chances, statement)

    def regional_draws(self, quantity: Quantity) -> "RegionalDraws":
        """A quantity, as `derive` takes it, in draws of the whole of a grid with ``lateral = true``.

        Draws of the same number belong together, whatever the quantity.

        Parameters
        ----------
        quantity : such as ``"moho"`` or ``"mean_vs(5, 15)"``.

        Returns
        -------
        `RegionalDraws`. Its methods give a value for each draw, so their sums and differences have honest intervals.

        Examples
        --------
        >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
        >>> moho = run.regional_draws("moho")
        >>> (moho.at(36.4, -97.1) - moho.at(36.4, -97.9)).shape
        (1000,)
        """
        from bayesseis.results.regional import Ensemble, RegionalDraws  # opening a run need not wait for SciPy

        ensemble = Ensemble(self.path, self.summary)
        return RegionalDraws(ensemble.grid, ensemble.values(quantity), ensemble.modelled)

    def cross_validate(self, quantity: str = "moho", *, block: float | None = None) -> pd.DataFrame:
        """Leave each station's cell out of a grid with ``lateral = true``, and predict it from the rest.

        Parameters
        ----------
        quantity : "moho" or "vpvs".
        block : km; the stations in each block of about this width are left out together.

        Returns
        -------
        A row for each cell with a station: its own estimate and the predicted one, each with q05 and q95; the miss,
        predicted less own; p_below, the probability that the predicted value is below the own; whether that
        is within 0.05 to 0.95, as held; and the log_score.

        Examples
        --------
        >>> run = bs.invert(bs.example("basin", "basin").with_name("lateral.toml"), out="basin/lateral")
        >>> len(run.cross_validate("moho"))
        3
        """
        from bayesseis.results.cross_validation import cross_validation
        from bayesseis.results.regional import lateral_of

        return cross_validation(lateral_of(self.path, "neighbours to predict a station from"), quantity, block)

    def cluster(self, count: int, *, depths: tuple[float, float] = DEPTH_RANGE) -> pd.DataFrame:
        """Group the cells' median Vs profiles into provinces, by Ward's hierarchical clustering.

        Parameters
        ----------
        count : of provinces.
        depths : the top and the bottom of the profiles that are compared, km.

        Returns
        -------
        For each cell with a profile its province, from 1 for the largest, and as probability the share of its draws
        that are more like this province's mean than any other's.

        Examples
        --------
        >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
        >>> int(run.cluster(2)["province"].max())
        2
        """
        provinces = find_provinces(self.model, count, depths)
        table = self.summary.iloc[provinces.cells][PLACE].assign(province=provinces.number)
        centres, shares = provinces.centres, np.full(len(table), np.nan)
        for index, (name, status, number) in enumerate(table[["cell", "status", "province"]].to_numpy()):
            if status in SAMPLED:
                path = file_of(self, name)
                drawn = at_depths(read_draws(path, "vs"), read_depths(path), self.model["depth"].to_numpy())
                shares[index] = np.mean(provinces.nearest(np.nan_to_num(drawn), centres) == number)
        return table.assign(probability=shares)

    def __repr__(self) -> str:
        return f"<Run {self.path}, {count_statuses(self.summary['status'])}>"

    def _repr_html_(self) -> str:
        names = [f"{name}_{part}" for name in ("moho", "vpvs", "phi", "dt") for part in ("median", "q05", "q95")]
        table = self.summary.set_index("cell").filter(["status", *names, "moho_linear"]).dropna(axis=1, how="all")
        texts = self.summary.reindex(columns=["reason", "warnings"]).fillna("").astype(str).agg(" ".join, axis=1)
        cautions = [f"{cell}: {text.strip()}" for cell, text in zip(table.index, texts, strict=True) if text.strip()]
        cautions[_MOST_SHOWN:] = [f"and {len(cautions) - _MOST_SHOWN} more; see summary"] * (
            len(cautions) > _MOST_SHOWN
        )
        return as_html([f"Run {self.path.name}", count_statuses(self.summary["status"])], table, cautions)

    def _table(
        self, cells: str | Iterable[str] | None, columns: Sequence[str], reduce: derived.Reduce, quantity: Quantity
    ) -> pd.DataFrame:
        chosen = chosen_cells(self, cells)
        solved = chosen[chosen["status"].isin(SOLVED)]
        tasks = [
            derived.Stored(file_of(self, row["cell"]), row["status"] in SAMPLED, row.get("ess_min", np.nan))
            for row in solved.to_dict("records")
        ]
        with own_job(len(tasks) // _CELLS_A_PROCESS if isinstance(quantity, str) else 1) as job:
            found = job.in_order(partial(derived.unless_absent, reduce, quantity), tasks, together=25)
        rows = [{} if isinstance(each, str) else each for each in found]
        if not any(rows) and (absent := [each for each in found if isinstance(each, str)]):
            raise InputError(absent[-1])
        return chosen[PLACE].join(pd.DataFrame(rows, solved.index, list(columns), dtype=float))


def file_of(run: Run, name: str) -> Path:
    return RunFolder(run.path).cell(name)


def checked_file(run: Run, name: str) -> Path:
    status, reason = row_of(run, name)[["status", "reason"]]
    if status == "failed":
        raise InputError(f"cell {name!r} has no result because it failed: {reason}")
    if status == "no data":
        raise InputError(f"cell {name!r} has no result: {reason}")
    path = file_of(run, name)
    if read_header(path) is None:
        problem = "is not finished" if status == "pending" else f"has no readable file {path}"
        raise InputError(f"cell {name!r} {problem}; run the inversion again to compute it")
    return path


def places_of(run: Run) -> Places:
    own: Places | None = getattr(run, "places", None)  # a `Volume`'s
    return own or Places.of_run(run.summary, read_grid(run.path))


def check_ended(run: Run, wanted: str) -> None:
    if not RunFolder(run.path).model.exists():
        raise InputError(f"{run.path} has no model.nc, which holds a grid's {wanted}; wait for the job to end")


def column_of(run: Run, name: str) -> Any:
    """Of the summary; NaN if no cell has it."""
    return run.summary[name].to_numpy(float) if name in run.summary else np.full(len(run.summary), np.nan)


def row_of(run: Run, name: str) -> pd.Series:
    rows = run.summary[run.summary["cell"] == name]
    if rows.empty:
        names = list(run.summary["cell"])
        similar = difflib.get_close_matches(str(name), names) or names[:5]
        raise InputError(f"{run.path} has no cell {name!r}; its cells include {', '.join(map(repr, similar))}")
    return rows.iloc[0]


def chosen_cells(run: Run, cells: str | Iterable[str] | None) -> pd.DataFrame:
    if cells is None:
        return run.summary
    names = dict.fromkeys([cells] if isinstance(cells, str) else cells)
    return run.summary.loc[[row_of(run, name).name for name in names]]
