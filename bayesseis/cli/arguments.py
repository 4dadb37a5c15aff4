"""How a command is added, and the arguments that several share."""

import math
import os
from argparse import SUPPRESS, Action, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable

AddParser = Callable[..., ArgumentParser]

# These draw nothing, or choose their figures' format in their own way.
_WITHOUT_PNGS = ("example", "status", "export", "plot", "compare", "cross-validate", "envelopes", "noise", "hv")


def add_command(
    add_parser: AddParser,
    name: str,
    purpose: str,
    command: Callable[[Namespace], int],
    work: Callable[[Namespace], object] | None = None,
    verb: str = "",
) -> ArgumentParser:
    """`command` returns the exit status. Under mpirun the ranks after the first call `work`, if there is any.

    `verb` makes a sentence of a purpose that is a noun.
    """
    sentence = verb + purpose
    parser = add_parser(name, help=purpose, description=f"{sentence[0].upper()}{sentence[1:]}.")
    parser.set_defaults(command=command, **({"work": work} if work else {}))
    if name not in _WITHOUT_PNGS:
        _add_figures_as(parser)
    return parser


def add_workers(parser: ArgumentParser) -> ArgumentParser:
    parser.add_argument("--workers", metavar="N", type=int, help="processes to use without MPI (default: one a core)")
    return parser


class _AlsoAs(Action):
    def __call__(self, _parser: ArgumentParser, _namespace: Namespace, value: object, _flag: str | None = None) -> None:
        os.environ["BAYESSEIS_FIGURES"] = str(value)


def _add_figures_as(parser: ArgumentParser) -> None:
    """Of a command whose figures are PNG files. The choice goes into the environment, for `io.figures`."""
    words = "write each figure in this format too, beside its PNG"
    parser.add_argument("--figures-as", choices=("pdf", "svg"), action=_AlsoAs, default=SUPPRESS, help=words)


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
