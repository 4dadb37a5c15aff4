"""A path's best fit: from several backgrounds and cycles, each followed from low to high frequency."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.reference import moho_of
from bayesseis.tomography.waveform.fit import EARTHLY, GAIN, GAIN_SPREAD, KNOTS, SIZE, SPREADS, Fitting, WaveWindow
from bayesseis.tomography.waveform.long_period import FUNDAMENTAL, Arrivals
from bayesseis.tomography.waveform.path import MOHO_SPREAD, Path, PathColumn

_RUNG, _FIRST_RUNG, _NARROWEST = 1.3, 2.2, 1.5  # ratios of frequency: of rungs, and of a band's ends
_TRIES = 2  # rungs in a row that a window may fail
_SCAN = np.arange(-0.10, 0.08, 0.004)  # changes of the upper mantle's Vs
_UPPER = np.append((KNOTS[:-1] <= 260) / SPREADS[:-1], np.zeros(SIZE - EARTHLY + 1))
_STARTS = 3  # backgrounds that are followed up
_CLEAR = 2.0  # the difference of log probability that decides between two fits
_RELINEARISED = 4
_PULSE = 0.45  # over the half duration: the frequency at which the source's spectrum has halved


class UnfitError(Exception):
    """Its text is the reason."""


@dataclass(frozen=True, eq=False)
class PathFit:
    background: int
    fitting: Fitting  # with the windows that fit
    model: Floats
    least: float = np.inf  # misfit of a window that failed
    doubtful: bool = False  # the record fits about as well upside down

    @property
    def bands(self) -> dict[str, tuple[float, float]]:
        return {window.kind: window.band for window in self.fitting.windows}

    @property
    def gain(self) -> float:
        return float(np.exp(GAIN_SPREAD * self.model[GAIN]))


def _highest(path: Path) -> float:
    return min(path.settings.band[1], _PULSE / max(path.source.half_duration, 1e-9))


def _rungs(path: Path, arrivals: Arrivals) -> list[WaveWindow]:
    """All the windows to try, by their upper corners."""
    settings, record, found = path.settings, path.record, []
    for kind in arrivals.kinds:
        top = _highest(path)
        top = min(top, settings.fundamental_limit) if kind == FUNDAMENTAL else top
        low = record.lowest(arrivals, kind, (settings.band[0], top), settings.min_snr)
        if low is not None and top >= _NARROWEST * low:
            first = min(_FIRST_RUNG * low, top)
            corners = np.geomspace(first, top, 1 + int(np.ceil(np.log(top / first) / np.log(_RUNG) - 0.2))).tolist()
            found += [WaveWindow.of(record, kind, (low, high), arrivals.span(kind, high)) for high in corners]
    return sorted(found, key=lambda window: window.band[1])


def best_fit(path: Path, arrivals: Arrivals) -> tuple[PathFit, PathColumn]:
    """With the model that its waves are of."""
    if _highest(path) < _NARROWEST * path.settings.band[0]:
        raise UnfitError(f"source: a half duration of {path.source.half_duration:g} s is too long for the band")
    if not (windows := _rungs(path, arrivals)):
        raise UnfitError(f"noise: no band is {path.settings.min_snr:g} times above it (min_snr)")
    plain = [path.fitting(PathColumn(table), np.zeros(SIZE)) for table in path.earths.backgrounds]
    first = next((window for window in windows if window.kind == FUNDAMENTAL), windows[0])
    windows = [first, *(window for window in windows if window is not first)]
    starts = sorted(_starts(path, plain, first), key=lambda start: -start[0])
    upright = [fit for _, sign, fit in starts if sign > 0]
    leading = list({fit.background: fit for fit in reversed(upright)}.values())
    chosen = [fit for fit in upright if fit in leading][:_STARTS] + [fit for fit in upright if fit not in leading][:1]
    fits = sorted((_climbed(path, fit, windows) for fit in chosen), key=lambda fit: -_score(path, fit))
    turned = [_climbed(path, fit, windows) for fit in [fit for _, sign, fit in starts if sign < 0][:1]]
    if turned and _score(path, turned[0]) > max([0.0, *(_score(path, fit) for fit in fits)]) + 2 * _CLEAR:
        raise UnfitError("reversed: the record fits far better upside down; check its polarity, clock and units")
    if not fits or not fits[0].bands:
        least = min((fit.least for fit in fits), default=1.0)
        raise UnfitError(
            f"misfit: the least of any window is {least:.2f}, over {path.settings.max_misfit:g} (max_misfit)"
        )
    for rival in (fit for fit in fits[1:] if _score(path, fit) > _score(path, fits[0]) - _CLEAR):
        if abs(_cycles(path, rival, first) - _cycles(path, fits[0], first)) > 0.5:
            raise UnfitError("cycle skip: two models a cycle apart fit as well")
    doubtful = any(_score(path, fit) > _score(path, fits[0]) - _CLEAR for fit in turned)
    return _settled(path, replace(fits[0], doubtful=doubtful), windows)


def _starts(path: Path, plain: list[Fitting], window: WaveWindow) -> Iterator[tuple[float, int, PathFit]]:
    """Each background's best matches as its upper mantle is made slower or faster, with their merits and polarities."""
    for number, fitting in enumerate(plain):
        models = np.outer(_SCAN, _UPPER)
        traces = replace(fitting, windows=[window]).predicted(models)[0]
        sizes = np.linalg.norm(traces, axis=1)
        if not sizes.all():
            raise UnfitError("source: the tensor sends no Rayleigh wave along this path")
        models[:, GAIN] = -np.log(sizes) / GAIN_SPREAD
        for sign in (1, -1):
            alike = sign * traces @ window.data / sizes
            own = replace(fitting, waves=fitting.waves.times(sign))
            padded = np.pad(alike, 1, constant_values=-1)
            for peak in np.flatnonzero((alike >= padded[2:]) & (alike > padded[:-2]) & (alike > 0)):
                merit = -0.5 * window.count * np.log(1.1 - alike[peak] ** 2) - 0.5 * (_SCAN[peak] / 0.04) ** 2
                yield merit - _oddness(path, number), sign, PathFit(number, own, models[peak])


