"""The commands that lead to a run: their arguments, and what they print. Heavy imports wait for the call."""

import shlex
from argparse import Namespace
from collections.abc import Iterator
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import bayesseis as bs
from bayesseis.cli.arguments import AddParser, add_command, add_workers
from bayesseis.cli.output import show
from bayesseis.errors import InputError

if TYPE_CHECKING:
    from bayesseis.results.run import Run


def add_survey_commands(add_parser: AddParser) -> None:
    add = add_command(add_parser, "example", "write an example's input files and configuration", example).add_argument
    add(
        "name",
        metavar="NAME",
        help="synthetic: oklahoma (stations), basin (a grid), recordings (seismograms), pluton (density), "
        "margin (teleseismic delays) or continent (long-period waveforms). Real, and downloaded: snu, z16a or h55a "
        "(stations), splitting (BFO and KEF), cascadia (delays), turkey or illapel (waveforms)",
    )
    add("directory", metavar="DIR", help="the folder to write it to")

    purpose = "read a survey and show what was understood, inverting nothing"
    add = add_command(add_parser, "check", purpose, check).add_argument
    add("config", metavar="CONFIG", help="the survey's TOML file")
    add("--plot", action="store_true", help="draw Earths from the prior, with their predictions over the data")
    add("--out", metavar="FOLDER", default="prior", help="for those figures (default: prior)")

    purpose = "invert a survey on all cores, or on all ranks under mpirun; run again, it resumes"
    parser = add_command(add_parser, "run", purpose, run, invert)
    add = parser.add_argument
    add("config", metavar="CONFIG", help="the survey's TOML file")
    add("--out", metavar="DIR", default="out", help="the run folder (default: out)")
    add("--linear-only", action="store_true", help="stop at the deterministic model")
    add_workers(parser)
    add("--max-minutes", metavar="M", type=float, help="save and stop after so much wall time")


def example(arguments: Namespace) -> int:
    from bayesseis.config.reading import command_of

    directory = Path(arguments.directory).expanduser()
    config = bs.example(arguments.name, directory)
    about = takewhile(lambda line: line.startswith("#"), config.read_text(encoding="utf-8").splitlines())
    command = shlex.join(["bayesseis", *command_of(config).split(), str(config), "--out", str(directory / "out")])
    if arguments.name == "recordings":
        command = shlex.join(["sh", str(directory / "run.sh")])
    show([*(line[2:] for line in about), f"Wrote {config} and its data. To invert them:", f"  {command}"])
    return 0


def check(arguments: Namespace) -> int:
    for paragraph in _understood(arguments.config, Path(arguments.out).expanduser() if arguments.plot else None):
        show([paragraph])
    return 0


def _understood(config: str, figures: Path | None) -> Iterator[str]:
    """The inputs of `tomo body` are read by tomography/body/inputs, and so on for each command but `run`."""
    from bayesseis.config.reading import command_of

    if (command := command_of(config)) == "run":
        from bayesseis.survey.check import check_survey
        from bayesseis.survey.invert import checked_survey

        yield from check_survey(survey := checked_survey(config))
        if figures:
            from bayesseis.survey.preview import write_priors

            yield from (f"Wrote {path}" for path in write_priors(survey, figures))
        return
    if figures:
        raise InputError(f"--plot draws a survey's prior, and {config} is for `bayesseis {command}`; leave it out")
    inputs = import_module(f"bayesseis.{command.replace('tomo ', 'tomography.')}.inputs").load_inputs(config)
    notes = (f"note: {note}" for note in inputs.notes.sentences())
    yield from [*inputs.described(), *notes, f"Ready for `bayesseis {command}`."]


def run(arguments: Namespace) -> int:
    from bayesseis.cli.table import closing_lines

    result = invert(arguments)
    show(closing_lines(result))
    statuses = set(result.summary["status"])
    return 3 if "pending" in statuses else int("failed" in statuses)


def invert(arguments: Namespace) -> "Run":
    given = {name: getattr(arguments, name) for name in ("linear_only", "workers", "max_minutes")}
    return bs.invert(arguments.config, arguments.out, **given)
