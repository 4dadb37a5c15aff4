"""The convergence test."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

import numpy as np

from bayesseis._types import Floats

TAIL_CHECKED = ("moho", "vpvs")  # their 5 and 95 % quantiles are published, so these need an ESS too


@dataclass(frozen=True)
class Diagnosis:
    """The worst R-hat and ESS, and the quantities that have them."""

    rhat: float = 1.0
    ess: float = np.inf
    rhat_of: str = ""
    ess_of: str = ""

    def shortfall(self, rhat: float, ess: float) -> str:
        """Why the test fails; empty if it passes."""
        reasons = []
        if self.rhat > rhat:
            reasons.append(f"R-hat of {self.rhat_of} is {self.rhat:.3f}, above {rhat:g}")
        if self.ess < ess:
            reasons.append(f"ESS of {self.ess_of} is {self.ess:.0f}, below {ess:g}")
        return "; ".join(reasons)


def by_chain(draws: Floats) -> Floats:
    """(step, ensemble, walker, ...) to (chain, draw, ...), walker after walker.

    Interleaved, neighbouring draws would come from different walkers and look independent, and ESS would be inflated.
    """
    return np.moveaxis(draws, 0, 2).reshape(draws.shape[1], -1, *draws.shape[3:])


def diagnose(quantities: Mapping[str, Floats], worst: Diagnosis | None = None) -> Diagnosis:
    """ArviZ's rank-normalised split R-hat and bulk ESS of arrays (chain, draw), folded into the worst so far."""
    arviz = import_arviz()
    worst = worst or Diagnosis()
    for name, draws in quantities.items():
        if np.ptp(draws) == 0:
            continue
        with np.errstate(all="ignore"):
            rhat, ess = float(arviz.rhat(draws)), float(arviz.ess(draws, method="bulk"))
            if name in TAIL_CHECKED:
                ess = min(ess, float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))))
        if not rhat <= worst.rhat:
            worst = Diagnosis(np.inf if np.isnan(rhat) else rhat, worst.ess, name, worst.ess_of)
        if not ess >= worst.ess:
            worst = Diagnosis(worst.rhat, 0.0 if np.isnan(ess) else ess, worst.rhat_of, name)
    return worst


def walker_ess(draws: Floats) -> Floats:
    """A quick ESS of each coordinate of (step, walker, coordinate), from the scatter of the walkers' means."""
    between = draws.mean(axis=0).var(axis=0, ddof=1)
    return draws.shape[1] * draws.var(axis=(0, 1)) / np.maximum(between, 1e-300)


def import_arviz() -> ModuleType:
    """ArviZ, which takes seconds to import, without 0.23's announcement of its successor."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        return import_module("arviz")
