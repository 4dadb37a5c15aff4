"""report.html: one file that needs no network."""

import base64
import hashlib
import os
from collections.abc import Iterator
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from bayesseis import __version__
from bayesseis.earth.geodesy import continuous
from bayesseis.io.notes import counted
from bayesseis.io.storage import write_text
from bayesseis.jobs.job import Job
from bayesseis.jobs.workers import own_job
from bayesseis.report.cell_data import as_json
from bayesseis.report.document import asset
from bayesseis.report.page_data import details, overview
from bayesseis.results.attention import KINDS, concerns
from bayesseis.results.estimates import is_sampled
from bayesseis.results.opening import RunLike, as_run
from bayesseis.results.run import Run, places_of
from bayesseis.results.store.destinations import check_replaceable, checked_output
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.store.summary_file import count_statuses
from bayesseis.results.volume import Volume

MAX_BYTES = 29_000_000
_CELLS_A_PROCESS = 400  # fewer do not pay for its start
_MOST_NAMED = 4  # stations, in the title
_MOST_LISTED, _SHOWN_OPEN = 300, 6  # cells of one kind


def write_report(run: RunLike, out: str | os.PathLike[str] | None = None) -> Path:
    """Write the page for looking through a run, finished or not: by default report.html in its folder.

    Parameters
    ----------
    run : a run or its folder.
    out : the HTML file.

    Returns
    -------
    The path of that file.

    Examples
    --------
    >>> run = bs.invert(bs.example("oklahoma", "demo"), out="demo/out")
    >>> bs.write_report(run, "oklahoma.html").name
    'oklahoma.html'
    """
    run = as_run(run)
    path = checked_output(RunFolder(run.path).report if out is None else out)
    check_replaceable(path, ".html", b"<!DOCTYPE html>")
    if isinstance(run, Volume):
        from bayesseis.report.volume_report import write_volume_report  # a run's page needs no scipy.signal

        write_volume_report(run, path)
    else:
        with own_job(len(run.summary) // _CELLS_A_PROCESS) as job:
            write_page(run, path, job)
    return path


def write_page(run: Run, path: Path, job: Job) -> None:
    troubles = [concerns(row) for row in run.summary.to_dict("records")]
    order = sorted(range(len(troubles)), key=lambda i: min(map(list(KINDS).index, troubles[i]), default=len(KINDS)))
    script = "".join(asset(name) for name in ("plots.js", "map.js", "view.js", "fits.js", "cell.js", "page.js"))
    parts = {
        "title": escape(_title(run)),
        "about": escape(f"Run {run.path.name}: {count_statuses(run.summary['status'])}"),
        "version": __version__,
        "attention": "\n".join(_attention(run, troubles)),
        "style": asset("page.css"),
        "script": script,
        "digest": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    data, page = overview(run) | {"order": order}, Template(asset("page.html"))
    room = MAX_BYTES - len(page.substitute(parts, data=as_json(data)).encode(errors="backslashreplace"))
    write_text(path, page.substitute(parts, data=as_json(data | {"details": details(run, order, room, job)})))


def _title(run: Run) -> str:
    """What was inverted, and where."""
    names, places = list(run.summary["cell"]), places_of(run)
    if places.grid is None and len(names) <= _MOST_NAMED:
        return f"Station{'s' * (len(names) > 1)} {', '.join(name[:40] for name in names)}"
    lon = continuous(places.lon)
    south, north = (f"{abs(angle):.1f}°{'SN'[int(angle >= 0)]}" for angle in (places.lat.min(), places.lat.max()))
    west, east = (f"{abs(a):.1f}°{'WE'[int(a >= 0)]}" for a in (np.array([lon.min(), lon.max()]) + 180) % 360 - 180)
    what = f"{len(names):,} stations" if places.grid is None else f"A grid of {counted(len(names), 'cell')}"
    return f"{what}, {south} to {north}, {west} to {east}"


def _attention(run: Run, troubles: list[dict[str, str]]) -> Iterator[str]:
    if not any(troubles):
        passed = (
            "Every cell with data converged, has one Moho and fits." if is_sampled(run) else "The linear models fit."
        )
        yield f'<p class="well">Nothing needs attention. {passed}</p>'
    if not is_sampled(run) and (run.summary["status"] == "linear").any():
        yield "<p>There are no posteriors: the errors shown are linearised. Run without --linear-only to sample.</p>"
    names = list(run.summary["cell"])
    for kind, advice in KINDS.items():
        if cells := [index for index, found in enumerate(troubles) if kind in found]:
            yield f'<details class="{kind.split()[0]}"{" open" * (len(cells) <= _SHOWN_OPEN)}>'
            yield f"<summary><b>{kind.capitalize()}: {counted(len(cells), 'cell')}.</b> {escape(advice)}</summary><ul>"
            for index in cells[:_MOST_LISTED]:
                name, why = escape(names[index]), escape(troubles[index][kind][:500])
                yield f'<li><button data-cell="{index}">{name}</button> {why}</li>'
            if len(cells) > _MOST_LISTED:
                yield f"<li>and {len(cells) - _MOST_LISTED} more: see summary.csv</li>"
            yield "</ul></details>"
