"""The report of a tomographic model: slices, sections, tests and fits, from its model.nc alone."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bayesseis.report import body_figures, waveform_figures
from bayesseis.report.chart import TRUSTED, key
from bayesseis.report.document import Exhibit, write_document
from bayesseis.report.gallery import in_view, slice_depths, volume_sections
from bayesseis.report.maps import chart_of
from bayesseis.report.plate import scale_for, with_units
from bayesseis.results.estimates import estimate, volume_estimate
from bayesseis.results.store.folder import RunFolder
from bayesseis.results.volume import ANOMALIES, Volume

_TESTS = {
    "checkerboard": "Blocks of ±5 % in velocity, with noise like the data's.",
    "spike": "Isolated bodies that are 5 % fast.",
    "anisotropy_checkerboard": "Blocks of ±5 % in anisotropy, with noise like the data's.",
    "anisotropy_spike": "A sphere of 5 % anisotropy, without noise.",
    "vp_checkerboard": "Blocks of ±5 % in Vp alone, and so in Vp/Vs, with noise like the data's.",
    "harmonic": "Waves of ±5 % in velocity that change sign at 300 km, with noise like the data's.",
    "user": "The model that [tests] names, with noise like the data's.",
}
_IN_TITLES = dict(zip(ANOMALIES, ("Velocity", "Anisotropy", "Vp", "Vp/Vs"), strict=True))
# Figures that an earlier report in the folder may have drawn, and that a new model may lack.
_NOT_ALWAYS = (
    *(name + view for name in ANOMALIES[1:] for view in ("", "_section_west_east", "_section_south_north")),
    *("splitting", "sampling"),
    *(f"test_{test}" for test in _TESTS),
)


def write_volume_report(volume: Volume, page: Path | None = None) -> None:
    if page is None and (folder := RunFolder(volume.path)).report.exists():
        for name in _NOT_ALWAYS:
            folder.figure(name).unlink(missing_ok=True)
    write_document(volume.path, "mantle tomography", volume.account, _exhibits(volume), page)


def _exhibits(volume: Volume) -> Iterator[Exhibit]:
    for name in filter(volume.has, ANOMALIES):
        label = volume_estimate(volume, name).label
        caption = "At several depths, over its standard deviation. What is grey is not resolved."
        title = label[0].upper() + label[1:] if label.isascii() else label
        yield Exhibit(name, title, caption, plot_slices(volume, name))
    for stem, draw in volume_sections(volume):
        name, *view = stem.split("_")
        title = " ".join([_IN_TITLES[name], *view])
        yield Exhibit(stem, title, "Through the middle of what is resolved.", draw())
    yield from (body_figures if volume.is_relative else waveform_figures).exhibits(volume)
    for test, pattern in _TESTS.items():
        if volume.has(f"{test}_dvs_given"):
            title = f"Test: {test.replace('_', ' ').replace('user', 'your model').replace('vp', 'Vp')}"
            caption = f"{pattern} What was given is above, what came back below."
            yield Exhibit(f"test_{test}", title, caption, plot_test(volume, test))


def _abreast(volume: Volume) -> int:
    return int(np.clip(2 + 1.6 * chart_of(volume).aspect, 3, 5))


def plot_slices(volume: Volume, name: str, depths: Sequence[float] | None = None) -> Figure:
    """Depths side by side, each in its own scale of colours and over its standard deviation."""
    chart, whole = chart_of(volume), volume_estimate(volume, name)
    slices = [estimate(volume, name, depth) for depth in depths or slice_depths(volume, name, _abreast(volume))]
    figure, panels = chart.figure(2 * len(slices), len(slices))
    hidden = np.array([each.unconstrained & volume.resolved.any() for each in slices])
    errors = np.where(hidden, np.nan, [each.sd for each in slices])
    error_scale, outlined = scale_for(errors, "uncertainty"), False
    for found, masked, upper, lower in zip(slices, hidden, panels, panels[len(slices) :], strict=False):
        # Noise would fill a scale that is narrower than the errors.
        own = np.nan_to_num([np.abs(found.value[~masked]), 1.645 * found.sd[~masked]])
        reach = max(np.quantile(own[0], 0.99), np.median(own[1]), 0.01) if own.size else 1.0
        scale = scale_for(found.value[~masked], whole.colours, (-reach, reach))
        chart.show(upper, found.value, scale, with_units(whole.label.partition(",")[0], whole.units), masked)
        chart.show(lower, found.sd, error_scale, with_units(whole.error_label, whole.units), masked)
        outlined |= chart.outline(upper, found.trusted)
        upper.set_title(found.label.rpartition(" at ")[2], size=10)
    key(figure, "not resolved" * bool(hidden.any()), others=(TRUSTED,) * outlined)
    return figure


def plot_test(volume: Volume, test: str) -> Figure:
    """Of each quantity that was given. Of one that was not, what leaked into it is in the last column."""
    chart, count = chart_of(volume), _abreast(volume)
    parts = {
        name: [volume.values(f"{test}_{name}_{word}") for word in ("given", "recovered")]
        for name in ANOMALIES
        if volume.has(f"{test}_{name}_given")
    }
    active = [name for name, (given, _) in parts.items() if np.nan_to_num(given).any()]
    columns = []
    for name, (given, found) in parts.items():
        own = max(count - len(parts) + len(active), len(active)) // max(len(active), 1) if name in active else 1
        strength = (np.abs(np.nan_to_num(given if name in active else found)) * in_view(volume)).max(axis=0)
        layers = np.flatnonzero(strength >= (0.3 if name in active else 1) * strength.max())
        evenly = ((np.arange(own) + 0.5) / own * (layers.size - 1)).round().astype(int)
        columns += [(name, layer) for layer in np.unique(layers[evenly])]
    figure, panels = chart.figure(2 * len(columns), len(columns))
    for (name, layer), *pair in zip(columns, panels, panels[len(columns) :], strict=False):
        whole = volume_estimate(volume, name)
        reach = max(float(np.nanmax(np.abs(parts[name][name not in active]))), 0.01)
        masked = whole.unconstrained[:, layer] & volume.resolved.any()
        for axes, values, word in zip(pair, parts[name], ("given", "recovered"), strict=True):
            scale = scale_for(values[:, layer], whole.colours, (-reach, reach))
            chart.show(axes, values[:, layer], scale, f"{whole.label.partition(',')[0]} {word} (%)", masked)
        pair[0].set_title(f"{volume.depths[layer]:g} km", size=10)
    return figure
