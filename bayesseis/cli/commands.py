"""The commands that lead to a run: their arguments, and what they print. Heavy imports wait for the call."""

import shlex
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from bayesseis.cli.output import show

if TYPE_CHECKING:
    from bayesseis.results.run import Run


def add_command(
    add_parser: Callable[..., ArgumentParser], command: Callable[[Namespace], int], purpose: str
) -> ArgumentParser:
    """It has the name of its function, which returns the exit status."""
    parser = add_parser(command.__name__, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
    parser.set_defaults(command=command)
    return parser


def add_survey_commands(add_parser: Callable[..., ArgumentParser]) -> None:
    add = add_command(add_parser, example, "write an example's input files and configuration").add_argument
    add(
        "name",
        metavar="NAME",
        help="oklahoma (stations), basin (a grid), recordings (seismograms), pluton (density), "
        "margin (teleseismic delays) or continent (long-period waveforms)",
    )
    add("directory", metavar="DIR", help="the folder to write it to")

    add = add_command(add_parser, check, "read a survey and show what was understood, inverting nothing").add_argument
    add("config", metavar="CONFIG", help="the survey's TOML file")

    purpose = "invert a survey on all cores, or on all ranks under mpirun; run again, it resumes"
    parser = add_command(add_parser, run, purpose)
    parser.set_defaults(work=invert)
    add = parser.add_argument
    add("config", metavar="CONFIG", help="the survey's TOML file")
    add("--out", metavar="DIR", default="out", help="the run folder (default: out)")
    add("--linear-only", action="store_true", help="stop at the deterministic model")
    add("--workers", metavar="N", type=int, help="processes to use without MPI (default: one a core)")
    add("--max-minutes", metavar="M", type=float, help="save and stop after so much wall time")


def example(arguments: Namespace) -> int:
    from bayesseis.config.reading import command_of
    from bayesseis.examples.catalogue import write_example

    directory = Path(arguments.directory).expanduser()
    config = write_example(arguments.name, directory)
    command = shlex.join(["bayesseis", *command_of(config).split(), str(config), "--out", str(directory / "out")])
    if arguments.name == "recordings":
        command = shlex.join(["sh", str(directory / "run.sh")])
    show([f"Wrote {config} and its data. To invert them:", f"  {command}"])
    return 0


def check(arguments: Namespace) -> int:
    from bayesseis.config.reading import command_of

    command = command_of(arguments.config)
    if command.startswith("tomo"):
        from bayesseis.cli.tomo import check_tomography

        return check_tomography(command, arguments.config)
    if command == "density":
        from bayesseis.cli.density import check_density

        return check_density(arguments.config)
    from bayesseis.survey.check import check_survey

    for paragraph in check_survey(arguments.config):
        show([paragraph])
    return 0


def run(arguments: Namespace) -> int:
    from bayesseis.cli.table import closing_lines

    result = invert(arguments)
    show(closing_lines(result))
    statuses = set(result.summary["status"])
    return 3 if "pending" in statuses else int("failed" in statuses)


def invert(arguments: Namespace) -> "Run":
    from bayesseis.survey.invert import invert as invert_survey

    return invert_survey(
        arguments.config,
        arguments.out,
        linear_only=arguments.linear_only,
        workers=arguments.workers,
        max_minutes=arguments.max_minutes,
    )
