"""The error that bad input raises."""

from collections.abc import Mapping


class InputError(ValueError):
    """A file, setting or argument is broken or ambiguous. The message names the place and the mend.

    Examples
    --------
    >>> bs.DispersionCurve([10, 20], [3200, 3600])  # doctest: +IGNORE_EXCEPTION_DETAIL
    Traceback (most recent call last):
    InputError: these are too fast for km/s
    """


def require(rules: Mapping[str, object]) -> None:
    """Raise the first message whose condition does not hold."""
    for message, holds in rules.items():
        if not holds:
            raise InputError(message)


def called(function: object) -> str:
    """A user's function as a message names it."""
    return str(getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", function))
