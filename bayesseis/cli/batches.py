"""What the commands that spread many small jobs share. Heavy imports wait for the call."""

import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from bayesseis.cli.output import show

if TYPE_CHECKING:
    from bayesseis.jobs.batch import Outcome
    from bayesseis.jobs.scheduler import Pool

Options = TypeVar("Options")
Lead = Callable[[Namespace, "Pool"], "Outcome"]

_MOST_TOLD = 20  # reasons for skipping; a table has them all


def add_batch(add_parser: Callable[..., ArgumentParser], name: str, purpose: str, lead: Lead) -> ArgumentParser:
    """`lead` is called once, with the workers. Under mpirun those are the ranks."""
    parser = add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
    work = partial(_work, lead)
    parser.set_defaults(work=work, command=lambda arguments: _tell(work(arguments)))
    parser.add_argument("--workers", metavar="N", type=int, help="processes to use without MPI (default: one a core)")
    return parser


def options(kind: type[Options], arguments: Namespace) -> Options:
    """A dataclass from the arguments that are named as its fields. Those not given keep its defaults."""
    given = {field.name: getattr(arguments, field.name, None) for field in fields(kind)}  # type: ignore[arg-type]
    return kind(
        **{key: tuple(value) if isinstance(value, list) else value for key, value in given.items() if value is not None}
    )


def numbers(text: str) -> list[float]:
    """Positive numbers between commas, each of which may be a range.

    >>> numbers("8,10:20:5")
    [8.0, 10.0, 15.0, 20.0]
    """
    values: list[float] = []
    try:
        for part in text.replace(",", " ").split():
            first, last, step = map(float, part.split(":")) if ":" in part else (float(part), float(part), 1.0)
            if not (0 < first <= last < math.inf and step > 0 and (last - first) / step < 1000):
                raise ValueError
            values += [round(first + step * n, 9) for n in range(int((last - first) / step + 1e-9) + 1)]
    except ValueError:
        values = []
    if not values:
        raise ArgumentTypeError(f"{text!r} is no list of positive numbers; write 10,15,20, or 10:40:5 for a range")
    return sorted(set(values))


def _work(lead: Lead, arguments: Namespace) -> "Outcome":
    from bayesseis.jobs.workers import with_workers

    return with_workers(partial(lead, arguments), arguments.workers)


def _tell(outcome: "Outcome") -> int:
    tell(outcome.notes, outcome.skipped, outcome.lines)
    if outcome.result:
        show(outcome.result)
    return 0


def tell(notes: list[str], skipped: list[str], lines: Any = ()) -> None:
    """On standard error, as standard output may be a table."""
    from bayesseis.jobs.progress import printable

    if lines and len(skipped) > _MOST_TOLD:
        skipped = [*skipped[:_MOST_TOLD], f"and {len(skipped) - _MOST_TOLD} more"]
    for line in (*(f"note: {note}" for note in notes), *(f"skipped: {reason}" for reason in skipped), *lines):
        print(printable(line), file=sys.stderr)
