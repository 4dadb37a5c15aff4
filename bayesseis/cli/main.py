"""Arguments and exit status. Imports nothing heavy, so that --help answers at once."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from bayesseis import __version__
from bayesseis._caches import place_font_cache
from bayesseis.cli.commands import add_survey_commands
from bayesseis.cli.density import add_density
from bayesseis.cli.measure import add_envelopes, add_measurements
from bayesseis.cli.results import add_result_commands
from bayesseis.cli.tomo import add_resolution, add_tomography
from bayesseis.errors import InputError
from bayesseis.jobs.launcher import is_first_rank
from bayesseis.jobs.threads import ONE_THREAD


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if "numpy" not in sys.modules:
        os.environ.update(ONE_THREAD)  # or each rank's BLAS would start a thread for every core
    place_font_cache()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not is_first_rank():
        return _assist(argv)
    arguments = _parser().parse_args(argv)
    try:
        status: int = arguments.command(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _complain(error, 2)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as under `| head`; Python would flush again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _complain(error, 1)
    return status


def _assist(argv: Sequence[str] | None) -> int:
    """The part of the ranks after the first: they compute, and leave the talking to it."""
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            arguments = _parser().parse_args(argv)
    except SystemExit:
        return 0  # on any other status a launcher might kill the first rank before it has spoken
    try:
        if "work" in arguments:
            arguments.work(arguments)
    except InputError:
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


def _complain(error: Exception, status: int) -> int:
    from bayesseis.jobs.progress import printable

    print(f"bayesseis: error: {printable(str(error))}", file=sys.stderr, flush=True)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bayesseis",
        description="Joint inversion of receiver functions and surface-wave dispersion, from seismograms on.",
        epilog="Exit status: 0 done, 1 some cell failed, 2 bad input, 3 stopped with cells pending. "
        "To begin: bayesseis example oklahoma demo",
    )
    parser.add_argument("--version", action="version", version=f"bayesseis {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    add_survey_commands(subparsers.add_parser)
    add_result_commands(subparsers.add_parser)
    add_measurements(subparsers.add_parser("measure", help="measure a run's inputs on seismograms"))
    add_tomography(subparsers.add_parser("tomo", help="make maps and mantle models from waves that cross a region"))
    add_density(subparsers.add_parser)
    add_envelopes(subparsers.add_parser)
    add_resolution(subparsers.add_parser)
    return parser
