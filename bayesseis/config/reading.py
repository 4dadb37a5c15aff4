"""Opening a configuration, from a file or a mapping, and checking its tables."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from bayesseis._section import Section
from bayesseis.config.errors import explain, stray_booleans
from bayesseis.config.files import Folder, Opener
from bayesseis.config.objects import named_objects
from bayesseis.config.text import ConfigText, KeyPath, from_mapping, parse_toml
from bayesseis.errors import InputError
from bayesseis.io.files import open_input

Configuration = str | os.PathLike[str] | Mapping[str, Any]  # a mapping's paths are relative to the working folder

MAX_CONFIG_BYTES = 16 * 2**20

# Keys at the top that show which command a configuration is for.
_MARKS = {"cell": "run", "grid": "run", "delays": "tomo body", "waveforms": "tomo waveform"}
_MARKS |= {"moho": "density", "run": "density"}

_S = TypeVar("_S", bound=Section)


def opened_config(config: Configuration, command: str) -> Opener:
    """The configuration of a command. One whose keys show that it is another's is refused."""
    opener = _opened(config)
    key, own = _marked(opener.text)
    if own not in (None, command):
        raise opener.text.error((key,), f"with {key} at its top, this configures `bayesseis {own}`; run that")
    return opener


def command_of(config: Configuration) -> str:
    return _marked(_opened(config).text)[1] or "run"


def validated(
    model: type[_S], values: dict[str, Any], base: KeyPath, text: ConfigText, root: type[Section] | None = None
) -> _S:
    """The table at `base`, in a configuration that as a whole is a `root`; by default this table is the whole."""
    try:
        section = model.model_validate(values)
    except ValidationError as error:
        raise text.error(*explain(error, base, root or model)) from None
    for key in stray_booleans(values, section, base):
        name = next(part for part in reversed(key) if isinstance(part, str))
        raise text.error(key, f"{name}: give a number, not true or false")
    return section


def opened_mapping(config: Mapping[str, Any], name: str = "config") -> Opener:
    folder = Folder(Path.cwd())
    return Opener(from_mapping(named_objects(config, folder.objects), name), folder)


def _opened(config: Configuration) -> Opener:
    if isinstance(config, Mapping):
        return opened_mapping(config)
    if not isinstance(config, str | os.PathLike):
        raise InputError(f"the configuration is a {type(config).__name__}; give the path of a TOML file, or a dict")
    path = Path(config).expanduser()
    return Opener(parse_toml(open_input(path, limit=MAX_CONFIG_BYTES)), Folder(path.parent))


def _marked(text: ConfigText) -> tuple[str, str | None]:
    return next(((key, command) for key, command in _MARKS.items() if key in text.values), ("", None))
