"""The figures that a command writes beside its results."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from bayesseis.errors import InputError
from bayesseis.io.storage import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALSO = "BAYESSEIS_FIGURES"  # in the environment, so that it reaches every worker
VECTOR = ("pdf", "svg")


def save(figure: "Figure", path: Path) -> None:
    """As a PNG, and beside that in the format that `ALSO` names."""
    import matplotlib as mpl

    if (other := os.environ.get(ALSO, "").lower()) not in ("", "png", *VECTOR):
        raise InputError(f"{ALSO} is {other!r}; set it to {' or '.join(VECTOR)}, or unset it")
    with mpl.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        for suffix in dict.fromkeys(["png", other or "png"]):
            with replacing(path.with_suffix(f".{suffix}")) as temporary:
                figure.savefig(temporary, format=suffix, dpi=130 if suffix == "png" else 300)
