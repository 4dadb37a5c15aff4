"""netCDF grids, presented as tables with a row for each node, so that they are read and checked as text is."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.files import HDF5_SIGNATURE, FileError, InputFile, quoted
from bayesseis.io.notes import some
from bayesseis.io.tables.header import Heading, Vocabulary, plain, read_label, unit_of
from bayesseis.io.tables.table import Columns, Remark, Table

MAX_NODES = 20_000_000

_CLASSIC = (b"CDF\x01", b"CDF\x02")
_WIDE = b"CDF\x05"
_COORDINATE_UNITS = {"°n": "lat", "°s": "lat", "°e": "lon", "°w": "lon"}
_AXES = ("lat", "lon", "depth", "period", "frequency", "wave", "type", "mode")


class _Variable(NamedTuple):
    column: Heading
    dims: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, str]


@dataclass(frozen=True, eq=False)
class GridTable(Table):
    """Its columns are arrays of one shape, in place of `rows`. A row is known by its coordinates, not by a line."""

    arrays: Sequence[NDArray[Any]] = ()
    attributes: Mapping[str, str] = field(default_factory=dict)  # of the file, by `plain` key
    column_attributes: Sequence[Mapping[str, str]] = ()

    def error(self, problem: str, row: int | None = None) -> InputError:
        if row is None:
            return FileError(self.name, problem)
        place = [f"{name} {self.arrays[self.index(name)].flat[row]}" for name in _AXES[:4] if name in self]
        return FileError(f"{self.name}, at {', '.join(place)}", problem)

    def header(self, column: str) -> dict[str, Remark]:
        attributes = {**self.attributes, **self.column_attributes[self.index(column)]}
        return {key: Remark(text) for key, text in attributes.items() if key != "units"}

    def texts_at(self, index: int) -> list[str]:
        return [_text(value) for value in self.arrays[index].ravel().tolist()]

    def stated(self, name: str, *, lenient: bool = False) -> Floats:
        array = self.arrays[self.index(name)]
        if array.dtype.kind not in "biuf":
            if lenient:
                return self.blank()
            raise self.error(f"the variable {quoted(self.column(name).label)} holds text; store numbers")
        values = array.astype(float).ravel()
        values[~(np.abs(values) < 1e30)] = np.nan  # netCDF fills what was never written with 9.97e36
        return values

    def with_numbers(self, name: str, values: Floats, heading: Heading) -> Self:
        arrays, index = list(self.arrays), self.index(name)
        arrays[index] = values.reshape(arrays[index].shape)
        return replace(self, arrays=arrays).with_heading(name, heading)

    def take(self, rows: Iterable[int]) -> "GridTable":
        order = sorted(rows)
        return replace(self, arrays=[array.flat[order] for array in self.arrays], lines=range(len(order)))


def is_netcdf(file: InputFile) -> bool:
    return file.content.startswith((*_CLASSIC, _WIDE, HDF5_SIGNATURE))


def read_netcdf(file: InputFile, words: Vocabulary, columns: Columns | None = None) -> GridTable:
    """The largest variable that `words` knows, or else the largest, with all that lie on its dimensions."""
    if columns and not isinstance(columns, Mapping):
        raise file.error('netCDF variables have no order; name them, as in columns = { lat = "y", lon = "x" }')
    chosen = columns if isinstance(columns, Mapping) else {}
    words = {**words, **{plain(label): name for name, label in chosen.items()}}
    variables, attributes = _load(file, words)
    labels = some((variable.column.label for variable in variables), 12)
    place = [variable for variable in variables if variable.column.name in ("lat", "lon")]
    if len({variable.column.name for variable in place}) < 2:
        raise file.error(f"no latitude and longitude among the variables {labels}; name them so")
    across = {dim for variable in place for dim in variable.dims}
    mapped = [v for v in variables if v.column.name not in _AXES and across <= set(v.dims)]
    # A map of depths, or GMT's z.
    mapped = mapped or [v for v in variables if v.column.name == "depth" and across == set(v.dims)]
    if not mapped:
        raise file.error(f"none of the variables {labels} is over latitude and longitude; write the grid again")
    main = max(mapped, key=lambda variable: (variable.column.name is not None, variable.values.size))
    kept = [variable for variable in variables if set(variable.dims) <= set(main.dims)]
    if unknown := set(main.dims) - {dim for v in kept if v.column.name in _AXES for dim in v.dims}:
        problem = f"{quoted(main.column.label)} also varies along {quoted(min(unknown))}, which is not understood"
        raise file.error(f"{problem}; give that dimension a coordinate such as period or depth, or keep one slice")
    if not main.values.size:
        raise file.error(f"{quoted(main.column.label)} is empty; write the grid again")
    table = GridTable(
        file.name,
        [variable.column for variable in kept],
        rows=(),
        lines=range(main.values.size),
        header_line=0,
        remarks=[(0, text) for text in (main.attributes.get("longname"), attributes.get("title")) if text],
        arrays=[_spread(variable, main) for variable in kept],
        attributes=attributes,
        column_attributes=[variable.attributes for variable in kept],
    )
    for label in chosen.values():
        if plain(label) not in table.plain_labels():
            raise file.error(f"no variable {quoted(label)} is on the grid (the file has {labels}); correct `columns`")
    return table.named(chosen) if chosen else table


def _load(file: InputFile, words: Vocabulary) -> tuple[list[_Variable], dict[str, str]]:
    import xarray

    if file.content.startswith(_WIDE):
        raise file.error("netCDF's CDF-5 variant is not read; convert it with nccopy -k nc4")
    engine = "scipy" if file.content.startswith(_CLASSIC) else "h5netcdf"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of conventions that do not matter here
            stream = io.BytesIO(file.content)
            with xarray.open_dataset(stream, engine=engine, decode_times=False, decode_timedelta=False) as grid:
                sizes = [math.prod(variable.shape) for variable in grid.variables.values()]
                if max(sizes, default=0) > MAX_NODES or sum(sizes) > 5 * MAX_NODES:
                    raise file.error(f"the grid is over the limit of {MAX_NODES:,} nodes; cut it to the region")
                variables = [_variable(str(label), v, words) for label, v in grid.variables.items()]
                return variables, _attributes(grid.attrs)
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, OverflowError, AttributeError, MemoryError):
        raise file.error("the netCDF file is cut short or damaged; copy or write it again") from None


def _variable(label: str, variable: Any, words: Vocabulary) -> _Variable:
    variable = variable.squeeze()
    attributes, column, values = _attributes(variable.attrs), read_label(label, words), variable.values
    units = attributes.get("units", "")
    if bracket := re.search(r"[(\[](.*)[)\]]$", attributes.get("longname", "")):  # as GMT writes them
        units = units or unit_of(bracket[1]) or ""
    name = column.name or (_COORDINATE_UNITS.get(unit_of(units) or "") if values.ndim == 1 else None)
    unit = unit_of(units) or (column.unit if plain(units) in ("", "none", "unknown") else units.casefold())
    if name in _AXES and values.dtype.kind == "f" and values.dtype.itemsize == 4 and values.ndim <= 1:
        values = values.astype(str).astype(float)  # a period of 12.3 s, not 12.300000190734863
    return _Variable(Heading(label, name, unit), tuple(map(str, variable.dims)), values, attributes)


def _attributes(attributes: Mapping[Any, Any]) -> dict[str, str]:
    return {plain(str(key)): _text(value)[:500] for key, value in attributes.items()}


def _text(value: Any) -> str:
    return (value.decode("latin-1") if isinstance(value, bytes) else str(value)).strip()


def _spread(variable: _Variable, main: _Variable) -> NDArray[Any]:
    """A view of the variable with the main one's shape."""
    values = variable.values.transpose([variable.dims.index(dim) for dim in main.dims if dim in variable.dims])
    lacking = tuple(axis for axis, dim in enumerate(main.dims) if dim not in variable.dims)
    return np.broadcast_to(np.expand_dims(values, lacking), main.values.shape)
