import io
import sys
import time
from types import SimpleNamespace

import pytest

from bayesseis.jobs import progress
from bayesseis.jobs.progress import Reporter


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def report_a_minute(tmp_path, monkeypatch):
    """Reports a quarter of the work done in a minute, and returns the log."""
    clock = SimpleNamespace(now=0.0, strftime=lambda _: "noon")
    clock.monotonic = lambda: clock.now
    monkeypatch.setattr(progress, "time", clock)

    def report(until=lambda: True):
        with Reporter(tmp_path / "log") as reporter, reporter.stage(2):
            reporter.advance("[/red]A", 0.0, "starting")
            clock.now = 60.0
            reporter.advance("[/red]A", 0.5, "[b]sampling :smile:")
            reporter.say("[/red]B: failed", "the traceback")
            given_up = time.monotonic() + 30
            while not until() and time.monotonic() < given_up:  # rich draws in a thread of its own
                time.sleep(0.05)
        return (tmp_path / "log").read_text()

    return report


def test_a_pipe_and_the_log_get_plain_lines(report_a_minute, capsys):
    log = report_a_minute()
    lines = ["0 of 2 done in 60 s, about 3 min left | [/red]A 50%, [b]sampling :smile:", "[/red]B: failed"]
    assert capsys.readouterr().err.splitlines() == lines
    assert log.splitlines() == [*(f"noon {line}" for line in lines), "the traceback"]


def test_a_terminal_gets_bars_and_text_is_not_markup(report_a_minute, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert "\x1b" not in report_a_minute(until=lambda: "smile" in terminal.getvalue())
    for text in ("\x1b[", "in all", "about 3 min left", "[/red]A", "[b]sampling :smile:", "[/red]B: failed"):
        assert text in terminal.getvalue()


def test_a_notebook_gets_a_bar_without_widgets_and_no_file_is_written(tmp_path, monkeypatch, capsys):
    def show(picture, **_):
        shown.append(picture if isinstance(picture, dict) else picture._repr_mimebundle_([], []))
        return SimpleNamespace(update=show)

    shown = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setattr(progress, "_REDRAW", 0)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=show))
    with Reporter() as reporter, reporter.task("<SNU>") as report:
        report(0.5, "sampling")
    assert any("&lt;SNU&gt;" in each.get("text/html", "") and "sampling" in each["text/html"] for each in shown)
    assert shown[-1] == {"text/plain": ""}
    assert (list(tmp_path.iterdir()), capsys.readouterr().err) == ([], "")
