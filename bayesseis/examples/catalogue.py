"""Examples: the input files and configuration that a user would have."""

import os
import pkgutil
import shutil
import tempfile
from pathlib import Path

from bayesseis.errors import InputError

# Each is a module here with a `write_<name>(folder)`. It is imported when asked for, as some must wait for ObsPy.
_EXAMPLES = ("oklahoma", "basin", "recordings", "pluton", "margin", "continent")


def write_example(name: str, directory: str | os.PathLike[str]) -> Path:
    """Write an example and return the path of its configuration. No file with other content is overwritten."""
    if name not in _EXAMPLES:
        raise InputError(f'there is no example "{name}"; the examples are {", ".join(_EXAMPLES)}')
    folder = Path(directory)
    with tempfile.TemporaryDirectory() as scratch:
        pkgutil.resolve_name(f"bayesseis.examples.{name}:write_{name}")(Path(scratch))
        copies = {path: folder / path.relative_to(scratch) for path in Path(scratch).rglob("*") if path.is_file()}
        try:
            for source, target in sorted(copies.items()):
                if target.exists() and target.read_bytes() != source.read_bytes():
                    raise InputError(f"{target} exists and differs from the example's; choose a new folder")
            for source, target in copies.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)
        except OSError as error:
            raise InputError(
                f"{error.filename or folder}: {error.strerror}; choose a folder you can write to"
            ) from None
    return next(target for target in copies.values() if target.suffix == ".toml")
