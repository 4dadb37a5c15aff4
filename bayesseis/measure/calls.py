"""What the public functions share: their arguments as typed settings, their job, and the form of their results."""

import inspect
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np
import pandas as pd
from obspy import Trace
from obspy.io.sac import SACTrace
from pydantic import TypeAdapter, ValidationError

from bayesseis.errors import InputError, require
from bayesseis.io.notes import Notes
from bayesseis.io.recordings.sac import SacTrace, sac_content
from bayesseis.io.tables.writing import write_rounded
from bayesseis.jobs.job import Job
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.workers import with_workers
from bayesseis.results.store.folder import OutputFolder

Kind = TypeVar("Kind")
Columns = Mapping[str, int | None]  # with their decimals in a file

WHY_COLUMNS = {"file": None, "reason": None}  # of a rejected row
MOST_TOLD = 20  # reasons for skipping; a table has them all


def accepts(*kinds: type, without: Sequence[str] = ()) -> Callable[[Callable[..., Kind]], Callable[..., Kind]]:
    """A function's `**settings` are the fields of these dataclasses, as `help` then shows. Others are refused."""

    def decorate(function: Callable[..., Kind]) -> Callable[..., Kind]:
        known = dict(list(inspect.signature(function).parameters.items())[:-1])
        for each in (each for kind in kinds for each in inspect.signature(kind).parameters.values()):
            if each.name not in (*known, *without):
                known[each.name] = each.replace(kind=each.KEYWORD_ONLY)

        @wraps(function)
        def checked(*arguments: Any, **settings: Any) -> Kind:
            if "catalog" in settings and "catalogue" not in settings:
                settings["catalogue"] = settings.pop("catalog")
            if unknown := ", ".join(name for name in settings if name not in known):
                namespace = function.__module__.split(".")[1]
                raise InputError(f"{namespace}.{function.__name__} takes no {unknown}; it takes {', '.join(known)}")
            return function(*arguments, **settings)

        checked.__signature__ = inspect.Signature(list(known.values()))  # type: ignore[attr-defined]
        return checked

    return decorate


def settled(kind: type[Kind], settings: Mapping[str, Any]) -> Kind:
    """A dataclass of the settings that are named as its fields. None leaves a default."""
    given = {name: hint for name, hint in get_type_hints(kind).items() if settings.get(name) is not None}
    return kind(**{name: _typed(name, hint, settings[name]) for name, hint in given.items()})


def _typed(name: str, hint: Any, given: Any) -> Any:
    """Any number of values may come as one, or between commas. They lose their repeats, and numbers are sorted."""
    value, several = given, ... in get_args(hint)
    if several:
        value = given.replace(",", " ").split() if isinstance(given, str) else given if np.iterable(given) else [given]
    try:
        value = TypeAdapter(hint).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]["msg"].replace("Field required", "a value is missing")
        raise InputError(f"{name} is {given!r:.60}; {problem[0].lower()}{problem[1:]}") from None
    if several and not value:
        raise InputError(f"{name} is empty; give at least one")
    if several:
        return tuple(dict.fromkeys(value if isinstance(value[0], str) else sorted(value)))
    return value.expanduser() if isinstance(value, Path) else value


@dataclass(frozen=True)
class Running:
    """Where a measurement is written, who computes it, and whether it speaks."""

    out: Path | None = None
    workers: Any = None
    quiet: bool = False
    load: bool = True  # whether traces are returned

    def __post_init__(self) -> None:
        require({"the traces would be neither written nor returned; give --out a folder": self.out or self.load})

    def job(self, pool: Pool) -> AbstractContextManager[Job]:
        return Job.open(pool, OutputFolder(self.out, "measure.log") if self.out else None, quiet=self.quiet)

    def write(self, name: str, columns: Columns, rows: Iterable[Mapping[str, Any]]) -> None:
        if self.out:
            write_rounded(self.out / name, columns, rows)


def on_first_rank(lead: Callable[[Pool, Any], Kind], settings: Mapping[str, Any], empty: Kind) -> Kind:
    """`lead` is called once, with the workers. Other MPI ranks get `empty`, as a result may fill a node's memory."""
    results = [empty]
    with_workers(lambda pool: results.append(lead(pool, settings)), settings.get("workers"))
    return results[-1]


def told(result: Any, reporter: Reporter, notes: Notes, skipped: list[str], lines: Sequence[str], **more: Any) -> Any:
    """The Stream or table with its `attrs`, once they and the closing lines have been said."""
    result.attrs = getattr(result, "attrs", {}) | {"notes": list(notes.sentences()), "skipped": skipped, **more}
    if lines and len(skipped) > MOST_TOLD:
        skipped = [*skipped[:MOST_TOLD], f"and {len(skipped) - MOST_TOLD} more"]
    for line in (*(f"note: {note}" for note in notes.sentences()), *(f"skipped: {why}" for why in skipped), *lines):
        reporter.say(line)
    return result


def as_table(columns: Columns, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Not rounded. What a row lacks is NaN, or an empty text."""
    blanks = {name: "" if name in ("file", "reason", "remark") else np.nan for name in columns}
    table = pd.DataFrame([list(map(row.get, blanks, blanks.values())) for row in rows], columns=list(columns))
    table.attrs["decimals"] = dict(columns)
    return table.astype({name: float for name, decimals in columns.items() if decimals})


def as_trace(trace: SacTrace) -> Trace:
    """As ObsPy would read it from its file."""
    return SACTrace.read(io.BytesIO(sac_content(trace))).to_obspy_trace()
