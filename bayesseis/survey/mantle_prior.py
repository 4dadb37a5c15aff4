"""The priors of a cell's mantle, from the model of `tomo waveform`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from bayesseis._types import Floats
from bayesseis.config.files import Opener
from bayesseis.earth.model import VS
from bayesseis.earth.reference import TRANSITION_ZONE, at_depths, upper_mantle, with_moho
from bayesseis.inversion.cell import Cell
from bayesseis.io.notes import counted
from bayesseis.io.storage import check_version, read_netcdf
from bayesseis.parameterisation.smooth._layering import MANTLE_PLACES
from bayesseis.parameterisation.smooth.priors import DEFAULTS
from bayesseis.results.store.volume_file import is_volume, reference_table, volume_grid
from bayesseis.sampling.priors import PriorSetting

_FINER = 0.05  # km/s of structure that is too small for the tomography, added to its deviations
_UNDER = 5.0  # km under the Moho at which a cell's mantle usually begins


@dataclass(frozen=True, eq=False)
class MantlePrior:
    name: str
    root: xr.Dataset
    reference: Floats

    @classmethod
    def read(cls, opener: Opener, name: str) -> Self:
        file = opener.one(("mantle_prior",), f"{name}/model.nc" if (opener.folder.root / name).is_dir() else name)
        groups = read_netcdf(path) if is_volume(path := opener.folder.root / file.name) else {}
        if not groups or groups[""].attrs["method"] != "waveform":
            why = "that of `tomo body` has no absolute velocities" if groups else "this is not one"
            raise opener.text.error(("mantle_prior",), f"give the folder or model.nc of `tomo waveform`; {why}")
        check_version(path, groups[""].attrs.get("format_version"))
        return cls(name, groups[""], reference_table(groups["reference"]))

    def _settings(self, cell: Cell) -> dict[str, PriorSetting]:
        """Of the parameters whose depths are resolved under the cell. A spread is never wider than the default."""
        grid = volume_grid(self.root)
        if (node := int(grid.holding(np.array([cell.lat]), np.array([cell.lon]))[0])) < 0:
            return {}
        column = self.root.isel(latitude=node // grid.columns, longitude=node % grid.columns)
        top, (places, lid) = float(column["moho"]) + _UNDER, MANTLE_PLACES
        depths = top + (TRANSITION_ZONE - top) * np.append(0, places)
        change, sd, resolved = (
            np.interp(depths, column["depth"], column[name], right=0.0) for name in ("dvs", "dvs_sd", "resolved")
        )
        vs = at_depths(with_moho(self.reference, top - _UNDER), depths)[VS] * (1 + change / 100)
        means = np.append(vs[0], vs[1:] - upper_mantle(depths[1:])[VS] - (vs[0] - upper_mantle(np.zeros(1))[VS]) * lid)
        found = {}
        for knot in np.flatnonzero(resolved > 0.5):
            usual = DEFAULTS[name := f"mantle_dvs_{knot}" if knot else "mantle_vs"]
            mean, spread = (
                np.clip(means[knot], usual.low, usual.high),
                min(np.hypot(vs[knot] * sd[knot] / 100, _FINER), usual.sd or 1),
            )
            found[name] = PriorSetting(min=usual.low, max=usual.high, mean=round(mean, 3), sd=round(spread, 3))
        return found

    def given_to(self, cell: Cell) -> Cell:
        """A prior that the user has set stays."""
        return replace(cell, prior=self._settings(cell) | dict(cell.prior))

    def sentence(self, cells: Sequence[Cell]) -> str:
        covered = sum(bool(self._settings(cell)) for cell in cells)
        if len(cells) > 1:
            return f"{self.name}: gives the mantle's prior in {covered} of {counted(len(cells), 'cell')}."
        return f"{self.name}: " + (
            "gives the mantle's prior." if covered else "resolves nothing here, so the mantle's prior is the default."
        )
