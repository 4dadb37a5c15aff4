"""The error that bad input raises."""

from collections.abc import Mapping


class InputError(ValueError):
    """A file, setting or argument is broken or ambiguous. The message names the place and the mend."""


def require(rules: Mapping[str, object]) -> None:
    """Raise the first message whose condition does not hold."""
    for message, holds in rules.items():
        if not holds:
            raise InputError(message)
