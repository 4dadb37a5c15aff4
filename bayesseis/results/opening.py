"""Opening a folder of results, be it a run's or a tomography's."""

import os
from pathlib import Path

from bayesseis.errors import InputError
from bayesseis.results.run import Run
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.reading import is_tomography
from bayesseis.results.store.summary_file import read_summary
from bayesseis.results.volume import open_volume

RunLike = Run | str | os.PathLike[str]


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open the folder of a run, finished or not, or of `tomo body` or `tomo waveform`.

    Parameters
    ----------
    path : the folder.

    Returns
    -------
    The `Run`. A folder that is not one, or is of a newer format, raises `InputError`.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> len(bs.open_run("demo/out").summary)
    4
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"this needs a run or its folder, not a {type(path).__name__}; to make a run of arrays, call "
            'invert({"cell": [{"name": ..., "lat": ..., "lon": ..., "dispersion": [curve], "rf": [trace]}]}, out="out")'
        )
    folder = RunFolder(Path(path).expanduser().absolute())
    if is_tomography(folder.path):
        return open_volume(folder.path)
    folder.read_manifest()
    return Run(folder.path, read_summary(folder.summary))


def as_run(run: RunLike) -> Run:
    return run if isinstance(run, Run) else open_run(run)
