"""Examples: the input files and configuration that a user would have."""

import os
import pkgutil
import shutil
import tempfile
from pathlib import Path

from bayesseis.errors import InputError

# Each is a module here with a `write_<name>(folder)`. It is imported when asked for, as some must wait for ObsPy.
_SYNTHETIC = ("oklahoma", "basin", "recordings", "pluton", "margin", "continent")
REAL = ("snu", "z16a", "h55a", "splitting", "cascadia", "turkey", "illapel")


def example(name: str, directory: str | os.PathLike[str]) -> Path:
    """Write an example's input files and configuration. No file with other content is overwritten.

    Real data are taken from the folder that $BAYESSEIS_DATA names, or else downloaded from their makers.

    Parameters
    ----------
    name : a synthetic example: "oklahoma" (stations), "basin" (a grid), "recordings" (seismograms), "pluton" (density),
        "margin" (teleseismic delays) or "continent" (long-period waveforms). Or a real one: "snu", "z16a" or "h55a"
        (stations), "splitting" (BFO and KEF), "cascadia" (delays), "turkey" or "illapel" (waveforms).
    directory : the folder to write it to.

    Returns
    -------
    The path of its configuration.

    Raises
    ------
    InputError : also if a file cannot be fetched. The message says where to get it and where to put it.

    Examples
    --------
    >>> bs.example("oklahoma", "demo").name
    'survey.toml'
    """
    if name not in (known := _SYNTHETIC + REAL):
        raise InputError(f'there is no example "{name}"; the examples are {", ".join(known)}')
    folder = Path(directory).expanduser()
    with tempfile.TemporaryDirectory() as scratch:
        try:
            if name in REAL:
                pkgutil.resolve_name("bayesseis.examples.real:write_real")(name, folder, Path(scratch))
            else:
                pkgutil.resolve_name(f"bayesseis.examples.{name}:write_{name}")(Path(scratch))
            copies = {path: folder / path.relative_to(scratch) for path in Path(scratch).rglob("*") if path.is_file()}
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
    return max(target for target in copies.values() if target.suffix == ".toml")  # of basin's two, survey.toml
