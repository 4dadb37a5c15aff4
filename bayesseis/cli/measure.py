"""`bayesseis measure`: its arguments, and a table on standard output. Heavy imports wait for the call."""

import sys
from argparse import ArgumentParser, Namespace


def add_measurements(parser: ArgumentParser) -> None:
    kinds = parser.add_subparsers(title="measurements", metavar="KIND", required=True)
    purpose = "shear-wave splitting of each record, as a table on standard output"
    splitting = kinds.add_parser("splitting", help=purpose, description=f"Measure the {purpose}.")
    splitting.set_defaults(command=measure_splitting)
    add = splitting.add_argument
    add("files", metavar="FILES", nargs="+", help="seismograms in SAC, miniSEED or another of ObsPy's formats")
    add("--window", metavar=("T0", "T1"), nargs=2, type=float, help="s on the SAC time axis (default: predicted)")
    add("--band", metavar=("F0", "F1"), nargs=2, type=float, default=(0.02, 0.15), help="Hz (default: 0.02 0.15)")
    add("--phase", help="the phase in the window (default, if it is predicted: SKS)")
    methods = ("eigenvalue", "energy", "correlation")
    add("--method", choices=methods, default=methods[0], help="which gives phi and dt (default: eigenvalue)")
    add("--max-delay", metavar="S", type=float, default=4.0, help="the greatest delay tried (default: 4)")
    add("--figures", metavar="DIR", help="write a diagnostic figure of each measurement here")
    add = splitting.add_argument_group("geometry, in place of SAC's headers").add_argument
    add("--catalogue", metavar="FILE", help="earthquakes, as QuakeML")
    add("--inventory", metavar="FILE", help="places, azimuths and gains of the sensors, as StationXML")
    add("--event", metavar=("TIME", "LAT", "LON", "KM"), nargs=4, help="one earthquake; TIME as 2018-08-28T22:35:13")
    add("--station", metavar=("LAT", "LON"), nargs=2, type=float, help="one station's place")
    add("--back-azimuth", metavar="DEG", type=float, help="of one record")


def measure_splitting(arguments: Namespace) -> int:
    from bayesseis import measuring
    from bayesseis.survey.progress import printable

    table = measuring.measure_splitting(**{key: value for key, value in vars(arguments).items() if key != "command"})
    for kind, lines in (("note", table.attrs["notes"]), ("skipped", table.attrs["skipped"])):
        for line in lines:
            print(f"{kind}: {printable(line)}", file=sys.stderr)
    print(measuring.as_csv(table), end="")
    return 0
