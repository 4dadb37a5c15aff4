"""The arguments of `bayesseis measure` and `bayesseis envelopes`, which are those of the functions of `measure`."""

import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from bayesseis import measure
from bayesseis.cli.arguments import AddParser, add_command, add_workers, numbers
from bayesseis.cli.output import show

_FILES = "seismograms in any of ObsPy's formats, or folders of them; StationXML and QuakeML may be among them"
_S_DEFAULTS = "--gauss 1 --window -60 40 --distance 55 85 --min-snr 4 --min-fit 60"
_EVENT: dict[str, Any] = {"metavar": ("TIME", "LAT", "LON", "KM"), "nargs": 4}


def add_measurements(parser: ArgumentParser) -> None:
    add_parser = parser.add_subparsers(title="measurements", metavar="KIND", required=True).add_parser

    def add(name: str, purpose: str, **fixed: Any) -> ArgumentParser:
        return add_workers(add_command(add_parser, name, purpose, _measure, partial(_call, name, **fixed)))

    printed = "as a table on standard output"
    _add_rf(add("rf", "P or S receiver functions of teleseismic records, as SAC files", load=False))
    _add_noise(add("noise", "stacked correlations of continuous records, as SAC files", load=False))
    _add_dispersion(add("dispersion", f"group and phase velocity of correlations or earthquakes, {printed}"))
    _add_hv(add("hv", f"H/V of earthquakes' Rayleigh waves at each station, {printed}"))
    _add_delays(add("delays", f"delays of teleseismic S or P waves across an array, {printed}"))
    purpose = f"shear-wave splitting of each record, {printed}"
    _add_splitting(add_command(add_parser, "splitting", purpose, _splitting, verb="measure the "))


def _call(name: str, arguments: Namespace, **fixed: Any) -> Any:
    flags = {key: value for key, value in vars(arguments).items() if not (value in (None, [], "") or callable(value))}
    return getattr(measure, name)(**flags | fixed)


def _measure(arguments: Namespace) -> int:
    result = arguments.work(arguments)
    if not arguments.out:
        from bayesseis.io.tables.writing import print_rounded

        print_rounded(sys.stdout, result.attrs["decimals"], (row._asdict() for row in result.itertuples()))
    return 0


def _add_metadata(parser: ArgumentParser, *, earthquakes: bool = True) -> None:
    add = parser.add_argument_group("metadata, in place of SAC's headers").add_argument
    add("--inventory", metavar="FILE", action="append", help="sensors' places, azimuths and responses, as StationXML")
    add("--no-response", action="store_true", help="leave the inventory's responses in the records")
    if earthquakes:
        add("--catalogue", "--catalog", metavar="FILE", help="earthquakes, as QuakeML")
        add("--event", **_EVENT, help="one earthquake; TIME as 2011-11-07T22:35:27")


def _add_rf(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="*", help=_FILES)
    add("--out", metavar="DIR", required=True, help="the folder to write to; run again, it resumes or adds")
    add("--phase", type=str.upper, choices=("P", "S"), help=f"(default: P). For S the defaults are {_S_DEFAULTS}")
    add("--gauss", metavar="A", type=numbers, action="extend", help="Gaussian widths, as in 1.0,2.5 (default: 2.5)")
    add("--method", choices=("iterative", "waterlevel", "damped"), help="(default: iterative, and damped under water)")
    add("--spikes", metavar="N", type=int, help="the most that the iterative method adds (default: 200)")
    add("--water-level", metavar="C", type=float, help="of the peak power; implies that method (default: 0.001)")
    add("--window", metavar=("T0", "T1"), nargs=2, type=float, help="s about P that are deconvolved (default: -30 100)")
    add("--highpass", metavar="F", type=float, help="Hz; 0 for none (default: 0.01)")
    add("--vp", metavar="V", type=float, help="km/s in the crust, for the H-kappa stack (default: 6.3)")
    add = parser.add_argument_group("selection and quality").add_argument
    add("--distance", metavar=("D0", "D1"), nargs=2, type=float, help="degrees (default: 30 100)")
    add("--min-magnitude", metavar="M", type=float, help="(default: any for files, 5.7 for --fdsn)")
    add("--min-snr", metavar="R", type=float, help="power of P over that of the noise (default: 10)")
    add("--min-fit", metavar="PCT", type=float, help="of the radial's power that is reproduced (default: 85)")
    add("--max-difference", metavar="PCT", type=float, help="in power, from the station's average (default: 300)")
    _add_metadata(parser)
    add = parser.add_argument_group("fetching, in place of FILES").add_argument
    add("--fdsn", metavar="SERVICE", help="a data centre's name in ObsPy, or its address")
    add("--stations", metavar="NET.STA", type=lambda text: text.split(","), help="as in IU.ULN,TA.M3*")
    add("--dates", metavar=("FIRST", "LAST"), nargs=2, help="as in 2011-01-01 2012-01-01")
    add("--channels", metavar="CODE", help="(default: BH?)")
    add("--fdsn-events", metavar="SERVICE", help="for the catalogue, if it is another")


