"""Bytes and text of input files: the one place where they are opened and decoded."""

import codecs
import hashlib
import os
import re
import stat
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from bayesseis.errors import InputError
from bayesseis.io.notes import which_lines
from bayesseis.io.searching import fault_of

MAX_FILE_BYTES = 256 * 2**20
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAX_TEXT_BYTES = 64 * 2**20
MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 100_000

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "is a spreadsheet or a zip archive; save the table as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "is an Office document; save the table as CSV",
    b"\x1f\x8b": "is compressed; unpack it with gunzip",
    b"{\\rtf": "is rich text; save it as plain text",
    b"version https://git-lfs": "is a Git LFS pointer; fetch the data with `git lfs pull`",
}
# Marks left inside joined files, DOS's end of file, and what word processors put for spaces and minus signs.
_TYPOGRAPHY = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u3000": " "}
_TYPOGRAPHY |= {"\u2212": "-", "\u2013": "-", "\x0c": " "}
_TYPOGRAPHY |= {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-.,;"}  # full-width, from East Asian keyboards


class FileError(InputError):
    """A problem in a file, or at one of its lines."""

    def __init__(self, name: str, problem: str, line: int | None = None) -> None:
        super().__init__(name, problem, line)
        self.name, self.problem, self.line = name, problem, line

    def __str__(self) -> str:
        place = self.name if self.line is None else f"{self.name}, {which_lines(self.name, [self.line])}"
        return f"{place}: {self.problem}"


@dataclass(frozen=True, eq=False)
class InputFile:
    """A file's content, and the name by which messages call it."""

    name: str
    content: bytes

    @cached_property
    def checksum(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @property
    def is_code_page(self) -> bool:
        """Whether the text is not Unicode, so that its letters beyond ASCII are a guess."""
        marked = any(self.content.startswith(mark) for mark, _ in _MARKS) or b"\0" in self.content[:400]
        return not marked and self.content.decode(errors="ignore").encode() != self.content

    def error(self, problem: str, line: int | None = None) -> InputError:
        return FileError(self.name, problem, line)

    def text(self) -> str:
        """The content as text with plain line feeds, whatever its encoding."""
        for start, problem in _CONTAINERS.items():
            if self.content.startswith(start):
                raise self.error(f"the file {problem}")
        if len(self.content) > MAX_TEXT_BYTES:
            raise self.error(f"the file is over the limit of {MAX_TEXT_BYTES >> 20} MB for text; cut it down")
        try:
            text = _decode(self.content)
        except UnicodeError:
            raise self.error("the text is cut short or damaged; save it again as UTF-8") from None
        if "\b" in text or "\x1b" in text:  # SplitLab ends its header in backspaces; a terminal's log has colours
            text = re.sub(r"(?<=[ ,;\t\"])\x08\x08|\x1b\[[\d;]{0,12}m", "", text)
        if re.search("[\x00-\x08]", text):
            raise self.error("the file is binary, in no format that is read here, or damaged; check its name")
        return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")

    def lines(self) -> list[str]:
        """The lines of a data file, with plain spaces and minus signs."""
        text = self.text()
        if text.count("\n") > MAX_LINES:
            raise self.error(f"the file is over the limit of {MAX_LINES:,} lines; cut it down")
        for fancy, plain in _TYPOGRAPHY.items():
            text = text.replace(fancy, plain)
        lines = text.split("\n")
        longest = max(lines, key=len)
        if len(longest) > MAX_LINE_LENGTH:
            problem = f"the line is over the limit of {MAX_LINE_LENGTH:,} characters; write one row a line"
            raise self.error(problem, lines.index(longest) + 1)
        return lines


OpenBeside = Callable[[str], InputFile]  # opens a file that another file, or its entry, names


def quoted(value: object) -> str:
    """A value from a file, short and printable enough for a message."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(value)[:200])
    return f'"{text}"' if len(text) <= 100 else f'"{text[:97]}..."'


def open_input(path: str | os.PathLike[str], name: str | None = None, limit: int = MAX_FILE_BYTES) -> InputFile:
    """Read a whole file, after checking that it is an ordinary one of at most `limit` bytes."""
    name = name or os.fspath(path)
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "not an ordinary file"
            raise FileError(name, f"this is {kind}; name a file")
        if status.st_size > limit:
            raise FileError(name, f"the file is over the limit of {limit >> 20} MB; split it or cut it down")
        content = Path(path).read_bytes()
    except InputError:
        raise
    except FileNotFoundError:
        fault = fault_of(os.fspath(path))
        raise FileError(name, f"this {fault}" if fault else "no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise FileError(name, f"cannot be read ({reason}); check the name and the permissions") from None
    if not content:
        raise FileError(name, "the file is empty; copy it again, or leave it out")
    return InputFile(name, content)


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    # Unmarked UTF-16 of mostly ASCII text has a zero in every other byte.
    even, odd = content[0:400:2], content[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and 0 not in low:
            return content.decode(encoding)
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.removeprefix(codecs.BOM_UTF8).decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")
