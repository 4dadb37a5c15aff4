"""From [grid] and its files to a region of cells."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from statistics import geometric_mean
from typing import Any

import numpy as np

from bayesseis._types import Bools
from bayesseis.config.files import Opener
from bayesseis.data.gravity import GravityMap, GravitySettings
from bayesseis.data.gridding import cell_means
from bayesseis.data.maps import NEAR_SURFACE, ModelGrid
from bayesseis.earth import rocks
from bayesseis.earth.geodesy import within
from bayesseis.earth.model import DENSITY, LayeredModel
from bayesseis.earth.reference import upper_mantle
from bayesseis.inversion.cell import Cell, Elsewhere
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.maps.field import anomaly_named, gravity_height, read_field
from bayesseis.io.models.density import read_contrast
from bayesseis.io.models.layered import model_in
from bayesseis.io.models.published import read_model_grid
from bayesseis.io.notes import Notes, counted, some
from bayesseis.jobs.job import Job
from bayesseis.jobs.shelf import Shelf, packed
from bayesseis.parameterisation.features import NAMES, Features
from bayesseis.sampling.priors import PriorMap
from bayesseis.survey.region.cells import Region
from bayesseis.survey.region.priors import Site, sites
from bayesseis.survey.region.schema import GridConfig
from bayesseis.targets.files import Deferred, GridFiles
from bayesseis.targets.kinds import KINDS
from bayesseis.targets.settings import Reduction

_CRUST_VP = 6.4  # km/s, an average continent's
_FEW = 400  # cells, whose data the first rank may as well hold


def _reduced(
    reduction: Reduction, parts: Sequence[Iterable[Any] | Deferred]
) -> tuple[bytes, tuple[str, ...], object, list[str]]:
    """One cell's observations, packed; their kinds and outline; and any notes."""
    done = [part() if callable(part) else (part, "") for part in parts]
    observations = tuple(each for own, _ in done for each in own)
    cell = Cell("", 0.0, 0.0, observations, noise=reduction.noise, stacking=reduction.stacking)
    return (
        packed(observations),
        tuple(kind.key for kind in cell.kinds),
        cell.outline,
        [note for _, note in done if note],
    )


