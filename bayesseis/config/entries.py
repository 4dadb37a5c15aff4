"""The keys of an entry that names files."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bayesseis._section import Section


def _path(given: Any) -> str:
    if not isinstance(given, str) or not given.strip() or "\0" in given or len(given) > 4096:
        raise ValueError('give a path in quotes, such as "data/file.txt"')
    return given.strip().replace("\\", "/")


def _paths(given: Any) -> list[str]:
    return [_path(path) for path in given] if isinstance(given, list | tuple) else [_path(given)]


def as_entries(given: Any) -> list[Any]:
    entries = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(entry, str | dict) for entry in entries):
        raise ValueError('give a path in quotes, a table such as { files = "data/*" }, or a list of those')
    return [{"files": entry} if isinstance(entry, str) else entry for entry in entries]


PathText = Annotated[str, BeforeValidator(_path)]
Paths = Annotated[tuple[str, ...], BeforeValidator(_paths)]


class FileSet(Section):
    files: Annotated[tuple[str, ...], BeforeValidator(_paths), Field(min_length=1)]
    exclude: Paths = ()


class Placed(Section):
    """A station's place, if its files do not give it."""

    lat: float | None = Field(None, ge=-90, le=90)
    lon: float | None = Field(None, ge=-180, le=360)

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("give both lat and lon of the station, or neither")
        return self
