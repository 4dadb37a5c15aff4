"""Reasons to distrust a posterior even though its chains agree."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import chdtrc

from bayesseis._types import Floats
from bayesseis.inversion.inference import Inference
from bayesseis.inversion.posterior import Posterior
from bayesseis.parameterisation.layers import COUNT
from bayesseis.parameterisation.recipe import Recipe
from bayesseis.sampling.optima import Part, climb, scan
from bayesseis.targets.dataset import HIGH_NOISE
from bayesseis.targets.target import SeriesTarget

_LEAST_MODE = 0.05  # weight
_VALLEY = 0.5  # two peaks are modes if the density between them falls to this share of the lower one
_PILE = 0.1  # share of the draws within a quarter of their sd of a bound; it is 0.12 for a half-normal
_NARROWED = 0.7  # of the prior's sd; a wider posterior has the prior's shape at the bounds, not the data's
_LOOSE_MOHO = 15.0  # km, width of the 90 % interval
# The chance of so large a disagreement must be under this. The chi-squared law holds only roughly, and least for a
# single curve, whose few errors are correlated in ways that nobody states.
_CONFLICT_OF_TYPE, _CONFLICT_OF_CURVE = 1e-4, 1e-6
_ONLY_TOLD = "no data of its own on velocity: this is what its neighbours say"
_UNHEARD = "its first pass failed (see run.log), so neither its neighbours nor the gravity know of its data"


def cautions(posterior: Posterior, inference: Inference) -> list[str]:
    """Short sentences; none for a cell with no data, whose result is the prior."""
    if not posterior.series:
        return [_ONLY_TOLD if posterior.tie else "no data: this is the prior"]
    draws = {name: values.ravel() for name, values in inference.parameters.items()}
    standard = np.random.default_rng(0).standard_normal((2000, posterior.dimension))
    prior = posterior.prior.named(posterior.prior.parameters(standard))
    if not draws.keys() <= prior.keys():
        prior |= Recipe(posterior.model, posterior.prior.priors).draw_prior(2000)[1]
    some = posterior.unpack(inference.some(128))
    return [
        *([_UNHEARD] if posterior.tie and not posterior.tie.is_heard else []),
        *(_of_moho(draws["moho"], prior["moho"]) if "moho" in draws else ()),
        *posterior.model.cautions(inference.parameters, inference.vs),
        *_piles(posterior, draws, prior),
        *misfitted(draws),
        *(caution for target in posterior.targets for caution in target.cautions(*some)),
        *_conflicts(posterior, inference),
    ]


def _of_moho(draws: Floats, prior: Floats) -> Iterator[str]:
    width, prior_width = (np.ptp(np.quantile(depths, [0.05, 0.95])) for depths in (draws, prior))
    if len(modes := moho_modes(draws)) > 1:
        yield f"{len(modes)} Moho depths fit: {describe_modes(modes)}"
    elif width > min(_LOOSE_MOHO, 0.8 * prior_width):
        yield f"the data do not constrain the Moho: its interval is {width:.1f} km wide, the prior's {prior_width:.1f}"


def misfitted(draws: Mapping[str, Floats]) -> list[str]:
    scales = {name[6:]: np.median(values) for name, values in draws.items() if name.startswith("noise_")}
    return [
        f"{name} is misfitted by {scale:.1f} times its errors" for name, scale in scales.items() if scale > HIGH_NOISE
    ]


def moho_modes(draws: Floats) -> list[tuple[float, float]]:
    """Median depth and weight of each separate mode, the heaviest first."""
    from scipy.signal import find_peaks  # slow to import, and not needed until a cell ends

    draws = np.sort(draws.ravel())
    spread = np.ptp(np.quantile(draws, [0.02, 0.98]))
    bandwidth = max(spread / 25, 0.3)  # km; wide enough that 400 independent draws raise no false peak
    edges = np.arange(draws[0] - 4 * bandwidth, draws[-1] + 4 * bandwidth, bandwidth / 4)
    density = gaussian_filter1d(np.histogram(draws, edges)[0].astype(float), 4)
    peaks, shape = find_peaks(density, prominence=0)
    peaks = peaks[shape["prominences"] >= (1 - _VALLEY) * density[peaks]]
    while True:
        valleys = [edges[a + np.argmin(density[a:b])] for a, b in zip(peaks[:-1], peaks[1:], strict=True)]  # noqa: RUF007
        parts = np.split(draws, np.searchsorted(draws, valleys))
        lightest = int(np.argmin([part.size for part in parts]))
        if parts[lightest].size >= _LEAST_MODE * draws.size:
            return sorted(((float(np.median(part)), part.size / draws.size) for part in parts), key=lambda m: -m[1])
        peaks = np.delete(peaks, lightest)


def describe_modes(modes: Sequence[tuple[float, float]]) -> str:
    return ", ".join(f"{depth:.1f} km ({100 * weight:.0f} %)" for depth, weight in modes)


def _piles(posterior: Posterior, draws: dict[str, Floats], prior_draws: dict[str, Floats]) -> Iterator[str]:
    passing = posterior.model.passing(posterior.prior)
    for name in posterior.prior.free:
        prior = posterior.prior.priors[name]
        scaled = np.log if prior.log else np.asarray
        if name in passing or name.endswith("_present") or name == COUNT:
            continue
        values, before = (
            scaled(each[name][each[name] > 0] if prior.absent else each[name]) for each in (draws, prior_draws)
        )
        if values.size < 0.5 * draws[name].size or values.std() > _NARROWED * before.std():
            continue
        for side, bound, natural in (
            ("lower", prior.low, prior.low <= prior.rests[0]),
            ("upper", prior.high, prior.high >= prior.rests[1]),
        ):
            share = np.mean(np.abs(values - scaled(bound)) < 0.25 * values.std())
            if share > _PILE and not natural:
                yield f"{name} is piled on its {side} bound, {bound:g}"


def _conflicts(posterior: Posterior, inference: Inference) -> list[str]:
    """The data type, or curve, whose fit suffers most from the rest, if that is more than chance.

    Twice the log likelihood gained by fitting two parts apart is chi-squared, with as many degrees of freedom as there
    are parameters that both constrain (Raveri and Hu 2019).
    """
    targets = posterior.series
    families = list(dict.fromkeys(p.data.family for p in targets))
    parts = {family: [p for p in targets if p.data.family == family] for family in families[len(families) < 3 :]}
    parts |= {p.data.name: [p] for p in targets if p.data.name not in families and len(targets) > 1}
    if not parts:
        return []
    points = inference.samples.points.reshape(-1, posterior.dimension)
    best = points[np.argmax(inference.samples.log_density)]
    # A free roughness would grow until the crust fitted each part's noise, which no chi-squared law allows for.
    moving = np.array([name != "crust_roughness" for name in posterior.prior.free])
    best = np.where(moving, best, np.median(points, axis=0))

    def fit(part: Sequence[SeriesTarget], starts: Sequence[Floats]) -> tuple[float, float, Floats]:
        free = Part(posterior.only(part), best, moving)
        top = max((climb(free.misfits, start[moving], 15) for start in starts), key=lambda found: found.log_density)
        constrained = free.dimension - np.trace(np.linalg.inv(top.precision))
        return float(free.log_likelihood(top.point[None])[0]), float(constrained), free.whole(top.point[None])[0]

    joint, joint_count, centre = fit(targets, [best])
    chances = {}
    for name, part in parts.items():
        starts = [centre]
        if name in families:  # on its own it may prefer quite another crust
            alone, plain = posterior.only(part), np.zeros(posterior.dimension)
            starts += [
                *scan(alone, plain, ("moho", "vpvs"), np.random.default_rng(0)),
                *(o.point for o in inference.optima[1:3]),
            ]
        (one, count, _), (rest, rest_count, _) = (
            fit(part, starts),
            fit([p for p in targets if p not in part], starts),
        )
        chances[name] = chdtrc(max(count + rest_count - joint_count, 1.0), max(2 * (one + rest - joint), 0.0))
        chances[name] /= _CONFLICT_OF_TYPE if name in families else _CONFLICT_OF_CURVE
    worst = min(chances, key=lambda name: chances[name])
    return [f"{worst} disagrees with the other data"] if chances[worst] < 1 else []
