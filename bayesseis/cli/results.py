"""The commands that read a run: their arguments, and what they print. Heavy imports wait for the call."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import bayesseis as bs
from bayesseis.cli.arguments import AddParser, add_command
from bayesseis.cli.output import show
from bayesseis.errors import InputError

_SUFFIXES = ("png", "pdf", "svg")


def add_result_commands(add_parser: AddParser) -> None:
    def command(work: Callable[[Namespace], int], purpose: str) -> Callable[..., object]:
        parser = add_command(add_parser, work.__name__.replace("_", "-"), purpose, work)
        parser.add_argument("directory", metavar="DIR", help="the run folder")
        return parser.add_argument

    command(status, "show how far a run has come, and its results so far")

    add = command(report, "write the page for looking through a run in a browser")
    add("--out", metavar="FILE", help="the HTML file (default: DIR/report.html)")

    add = command(plot, "draw figures for a paper: those asked for, or else the standard set")
    add(
        "--map",
        dest="maps",
        metavar="QUANTITY",
        action="append",
        help="moho, vpvs, anisotropy, misfit, convergence, gravity, "
        "or a formula such as 'mean_vs(0, 10)' or 'moho > 45'; "
        "of a tomographic model, vs, hit_quality or vertical_delay",
    )
    add(
        "--depth",
        dest="depths",
        metavar="KM",
        type=float,
        nargs="+",
        action="extend",
        help="slices of Vs (of a tomographic model, dvs), or of --map vp, density or anisotropy",
    )
    add(
        "--section",
        dest="sections",
        metavar=("LAT1", "LON1", "LAT2", "LON2"),
        type=float,
        nargs=4,
        action="append",
        help="the ends of a great-circle section",
    )
    add(
        "--bottom", metavar="KM", type=float, help="the depth of sections (default: 100, or all of a tomographic model)"
    )
    add("--earthquakes", metavar="FILE", help="a CSV or QuakeML catalogue to show in sections")
    add("--width", metavar="KM", type=float, help="show earthquakes and stations this near a section (default: 50)")
    add("--clusters", metavar="N", type=int, help="group the profiles into N provinces")
    add("--cell", dest="cells", metavar="NAME", action="append", help="a cell's profile and fits")
    add("--depth-range", metavar=("TOP", "BOTTOM"), type=float, nargs=2, help="km, of --cell and --section")
    add("--time-window", metavar=("T0", "T1"), type=float, nargs=2, help="s, of a cell's receiver functions")
    add("--panels", metavar="NAME", nargs="+", help="draw only these, such as profile rf, or a map's value")
    add("--limits", metavar=("LOW", "HIGH"), type=float, nargs=2, help="of the colours of --map, --depth and --section")
    add("--draw", metavar="N", type=int, help="of a lateral run, show draw N (0-999) of the region in place of medians")
    add("--no-mask", dest="mask", action="store_false", help="show also what the data do not constrain")
    add("--format", choices=_SUFFIXES, default="png", help="of the files (default: png)")
    add("--out", metavar="FOLDER", help="where to write them (default: DIR/plots)")

    add = command(compare, "measure the linear model, or another, against the posterior; rank runs of the same data")
    add(
        "other",
        metavar="OTHER",
        nargs="?",
        help="a run, an EMC or model96 file, a folder of those, or a table of Moho depths or of dvs "
        "(default: the linear model, which a tomography lacks)",
    )
    add("more", metavar="MORE", nargs="*", help="further runs of the same data, to rank with those two")
    add(
        "--radius", metavar="KM", type=float, default=25.0, help="within which points count for a station (default: 25)"
    )
    add("--name", help="what the tables and the figure call OTHER (default: its file's name)")
    add("--max-error", metavar="KM", type=float, help="leave out published Moho depths with larger errors")
    add("--sea-level", action="store_true", help="OTHER's depths count from sea level, not from the surface")
    add("--format", choices=_SUFFIXES, default="png", help="of the figure (default: png)")
    add("--out", metavar="FOLDER", help="for the tables and the figure (default: DIR/compare/NAME)")

    add = command(cross_validate, "leave each station of a lateral run out, predict it, and map the misses")
    add("--quantity", choices=("moho", "vpvs"), default="moho", help="what is predicted (default: moho)")
    add("--block", metavar="KM", type=float, help="leave out the stations in blocks this wide together")
    add("--format", choices=_SUFFIXES, default="png", help="of the figure (default: png)")
    add("--out", metavar="FOLDER", help="for the table and the figure (default: DIR/cross-validation)")

    add = command(export, "write the model for other programs")
    add(
        "--format",
        choices=("emc", "model96", "csv"),
        required=True,
        help="netCDF with uncertainties, a file a cell, or one table",
    )
    add("--out", metavar="PATH", required=True, help="the file; for model96, a folder")
    add("--model", choices=("median", "best", "linear"), help="best is the most probable draw (default: median)")
    add("--draws", metavar="N", type=int, help="model96: N draws of each cell, in place of one model")
    add("--cell", dest="cells", metavar="NAME", action="append", help="only this cell; may be repeated")
    add(
        "--attribute",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="emc: a global attribute, such as author_name",
    )
    add("--separate-maps", action="store_true", help="emc: put the Moho and other maps in a second file, as EMC asks")


def status(arguments: Namespace) -> int:
    from bayesseis.cli.table import status_lines

    show(status_lines(bs.open_run(arguments.directory)))
    return 0


def report(arguments: Namespace) -> int:
    show([f"Wrote {bs.write_report(arguments.directory, arguments.out)}"])
    return 0


def compare(arguments: Namespace) -> int:
    from bayesseis.io.tables.writing import write_rows
    from bayesseis.report.comparison_files import write_comparison
    from bayesseis.results.ranking import ranking_lines
    from bayesseis.results.store.folder import RunFolder

    given = {name: getattr(arguments, name) for name in ("name", "radius", "max_error", "sea_level")}
    found = bs.compare(arguments.directory, arguments.other, **given)
    show([str(found)])
    folder = arguments.out or RunFolder(Path(arguments.directory)).comparison(found.name)
    files = write_comparison(found, folder, arguments.format)
    if arguments.other and (arguments.more or RunFolder(Path(arguments.other).expanduser()).manifest.is_file()):
        try:
            ranking = bs.rank_models([arguments.directory, arguments.other, *arguments.more])
        except InputError as error:
            if arguments.more:
                raise
            show(["", f"note: {error}"])
        else:
            show(["", *ranking_lines(ranking)])
            write_rows(path := files[0].with_name("ranking.csv"), list(ranking), ranking.to_numpy().tolist())
            files = [*files, path]
    show(["", f"Wrote {', '.join(file.name for file in files)} to {files[0].parent}"])
    return 0


def cross_validate(arguments: Namespace) -> int:
    from bayesseis.report.validation_figure import write_cross_validation
    from bayesseis.results.cross_validation import summary_lines

    run = bs.open_run(arguments.directory)
    table = run.cross_validate(arguments.quantity, block=arguments.block)
    show(summary_lines(table))
    files = write_cross_validation(run, table, arguments.out, arguments.format)
    show(["", f"Wrote {' and '.join(file.name for file in files)} to {files[0].parent}"])
    return 0


def export(arguments: Namespace) -> int:
    if bare := [text for text in arguments.attribute if "=" not in text]:
        raise InputError(f"--attribute {bare[0]!r} has no value; write KEY=VALUE, as in author_name='A. Author'")
    given = {name: getattr(arguments, name) for name in ("model", "draws", "cells", "separate_maps")}
    attributes = dict(text.split("=", 1) for text in arguments.attribute)
    show([str(bs.export(arguments.directory, arguments.out, arguments.format, attributes=attributes, **given))])
    return 0


def plot(arguments: Namespace) -> int:
    from bayesseis.report.selection import FigureChoice, write_figures
    from bayesseis.results.store.folder import RunFolder

    folder = Path(arguments.out or RunFolder(Path(arguments.directory)).plots)
    given = ((field.name, getattr(arguments, field.name, None)) for field in fields(FigureChoice))
    choice: dict[str, Any] = {key: tuple(v) if isinstance(v, list) else v for key, v in given if v is not None}
    for path, notes in write_figures(arguments.directory, FigureChoice(**choice), folder, arguments.format):
        show([f"Wrote {path}", *(f"note: {note}" for note in notes)])
    return 0
