"""Writes the manual's generated pages before each build. Whatever the code has and they lack is a warning."""

from pathlib import Path

import api_page
import command_page
import key_page
from sphinx.util import logging

from bayesseis.report.citations import papers


def _papers(_warn):
    return [f"- {paper['text']} *For {paper['for']}.*" for paper in sorted(papers(), key=lambda p: p["text"].lower())]


PAGES = {
    "python": api_page.lines,
    "commands": command_page.lines,
    "keys": key_page.lines,
    "priors": key_page.prior_lines,
    "papers": _papers,
}


def _write(app):
    (folder := Path(app.srcdir, "reference", "generated")).mkdir(exist_ok=True)
    for name, lines in PAGES.items():
        text = "\n".join(lines(logging.getLogger(__name__).warning))
        (folder / f"{name}.inc").write_text(text + "\n", encoding="utf-8")


def setup(app):
    app.connect("builder-inited", _write)
