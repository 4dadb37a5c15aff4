"""What `tomo waveform` writes and says."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from bayesseis.earth.model import VS
from bayesseis.earth.reference import at_depths, layered, moho_of, with_moho
from bayesseis.io.notes import counted, some
from bayesseis.linear.resolution import AMPLITUDE, semblance
from bayesseis.results.store.volume_file import Account, NodeValues, VolumeResult, as_group, volume_model, write_frame
from bayesseis.tomography.waveform.curves import CurveFit
from bayesseis.tomography.waveform.inputs import WaveformInputs
from bayesseis.tomography.waveform.inversion import Inverted
from bayesseis.tomography.waveform.long_period import FUNDAMENTAL, OVERTONES
from bayesseis.tomography.waveform.tasks import Fitted, Row

TABLES = ("paths.csv", "constraints.csv", "dropped.csv", "dispersion.csv")
_MISFITS = ("misfit_before", "misfit", "misfit_final")
_FIRST = ("event", "station", "distance", "constraints", *_MISFITS, "residual", "weight")
_OF_CURVES = ("lat1", "lon1", "lat2", "lon2", "velocities", "constraints")
_HOLDS = (0.25, 0.5)  # by how much a sampled spread, and its mean in spreads, may differ from the Hessian's
Final = tuple[float, list[list[float]]]


def write_dropped(out: Path, dropped: Sequence[Row]) -> None:
    write_frame(out / TABLES[2], pd.DataFrame(dropped, columns=["event", "station", "distance", "file", "reason"]))


def waveform_result(
    inputs: WaveformInputs,
    fitted: Sequence[Fitted],
    curves: Sequence[CurveFit],
    dropped: Sequence[Row],
    found: Inverted,
    finals: Sequence[Final],
) -> VolumeResult:
    paths = pd.DataFrame([each.row for each in fitted])
    weighed = pd.DataFrame({"residual": found.residuals, "weight": found.weights})
    paths = paths.assign(misfit_final=[final[0] for final in finals]).join(weighed)
    along = pd.DataFrame([[*each.ends, each.velocities, each.values.size] for each in curves], columns=list(_OF_CURVES))
    along = along.join(weighed[len(fitted) :].reset_index(drop=True))
    paths = paths[[*_FIRST, *(name for name in paths if name not in _FIRST)]]
    constraints = pd.DataFrame(
        {"event": each.row["event"], "station": each.row["station"]} | own
        for each in fitted
        for own in each.constraints
    )
    fields = _fields(inputs, found)
    failed = sum(not row["reason"].startswith(("distance", "left out")) for row in dropped)
    cautions = list(_cautions(paths, failed, found, fields))
    account = Account(
        list(_table(paths)), _lead(found, constraints, along, dropped), cautions, inputs.notes.sentences()
    )
    pieces = [
        np.array([np.full(len(own[0]), number), np.full(len(own[0]), window[0] == OVERTONES), *own, last])
        for number, (each, final) in enumerate(zip(fitted, finals, strict=True))
        for window, own, last in zip(each.windows, each.traces, final[1], strict=True)
    ]
    names = "path", "overtones", "time", "observed", "background", "fitted", "final"
    traces = xr.Dataset(
        {name: ("sample", row) for name, row in zip(names, np.hstack(pieces).astype("f4"), strict=True)}
    )
    groups = {"fits": as_group(paths, "number"), "constraints": as_group(constraints, "row")}
    groups |= {"waveforms": traces, "l_curve": found.curve}
    attributes = {"damping": found.damping, "data_scale": found.data_scale, "resolved_unknowns": found.determined}
    attributes |= found.prior
    attributes |= {"variance_reduction": found.variance_reduction, "min_semblance": inputs.tests.min_semblance}
    model = volume_model(found.nets.nodes, fields, account, method="waveform", **attributes, **inputs.provenance)
    tables = {TABLES[0]: paths, TABLES[1]: constraints, TABLES[3]: along if curves else None}
    return VolumeResult(model, layered(inputs.reference), groups, tables)


def _fields(inputs: WaveformInputs, found: Inverted) -> dict[str, NodeValues]:
    nets, nodes, reference, settings, fields = found.nets, found.nets.nodes, inputs.reference, inputs.tests, {}
    about = {"dvs": ("%", "shear velocity over the reference's"), "moho": ("km", "depth of the Moho")}
    about["vertical_delay"] = ("s", "delay of a vertical S wave from 660 km, over the reference's")
    for (name, (units, words)), *parts in zip(
        about.items(), *map(nets.parts, (found.model, found.sd, found.noise)), strict=True
    ):
        fields[name] = NodeValues(parts[0] + moho_of(reference) * (name == "moho"), units, words)
        fields[f"{name}_sd"] = NodeValues(parts[1], units, f"standard deviation of {name}")
        fields[f"{name}_noise"] = NodeValues(parts[2], units, f"the part of {name}_sd that is the data's noise")
    mohos, which = np.unique(fields["moho"].values.round(1), return_inverse=True)
    columns = np.array([at_depths(with_moho(reference, moho), nodes.depths)[VS] for moho in mohos])
    plain = columns[which].T.ravel()
    vs = plain * (1 + 0.01 * fields["dvs"].values)
    fields["vs"] = NodeValues(vs, "km/s", "velocity of vertically polarised shear waves at 1 s")
    fields["vs_sd"] = NodeValues(plain * 0.01 * fields["dvs_sd"].values, "km/s", "standard deviation of vs")
    tests = {name: [nets.parts(each)[0] for each in both] for name, both in found.tests.items()}
    recovery, counts = tests.pop("uniform")[1] / (100 * AMPLITUDE), nets.counts(inputs.model.smoothing)
    for name, both in tests.items():
        for word, values in zip(("given", "recovered"), both, strict=True):
            fields[f"{name}_dvs_{word}"] = NodeValues(values, "%", f"dvs {word} in the test {name}")
    reach = 0.25 * settings.wavelength
    layers = [
        semblance(given, back, partial(nodes.around_on_map, radius=reach))
        for given, back in zip(*(values.reshape(nodes.shape) for values in tests["harmonic"]), strict=True)
    ]
    fields["dvs_semblance"] = NodeValues(np.ravel(layers), "1", "semblance of the harmonic test")
    fields["recovery"] = NodeValues(recovery, "1", "the share of a uniform change of Vs that comes back")
    fields["paths"] = NodeValues(counts, "1", "paths within the smoothing's radius")
    shown = (recovery >= settings.min_recovery) & (np.tile(counts, nodes.depths.size) >= settings.min_paths)
    fields["resolved"] = NodeValues(shown.astype(float), "1", "1 where recovery and paths are at least their limits")
    return fields


def _table(paths: pd.DataFrame) -> Iterator[list[str]]:
    yield ["windows", "paths", "up to", "constraints", "misfit: background", "fitted", "3-D model"]
    tops = paths.reindex(columns=[f"{kind}_high" for kind in (FUNDAMENTAL, OVERTONES)])
    for (fundamental, overtones), own in paths.groupby([column.notna() for _, column in tops.items()]):
        name = "both" if fundamental and overtones else "the fundamental's" if fundamental else "the overtones'"
        highest = " and ".join(f"{1e3 * top:.0f}" for top in tops.loc[own.index].median().dropna())
        misfits = (f"{own[key].median():.2f}" for key in _MISFITS)
        yield [name, f"{len(own):,}", f"{highest} mHz", f"{own['constraints'].sum():,}", *misfits]


def _lead(found: Inverted, constraints: pd.DataFrame, curves: pd.DataFrame, dropped: Sequence[Row]) -> str:
    lead = "Bands and misfits are medians. "
    if dropped:
        kinds = Counter(row["reason"].partition(":")[0] for row in dropped).most_common()
        lead += (
            f"{len(dropped):,} dropped, as dropped.csv tells: {', '.join(f'{count} {kind}' for kind, count in kinds)}. "
        )
    lead += "{:,} knots for Vs and {:,} for the Moho; ".format(*found.nets.sizes)
    lead += f"the data determine about {counted(round(found.determined), 'unknown')}. "
    lead += f"With a damping of {found.damping:.3g} the variance reduction is {found.variance_reduction:.1f} %."
    lead += f" The constraints' errors are scaled by {found.data_scale:.2f}." * (found.data_scale != 1)
    if len(curves):
        lead += f" Dispersion along {counted(len(curves), 'path')} adds {curves['constraints'].sum():,} constraints"
        lead += f", whose errors are scaled by {found.curve_scale:.2f}." if found.curve_scale != 1 else "."
    if "sampled_ratio" in constraints:
        own = constraints.dropna(subset="sampled_ratio")
        holds = ((own["sampled_ratio"] - 1).abs() <= _HOLDS[0]) & (own["sampled_shift"].abs() <= _HOLDS[1])
        lead += f" The Hessian's errors hold for {holds.sum()} of {counted(len(own), 'sampled constraint')}."
    return lead


def _cautions(paths: pd.DataFrame, dropped: int, found: Inverted, fields: dict[str, NodeValues]) -> Iterator[str]:
    if not fields["resolved"].values.any():
        yield f"No node is resolved by {counted(len(paths), 'path')}; use the paths' own models in paths.csv."
    if dropped > len(paths):
        yield "Most paths were dropped; look at the reasons in dropped.csv."
    if (unsure := paths["remark"] != "").mean() > 0.1:
        names = some((paths["event"] + " " + paths["station"])[unsure], 5)
        yield f"The cycle of {counted(int(unsure.sum()), 'path')} is unsure, as it fits upside down too: {names}."
    if (odd := (paths["weight"] < 0.5) | (paths["misfit_final"] > paths["misfit"] + 0.4)).any():
        names = some((paths["event"] + " " + paths["station"])[odd], 5)
        yield f"The model cannot explain {counted(int(odd.sum()), 'path')} ({names}); check clocks and places."
    if not found.settled:
        yield "The choice of damping did not settle; look at the L-curve, and set it yourself."
    if "sampling" in paths and (stuck := paths["sampling"].fillna("").str.startswith("unconverged").sum()):
        yield f"The sampling of {counted(int(stuck), 'path')} did not converge; see paths.csv."