class GridReader:
    def __init__(self, config: GridConfig, sections: Mapping[str, Any], opener: Opener, job: Job) -> None:
        """`sections` are the settings that all cells share."""
        self.config, self.sections, self.notes = config, sections, Notes()
        reduction = Reduction(sections["noise"], sections["stacking"])
        self.files = GridFiles(
            opener,
            ("grid",),
            self.notes,
            config.grid,
            reduction,
            config.smoothing,
            config.reconcile,
            job,
            config.lateral,
        )

    def region(self) -> Region:
        grid, model = self.config.grid, self.sections["model"]
        if model.keys.reference:
            raise self.files.error((), "a reference in [model] is for single cells; give a grid start_model")
        for key in ("gravity", "lateral"):
            if getattr(self.config, key) and not model.starts_from_profile:
                raise self.files.error(
                    (key,), f'{key} needs kind = "crust" or "smooth", not "{model.name}"; remove one'
                )
        read = [kind.read_grid(self.files, entries) for kind in KINDS if (entries := getattr(self.config, kind.key))]
        inside = self._inside()
        places = zip(grid.names(), grid.lat.tolist(), grid.lon.tolist(), self._observations(read, inside), strict=True)
        cells = tuple(
            Cell(name, lat, lon, own, **site._asdict(), **self.sections)
            for (name, lat, lon, own), site in zip(places, self._sites(), strict=True)
        )
        if not any(cell.has_data for cell in cells) and self.config.outline:
            raise self.files.error(("outline",), "no cell inside it has seismic data; check its corners")
        if empty := [cell.name for cell, wanted in zip(cells, inside, strict=True) if wanted and not cell.has_data]:
            fate = "only what their neighbours say" if self.config.lateral else "no model"
            self.notes.add(f"{counted(len(empty), 'cell')} with no seismic data will get {fate}: {some(empty)}")
        outside, features = frozenset(np.flatnonzero(~inside).tolist()), self._features(cells)
        given = self.config.map_resolution
        resolution = (
            float(f"{geometric_mean(found):.3g}" if (found := self.files.resolutions) else 0)
            if given is None
            else given
        )
        return Region(grid, cells, self._gravity(), self.config.linear, features, resolution, outside)

    def _observations(
        self, read: Sequence[Sequence[Iterable[Any] | Deferred]], inside: Bools
    ) -> list[tuple[Any, ...] | Elsewhere]:
        """Each cell's, reduced by the workers. Those of a large grid stay out of this rank's memory."""
        tasks, names = (
            [own if wanted else () for wanted, *own in zip(inside, *read, strict=True)],
            self.config.grid.names(),
        )
        found, shelf, noted = list[tuple[Any, ...] | Elsewhere]([()] * len(tasks)), Shelf(), defaultdict(list)
        for cell, (content, kinds, outline, notes) in self.files.job.chores(
            partial(_reduced, self.files.reduction), tasks
        ):
            if kinds:
                found[cell] = (
                    Elsewhere(shelf.put(content), kinds, outline) if len(tasks) > _FEW else pickle.loads(content)
                )
            for note in notes:
                noted[note].append(cell)
        for note, cells in sorted(noted.items()):
            self.notes.add(f"{note.format(counted(len(cells), 'cell'))}: {some(names[i] for i in sorted(cells))}")
        return found

    def _features(self, cells: Sequence[Cell]) -> tuple[str, ...]:
        if not self.config.lateral:
            return ()
        if "smoothing" in self.config.model_fields_set and self.config.smoothing.model_fields_set & {"d1", "d2"}:
            self.notes.add("with lateral = true a station informs only its own cell, so d1 and d2 are not used")
        model = max(cells, key=lambda cell: cell.sees_velocity).placed_model()
        if not (names := Features(model, PriorMap(model.priors)).free()):
            raise self.files.error(
                ("lateral",), "[prior] fixes all that would be tied together; free some, or remove it"
            )
        if held := [name for name in NAMES if name not in names]:
            self.notes.add(f"the prior leaves too little room for a field of {', '.join(held)}")
        return names

    def _inside(self) -> Bools:
        grid, outline = self.config.grid, self.config.outline
        inside = np.ones(grid.size, dtype=bool) if outline is None else within(outline, grid.lat, grid.lon)
        if not inside.any():
            raise self.files.error(("outline",), "no cell's centre is inside it; give corners as [latitude, longitude]")
        return inside

    def _sites(self) -> list[Site]:
        config, elevation = self.config, np.full(self.config.grid.size, np.nan)
        model: ModelGrid | LayeredModel | None = None
        if config.topography is not None:
            file = self.files.open(("topography",), config.topography.file)
            heights = read_field(file, config.topography, "topography", self.notes)
            elevation = cell_means(config.grid, heights)[0]
            if np.isnan(elevation).all():
                raise self.files.outside(("topography",), file.name, [heights])
        if config.start_model is not None:
            file = self.files.open(("start_model",), config.start_model)
            columns = read_model_grid(file, self.notes, lambda name: self.files.open(("start_model",), name))
            model = columns or model_in(file, "the grid", self.notes)
            if columns and columns.span is not None and (first := np.median(columns.span[:, 0])) > NEAR_SURFACE:
                problem = f"the model starts at {first:g} km, and its first values are continued to the surface"
                harm = "which distorts the crust of the LSQR model; one with a crust is better"
                self.notes.add(f"{problem}, {harm}", file.name)
        ice = np.full(config.grid.size, 0.0 if config.ice is False else np.nan)
        if config.ice:
            thickness = read_field(file := self.files.open(("ice",), config.ice.file), config.ice, "ice", self.notes)
            if np.isnan(ice := cell_means(config.grid, thickness)[0]).all():
                raise self.files.outside(("ice",), file.name, [thickness])
        found = sites(config.grid, model, elevation, ice)
        if icy := sum(bool(site.ice) for site in found):
            self.notes.add(f"{counted(icy, 'cell')} under ice; their depths count from its surface")
        if bare := sum(site.start_model is None for site in found) * (model is not None):
            if bare == len(found):
                raise self.files.error(
                    ("start_model",), f"{config.start_model} does not reach the grid; check lat and lon"
                )
            self.notes.add(f"{counted(bare, 'cell')} beyond the start model have the default priors")
        return found

    def _gravity(self) -> GravityMap | None:
        entry, grid = self.config.gravity, self.config.grid
        if entry is None:
            return None
        file = self.files.open(("gravity",), entry.file)
        values = read_field(file, entry, "gravity", self.notes)
        if (kind := anomaly_named(values.label)) not in (None, entry.anomaly):
            problem = f'{quoted(values.label)} reads as {kind} gravity, but would be fitted as "{entry.anomaly}"'
            if "anomaly" not in entry.model_fields_set:
                raise self.files.error(("gravity",), f'{problem}; set anomaly = "free-air" or "bouguer", as it is')
            self.notes.add(problem.replace("would be", "is"), file.name)
        observed, stated = cell_means(grid, values)
        if np.isnan(observed).all():
            raise self.files.outside(("gravity",), file.name, [values])
        settings = GravitySettings(**{key: getattr(entry, key) for key in GravitySettings.model_fields})
        asked = entry.height if "height" in entry.model_fields_set else None
        settings = settings.model_copy(update={"height": gravity_height(values, asked, self.notes)})
        if entry.prior:
            settings = settings.model_copy(update=self._contrast_prior(entry.prior, file))
        gravity = GravityMap(grid, observed, np.hypot(np.nan_to_num(stated), entry.sigma), settings)
        if not gravity.fitted.any() or not gravity.band().size:
            self.notes.add("no gravity is left inside the buffer and the band, so it is not used", file.name)
            return None
        return gravity

    def _contrast_prior(self, name: str, gravity: InputFile) -> dict[str, float]:
        """A cell's crust stretches with its Moho, so its own contrast is the mantle's density less the crust's mean."""
        found = read_contrast(self.files.open(("gravity", "prior"), name))
        own = float(
            upper_mantle(np.array([40.0]))[DENSITY, 0]
            - rocks.density(_CRUST_VP, self.sections["earth"].density_relation)
        )
        words = (
            f"the Moho's contrast has a prior of {found.mean:.3f} ± {found.sd:.3f} g/cm3, in place of about {own:.2f}"
        )
        self.notes.add(words, name)
        if gravity.checksum in found.inputs:
            self.notes.add(
                "it comes from this gravity file too, so where the regions overlap those data count twice", name
            )
        return {"contrast": found.mean - own, "contrast_sd": found.sd}
