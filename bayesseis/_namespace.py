"""Public names that are imported on first use, so that `bayesseis --help` does not wait for numba."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


def export(package: str, **homes: str) -> None:
    """Give a package these names, each from its module below the package. A name's own folder means the folder itself.

    A function may be named as the folder that it lives in, as `measure.rf` is. The function keeps the name, so reach
    that folder's modules with ``from bayesseis.measure.rf import ...``.
    """

    class Namespace(ModuleType):
        def __getattr__(self, name: str) -> Any:
            if name not in homes:
                raise AttributeError(f"module {package!r} has no attribute {name!r}")
            module = import_module(f"{package}.{homes[name]}")
            value = self.__dict__[name] = module if homes[name] == name else getattr(module, name)
            return value

        def __setattr__(self, name: str, value: Any) -> None:
            if not (name in homes and isinstance(value, ModuleType)):  # importing a folder binds it to its name
                super().__setattr__(name, value)

        def __dir__(self) -> list[str]:
            return sorted([*homes, *(name for name in self.__dict__ if name.startswith("__"))])

    sys.modules[package].__class__ = Namespace
