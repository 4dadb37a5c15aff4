"""Text for the terminal."""

from collections.abc import Iterable


def show(lines: Iterable[str]) -> None:
    from bayesseis.jobs.progress import printable

    print(printable("\n".join(lines)))
