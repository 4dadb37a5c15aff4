"""A place for the caches of numba, matplotlib and ArviZ where their own cannot be written, as on many compute nodes."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def spare_folder() -> Path:
    """One for each user, so that processes share what they compile. numba runs what it finds, so it must be private."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"bayesseis-cache-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        if (status := folder.lstat()).st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    folder = Path(tempfile.mkdtemp(prefix="bayesseis-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def place_font_cache() -> None:
    """Or matplotlib would warn, and list the fonts again, in every process."""
    homes = (os.environ.get(f"XDG_{name.upper()}_HOME") or f"~/.{name}" for name in ("cache", "config"))
    if "MPLCONFIGDIR" not in os.environ and not all(map(_can_hold, homes)):
        os.environ["MPLCONFIGDIR"] = str(spare_folder() / "matplotlib")


def _can_hold(name: str) -> bool:
    folder = Path(os.path.expanduser(name), "matplotlib").absolute()  # noqa: PTH111  (Path's raises with no home)
    nearest = next(each for each in (folder, *folder.parents) if os.path.exists(each))  # noqa: PTH110
    return nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)
