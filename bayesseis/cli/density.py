"""The arguments and the text of `bayesseis density`. Heavy imports wait for the call."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING

import bayesseis as bs
from bayesseis.cli.output import show

if TYPE_CHECKING:
    import xarray as xr


def add_density(add_parser: Callable[..., ArgumentParser]) -> None:
    purpose = "the crust's density and the Moho's contrast, from gravity and a seismic model"
    parser = add_parser("density", help=purpose, description=f"Find {purpose}.")
    parser.set_defaults(work=_invert, command=_density)
    parser.add_argument("config", metavar="CONFIG", help="a TOML file, such as `bayesseis example pluton` writes")
    parser.add_argument(
        "--out", metavar="DIR", default="density", help="for model.nc and report.html (default: density)"
    )


def _invert(arguments: Namespace) -> "xr.Dataset":
    return bs.invert_density(arguments.config, arguments.out)


def _density(arguments: Namespace) -> int:
    from bayesseis.cli.table import aligned
    from bayesseis.density.result import cautions, fit_line, parameter_rows

    model = _invert(arguments)
    table = aligned(parameter_rows(model), "<>>><")
    show(["", *table, "", fit_line(model), *cautions(model), f"Results are in {arguments.out}; open report.html there"])
    return 0


def check_density(config: str) -> int:
    from bayesseis.density.inputs import load_inputs

    inputs = load_inputs(config)
    (rows, columns), plane = inputs.grid.shape, inputs.observer.plane
    lines = [f"{rows} x {columns} cells, of which {inputs.fitted.sum():,} are fitted"]
    lines += [f"with their margins, {plane.shape[0]} x {plane.shape[1]} of {plane.spacing:.3g} km on the map"]
    show([*lines, *(f"note: {note}" for note in inputs.notes.sentences()), "Ready for `bayesseis density`."])
    return 0
