"""Public names that are imported on first use, so that `bayesseis --help` does not wait for numba."""

import ast
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any


def export(package: str) -> None:
    """Give a package the names that its __init__.pyi imports. That one list also serves editors and type checkers.

    A function may be named as the folder that it lives in, as `measure.rf` is. The function keeps the name, so reach
    that folder's modules with ``from bayesseis.measure.rf import ...``.
    """
    own = sys.modules[package]
    stub = ast.parse(Path(f"{own.__file__}i").read_text(encoding="utf-8")).body
    homes = {each.name: str(line.module) for line in stub if isinstance(line, ast.ImportFrom) for each in line.names}

    class Namespace(ModuleType):
        def __getattr__(self, name: str) -> Any:
            if name not in homes:
                raise AttributeError(f"module {package!r} has no attribute {name!r}")
            is_folder = homes[name] == package
            value = import_module(f"{package}.{name}") if is_folder else getattr(import_module(homes[name]), name)
            self.__dict__[name] = value
            return value

        def __setattr__(self, name: str, value: Any) -> None:
            if not (name in homes and isinstance(value, ModuleType)):  # importing a folder binds it to its name
                super().__setattr__(name, value)

        def __dir__(self) -> list[str]:
            return sorted([*homes, *(name for name in self.__dict__ if name.startswith("__"))])

    vars(own)["__all__"] = sorted(homes)
    own.__class__ = Namespace
