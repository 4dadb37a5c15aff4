"""The arguments of `bayesseis tomo` and `bayesseis resolution`. Heavy imports wait for the call."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from bayesseis.cli.batches import add_batch, numbers, options
from bayesseis.cli.output import show

if TYPE_CHECKING:
    from bayesseis.jobs.batch import Outcome
    from bayesseis.jobs.scheduler import Pool
    from bayesseis.results.store.volume_file import Account


def add_tomography(parser: ArgumentParser) -> None:
    add_parser = parser.add_subparsers(title="kinds", metavar="KIND", required=True).add_parser
    surface = add_batch(add_parser, "surface", "maps of surface-wave velocity from velocities along paths", _surface)
    add = surface.add_argument
    add("files", metavar="PATHS", nargs="+", help="tables, as `measure dispersion` writes them")
    add("--spacing", metavar="DEG", type=float, required=True, help="of the cells")
    add("--out", metavar="MAP.nc", required=True, help="the netCDF file to write, which [grid] reads")
    add("--figures", metavar="DIR", help="draw each map here, with its errors, tests and L-curve")
    add("--periods", metavar="LIST", type=numbers, help="s; curves are interpolated to them (default: the table's)")
    add(
        "--smoothing",
        metavar="F",
        type=factor,
        help="times the automatic one, or corner for the L-curve's (default: 1)",
    )
    add("--period-smoothing", metavar="L", type=float, help="correlation length in ln T; 0 for none (default: 0.7)")
    add("--min-paths", metavar="N", type=int, help="through a cell, for it to get a value (default: 3)")
    add("--checkerboard", metavar="DEG", type=float, help="the width of the tests' blocks (default: up to 4 cells)")
    add = surface.add_argument_group("what a table does not say").add_argument
    add("--period", metavar="T", type=float, help="s (default: from a name such as paths_10s.csv)")
    add("--wave", choices=("rayleigh", "love"))
    add("--type", choices=("phase", "group"))
    add("--columns", metavar="LIST", type=lambda text: text.split(","), help="as in lat1,lon1,lat2,lon2,velocity,skip")

    for name, purpose, example, lead in (
        ("body", "mantle velocity and anisotropy from teleseismic S delays and splitting times", "margin", _body),
        ("waveform", "mantle velocity and Moho depth from long-period multimode waveforms", "continent", _waveform),
    ):
        add = add_batch(add_parser, name, purpose, lead).add_argument
        add("config", metavar="CONFIG", help=f"a TOML file, such as `bayesseis example {example}` writes")
        add("--out", metavar="DIR", default="tomo", help="for model.nc, tables and report.html (default: tomo)")


def _body(arguments: Namespace, pool: "Pool") -> "Outcome":
    from bayesseis.tomography.body.job import invert_body

    return _told(invert_body(pool, arguments.config, Path(arguments.out).expanduser()), arguments.out)


def _waveform(arguments: Namespace, pool: "Pool") -> "Outcome":
    from bayesseis.tomography.waveform.job import invert_waveforms

    return _told(invert_waveforms(pool, arguments.config, Path(arguments.out).expanduser()), arguments.out)


def _told(account: "Account", out: str) -> "Outcome":
    from bayesseis.cli.table import account_lines
    from bayesseis.jobs.batch import Outcome

    return Outcome(result=["", *account_lines(account), f"Results are in {out}; open report.html there"])


def check_tomography(command: str, config: str) -> int:
    inputs = import_module(f"bayesseis.tomography.{command.split()[1]}.inputs").load_inputs(config)
    show([*inputs.described(), *(f"note: {n}" for n in inputs.notes.sentences()), f"Ready for `bayesseis {command}`."])
    return 0


def add_resolution(add_parser: Callable[..., ArgumentParser]) -> None:
    purpose = "checkerboard and spike tests, and the L-curve, of a survey's linear inversion"
    add = add_batch(add_parser, "resolution", purpose, _resolution).add_argument
    add("config", metavar="CONFIG", help="the survey's TOML file")
    add("--out", metavar="DIR", required=True, help="the folder to write to")
    add("--checkerboard", metavar="DEG", type=float, help="the width of a grid's blocks (default: 2 cells)")


def _resolution(arguments: Namespace, pool: "Pool") -> "Outcome":
    from bayesseis.survey.invert import checked_survey
    from bayesseis.tomography.resolution import resolution_tests

    return resolution_tests(
        pool, checked_survey(arguments.config), Path(arguments.out).expanduser(), arguments.checkerboard
    )


def factor(text: str) -> float | str:
    return text if text == "corner" else float(text)


def _surface(arguments: Namespace, pool: "Pool") -> "Outcome":
    from bayesseis.io.dispersion.paths import PathOptions
    from bayesseis.tomography.surface.job import SurfaceSettings, surface_maps

    out, figures = (name and Path(name).expanduser() for name in (arguments.out, arguments.figures))
    return surface_maps(
        pool, arguments.files, options(PathOptions, arguments), options(SurfaceSettings, arguments), out, figures
    )
