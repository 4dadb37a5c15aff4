"""All that the rest of the package knows of a data type."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayesseis.config.entries import FileSet
from bayesseis.io.notes import Notes
from bayesseis.sampling.priors import Prior
from bayesseis.targets.files import CellFiles, Deferred, GridFiles
from bayesseis.targets.panels import Groups, Panel
from bayesseis.targets.settings import Reduction
from bayesseis.targets.target import Target

Observations = Mapping[str, tuple[Any, ...]]  # of one cell, by the names in all kinds' `observations`


@dataclass(frozen=True, eq=False)
class DataKind:
    """One line of `targets.kinds.KINDS`."""

    key: str  # under [[cell]] and [grid], and the `family` of its data sets
    observations: Mapping[str, type]  # the classes that it fits, under names that fingerprints keep
    priors: Mapping[str, Prior]  # of every parameter that its targets may have
    targets: Callable[[Observations, Reduction], Sequence[Target[Any]]]
    entry: type[FileSet]  # the keys of one of its entries
    read: Callable[[CellFiles, Sequence[Any]], Iterable[Any]]  # entries to observations
    grid_entry: type[FileSet]
    read_grid: Callable[[GridFiles, Sequence[Any]], Sequence[Iterable[Any] | Deferred]]  # the same for each cell
    describe: Callable[[Observations, Reduction], list[str]]  # for `check`, of a cell that has such data
    describe_grid: Callable[[Sequence[Observations]], list[str]]  # of all the cells that have some
    panels: Callable[[Groups], Iterable[Panel]]  # of the cell's figure, from its stored groups
    review: Callable[[Observations, Notes], None] = lambda _observations, _notes: None  # checks a cell's together
    outline: Callable[[Observations], object] = lambda _observations: None  # equal in cells that check alike
    is_implied: Callable[[Observations, Reduction], bool] = lambda _observations, _settings: False  # by other kinds'
    most_nuisance: int = 0  # parameters that its targets add to a cell's linear problem
    summarised: Collection[str] = ()  # of its parameters, those that get columns in the summary
    by_mode: Collection[str] = ()  # those of which each overtone has its own, named with its number
    sees_velocity: bool = True  # or else anisotropy
    sees_density: bool = False  # so the law of density is sampled
    sees_interfaces: bool = False  # so it needs thin sublayers and many linear starts, and is slow
