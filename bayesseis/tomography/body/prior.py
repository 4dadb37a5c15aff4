"""What is expected of the mantle before the data, and which parts of that the data may choose."""

from dataclasses import dataclass, replace

import numpy as np

from bayesseis._types import Floats
from bayesseis.tomography.body.config import FabricSettings, Regularisation


@dataclass(frozen=True)
class Prior:
    """The defaults are where the search starts: an Earth that varies by 1.5 % over some 100 km."""

    damping: float = 0.35
    smoothing: float = 0.15
    vertical_smoothing: float = 1.0  # over the horizontal
    fading: float = 1.0  # by how many times anomalies are weaker 1000 km down
    # Over velocity's. The paper's are 0.75 and 2.5, for an anisotropy that is defined as half of ours.
    anisotropy_damping: float = 0.375
    anisotropy_smoothing: float = 1.25
    anisotropy_vertical_smoothing: float = 1.0
    vp_slope: float = 0.55  # dvp over dvs, where the two go together
    vp_damping: float = 4.0  # of the rest of dvp, over velocity's
    vp_smoothing: float = 4.0
    static_scale: float = 1.0  # of what the stations' static delays are expected to be, beside the crust's doubt
    p_static_scale: float = 1.0


@dataclass(frozen=True)
class Choice:
    """A prior, some of whose fields are left to the data."""

    given: Prior
    free: tuple[str, ...]

    @classmethod
    def of(cls, given: Regularisation, fabric: FabricSettings | None, has_s: bool, has_p: bool) -> "Choice":
        held = {"damping": given.damping, "smoothing": given.smoothing}
        free = ["fading"] * (given.damping is None) + ["vertical_smoothing"] * (given.smoothing is None)
        if fabric:
            held |= {"anisotropy_damping": fabric.damping, "anisotropy_smoothing": fabric.smoothing}
            free += ["anisotropy_vertical_smoothing"] * (fabric.smoothing is None)
        free += [name for name, value in held.items() if value is None]
        free += ["vp_slope", "vp_damping", "vp_smoothing"] * (has_s and has_p)
        free += ["static_scale"] * (has_s and not given.station_delay) + ["p_static_scale"] * has_p
        free = [name for name in free if given.smoothing != 0 or "smoothing" not in name]
        return cls(Prior(**{name: value for name, value in held.items() if value is not None}), tuple(free))

    @property
    def start(self) -> Floats:
        return np.log([getattr(self.given, name) for name in self.free])

    @property
    def spreads(self) -> Floats:
        """Of the logarithms."""
        return np.array([{"vp_slope": 0.5, "fading": 0.7}.get(name, 1.0) for name in self.free])

    def __call__(self, logarithms: Floats) -> Prior:
        return replace(self.given, **dict(zip(self.free, np.exp(logarithms).tolist(), strict=True)))
