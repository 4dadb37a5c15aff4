"""The arguments of `bayesseis tomo` and `bayesseis resolution`. Heavy imports wait for the call."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import bayesseis as bs
from bayesseis.cli.arguments import AddParser, add_command, add_workers, numbers
from bayesseis.cli.output import show


def _add_job(add_parser: AddParser, name: str, purpose: str, tell: Callable[[Any, str], None]) -> ArgumentParser:
    """A command that passes its arguments to the function of its name, and tells of the result and of --out."""

    def work(arguments: Namespace) -> Any:
        given = {key: value for key, value in vars(arguments).items() if key not in ("work", "command")}
        return getattr(bs.tomography, name)(**given)

    def command(arguments: Namespace) -> int:
        tell(work(arguments), arguments.out)
        return 0

    return add_workers(add_command(add_parser, name, purpose, command, work))


def add_tomography(parser: ArgumentParser) -> None:
    add_parser = parser.add_subparsers(title="kinds", metavar="KIND", required=True).add_parser
    surface = _add_job(
        add_parser, "surface", "maps of surface-wave velocity from velocities along paths", _tell_surface
    )
    add = surface.add_argument
    add("paths", metavar="PATHS", nargs="+", help="tables, as `measure dispersion` writes them")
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
    add("--wave", choices=("rayleigh", "love"), help="of a table that does not say")
    add("--type", choices=("phase", "group"), help="of a table that does not say")
    add("--columns", metavar="LIST", type=lambda text: text.split(","), help="as in lat1,lon1,lat2,lon2,velocity,skip")

    for name, purpose, example in (
        ("body", "mantle velocity and anisotropy from teleseismic delays and splitting times", "margin"),
        ("waveform", "mantle velocity and Moho depth from long-period multimode waveforms", "continent"),
    ):
        add = _add_job(add_parser, name, purpose, _tell_volume).add_argument
        add("config", metavar="CONFIG", help=f"a TOML file, such as `bayesseis example {example}` writes")
        add("--out", metavar="DIR", default="tomo", help="for model.nc, tables and report.html (default: tomo)")


def _tell_surface(maps: Any, out: str) -> None:
    from bayesseis.tomography.surface.map_file import summary_lines

    show(summary_lines(maps, Path(out).expanduser()), sys.stderr)


def _tell_volume(model: Any, out: str) -> None:
    from bayesseis.cli.table import account_lines
    from bayesseis.results.store.volume_file import Account

    show(["", *account_lines(Account.of(model)), f"Results are in {out}; open report.html there"])


def _tell_resolution(tests: Any, out: str) -> None:
    where = f"The patterns, what is recovered of them and the figures are in {Path(out).expanduser()}."
    show([tests.attrs["summary"], where], sys.stderr)


def add_resolution(add_parser: AddParser) -> None:
    purpose = "checkerboard and spike tests, and the L-curve, of a survey's linear inversion"
    add = _add_job(add_parser, "resolution", purpose, _tell_resolution).add_argument
    add("config", metavar="CONFIG", help="the survey's TOML file")
    add("--out", metavar="DIR", required=True, help="the folder to write to")
    add("--checkerboard", metavar="DEG", type=float, help="the width of a grid's blocks (default: 2 cells)")


def factor(text: str) -> float | str:
    return text if text == "corner" else float(text)
