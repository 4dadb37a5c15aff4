"""The numbers of layers weighed against each other, and what a seismologist wants to know of the layers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from bayesseis._types import Floats, Ints
from bayesseis.earth.axes import axis_of, unwrapped
from bayesseis.earth.fabric import NAMES, Fabric
from bayesseis.inversion.anisotropy.inference import LayerDraws
from bayesseis.inversion.anisotropy.posterior import PLUNGING


@dataclass(frozen=True, eq=False)
class Average:
    """Each draw is of one of the `HYPOTHESES`, in proportion to its probability."""

    models: dict[int, LayerDraws]
    probabilities: dict[int, float]
    kinds: Ints
    quantities: dict[str, Floats]
    profile: NDArray[np.float32]  # strength x (cos 2 phi, sin 2 phi): (draw, depth, 2)

    @property
    def of_counts(self) -> dict[int, float]:
        """The probability of each number of layers."""
        plunging = self.probabilities.get(PLUNGING, 0.0)
        return {k: chance + plunging * (k == 1) for k, chance in self.probabilities.items() if k != PLUNGING}


def layer_quantities(fabric: Fabric, times: Floats) -> dict[str, Floats]:
    """Of each layer. `times` are the vertical ones (column, node)."""
    found: dict[str, Floats] = {}
    strengths = fabric.delays / fabric.across(times[..., None])[..., 0]
    for i, name in enumerate(NAMES[fabric.vectors.shape[1]]):
        columns = (
            unwrapped(axis_of(*fabric.vectors[:, i].T)),
            fabric.delays[:, i],
            strengths[:, i],
            *fabric.edges[:, i].T,
        )
        found |= dict(zip((f"{q}_{name}" for q in ("phi", "dt", "strength", "top", "bottom")), columns, strict=True))
    return found


def average(models: Sequence[LayerDraws], times: Floats, depths: Floats, random: np.random.Generator) -> Average:
    """`phi` and `dt` are of the layers' vector sum. Direction, depth and strength are given that there is a layer."""
    by_kind, total = {model.posterior.hypothesis: model for model in models}, len(times)
    # Each number of layers is as likely beforehand, so the two kinds of single layer share its chance.
    odds = {
        k: m.log_evidence - np.log(2) * (m.posterior.count == 1 and PLUNGING in by_kind) for k, m in by_kind.items()
    }
    chances, layered = softmax(list(odds.values())), [kind for kind in by_kind if kind]
    if_any = _in_proportion(layered, softmax([odds[kind] for kind in layered]), total, random)
    kinds = if_any * _in_proportion([0, 1], np.array([none := chances[0] * (0 in by_kind), 1 - none]), total, random)

    quantities: dict[str, Floats] = {}
    net, profile = np.zeros((total, 2)), np.zeros((total, depths.size, 2), np.float32)
    depth, strength = np.empty((2, total))
    for kind, model in by_kind.items():
        fabric, noise = model.posterior.unpack(model.points, np.arange(total))
        for name in model.posterior.noise.free:
            quantities[name] = np.where(kinds == kind, noise[name], quantities.get(name, 0.0))
        if not kind:
            continue
        found = layer_quantities(fabric, times)
        if fabric.axis is not None:
            found = {name.replace("single", "plunging"): own for name, own in found.items()}
            azimuth, plunge = np.degrees(fabric.axis[:2])
            found |= {"plunge": plunge, "plunge_azimuth": 2 * unwrapped(azimuth / 2), "plunge_shape": fabric.axis[2]}
            found["incidence_factor"] = fabric.axis[3]
        quantities |= found
        own, taken, crossing = if_any == kind, kinds == kind, fabric.across(times[..., None])
        depth[own] = np.average(fabric.edges.mean(axis=2), axis=1, weights=fabric.delays)[own]
        strength[own] = (fabric.delays.sum(axis=1) / crossing.sum(axis=(1, 2)))[own]
        inside = (fabric.edges[taken, None, :, 0] <= depths[:, None]) & (
            depths[:, None] < fabric.edges[taken, None, :, 1]
        )
        net[own], profile[taken] = fabric.vectors[own].sum(axis=1), inside @ (fabric.vectors / crossing)[taken]
    phi, dt = unwrapped(axis_of(*net.T)), np.hypot(*net.T) * (kinds > 0)
    whole = {"phi": phi, "dt": dt, "anisotropy_strength": strength, "anisotropy_depth": depth}
    return Average(by_kind, dict(zip(by_kind, chances.tolist(), strict=True)), kinds, whole | quantities, profile)


def _in_proportion(values: Sequence[int], shares: Floats, total: int, random: np.random.Generator) -> Ints:
    places = np.searchsorted(np.cumsum(shares)[:-1], (random.permutation(total) + 0.5) / total)
    return np.asarray(np.array(values)[places])
