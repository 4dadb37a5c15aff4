"""The convergence test."""

import math
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from tempfile import TemporaryDirectory
from types import ModuleType

import numpy as np
from scipy.special import ndtri

from bayesseis._types import Floats

TAIL_CHECKED = ("moho", "vpvs")  # their 5 and 95 % quantiles are published, so these need an ESS too
_DRIFT = 3.6  # standard errors; of 70 steady coordinates, one passes this in about 3 % of trials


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


def diagnose(quantities: Mapping[str, Floats], walkers: int, worst: Diagnosis | None = None) -> Diagnosis:
    """ArviZ's rank-normalised split R-hat and bulk ESS of arrays (chain, draw), folded into the worst so far.

    Splitting such a chain parts its walkers, not its steps. So all early draws are also held against all late ones,
    or a drift that every walker shares would pass.
    """
    arviz = import_arviz()
    worst = worst or Diagnosis()
    for name, draws in quantities.items():
        if not np.isfinite(draws).all():
            return Diagnosis(np.inf, 0.0, name, name)
        if np.ptp(draws) == 0:
            continue
        # ArviZ would rank the draws three times, and ranking is most of its work.
        bulk, folded = _normal_scores(draws), _normal_scores(np.abs(draws - np.median(draws)))
        with np.errstate(all="ignore"), _uncompiled(arviz):
            rhat = max(float(arviz.rhat(scores, method="split")) for scores in (bulk, folded))
            if (half := draws.shape[1] // walkers // 2) > 0:
                paths = bulk.reshape(len(draws) * walkers, -1)
                halves = np.array([paths[:, :half].ravel(), paths[:, -half:].ravel()])
                rhat = max(rhat, float(arviz.rhat(halves, method="identity")))
            ess = float(arviz.ess(bulk, method="mean"))
            if name in TAIL_CHECKED:
                ess = min(ess, float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))))
        if not rhat <= worst.rhat:
            worst = Diagnosis(np.inf if np.isnan(rhat) else rhat, worst.ess, name, worst.ess_of)
        if not ess >= worst.ess:
            worst = Diagnosis(worst.rhat, 0.0 if np.isnan(ess) else ess, worst.rhat_of, name)
    return worst


@contextmanager
def _uncompiled(arviz: ModuleType) -> Iterator[None]:
    """ArviZ 0.23 would spend two seconds in every process compiling a variance."""
    switch = getattr(arviz, "Numba", None)
    if switch is None or not switch.numba_flag:
        yield
        return
    switch.disable_numba()
    try:
        yield
    finally:
        switch.enable_numba()


def _normal_scores(draws: Floats) -> Floats:
    """The normal quantile of each draw's rank. Ties, as a rejected step leaves them, share their mean rank."""
    _, places, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - 0.5 * (counts - 1)
    return np.asarray(ndtri((ranks - 0.375) / (draws.size + 0.25))[places].reshape(draws.shape))


def walker_ess(draws: Floats) -> Floats:
    """A quick ESS of each coordinate of (step, walker, coordinate), from the scatter of the walkers' means.

    Like ArviZ's bulk ESS, it is that of the ranks' normal quantiles.
    """
    columns = draws.reshape(-1, draws.shape[-1]).T.copy()
    scores = ndtri((np.arange(columns.shape[1]) + 0.5) / columns.shape[1])
    np.put_along_axis(columns, np.argsort(columns, axis=1), scores, axis=1)
    normal = columns.T.reshape(*draws.shape[:2], -1)
    return np.asarray(draws.shape[1] / np.maximum(normal.mean(axis=0).var(axis=0, ddof=1), 1e-300))


def is_drifting(draws: Floats) -> bool:
    """Whether the walkers of (step, ..., coordinate) have moved one way in some coordinate, as into a new mode."""
    third = max(len(draws) // 3, 1)
    changes = (draws[-third:].mean(axis=0) - draws[:third].mean(axis=0)).reshape(-1, draws.shape[-1])
    return bool((np.abs(changes.mean(axis=0)) * math.sqrt(len(changes)) > _DRIFT * changes.std(axis=0)).any())


def import_arviz() -> ModuleType:
    """ArviZ, which takes seconds to import, without 0.23's announcement of its successor."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        # Once a day 0.23 rewrites a stamp file on import. That fails in a home that cannot be written, and in all
        # but one of the workers that try at once.
        with suppress(OSError):
            return import_module("arviz")
        before = {name: os.environ.get(name) for name in ("HOME", "XDG_CACHE_HOME")}
        try:
            with TemporaryDirectory() as home:
                os.environ.update(dict.fromkeys(before, home))
                return import_module("arviz")
        finally:
            for name, value in before.items():
                os.environ.pop(name, None) if value is None else os.environ.update({name: value})
