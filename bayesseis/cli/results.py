"""The commands that read a run: their arguments, and what they print. Heavy imports wait for the call."""

import re
import warnings
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayesseis.cli.output import show
from bayesseis.errors import InputError

if TYPE_CHECKING:
    from bayesseis.report.gallery import Drawing
    from bayesseis.results.run import Run

_SUFFIXES = ("png", "pdf", "svg")
_SLICED = ("vs", "vp", "density", "anisotropy", "dvs", "hit_quality")


def add_result_commands(add_parser: Callable[..., ArgumentParser]) -> None:
    def command(work: Callable[[Namespace], int], purpose: str) -> Callable[..., object]:
        parser = add_parser(work.__name__, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        parser.set_defaults(command=work)
        parser.add_argument("directory", metavar="DIR", help="the run folder")
        return parser.add_argument

    add = command(report, "write the page for looking through a run in a browser")
    add("--out", metavar="FILE", help="the HTML file (default: DIR/report.html)")

    add = command(plot, "draw figures for a paper: those asked for, or else the standard set")
    add(
        "--map",
        metavar="QUANTITY",
        action="append",
        default=[],
        help="moho, vpvs, anisotropy, misfit, convergence, gravity, "
        "or a formula such as 'mean_vs(0, 10)' or 'moho > 45'; "
        "of a tomographic model, vs, hit_quality or vertical_delay",
    )
    add(
        "--depth",
        metavar="KM",
        type=float,
        nargs="+",
        action="extend",
        default=[],
        help="slices of Vs (of a tomographic model, dvs), or of --map vp, density or anisotropy",
    )
    add(
        "--section",
        metavar=("LAT1", "LON1", "LAT2", "LON2"),
        type=float,
        nargs=4,
        action="append",
        default=[],
        help="the ends of a great-circle section",
    )
    add(
        "--bottom", metavar="KM", type=float, help="the depth of sections (default: 100, or all of a tomographic model)"
    )
    add("--earthquakes", metavar="FILE", help="a CSV or QuakeML catalogue to show in sections")
    add("--width", metavar="KM", type=float, help="show earthquakes and stations this near a section (default: 50)")
    add("--clusters", metavar="N", type=int, help="group the profiles into N provinces")
    add("--cell", metavar="NAME", action="append", default=[], help="a cell's profile and fits")
    add("--limits", metavar=("LOW", "HIGH"), type=float, nargs=2, help="of the colours of --map, --depth and --section")
    add("--no-mask", action="store_true", help="show also what the data do not constrain")
    add("--format", choices=_SUFFIXES, default="png", help="of the files (default: png)")
    add("--out", metavar="FOLDER", help="where to write them (default: DIR/plots)")

    add = command(compare, "measure the linear model, or another, against the posterior")
    add(
        "other",
        metavar="OTHER",
        nargs="?",
        help="a run, an EMC or model96 file, a folder of those, or a table of Moho depths or of dvs "
        "(default: the linear model, which a tomography lacks)",
    )
    add(
        "--radius", metavar="KM", type=float, default=25.0, help="within which points count for a station (default: 25)"
    )
    add("--name", help="what the tables and the figure call OTHER (default: its file's name)")
    add("--max-error", metavar="KM", type=float, help="leave out published Moho depths with larger errors")
    add("--sea-level", action="store_true", help="OTHER's depths count from sea level, not from the surface")
    add("--format", choices=_SUFFIXES, default="png", help="of the figure (default: png)")
    add("--out", metavar="FOLDER", help="for the tables and the figure (default: DIR/compare/NAME)")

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
    add("--cell", metavar="NAME", action="append", help="only this cell; may be repeated")
    add(
        "--attribute",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="emc: a global attribute, such as author_name",
    )
    add("--separate-maps", action="store_true", help="emc: put the Moho and other maps in a second file, as EMC asks")


def report(arguments: Namespace) -> int:
    from bayesseis.report.page import write_report

    show([f"Wrote {write_report(arguments.directory, arguments.out)}"])
    return 0


def compare(arguments: Namespace) -> int:
    from bayesseis.io.file_names import file_stem
    from bayesseis.report.comparison_files import write_comparison
    from bayesseis.results import comparison

    options = {name: getattr(arguments, name) for name in ("name", "radius", "max_error", "sea_level")}
    found = comparison.compare(arguments.directory, arguments.other, **options)
    show([str(found)])
    folder = arguments.out or Path(arguments.directory) / "compare" / file_stem(found.name[:60] or "other")
    files = write_comparison(found, folder, arguments.format)
    show(["", f"Wrote {', '.join(file.name for file in files)} to {files[0].parent}"])
    return 0


def export(arguments: Namespace) -> int:
    from bayesseis.results.export import formats as exporting

    if bare := [text for text in arguments.attribute if "=" not in text]:
        raise InputError(f"--attribute {bare[0]!r} has no value; write KEY=VALUE, as in author_name='A. Author'")
    options = {name: getattr(arguments, name) for name in ("model", "draws", "separate_maps")}
    options |= {"cells": arguments.cell, "attributes": dict(text.split("=", 1) for text in arguments.attribute)}
    show([str(exporting.export(arguments.directory, arguments.out, arguments.format, **options))])
    return 0


def plot(arguments: Namespace) -> int:
    from bayesseis.report.gallery import standard_figures
    from bayesseis.report.plate import store
    from bayesseis.results.opening import open_run

    run = open_run(arguments.directory)
    drawings = list(_asked_for(run, arguments))
    for option in ("bottom", "earthquakes", "width"):
        if getattr(arguments, option) is not None and not arguments.section:
            raise InputError(f"--{option} is for sections; add --section LAT1 LON1 LAT2 LON2")
    sliced = set(arguments.map) & set(_SLICED)
    usual = arguments.section and not (sliced and _usual(run) == "dvs")
    scales = {*arguments.map, *[_usual(run)] * bool(usual or (arguments.depth and not sliced))}
    if arguments.limits and len(scales) != 1:
        raise InputError("--limits is for one quantity; give it with one --map, or with --depth or --section")
    taken: Counter[str] = Counter()
    folder = Path(arguments.out or Path(arguments.directory) / "plots")
    for stem, draw in drawings or standard_figures(run, not arguments.no_mask):
        with warnings.catch_warnings(record=True) as caught:
            figure = draw()
        taken[stem.casefold()] += 1
        again = f"-{taken[stem.casefold()]}" * (taken[stem.casefold()] > 1)
        store(figure, path := folder / f"{stem}{again}.{arguments.format}")
        show([f"Wrote {path}", *(f"note: {w.message}" for w in caught if w.category is UserWarning)])
    return 0


def _usual(run: "Run") -> str:
    from bayesseis.results.volume import Volume

    return "dvs" if isinstance(run, Volume) else "vs"


def _asked_for(run: "Run", arguments: Namespace) -> Iterator["Drawing"]:
    from bayesseis.io.file_names import file_stem
    from bayesseis.report.gallery import plot_cell
    from bayesseis.report.maps import plot_map
    from bayesseis.report.province_figure import plot_clusters
    from bayesseis.report.section_figure import plot_section

    look: dict[str, Any] = {"limits": arguments.limits and tuple(arguments.limits), "mask": not arguments.no_mask}
    in_sections = [name for name in arguments.map if name in _SLICED and arguments.section and _usual(run) == "dvs"]
    sliced = [name for name in arguments.map if (name in _SLICED and arguments.depth) or name in in_sections]
    for name in arguments.map:
        if name not in sliced:
            yield _stem(name), partial(plot_map, run, name, **look)
    for name in sliced or [_usual(run)]:
        yield from ((f"{name}_{depth:g}km", partial(plot_map, run, name, depth, **look)) for depth in arguments.depth)
    given = {
        name: value for name in ("bottom", "earthquakes", "width") if (value := getattr(arguments, name)) is not None
    }
    for ends, name in product(arguments.section, in_sections or [""]):
        stem = "_".join(filter(None, [name, "section", *(f"{degrees:g}" for degrees in ends)]))
        yield stem, partial(plot_section, run, tuple(ends[:2]), tuple(ends[2:]), quantity=name or None, **given, **look)
    if arguments.clusters is not None:
        if _usual(run) == "dvs":
            raise InputError("--clusters groups the cells of a run, and this is a tomographic model; leave it out")
        yield "provinces", partial(plot_clusters, run, arguments.clusters)
    yield from ((file_stem(name), partial(plot_cell, run, name)) for name in arguments.cell)


def _stem(formula: str) -> str:
    """
    >>> _stem("mean_vs(0, 10) > 3.2")
    'mean_vs_0_10_over_3.2'
    """
    words = {">": "over", "<": "under", "=": "equal", "/": "per", "*": "times", "+": "plus", "-": "minus"}
    spelled = "".join(f" {words[sign]} " if sign in words else sign for sign in formula)
    return "_".join(re.findall(r"[\w.]+", spelled, re.ASCII)).strip(".")[:100] or "map"
