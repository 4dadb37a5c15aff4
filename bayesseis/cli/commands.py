"""One function a command, returning its exit status. Each imports what it needs when it is called."""

import shlex
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from bayesseis.cli.output import show

if TYPE_CHECKING:
    from bayesseis.results.run import Run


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
    from bayesseis.survey.api import checked_survey
    from bayesseis.survey.describe import describe_cell, describe_region
    from bayesseis.survey.load import GRID

    command = command_of(arguments.config)
    if command.startswith("tomo"):
        from bayesseis.cli.tomo import check_tomography

        return check_tomography(command, arguments.config)
    if command == "density":
        from bayesseis.cli.density import check_density

        return check_density(arguments.config)
    survey = checked_survey(arguments.config)
    for cell in survey.cells:
        lines = [*describe_cell(cell), *(f"note: {note}" for note in survey.notes.get(cell.name, ()))]
        show([f"{cell.name} (lat {cell.lat:g}, lon {cell.lon:g})", *(f"  {line}" for line in lines), ""])
    if survey.region:
        lines = [*describe_region(survey.region), *(f"note: {note}" for note in survey.notes[GRID])]
        show([GRID, *(f"  {line}" for line in lines), ""])
    count = len(survey.all_cells)
    show([f"{count} cell{'s' * (count != 1)}, seed {survey.seed}: ready to run."])
    return 0


def run(arguments: Namespace) -> int:
    from bayesseis.cli.table import summary_lines

    result = invert(arguments)
    failed = bool((result.summary["status"] == "failed").any())
    advice = "; see run.log there" if failed else "; open report.html there" * (result.path / "report.html").exists()
    show(["", *summary_lines(result.summary), f"Results are in {result.path}{advice}"])
    return 3 if (result.summary["status"] == "pending").any() else int(failed)


def status(arguments: Namespace) -> int:
    from bayesseis.cli.table import account_lines, summary_lines
    from bayesseis.jobs.progress import last_logged
    from bayesseis.results.opening import open_run
    from bayesseis.results.store.folder import RunFolder
    from bayesseis.results.volume import Volume

    result = open_run(arguments.directory)
    if isinstance(result, Volume):
        show(account_lines(result.account))
        return 0
    show(summary_lines(result.summary))
    if (result.summary["status"] == "pending").any():
        show([f"Not finished. Last in run.log: {last_logged(RunFolder(result.path).log)}"])
    return 0


def invert(arguments: Namespace) -> "Run":
    from bayesseis.survey import api

    return api.invert(
        arguments.config,
        arguments.out,
        linear_only=arguments.linear_only,
        workers=arguments.workers,
        max_minutes=arguments.max_minutes,
    )
