"""The arguments and the text of `bayesseis density`. Heavy imports wait for the call."""

from argparse import Namespace
from typing import TYPE_CHECKING

import bayesseis as bs
from bayesseis.cli.arguments import AddParser, add_command
from bayesseis.cli.output import show

if TYPE_CHECKING:
    import xarray as xr


def add_density(add_parser: AddParser) -> None:
    purpose = "the crust's density and the Moho's contrast, from gravity and a seismic model"
    add = add_command(add_parser, "density", purpose, _density, _invert, verb="find ").add_argument
    add("config", metavar="CONFIG", help="a TOML file, such as `bayesseis example pluton` writes")
    add("--out", metavar="DIR", default="density", help="for model.nc and report.html (default: density)")


def _invert(arguments: Namespace) -> "xr.Dataset":
    return bs.invert_density(arguments.config, arguments.out)


def _density(arguments: Namespace) -> int:
    from bayesseis.cli.table import aligned
    from bayesseis.density.result import cautions, fit_line, parameter_rows

    model = _invert(arguments)
    table = aligned(parameter_rows(model), "<>>><")
    show(["", *table, "", fit_line(model), *cautions(model), f"Results are in {arguments.out}; open report.html there"])
    return 0
