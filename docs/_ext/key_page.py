"""The configuration's keys and the priors. Names, defaults and choices are the code's, and the words keys.toml's."""

import json
import re
import tomllib
import typing
from pathlib import Path

from pydantic import BaseModel

from bayesseis.density.config import DensityConfig
from bayesseis.parameterisation.base import Locality
from bayesseis.parameterisation.kinds import ModelSettings
from bayesseis.survey.schema import SurveyConfig
from bayesseis.targets.kinds import PRIORS
from bayesseis.tomography.body.config import BodyConfig
from bayesseis.tomography.waveform.config import WaveformConfig

WORDS = Path(__file__).parents[1] / "reference"


def _within(annotation):
    yield annotation
    for each in typing.get_args(annotation):
        yield from _within(each)


def _is_section(each):
    return isinstance(each, type) and issubclass(each, BaseModel)


def _sections(*roots):
    found = {}
    for root in roots:
        inner = {
            each for field in root.model_fields.values() for each in _within(field.annotation) if _is_section(each)
        }
        found |= {root.__name__: root} | _sections(*inner)
    return found


def _default(field):
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    return "" if value is None or value in ((), {}) or isinstance(value, BaseModel) else f"`{json.dumps(value)}`"


def _choices(field):
    words = [
        word
        for each in _within(field.annotation)
        if typing.get_origin(each) is typing.Literal
        for word in each.__args__
    ]
    is_choice = len(words) > 1 and isinstance(words[0], str)
    return f" One of {', '.join(f'`{json.dumps(word)}`' for word in words)}." * is_choice


def lines(warn):
    sections = _sections(SurveyConfig, DensityConfig, BodyConfig, WaveformConfig)
    tables = tomllib.loads((WORDS / "keys.toml").read_text(encoding="utf-8"))["table"]
    keys = {table["title"]: table.get("keys", {}) for table in tables}
    for name in sections.keys() - {name for table in tables for name in table["sections"]}:
        warn(f"keys.toml has no table for {name}")
    for table in tables:
        fields = {key: field for name in table["sections"][::-1] for key, field in sections[name].model_fields.items()}
        own, shared = keys[table["title"]], {key for title in table.get("like", []) for key in keys[title]}
        for key in sorted((fields.keys() - own.keys() - shared) | (own.keys() - fields.keys())):
            warn(f"keys.toml, {table['title']}: {key} is in only one of the code and the table")
        yield from [f"{'#' * table.get('level', 3)} {table['title']}", "", table.get("text", ""), ""]
        yield from ["| key | default | meaning |", "|---|---|---|"]
        for key in filter(fields.__contains__, own):
            choices = "" if '`"' in own[key] else _choices(fields[key])
            yield f"| `{key}` | {_default(fields[key])} | {own[key]}{choices} |"
        yield ""


def prior_lines(warn):
    """A row for each family of parameters that share a prior, as `crust_step_1` and its like do."""
    earth = ModelSettings.model_validate({}).parameterisation().at(Locality(fine=True, sees_density=True), {})
    words = tomllib.loads((WORDS / "priors.toml").read_text(encoding="utf-8"))
    rows = {}
    for name, prior in {**earth.priors, **PRIORS}.items():
        family = next((pattern for pattern in words if re.fullmatch(pattern, name)), None)
        if family is None:
            warn(f"priors.toml does not describe {name}")
        else:
            rows.setdefault(family, {}).setdefault(str(prior), []).append(name)
    for family in words.keys() - rows.keys():
        warn(f"priors.toml describes {family}, which the code lacks")
    yield from ["| parameter | default prior | meaning |", "|---|---|---|"]
    for family in filter(rows.__contains__, words):
        for number, (prior, names) in enumerate(rows[family].items()):
            shown = ", ".join(f"`{name}`" for name in names[:2]) + " and the like" * (len(names) > 2)
            yield f"| {shown} | {prior} | {'likewise' if number else words[family]} |"
