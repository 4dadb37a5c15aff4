"""A report that is only read: a table, cautions, figures and notes, in one file with no script."""

import base64
from collections.abc import Iterable
from html import escape
from importlib import resources
from pathlib import Path
from string import Template
from typing import NamedTuple

from matplotlib.figure import Figure

from bayesseis import __version__
from bayesseis.io.figures import save
from bayesseis.io.storage import write_text
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.volume_file import Account


class Exhibit(NamedTuple):
    name: str  # of its file
    title: str
    caption: str
    figure: Figure


def asset(name: str) -> str:
    return (resources.files("bayesseis.report") / "assets" / name).read_text(encoding="utf-8")


def write_document(
    folder: Path, subject: str, account: Account, exhibits: Iterable[Exhibit], page: Path | None = None
) -> None:
    """report.html or `page`, and each figure in `figures` beside it. The table's first row has the headings."""
    table, lead, cautions, notes = account
    rows = ("".join(f"<t{'dh'[not n]}>{escape(text)}</t{'dh'[not n]}>" for text in row) for n, row in enumerate(table))
    body = [f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>", f"<p>{escape(lead)}</p>"]
    body += [f'<p class="caution">{escape(caution)}</p>' for caution in cautions]
    page = page or RunFolder(folder).report
    for name, title, caption, figure in exhibits:
        path = RunFolder(page.parent).figure(name)
        path.parent.mkdir(exist_ok=True)
        save(figure, path)
        source = f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"
        body.append(f'<h2>{escape(title)}</h2><p>{escape(caption)}</p><img alt="{escape(title)}" src="{source}">')
    body.append(f"<h2>What was read</h2><ul>{''.join(f'<li>{escape(note)}</li>' for note in notes)}</ul>")
    template = Template(asset("document.html"))
    title = escape(f"{folder.resolve().name}: {subject}")
    write_text(page, template.substitute(title=title, body="\n".join(body), version=__version__))
