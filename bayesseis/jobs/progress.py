"""What a run says while it works: bars on a terminal, plain lines elsewhere and in run.log."""

import sys
import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from bayesseis.jobs.scheduler import Progress

MAX_BARS = 8
LINE_INTERVAL = (10.0, 600.0)  # s between lines on progress: a twentieth of the time so far, within these limits


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else repr(letter)[1:-1] for letter in text)


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (42.4, 600, 9000)]
    ['42 s', '10 min', '2.5 h']
    """
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def last_logged(log: Path) -> str:
    """The last line of a log, which starts with its time."""
    with suppress(OSError, IndexError), log.open(encoding="utf-8", errors="replace") as file:
        return deque(file, maxlen=1)[0].rstrip()
    return "nothing"


class Reporter:
    """Writes to standard error and the log. Text reaches rich only as `Text`, which is never read as markup."""

    def __init__(self, log: Path) -> None:
        self._log, self.log_name = log, log.name
        self._total = self._done = 0
        self._stage = ""
        self._running: dict[str, Progress] = {}
        self._started: float | None = None  # when the first cell started, which is after compilation
        self._last_line = self._counted = time.monotonic()
        self._busy_seconds = 0.0  # summed over workers
        self._console = Console(stderr=True)
        self._spinner = Spinner("line")
        self._live: Live | None = None

    def __enter__(self) -> Self:
        console = self._console
        if console.is_terminal and console.is_interactive and console.file.isatty():
            self._live = Live(console=console, get_renderable=self._bars, transient=True, redirect_stdout=False)
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live is not None:
            self._live.stop()

    def say(self, line: str, details: str = "") -> None:
        """A line for the user, and details such as a traceback for the log alone."""
        self.log(f"{line}\n{details}".rstrip())
        if self._live is not None:
            self._console.print(Text(printable(line)), soft_wrap=True)
        elif sys.stderr is not None:
            with suppress(OSError):  # a closed pipe or a full disk must not cost the run
                sys.stderr.write(printable(line) + "\n")
                sys.stderr.flush()

    def log(self, text: str) -> None:
        with suppress(OSError), self._log.open("a", encoding="utf-8") as file:
            file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {printable(text)}\n")

    def expect(self, cells: int, stage: str = "") -> None:
        self._stage = stage and f"{stage}: "
        self._total, self._done, self._started, self._busy_seconds = cells, 0, None, 0.0
        (self.say if self._live is None else self.log)(self._headline())

    def advance(self, name: str, progress: Progress) -> None:
        now = self._count_time()
        if self._started is None:
            self._started = self._last_line = now
        self._running[name] = progress
        shortest, longest = LINE_INTERVAL
        if now - self._last_line >= min(max(shortest, (now - self._started) / 20), longest):
            self._last_line = now
            cells = [f"{name} {state.fraction:.0%}, {state.words}" for name, state in list(self._running.items())[:3]]
            if len(self._running) > len(cells):
                cells.append(f"{len(self._running) - len(cells)} more running")
            (self.say if self._live is None else self.log)(f"{self._headline()} | {' | '.join(cells)}")

    def finish(self, name: str, verdict: str, details: str = "") -> None:
        self._count_time()
        self._running.pop(name, None)
        self._done += 1
        self.say(f"{self._stage}[{self._done}/{self._total}] {name}: {verdict}", details)

    def _fraction(self) -> float:
        return (self._done + sum(state.fraction for state in list(self._running.values()))) / max(self._total, 1)

    def _headline(self) -> str:
        if self._started is None:
            return "loading the kernels (the first run compiles them)" if self._total else "reading finished cells"
        line = f"{self._stage}{self._done} of {self._total} done in {duration(time.monotonic() - self._started)}"
        work_done = self._fraction() * self._total  # in cells
        if work_done < 0.02:
            return line  # too early to tell
        # What is left is shared among the workers, except that one cell cannot be.
        rests = [1 - state.fraction for state in list(self._running.values())]
        longest = 1.0 if self._done + len(rests) < self._total else max(rests, default=0.0)
        rounds = max((self._total - work_done) / max(len(rests), 1), longest)
        return f"{line}, about {duration(rounds * self._busy_seconds / work_done)} left"

    def _count_time(self) -> float:
        now = time.monotonic()
        self._busy_seconds += (now - self._counted) * len(self._running)
        self._counted = now
        return now

    def _bars(self) -> RenderableType:
        # Called by rich's own thread, hence the copies of what is running.
        table = Table.grid(padding=(0, 1), expand=True)
        table.width = max(self._console.width - 3, 20)  # room for the "^C" that would otherwise wrap the line
        table.add_column(width=1)
        table.add_column(no_wrap=True, max_width=20)
        table.add_column(width=12)
        table.add_column(no_wrap=True, ratio=1)
        table.add_row(self._spinner, "all cells", ProgressBar(1.0, self._fraction()), Text(self._headline()))
        running = list(self._running.items())
        for name, state in running[:MAX_BARS]:
            table.add_row("", Text(printable(name)), ProgressBar(1.0, state.fraction), Text(printable(state.words)))
        return Group(table, Text(f"  and {len(running) - MAX_BARS} more")) if len(running) > MAX_BARS else table
