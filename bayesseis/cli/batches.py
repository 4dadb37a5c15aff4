"""Arguments that several commands share."""

import math
from argparse import ArgumentTypeError, Namespace
from dataclasses import fields
from typing import TypeVar

Options = TypeVar("Options")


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
