"""The configuration as TOML text: parsing it as users write it, and finding the line of a key."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayesseis.errors import InputError
from bayesseis.io.files import FileError, InputFile, quoted

KeyPath = tuple[str | int, ...]

_STRING = r'"""(?:\\.|[^\\])*?"{3,5}|' + r"'''.*?'{3,5}|" + r'"(?:\\.|[^"\\\n])*"|' + r"'[^'\n]*'"
_TOKEN = re.compile(rf"#[^\n]*|{_STRING}|[\[\]{{}}=,\n]|[^\s\[\]{{}}=,#\"']+", re.DOTALL)
_PATH_STRING = re.compile(r"""#[^\n]*|'[^'\n]*'|\bname *= *"(?:\\.|[^"\\\n])*"|("[^"\n]*")""")
_HINTS = (
    ("[\u2018\u2019\u201c\u201d]", 'use plain quotes ("), not curly ones'),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write decimals with a point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in lower case"),
    (r"=\s*[-+]?(\.\d|\d+\.(\D|$)|0\d)", "write numbers as in 0.5, 5.0 or 5"),
    (r"=\s*[-+]?[\d.]+\s*[A-Za-z\xb0]", "write the number alone, without a unit or N, S, E, W"),
    (r"=\s*\[?\s*(?!true|false)[A-Za-z./*~]", "put text in quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
)


@dataclass(frozen=True, eq=False)
class ConfigText:
    name: str
    text: str | None  # None for a mapping, whose keys have no lines
    values: dict[str, Any]
    is_code_page: bool

    @cached_property
    def key_lines(self) -> dict[KeyPath, int]:
        return _key_lines(self.text or "")

    def holds(self, key: KeyPath) -> bool:
        value: Any = self.values
        for part in key:
            if part not in (value if isinstance(value, dict) else range(len(value) if isinstance(value, list) else 0)):
                return False
            value = value[part]
        return True

    def error(self, key: KeyPath, problem: str) -> InputError:
        """An error at the line of a key or, if the file does not have the key, of the nearest table that holds it."""
        if self.text is None:
            place = "".join(f"[{part!r}]" for n, part in enumerate(key, 1) if self.holds(key[:n]))
            return FileError(self.name + place, problem)
        lines = self.key_lines
        line = next((lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in lines), None)
        return FileError(self.name, problem, line)


def from_mapping(values: Mapping[str, Any], name: str = "config") -> ConfigText:
    """With the types that TOML would give. A key whose value is None is left out."""
    return ConfigText(name, None, _plain(values), is_code_page=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return _plain(value.tolist()) if hasattr(value, "tolist") else value  # of numpy and pandas


def parse_toml(file: InputFile) -> ConfigText:
    text = _PATH_STRING.sub(_keep_backslashes, file.text().replace("\xa0", " ").replace("\x1a", ""))
    try:
        return ConfigText(file.name, text, tomllib.loads(text), file.is_code_page)
    except tomllib.TOMLDecodeError as error:
        reason, _, position = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        line = min(int(found[1]), len(lines)) if (found := re.match(r"line (\d+)", position)) else len(lines)
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, lines[line - 1][:500]))
        mend = next(hints, "check the quotes, commas and brackets here and just above")
        if re.search("overwrite|twice|Duplicate", reason):
            mend = "give each key and section once, and start each cell with [[cell]]"
        raise file.error(f"{quoted(lines[line - 1].strip())} is not valid TOML ({reason}); {mend}", line) from None
    except (RecursionError, ValueError):
        raise file.error("a value is nested too deeply or has too many digits; simplify it") from None


def _keep_backslashes(match: re.Match[str]) -> str:
    r"""In "data\rf\*" the backslashes are Windows' separators: no path holds a tab or a line break."""
    if match[1] is None:
        return match[0]
    return re.sub(r"(\\\\|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8})|\\", lambda part: part[1] or "\\\\", match[1])


def _key_lines(text: str) -> dict[KeyPath, int]:
    """The line of every table, key and list item in valid TOML. tomllib keeps no positions."""
    lines: dict[KeyPath, int] = {}
    counts: dict[KeyPath, int] = {}  # of arrays of tables
    nests: list[tuple[KeyPath, int | None]] = []  # open lists, with their current index, and inline tables
    table: KeyPath = ()
    value: KeyPath | None = None  # whose value comes next; None while a key is being read
    words: list[str] = []
    line, brackets = 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if token == "\n":
            if brackets:
                table = _table_path(words, counts, is_array=brackets == 2)
                lines.update({table[:n]: line for n in range(1, len(table) + 1) if table[:n] not in lines})
                words, brackets = [], 0
            value = value if nests else None
        elif token == "=":
            value, words = (*(nests[-1][0] if nests else table), *words), []
            lines.update({value[:n]: line for n in range(1, len(value) + 1) if value[:n] not in lines})
        elif token == ",":
            path, index = nests[-1]
            nests[-1] = path, None if index is None else index + 1
            value = None if index is None else (*path, index + 1)
        elif token in ("]", "}"):
            value = nests.pop()[0] if nests else None
        elif value is not None:
            lines.setdefault(value, line)
            if token in ("[", "{"):
                nests.append((value, 0 if token == "[" else None))
                value = (*value, 0) if token == "[" else None
        elif token == "[":
            brackets += 1
        else:
            words += [token[1:-1]] if token[0] in "\"'" else [word for word in token.split(".") if word]
        line += token.count("\n")
    if brackets:
        lines.setdefault(_table_path(words, counts, is_array=brackets == 2), line)
    return lines


def _table_path(words: list[str], counts: dict[KeyPath, int], *, is_array: bool) -> KeyPath:
    path: KeyPath = ()
    for position, word in enumerate(words, 1):
        path = (*path, word)
        if is_array and position == len(words):
            counts[path] = counts.get(path, 0) + 1
        if path in counts:
            path = (*path, counts[path] - 1)
    return path
