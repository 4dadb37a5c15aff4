import io
import sys
from types import SimpleNamespace

import pytest

from bayesseis.jobs import progress
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.scheduler import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def report_a_minute(tmp_path, monkeypatch):
    """Reports a quarter of the work done in a minute, and returns the log."""
    clock = SimpleNamespace(now=0.0, strftime=lambda _: "noon")
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(progress, "time", clock)

    def report():
        with Reporter(tmp_path / "log") as reporter:
            reporter.expect(2)
            reporter.advance("[/red]A", Progress(0.0, "starting"))
            clock.now = 60.0
            reporter.advance("[/red]A", Progress(0.5, "[b]sampling :smile:"))
            reporter.say("[/red]B: failed", "the traceback")
        return (tmp_path / "log").read_text()

    return report


def test_a_pipe_and_the_log_get_plain_lines(report_a_minute, capsys):
    log = report_a_minute()
    lines = ["0 of 2 done in 60 s, about 3 min left | [/red]A 50%, [b]sampling :smile:", "[/red]B: failed"]
    assert capsys.readouterr().err.splitlines()[1:] == lines
    assert log.splitlines()[1:] == [*(f"noon {line}" for line in lines), "the traceback"]


def test_a_terminal_gets_bars_and_text_is_not_markup(report_a_minute, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert "\x1b" not in report_a_minute()
    for text in ("\x1b[", "all cells", "about 3 min left", "[/red]A", "[b]sampling :smile:", "[/red]B: failed"):
        assert text in terminal.getvalue()
