"""The table of parameterisations. A new one is a folder beside this file, and a line in each table here."""

from typing import Annotated

from pydantic import AfterValidator

from bayesseis._section import Section
from bayesseis.parameterisation.base import Parameterisation
from bayesseis.parameterisation.crust.model import Crust
from bayesseis.parameterisation.smooth.model import Smooth

# Every one that a stored result may name. None is ever removed, nor changed in the layers that it gives.
STORED: dict[tuple[str, int], type[Parameterisation]] = {(each.name, each.version): each for each in (Smooth, Crust)}
UNNAMED = ("smooth", 1)  # that of a result which names none

_KINDS: dict[str, type[Parameterisation]] = {"crust": Crust, "smooth": Smooth}


def _known(kind: str) -> str:
    if kind not in _KINDS:
        raise ValueError("choose " + " or ".join(f'"{name}"' for name in _KINDS))
    return kind


class ModelSettings(Section):
    """The [model] section: which Earth is inverted."""

    kind: Annotated[str, AfterValidator(_known)] = "crust"

    def parameterisation(self) -> Parameterisation:
        return _KINDS[self.kind]()
