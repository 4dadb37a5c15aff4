"""Where a figure or an export may be written."""

import os
from pathlib import Path

from bayesseis.errors import InputError
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.volume_file import is_volume

_OWN_FOLDERS = ("cells", "previous", "checkpoints", "first-pass", "moments")
_OWN_TABLES = ("stations.csv", "residuals.csv", "splitting.csv", "paths.csv", "constraints.csv", "dropped.csv")


def optional_path(given: str | os.PathLike[str] | None, argument: str = "out") -> Path | None:
    if not isinstance(given, str | os.PathLike | None):
        raise InputError(f"{argument} is {given!r}; give a path, or leave it out to write nothing")
    return None if given is None else Path(given).expanduser()


def check_replaceable(path: Path, suffix: str, start: bytes) -> None:
    """A file of another kind, such as a survey's configuration, was named by mistake."""
    if path.is_file() and path.suffix.lower() != suffix:
        with path.open("rb") as file:
            if not start.startswith(file.read(len(start))):
                raise InputError(f"{path} exists, and is another kind of file; give --out a name ending in {suffix}")


def checked_output(out: str | os.PathLike[str], *, folder: bool = False) -> Path:
    """The path, with its folder made. A run's own files are refused."""
    path = Path(out).expanduser()
    real = path.resolve()
    run = RunFolder(real.parent)
    inside = any(part.name in _OWN_FOLDERS and RunFolder(part.parent).manifest.exists() for part in (real, real.parent))
    if inside or (
        run.manifest.exists()
        and real in (run.manifest, run.log, run.summary, run.model, run.region, run.lateral, run.stop)
    ):
        raise InputError(f"{path} is part of a run, and would be overwritten; give --out another name")
    if is_volume(run.model) and (real == run.model or real.name in _OWN_TABLES):
        raise InputError(f"{path} is part of a tomographic model, and would be overwritten; give --out another name")
    if path.exists() and path.is_dir() != folder:
        raise InputError(f"{path} is a {'file' if folder else 'folder'}; give --out a {'folder' if folder else 'file'}")
    try:
        (path if folder else path.parent).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {path}: {error.strerror}; choose another --out") from None
    if not os.access(path if folder else path.parent, os.W_OK):
        raise InputError(f"cannot write to {path}: permission denied; choose another --out")
    return path
