"""Arguments and exit status. Imports nothing heavy, so that --help answers at once."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from bayesseis import __version__
from bayesseis.cli import commands
from bayesseis.cli.density import add_density
from bayesseis.cli.envelopes import add_envelopes
from bayesseis.cli.measure import add_measurements
from bayesseis.cli.results import add_result_commands
from bayesseis.cli.tomo import add_resolution, add_tomography
from bayesseis.errors import InputError
from bayesseis.jobs.launcher import is_first_rank
from bayesseis.jobs.threads import ONE_THREAD


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if "numpy" not in sys.modules:
        os.environ.update(ONE_THREAD)  # or each rank's BLAS would start a thread for every core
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

    def add(name: str, purpose: str) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
        subparser.set_defaults(command=getattr(commands, name))
        return subparser

    example = add("example", "write an example's input files and configuration")
    example.add_argument(
        "name",
        metavar="NAME",
        help="oklahoma (stations), basin (a grid), recordings (seismograms), pluton (density), "
        "margin (teleseismic delays) or continent (long-period waveforms)",
    )
    example.add_argument("directory", metavar="DIR", help="the folder to write it to")

    check = add("check", "read a survey and show what was understood, inverting nothing")
    check.add_argument("config", metavar="CONFIG", help="the survey's TOML file")

    run = add("run", "invert a survey on all cores, or on all ranks under mpirun; run again, it resumes")
    run.set_defaults(work=commands.invert)
    run.add_argument("config", metavar="CONFIG", help="the survey's TOML file")
    run.add_argument("--out", metavar="DIR", default="out", help="the run folder (default: out)")
    run.add_argument("--linear-only", action="store_true", help="stop at the deterministic model")
    run.add_argument("--workers", metavar="N", type=int, help="processes to use without MPI (default: one a core)")
    run.add_argument("--max-minutes", metavar="M", type=float, help="save and stop after so much wall time")

    status = add("status", "show how far a run has come, and its results so far")
    status.add_argument("directory", metavar="DIR", help="the run folder")

    add_result_commands(subparsers.add_parser)
    add_measurements(subparsers.add_parser("measure", help="measure a run's inputs on seismograms"))
    add_tomography(subparsers.add_parser("tomo", help="make maps and mantle models from waves that cross a region"))
    add_density(subparsers.add_parser)
    add_envelopes(subparsers.add_parser)
    add_resolution(subparsers.add_parser)
    return parser
