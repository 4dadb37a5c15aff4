"""The arguments of `bayesseis envelopes`. Heavy imports wait for the call."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from bayesseis.cli.batches import options, tell
from bayesseis.cli.output import show


def add_envelopes(add_parser: Callable[..., ArgumentParser]) -> None:
    purpose = "draw the transverse envelopes that a model predicts, beside those of local earthquakes"
    parser = add_parser("envelopes", help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.")
    parser.set_defaults(command=_envelopes)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a run's folder, or a model file")
    add("files", metavar="FILES", nargs="*", help="seismograms, with any StationXML and QuakeML, or folders of them")
    add("--cell", metavar="NAME", help="of the run, if it has several")
    add("--depth", metavar="KM", type=float, help="of the predicted source (default: the earthquakes' median)")
    add("--depths", metavar=("Z0", "Z1"), nargs=2, type=float, help="km; only earthquakes between these are shown")
    add("--distance", metavar=("X0", "X1"), nargs=2, type=float, help="km (default: the records', or 5 60)")
    add("--band", metavar=("F0", "F1"), nargs=2, type=float, help="Hz (default: by the distances and the sampling)")
    add("--event", metavar=("TIME", "LAT", "LON", "KM"), nargs=4, help="one earthquake, in place of SAC's headers")
    add("--out", metavar="FILE", default="envelopes.png", help="PNG, PDF or SVG (default: envelopes.png)")


def _envelopes(arguments: Namespace) -> int:
    from bayesseis.measure.envelopes.job import EnvelopeSettings, record_section
    from bayesseis.measure.sources import Given

    given = Given(arguments.files, event=arguments.event)
    outcome = record_section(arguments.model, given, options(EnvelopeSettings, arguments), arguments.out)
    tell(outcome.notes, outcome.skipped)
    show(outcome.result)
    return 0