def _oddness(path: Path, background: int) -> float:
    return 0.5 * ((moho_of(path.earths.backgrounds[background]) - moho_of(path.earths.reference)) / MOHO_SPREAD) ** 2


def _climbed(path: Path, fit: PathFit, windows: list[WaveWindow]) -> PathFit:
    """Each window's band is widened for as long as all windows still fit."""
    failures = dict.fromkeys((window.kind for window in windows), 0)
    for window in windows:
        reached = fit.bands.get(window.kind, (0.0, 0.0))[1]
        if window.band[1] <= reached or failures[window.kind] >= _TRIES + (not reached):
            continue
        kept = [own for own in fit.fitting.windows if own.kind != window.kind]
        trial = replace(fit.fitting, windows=sorted([*kept, window], key=lambda own: own.kind))
        model = trial.fitted(fit.model)
        if (worst := float(trial.misfits(model[None]).max())) <= path.settings.max_misfit:
            fit, failures[window.kind] = replace(fit, fitting=trial, model=model), 0
        else:
            fit, failures[window.kind] = replace(fit, least=min(fit.least, worst)), failures[window.kind] + 1
    return fit


def _score(path: Path, fit: PathFit) -> float:
    """The log probability of the fit, over that of the record being noise."""
    if not fit.bands:
        return -np.inf
    counts, misfits = (
        np.array([window.count for window in fit.fitting.windows]),
        fit.fitting.misfits(fit.model[None])[0],
    )
    return float(-0.5 * counts @ np.log(misfits + 0.03) - 0.5 * fit.model @ fit.model - _oddness(path, fit.background))


def _cycles(path: Path, fit: PathFit, window: WaveWindow) -> float:
    """Of the fundamental mode along the path, in the middle of a window's band."""
    middle, modes = 0.5 * sum(window.band), path.modes(PathColumn(path.earths.backgrounds[fit.background]))
    turn = fit.fitting.waves.slopes[np.searchsorted(path.record.frequency, middle), 0] @ fit.model[:EARTHLY]
    return float(
        middle * path.source.distance / np.interp(middle, 1 / modes.period, modes.phase[0]) - turn / (2 * np.pi)
    )


def _settled(path: Path, fit: PathFit, windows: list[WaveWindow]) -> tuple[PathFit, PathColumn]:
    """The modes are found again in the fitted model, until that hardly moves."""
    background = path.earths.backgrounds[fit.background]
    for number in range(_RELINEARISED):
        column = PathColumn.of(background, fit.model)
        fitting = replace(path.fitting(column, fit.model), windows=fit.fitting.windows)
        fit = replace(fit, fitting=fitting, model=fitting.fitted(fit.model))
        fit = _climbed(path, fit, windows) if number == 0 else fit
        fitting = fit.fitting.levelled(fit.model)
        fit = replace(fit, fitting=fitting, model=fitting.fitted(fit.model))
        if np.abs(fit.model[:EARTHLY] - fitting.about).max() < 0.35:
            break
    if (misfits := fit.fitting.misfits(fit.model[None])[0]).max() > 1.5 * path.settings.max_misfit:
        if misfits.size == 1:
            raise UnfitError(f"misfit: it is {misfits[0]:.2f} with its own modes; try other backgrounds")
        return _settled(path, replace(fit, fitting=replace(fitting, windows=[fitting.windows[misfits.argmin()]])), [])
    if not 1 / path.settings.max_gain <= (gain := fit.gain) <= path.settings.max_gain:
        raise UnfitError(
            f"amplitude: the record is {gain:.3g} times the synthetic (max_gain); check response and units"
        )
    return fit, column
