"""The error that bad input raises."""


class InputError(ValueError):
    """A file, setting or argument is broken or ambiguous. The message names the place and the mend."""
