"""Text for the terminal."""

from collections.abc import Iterable
from typing import TextIO


def show(lines: Iterable[str], file: TextIO | None = None) -> None:
    from bayesseis.jobs.progress import printable

    print(printable("\n".join(lines)), file=file)
