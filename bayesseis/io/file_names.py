"""Cell names as file names that are safe on Linux, macOS and Windows."""

import re
import unicodedata
from collections.abc import Iterable

from bayesseis.errors import InputError

MAX_BYTES = 240  # file systems allow 255, suffix included
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|COM\d|LPT\d) *(\.|$)", re.IGNORECASE)  # reserved on Windows, with any suffix


def file_stem(name: str) -> str:
    """The name with unsafe characters percent-encoded; `urllib.parse.unquote` reverses it.

    >>> [file_stem(name) for name in ("TA.Z16A", "a/b", "..", "CON")]
    ['TA.Z16A', 'a%2Fb', '%2E%2E', '%43ON']
    """
    unsafe = {index for index, letter in enumerate(name) if letter in '%<>:"/\\|?*' or not letter.isprintable()}
    if name.startswith((".", " ")) or _DEVICE.match(name):
        unsafe.add(0)
    if name.endswith((".", " ")):
        unsafe.add(len(name) - 1)
    return "".join(_encoded(letter) if index in unsafe else letter for index, letter in enumerate(name))


def check_names(names: Iterable[str]) -> None:
    """Refuse names that cannot each have a file of their own."""
    seen: dict[str, str] = {}
    for name in names:
        stem = file_stem(name)
        if not 0 < len(stem.encode()) <= MAX_BYTES:
            raise InputError(f"cell {name!r}: as a file name this must be 1 to {MAX_BYTES} bytes long; rename the cell")
        key = unicodedata.normalize("NFD", stem).casefold()
        if key in seen:
            raise InputError(f"cells {seen[key]!r} and {name!r} would share a file on macOS and Windows; rename one")
        seen[key] = name


def _encoded(letter: str) -> str:
    return "".join(f"%{byte:02X}" for byte in letter.encode(errors="surrogatepass"))