def _add_noise(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="+", help=_FILES.replace(" and QuakeML", ""))
    add("--out", metavar="DIR", required=True, help="the folder to write to; run again, it resumes")
    add("--band", metavar=("F0", "F1"), nargs=2, type=float, help="Hz that are whitened (default: 0.01 0.4)")
    add("--window", metavar="S", type=float, help="of each correlation (default: 36 longest periods, 3600 s)")
    add("--max-lag", metavar="S", type=float, help="(default: 10 longest periods, 1000 s, or a third of --window)")
    add("--normalise", choices=("running", "onebit", "none"), help="in time (default: running, the absolute mean)")
    add("--no-whitening", action="store_true", help="keep the spectrum's shape")
    add("--vertical", action="store_true", help="ZZ only (default: RR and TT too, where there are horizontals)")
    add("--max-distance", metavar="KM", type=float, help="between the stations of a pair (default: any)")
    _add_metadata(parser, earthquakes=False)


def _add_dispersion(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="+", help="correlations in SAC, or earthquakes' " + _FILES)
    add("--periods", metavar="LIST", type=numbers, required=True, help="s, as in 10,15,20, or 10:40:5 for a range")
    add("--out", metavar="DIR", help="write paths.csv and rejected.csv here instead; run again, it resumes")
    add("--figures", metavar="DIR", help="write each record's period-velocity picture here")
    add("--reference", metavar="FILE", help="phase velocities, or a model, to settle the cycle (default: a continent)")
    add("--source", choices=("correlation", "green", "earthquake"), help="what the files hold (default: by headers)")
    add("--wave", choices=("rayleigh", "love"), help="(default: by the component)")
    add("--side", choices=("both", "causal", "acausal"), help="of a correlation (default: both, summed)")
    add("--velocities", metavar=("V0", "V1"), nargs=2, type=float, help="group velocities searched (default: 1.5 5)")
    add(
        "--alpha", metavar="A", type=float, help="the filters' narrowness (default: grows with the wavelengths spanned)"
    )
    add("--min-snr", metavar="R", type=float, help="the envelope's peak over the noise's r.m.s. (default: 7)")
    add("--min-wavelengths", metavar="N", type=float, help="that a path must span (default: 3)")
    _add_metadata(parser)


def _add_hv(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="+", help="earthquakes' " + _FILES)
    add("--periods", metavar="LIST", type=numbers, required=True, help="s, as in 10,15,20, or 10:40:5 for a range")
    add("--out", metavar="DIR", help="write hv.csv and records.csv here instead; run again, it resumes")
    add("--velocities", metavar=("V0", "V1"), nargs=2, type=float, help="group velocities searched (default: 2 4.2)")
    add("--min-snr", metavar="R", type=float, help="each envelope's peak over the noise's r.m.s. (default: 7)")
    add("--min-correlation", metavar="C", type=float, help="of the radial with the shifted vertical (default: 0.9)")
    add("--min-wavelengths", metavar="N", type=float, help="from the source (default: 3)")
    _add_metadata(parser)


def _phases(text: str) -> list[str]:
    return text.upper().replace(" ", "").split(",")


