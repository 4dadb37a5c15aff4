"""How well models fit a cell's stored data."""

import re
from pathlib import Path

import numpy as np

from bayesseis.earth.model import LayeredModel
from bayesseis.earth.reference import TRANSITION_ZONE, over_reference
from bayesseis.forward.dispersion import dispersion
from bayesseis.results.store.variables import fitted, number, open_cell, pooled

_CURVE = re.compile(r"(rayleigh|love)_(phase|group)(?:_(\d+))?")


def stored_misfits(path: Path) -> dict[str, tuple[float, float]]:
    """Of each data set: the r.m.s. whitened residual of a typical draw, and of the linear model."""
    with open_cell(path) as root:
        return {name: (_stored(root, f"predictions/{name}"), _stored(root, f"linear/{name}")) for name in fitted(root)}


def _stored(root: dict[str, object], name: str) -> float:
    return number(root[name], "misfit") if name in root else np.nan


def curve_misfits(path: Path, model: LayeredModel) -> dict[str, tuple[float, float]]:
    """Of each dispersion curve: the r.m.s. of residual over error for a typical draw, and for another's model."""
    whole = over_reference(model) if model.depth[-1] < TRANSITION_ZONE else model
    misfits = {}
    with open_cell(path) as root:
        for name, axis in fitted(root).items():
            if curve := _CURVE.fullmatch(name):
                observed, sigma = root[f"observed_data/{name}"][()], root[f"constant_data/{name}_sigma"][()]
                ours = (
                    pooled(root[f"predictions/{name}"]) if "predictions" in root else root[f"linear/{name}"][()][None]
                )
                theirs = dispersion(whole, root[f"observed_data/{axis}"][()], curve[1], int(curve[3] or 0))
                rows = np.vstack([ours, getattr(theirs, curve[2])])
                rms = np.sqrt(np.mean(((rows - observed) / sigma) ** 2, axis=1))
                misfits[name] = float(np.median(rms[:-1])), float(rms[-1])
    return misfits
