"""The model96 format of Computer Programs in Seismology."""

import os
import re
from pathlib import Path

import numpy as np

from bayesseis._types import Floats
from bayesseis.earth.model import LayeredModel, LayerError
from bayesseis.io.files import InputFile, quoted
from bayesseis.io.notes import Notes
from bayesseis.io.tables.fields import comment, content_lines, find_delimiter, is_blank, is_number, split_rows
from bayesseis.io.tables.header import Heading
from bayesseis.io.tables.table import Table

_COLUMNS = ("thickness", "vp", "vs", "density", "qp", "qs", "etap", "etas", "frefp", "frefs")
# Lines 3-7 of the header. CPS compares three letters.
_KEYWORDS = (("ISOTROPIC",), ("KGS",), ("FLAT EARTH", "SPHERICAL EARTH"), ("1-D",), ("CONSTANT VELOCITY",))
_UNSUPPORTED = {
    "TRA": "transversely isotropic models are not supported; give an ISOTROPIC one, with the Voigt averages",
    "ANI": "anisotropic models are not supported; give an ISOTROPIC one",
    "VAR": "gradients within layers are not supported; give thin layers of CONSTANT VELOCITY",
}


def read_model96(file: InputFile, notes: Notes) -> LayeredModel | None:
    """The model in a model96 file, with velocities and Q at 1 Hz; None if the file is not one."""
    lines = file.lines()
    text = [(n, line.strip(' \t,;"').upper()) for n, line in enumerate(lines[:200], 1) if not is_blank(line)]
    text = [(n, line) for n, line in text if comment(line) is None]
    marks = [i for i, (_, line) in enumerate(text) if re.match(r"MODEL[.,]\d", line)]
    if not marks and text and text[0][1].startswith("MODEL") and any(line == "KGS" for _, line in text[:5]):
        marks = [0]
    if not marks:
        return None
    text = text[marks[0] + 1 :]
    if not (len(text) > 1 and text[1][1].startswith("KGS")):
        text = text[1:]  # the title, unless it was blank
    if len(text) <= len(_KEYWORDS):
        raise file.error("the model96 header is cut short; it has 12 lines, and then one line a layer", len(lines))
    for (line, found), allowed in zip(text, _KEYWORDS, strict=False):
        if found[:3] not in [keyword[:3] for keyword in allowed]:
            raise file.error(_UNSUPPORTED.get(found[:3], f"{quoted(found)} must be {' or '.join(allowed)}"), line)
    spherical = text[2][1].startswith("SPH")
    table = _layers(file, lines, after=text[len(_KEYWORDS) - 1][0])
    values = {name: table.numbers(name) if name in _COLUMNS[1:4] else table.stated(name) for name in _COLUMNS}
    for name in _COLUMNS[4:]:
        table.refuse(np.isnan(values[name]), f"{name} is missing; give a number, or 0 for none")
    for name in ("p", "s"):
        values[f"v{name}"], values[f"q{name}"] = _at_one_hertz(
            values[f"v{name}"], values[f"q{name}"], values[f"eta{name}"], values[f"fref{name}"], file.name, notes
        )
    if (values["thickness"][:-1] < 0).any():
        notes.add("layers of negative H lie above the reference surface; depth counts from their top", file.name)
    notes.add(f"model96, {'spherical' if spherical else 'flat'}, {len(table.rows)} layers", file.name)
    qp, qs = (values[name] if values[name].any() else None for name in ("qp", "qs"))
    try:
        thickness = np.abs(values["thickness"])
        return LayeredModel(thickness, values["vp"], values["vs"], values["density"], qp, qs, spherical)
    except LayerError as error:
        raise table.error(error.problem, error.layer) from None


def write_model96(path: str | os.PathLike[str], model: LayeredModel, title: str = "bayesseis model") -> None:
    """Write a model for Computer Programs in Seismology, which itself holds at most 200 layers."""
    title = " ".join(title.split()).encode("ascii", "replace").decode()[:80] or "model"
    lines = ["MODEL.01", title, "ISOTROPIC", "KGS", "SPHERICAL EARTH" if model.spherical else "FLAT EARTH"]
    lines += ["1-D", "CONSTANT VELOCITY", "LINE08", "LINE09", "LINE10", "LINE11"]
    labels = ("H(KM)", "VP(KM/S)", "VS(KM/S)", "RHO(GM/CC)", "QP", "QS", "ETAP", "ETAS", "FREFP", "FREFS")
    lines.append(" ".join(f"{label:>14}" for label in labels))
    elastic = np.zeros(model.vs.size)
    qp, qs = (elastic if q is None else np.where(np.isfinite(q), q, 0) for q in (model.qp, model.qs))
    for layer in zip(model.thickness, model.vp, model.vs, model.density, qp, qs, strict=True):
        lines.append(" ".join(f"{value:#14.9g}" for value in (*layer, 0, 0, 1, 1)))
    Path(path).write_text("\n".join(lines) + "\n", encoding="ascii", newline="\n")


def _layers(file: InputFile, lines: list[str], after: int) -> Table:
    content = [(line, text) for line, text in content_lines(lines) if line > after]
    rows = split_rows(file, content, find_delimiter([text for _, text in content[5:] or content[-1:]]))
    # Four reserved lines and the labels come first; files made by hand may have fewer.
    first = next((i for i, (_, fields) in enumerate(rows[:5]) if sum(map(is_number, fields)) >= 3), 5)
    rows = rows[first:]
    if not rows:
        raise file.error("the model has no layers; add a line for each, with H, Vp, Vs and density", len(lines))
    width = len(rows[0][1])
    for line, fields in rows:
        if len(fields) not in (4, 6, 8, 10) or len(fields) != width:
            form = "H Vp Vs density Qp Qs etaP etaS frefP frefS"
            raise file.error(f"{len(fields)} values where a layer has {form}; complete or remove the line", line)
    padded = [fields + ["0"] * (len(_COLUMNS) - width) for _, fields in rows]
    return Table(file.name, [Heading(name, name) for name in _COLUMNS], padded, [line for line, _ in rows])


def _at_one_hertz(
    velocity: Floats, stated: Floats, eta: Floats, reference: Floats, name: str, notes: Notes
) -> tuple[Floats, Floats]:
    """Velocity and Q at 1 Hz. As in CPS, a Q under 1 is 1/Q, one of 0 or less is elastic, and fref <= 0 is 1 Hz."""
    reference = np.where(reference > 0, reference, 1.0)
    lossy = stated > 0
    if (lossy & (stated < 1)).any():
        notes.add("Q values under 1 read as 1/Q", name)
    if (lossy & (reference != 1)).any():
        notes.add("velocities converted from their reference frequency to 1 Hz", name)
    if (lossy & (eta != 0)).any():
        notes.add("Q is taken at 1 Hz and held constant with frequency", name)
    with np.errstate(all="ignore"):  # absurd values are refused with their line, by LayeredModel
        quality = np.where(lossy, np.maximum(stated, 1 / stated), np.inf)
        # The inverse of v(T) = v(1 s) (1 - ln T / (pi Q)), so that the stated velocity returns at its frequency.
        velocity = velocity / (1 + np.log(reference) / (np.pi * quality))
        return velocity, np.where(lossy, quality * reference**-eta, 0.0)