def _add_delays(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="+", help=_FILES)
    add("--phase", type=_phases, action="extend", help="of S,SKS,SKKS,PKS (the default), or of P,PKIKP")
    add("--axis", metavar="DEG", type=float, help="measure delays along and across it, and splitting times")
    add("--component", type=str.upper, choices=("R", "T"), help="without --axis (default: T for S, R for the others)")
    add("--band", metavar=("F0", "F1"), nargs=2, type=float, help="Hz (default: 0.03 0.125, and 0.25 1 for P)")
    add("--window", metavar=("T0", "T1"), nargs=2, type=float, help="s about the arrival (default: about its peak)")
    add("--max-shift", metavar="S", type=float, help="the greatest delay (default: 8, and 4 for P)")
    add("--out", metavar="DIR", help="write delays.csv and rejected.csv here instead; run again, it resumes")
    add("--figures", metavar="DIR", help="draw each wave here, before and after it is aligned")
    add = parser.add_argument_group("selection and quality").add_argument
    add("--distance", metavar=("D0", "D1"), nargs=2, type=float, help="degrees (default: 30 151)")
    add("--min-snr", metavar="R", type=float, help="of r.m.s. amplitudes (default: 2.8, and 2 on the sea floor)")
    add("--min-correlation", metavar="C", type=float, help="with the stack (default: 0.55, and 0.4 on the sea floor)")
    add("--min-separation", metavar="S", type=float, help="from another phase (default: 10)")
    add("--max-ellipticity", metavar="E", type=float, help="of the stack, with --axis (default: 0.33)")
    add("--min-stations", metavar="N", type=int, help="of a wave (default: 3)")
    _add_metadata(parser)


def _add_splitting(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("files", metavar="FILES", nargs="+", help="seismograms in SAC, miniSEED or another of ObsPy's formats")
    add("--window", metavar=("T0", "T1"), nargs=2, type=float, help="s on the SAC time axis (default: predicted)")
    add("--band", metavar=("F0", "F1"), nargs=2, type=float, help="Hz (default: 0.02 0.15)")
    add("--phase", help="the phase in the window (default, if it is predicted: SKS)")
    add(
        "--method", choices=("eigenvalue", "energy", "correlation"), help="which gives phi and dt (default: eigenvalue)"
    )
    add("--max-delay", metavar="S", type=float, help="the greatest delay tried (default: 4)")
    add("--figures", metavar="DIR", help="write a diagnostic figure of each measurement here")
    add = parser.add_argument_group("geometry, in place of SAC's headers").add_argument
    add("--catalogue", "--catalog", metavar="FILE", help="earthquakes, as QuakeML")
    add("--inventory", metavar="FILE", help="places, azimuths and gains of the sensors, as StationXML")
    add("--event", **_EVENT, help="one earthquake; TIME as 2018-08-28T22:35:13")
    add("--station", metavar=("LAT", "LON"), nargs=2, type=float, help="one station's place")
    add("--back-azimuth", metavar="DEG", type=float, help="of one record")


def _splitting(arguments: Namespace) -> int:
    from bayesseis.measure.splitting.job import as_csv

    print(as_csv(_call("splitting", arguments)), end="")
    return 0


def add_envelopes(add_parser: AddParser) -> None:
    purpose = "draw the transverse envelopes that a model predicts, beside those of local earthquakes"
    add = add_command(add_parser, "envelopes", purpose, _envelopes).add_argument
    add("model", metavar="MODEL", help="a run's folder, or a model file")
    add("files", metavar="FILES", nargs="*", help="seismograms, with any StationXML and QuakeML, or folders of them")
    add("--cell", metavar="NAME", help="of the run, if it has several")
    add("--depth", metavar="KM", type=float, help="of the predicted source (default: the earthquakes' median)")
    add("--depths", metavar=("Z0", "Z1"), nargs=2, type=float, help="km; only earthquakes between these are shown")
    add("--distance", metavar=("X0", "X1"), nargs=2, type=float, help="km (default: the records', or 5 60)")
    add("--band", metavar=("F0", "F1"), nargs=2, type=float, help="Hz (default: by the distances and the sampling)")
    add("--event", **_EVENT, help="one earthquake, in place of SAC's headers")
    add("--out", metavar="FILE", default="envelopes.png", help="PNG, PDF or SVG (default: envelopes.png)")


def _envelopes(arguments: Namespace) -> int:
    from bayesseis.io.notes import counted

    stream = _call("envelopes", arguments, out=arguments.out)
    records, (low, high) = counted(sum(not trace.stats.predicted for trace in stream), "record"), stream.attrs["band"]
    show([f"Wrote {arguments.out}: {records} at {low:g} to {high:g} Hz."])
    return 0
