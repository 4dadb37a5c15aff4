"""The error that bad input raises."""

from collections.abc import Mapping


class InputError(ValueError):
    """A file, setting or argument is broken or ambiguous. The message names the place and the mend.

    Examples
    --------
    >>> try:
    ...     bs.DispersionCurve([10, 20], [3200, 3600])
    ... except bs.InputError as error:
    ...     print(error)
    <DispersionCurve>, row 0: velocity 3200 is too fast for km/s; if the file is in m/s, set units = "m/s"
    """


def require(rules: Mapping[str, object]) -> None:
    """Raise the first message whose condition does not hold."""
    for message, holds in rules.items():
        if not holds:
            raise InputError(message)


def called(function: object) -> str:
    """A user's function as a message names it."""
    return str(getattr(function, "__name__", None) or getattr(getattr(function, "func", None), "__name__", function))
