"""Other people's data, fetched from a pinned commit and held to their checksums. We publish none of them."""

import os
import shutil
import tomllib
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

import pooch
from requests.exceptions import RequestException, SSLError

from bayesseis.errors import InputError

_SERVER = "https://raw.githubusercontent.com"
_TIMEOUT = 30  # s
_MOST_NAMED = 3


class Published(NamedTuple):
    name: str  # under the example's folder, and under BAYESSEIS_DATA
    address: str
    sha256: str


def published(collection: str) -> list[Published]:
    """The files that sources/<collection>.toml lists."""
    listed = tomllib.loads((files(__package__) / "sources" / f"{collection}.toml").read_text(encoding="utf-8"))
    return [
        Published(
            f"{source['folder']}/{name}",
            "{}/{repository}/{commit}/{path}/{}".format(_SERVER, quote(name), **source),
            sha256,
        )
        for source in listed["source"]
        for name, sha256 in source["files"].items()
    ]


def fetch(wanted: Iterable[Published], folder: Path) -> None:
    """Keep what `folder` has, copy what BAYESSEIS_DATA has, and download the rest."""
    local, missing = os.environ.get("BAYESSEIS_DATA"), []
    for file in wanted:
        if _has(folder, file, "move it away, or choose a new folder"):
            continue
        if local and _has(store := Path(local).expanduser(), file, "replace it, or unset BAYESSEIS_DATA"):
            (folder / file.name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(store / file.name, folder / file.name)
        else:
            missing.append(file)
    for done, file in enumerate(missing):
        _download(file, folder, missing[done:])


def _has(folder: Path, file: Published, mend: str) -> bool:
    path = folder / file.name
    if path.exists() and pooch.file_hash(path) != file.sha256:
        raise InputError(f"{path} differs from the published file, {file.address}; {mend}")
    return path.exists()


def _download(file: Published, folder: Path, left: list[Published]) -> None:
    target, log = folder / file.name, pooch.get_logger()
    target.parent.mkdir(parents=True, exist_ok=True)
    level = log.level
    log.setLevel("WARNING")  # or it prints a line for each of some hundred files
    try:
        pooch.retrieve(
            file.address, file.sha256, target.name, target.parent, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT)
        )
    except RequestException as error:
        status = getattr(error.response, "status_code", None)
        silence = "its certificate was refused" if isinstance(error, SSLError) else "there is no connection"
        raise InputError(_by_hand(f"the server answered {status}" if status else silence, left, folder)) from None
    except ValueError:
        raise InputError(_by_hand("what came has the wrong checksum, and was not kept", left, folder)) from None
    finally:
        log.setLevel(level)


def _by_hand(problem: str, left: list[Published], folder: Path) -> str:
    listing = folder / "missing-files.txt"
    lines = [f"{file.address} -> {folder / file.name}" for file in left]
    if len(lines) > _MOST_NAMED:
        listing.write_text("\n".join(lines) + "\n", encoding="utf-8")
        lines[_MOST_NAMED:] = [f"and {len(lines) - _MOST_NAMED} more, which {listing} lists"]
    advice = "Get each of these and save it as shown, or set BAYESSEIS_DATA to a folder that has them; then repeat this"
    if local := os.environ.get("BAYESSEIS_DATA"):
        problem += f", and it is not in {local}, which BAYESSEIS_DATA names"
    return "\n  ".join([f"{left[0].name} could not be fetched: {problem}. {advice}:", *lines])
