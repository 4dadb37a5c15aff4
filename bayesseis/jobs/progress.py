"""What a job says while it works: bars on a terminal and in a notebook, plain lines elsewhere and in its log."""

import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from bayesseis.jobs.scheduler import Progress, Report

MAX_BARS = 8
LINE_INTERVAL = (10.0, 600.0)  # s between lines on progress: a twentieth of the time so far, within these limits
_REDRAW = 0.25  # s between a notebook's pictures


def printable(text: str) -> str:
    """The text with control characters spelled out, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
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
    """Writes to standard error unless `quiet`, and to the log if there is one. For a single task, with no file:

    >>> with Reporter() as reporter, reporter.task("SNU") as report:
    ...     report(0.5, "sampling")

    A report is cheap, so it may come at every step. The bars vanish at the end, however it comes.
    """

    def __init__(self, log: Path | None = None, *, quiet: bool = False) -> None:
        self._log, self._quiet = log, quiet
        self._total = self._done = 0
        self._stage = ""
        self._running: dict[str, Progress] = {}
        self._started: float | None = None  # when the first task started, which is after compilation
        self._last_line = self._counted = self._drawn = time.monotonic()
        self._busy_seconds = 0.0  # summed over workers
        self._console = Console(stderr=True)
        self._spinner = Spinner("line")
        self._live: Live | None = None
        self._notebook: Any = None  # IPython's display handle; rich's own way there needs ipywidgets

    def __enter__(self) -> Self:
        console = self._console
        if self._quiet:
            return self
        if console.is_jupyter:
            self._notebook = import_module("IPython.display").display(self._bars(), display_id=True)
        elif console.is_terminal and console.is_interactive and console.file.isatty():
            self._live = Live(console=console, get_renderable=self._bars, transient=True, redirect_stdout=False)
            self._live.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._live:
            self._live.stop()
        if self._notebook:
            self._notebook.update({"text/plain": ""}, raw=True)

    def say(self, line: str, details: str = "") -> None:
        """A line for the user, and details such as a traceback for the log alone."""
        self.log(f"{line}\n{details}".rstrip())
        if self._live:
            self._console.print(Text(printable(line)), soft_wrap=True)
        elif sys.stderr is not None and not self._quiet:
            with suppress(OSError):  # a closed pipe or a full disk must not cost the run
                sys.stderr.write(printable(line) + "\n")
                sys.stderr.flush()

    def remark(self, line: str) -> None:
        """A line that whoever sees the bars can do without."""
        (self.log if self._live or self._notebook else self.say)(line)

    def log(self, text: str) -> None:
        if self._log:
            with suppress(OSError), self._log.open("a", encoding="utf-8") as file:
                file.write(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {printable(text)}\n")

    @contextmanager
    def stage(self, tasks: int, words: str = "") -> Iterator[None]:
        self._stage = words and f"{words}: "
        self._total, self._done, self._started, self._busy_seconds = tasks, 0, None, 0.0
        self._draw()
        try:
            yield
        finally:
            self._total, self._running = 0, {}
            self._draw()

    @contextmanager
    def task(self, name: str) -> Iterator[Report]:
        """A stage of one task, which reports the fraction that is done and a few words."""
        with self.stage(1):
            self.advance(name, 0.0, "starting")
            self._draw()
            yield partial(self.advance, name)

    def advance(self, name: str, fraction: float, words: str) -> None:
        """News of a task that has a bar of its own."""
        self._count_time()
        self._running[name] = Progress(min(float(fraction), 1.0) if fraction > 0 else 0.0, words)
        self._show()

    def count(self, finished: int, name: str | None = None) -> None:
        """So many more tasks have ended, and with them the bar of that name."""
        self._count_time()
        self._done += finished
        if name is None:
            self._show()
        else:
            self._running.pop(name, None)

    def verdict(self, name: str, words: str, details: str = "") -> None:
        """On the task that has just been counted."""
        self.say(f"{self._stage}[{self._done}/{self._total}] {name}: {words}", details)

    def _count_time(self) -> None:
        now = time.monotonic()
        if self._started is None:
            self._started = self._last_line = now
        self._busy_seconds += (now - self._counted) * len(self._running)
        self._counted = now

    def _show(self) -> None:
        now, (shortest, longest) = self._counted, LINE_INTERVAL
        if now - self._drawn >= _REDRAW:
            self._draw()
        if now - self._last_line >= min(max(shortest, self._elapsed() / 20), longest):
            self._last_line = now
            tasks = [f"{name} {state.fraction:.0%}, {state.words}" for name, state in list(self._running.items())[:3]]
            if len(self._running) > len(tasks):
                tasks.append(f"{len(self._running) - len(tasks)} more running")
            self.remark(" | ".join([self._headline(), *tasks]))

    def _draw(self) -> None:
        """A terminal is drawn by rich's own thread, but a notebook shows only what its cell's thread sends."""
        self._drawn = time.monotonic()
        if self._notebook:
            self._notebook.update(self._bars())

    def _elapsed(self) -> float:
        return 0.0 if (started := self._started) is None else time.monotonic() - started

    def _work_done(self) -> float:
        """In tasks."""
        return self._done + sum(state.fraction for state in list(self._running.values()))

    def _headline(self) -> str:
        if self._started is None:
            return f"{self._stage}starting; a first run compiles the kernels"
        count = f"{self._done} of {self._total} done in " * (self._total > 1)
        line, work_done = f"{self._stage}{count}{duration(self._elapsed())}", self._work_done()
        if work_done < 0.02:
            return line  # too early to tell
        # What is left is shared among the workers, except that one task cannot be.
        rests = [1 - state.fraction for state in list(self._running.values())]
        longest = 1.0 if self._done + len(rests) < self._total else max(rests, default=0.0)
        rounds = max((self._total - work_done) / max(len(rests), 1), longest)
        return f"{line}, about {duration(rounds * (self._busy_seconds or self._elapsed()) / work_done)} left"

    def _bars(self) -> Table:
        # Called by rich's own thread, hence the copies of what is running. Text is never read as markup.
        table = Table.grid(padding=(0, 1), expand=True)
        table.width = max(self._console.width - 3, 20)  # room for the "^C" that would otherwise wrap the line
        table.add_column(width=1)
        table.add_column(no_wrap=True, max_width=20)
        table.add_column(width=12)
        table.add_column(no_wrap=True, ratio=1)
        total, running = self._total, list(self._running.items())
        rows = [(name, state.fraction, state.words) for name, state in running[:MAX_BARS]]
        if total == len(rows) == 1:
            rows = [(*rows[0][:2], f"{self._headline()}; {rows[0][2]}")]
        elif total:
            rows.insert(0, ("in all", self._work_done() / total, self._headline()))
        for number, (name, fraction, words) in enumerate(rows):
            mark = "" if number else self._spinner
            table.add_row(mark, Text(printable(name)), ProgressBar(1.0, fraction), Text(printable(words)))
        if len(running) > MAX_BARS:
            table.add_row("", f"and {len(running) - MAX_BARS} more")
        return table
