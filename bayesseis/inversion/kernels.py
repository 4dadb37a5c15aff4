"""The kernels that some cells need, compiled ahead of their use and on all cores.

Each part calls its kernels once on a trivial input, which compiles them or loads them from numba's cache.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from numba.core import event

from bayesseis.data.observations import HKappaResult, SplittingMeasurement
from bayesseis.earth.flattening import flat_tables
from bayesseis.earth.model import LayeredModel, as_batch
from bayesseis.forward.azimuthal import azimuthal_terms
from bayesseis.forward.burial import drop_buried
from bayesseis.forward.dispersion import ellipticity
from bayesseis.forward.receiver_function import RoughRatios, receiver_function
from bayesseis.forward.sensitivity import dispersion_kernels
from bayesseis.inversion.anisotropy.solve import layer_posteriors
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.posterior import Posterior
from bayesseis.inversion.solve import cell_posterior
from bayesseis.jobs.threads import ONE_THREAD
from bayesseis.jobs.workers import usable_cores
from bayesseis.parameterisation.features import Features
from bayesseis.parameterisation.kinds import ModelSettings
from bayesseis.sampling.jumping import Jumpers
from bayesseis.sampling.mixture import Mixture, fit_mixture
from bayesseis.sampling.slots import Slots
from bayesseis.targets.hk.delays import delay_set
from bayesseis.targets.hk.target import DelayTarget
from bayesseis.targets.rf import arrivals
from bayesseis.targets.sketch import LinearResiduals, Means, Slopes

_CRUST = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.5], [2.8, 3.3])
_MOST_HELPERS = 4


def _plain() -> tuple[Posterior, Any]:
    posterior = cell_posterior(Cell("", 0.0, 0.0))
    return posterior, np.zeros((2, posterior.dimension))


def _crust() -> None:
    posterior, points = _plain()
    Features(posterior.model, posterior.prior)(points, *posterior.unpack(points))


def _crust_slopes() -> None:
    posterior, points = _plain()
    model = posterior.model.at(posterior.model.locality._replace(fine=True), {})
    earths = model.models(parameters := posterior.prior.parameters(points))
    posterior.prior.slopes(points, parameters, model.slopes(parameters, earths, Slopes(earths)))


def _curves() -> None:
    dispersion_kernels(_CRUST, [20.0])
    flat_tables(as_batch(_CRUST)._replace(spherical=True), "rayleigh")
    drop_buried(np.array(as_batch(_CRUST).tables), np.ones(1), np.ones((1, 1)), np.ones((1, 1)))


def _means() -> None:
    earths, means = as_batch(_CRUST)._replace(tables=np.array(as_batch(_CRUST).tables)), Means([])
    LinearResiduals(means, [], earths, {}, np.ones((1, 1))).add_slopes(np.ones((1, 1)), slopes := Slopes(earths))
    means.pass_on(earths, slopes)


def _rough_traces() -> None:
    rough = RoughRatios(as_batch(_CRUST).tables, np.array([[0.06, 0.1, 0.1, 1.0, 0.0]]))
    rough.slopes(rough.ratios)


def _arrivals() -> None:
    tables = np.array(as_batch(_CRUST).tables)
    setting = tables, np.ones(1), np.ones(1), 0.06, 1.0
    arrivals.gather(*setting, arrivals.spread(*setting, 30), tables.copy())


def _delays() -> None:
    target = DelayTarget(delay_set([HKappaResult(35.0, 1.75, 6.3)]))
    earths = as_batch(_CRUST)._replace(tables=np.array(as_batch(_CRUST).tables))
    target.add_slopes(earths, {"moho": np.full(1, 35.0), target.scale: np.ones(1)}, Slopes(earths))


def _mixtures() -> None:
    slots = Slots(np.array([0]), np.array([1]), np.array([0.5]), np.zeros(1))
    mixture = Mixture(np.ones(1), np.zeros((1, 3)), np.eye(3)[None]).framed(np.copy, slots)
    mixture.excess_slopes(components := np.zeros(2, dtype=np.int64), points := np.eye(2, 3), np.zeros_like)
    fit_mixture(mixture.place(components, points), mixture, 1, 2.0)


def _jumps() -> None:
    model = ModelSettings(kind="layers", depth=1, vs=(1, 2)).parameterisation()
    posterior = cell_posterior(Cell("", 0.0, 0.0, model=model))
    if line := posterior.model.partition(posterior.prior):
        jumpers = Jumpers(posterior.log_likelihood, line, (1, 2, posterior.dimension), np.random.default_rng(0))
        jumpers.prepare(1.0, None)
        jumpers.advance(1, tune=False)


def _anisotropy() -> None:
    waves = SplittingMeasurement(0.0, 0.0, 1.0), SplittingMeasurement(0.0, intensity=0.0, second_order=0.0)
    layers = layer_posteriors(Cell("", 0.0, 0.0, waves), as_batch(_CRUST))[1]
    layers.log_density(np.zeros((2, layers.dimension)))


# In the order in which a cell comes to them, each with the kinds of data or of Earth that need it.
_PARTS: dict[str, tuple[Callable[[], object], str]] = {
    "crust": (_crust, "crust smooth"),
    "curves": (_curves, "dispersion hv"),
    "ellipticity": (partial(ellipticity, _CRUST, [20.0]), "hv"),
    "traces": (partial(receiver_function, _CRUST, [0.0]), "rf"),
    "delays": (_delays, "hk"),
    "rough traces": (_rough_traces, "rf"),
    "anisotropy": (_anisotropy, "splitting"),
    "azimuthal": (partial(azimuthal_terms, _CRUST, 0.0, 0.0, [20.0]), ""),
    "jumps": (_jumps, "layers"),
    "crust slopes": (_crust_slopes, "crust smooth"),
    "arrivals": (_arrivals, "rf"),
    "means": (_means, "dispersion hv"),
    "mixtures": (_mixtures, "crust smooth"),
}


@dataclass(frozen=True)
class Kernels:
    """Called, it compiles or loads them. By default it has all; one that it lacks is compiled at its first use."""

    parts: tuple[str, ...] = tuple(_PARTS)

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> Self:
        needs = {name for cell in cells for name in (cell.model.name, *(kind.key for kind in cell.kinds))}
        return cls(tuple(name for name, (_, users) in _PARTS.items() if not needs.isdisjoint(users.split())))

    def __call__(self) -> None:
        for name in self.parts:
            _PARTS[name][0]()

    @contextmanager
    def helped(self, cores: int | None = None) -> Iterator[None]:
        """Once this process has to compile a kernel, others fill the cache with those that it will need last.

        Nothing waits for them. `_jit` checks what it loads, so at worst a kernel is compiled twice.
        """
        helpers = _Helpers(self.parts[:0:-1], cores)
        try:
            with event.install_listener("numba:compile", helpers):
                yield
        finally:
            helpers.dismiss()


class _Helpers(event.Listener):  # type: ignore[misc]
    def __init__(self, parts: tuple[str, ...], cores: int | None) -> None:
        self._parts, self._cores, self._started = parts, cores, list[subprocess.Popen[bytes]]()

    def on_start(self, happening: Any) -> None:
        compiled = happening.data["dispatcher"]
        if not (self._parts and compiled.py_func.__module__.startswith("bayesseis.") and compiled.stats.cache_path):
            return
        parts, self._parts = self._parts, ()
        count = min(usable_cores(self._cores) - 1, _MOST_HELPERS, len(parts))
        environment = os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        for first in range(count if sys.executable else 0):
            code = f"from {__name__} import Kernels; Kernels({parts[first::count]})()"
            silent: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            with suppress(OSError):  # as under a limit on processes
                self._started.append(subprocess.Popen([sys.executable, "-c", code], env=environment, **silent))

    def on_end(self, happening: Any) -> None:
        """Only the start matters."""

    def dismiss(self) -> None:
        for process in self._started:
            process.kill()
            process.wait()
