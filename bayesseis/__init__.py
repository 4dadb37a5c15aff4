"""Bayesian and linearised joint inversion of receiver functions and surface-wave dispersion."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayesseis.api import invert
    from bayesseis.earth.model import LayeredModel
    from bayesseis.errors import InputError
    from bayesseis.forward.azimuthal import azimuthal_terms
    from bayesseis.forward.christoffel import pulse_splitting
    from bayesseis.forward.dispersion import dispersion
    from bayesseis.forward.gravity import prism_gravity
    from bayesseis.forward.receiver_function import receiver_function
    from bayesseis.forward.sensitivity import dispersion_kernels
    from bayesseis.forward.splitting import apparent_splitting, splitting_intensity
    from bayesseis.io.model import read_model
    from bayesseis.results.run import open_run

__version__ = "0.1.0"

__all__ = [
    "InputError",
    "LayeredModel",
    "apparent_splitting",
    "azimuthal_terms",
    "dispersion",
    "dispersion_kernels",
    "invert",
    "open_run",
    "prism_gravity",
    "pulse_splitting",
    "read_model",
    "receiver_function",
    "splitting_intensity",
]

# Imported on first use, so that `bayesseis --help` does not wait for numba.
_HOMES = {
    "InputError": "errors",
    "LayeredModel": "earth.model",
    "apparent_splitting": "forward.splitting",
    "azimuthal_terms": "forward.azimuthal",
    "dispersion": "forward.dispersion",
    "dispersion_kernels": "forward.sensitivity",
    "invert": "api",
    "open_run": "results.run",
    "prism_gravity": "forward.gravity",
    "pulse_splitting": "forward.christoffel",
    "read_model": "io.model",
    "receiver_function": "forward.receiver_function",
    "splitting_intensity": "forward.splitting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayesseis' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"bayesseis.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
