"""The public names, from their signatures and docstrings. A parameter is written there as `name : meaning`."""

import inspect
import re
from functools import cached_property

import command_page

import bayesseis as bs
from bayesseis.forward.modes import Modes
from bayesseis.report.site import SiteResult
from bayesseis.results.comparison_result import Comparison
from bayesseis.results.draws import Draws
from bayesseis.results.export.formats import Exported
from bayesseis.results.regional import RegionalDraws
from bayesseis.results.run import Run

# By the package that a name lives in.
GROUPS = {
    "Data": ("targets",),
    "Inverting": ("examples", "survey", "parameterisation", "density", "errors"),
    "Results": ("results", "report.site", "report.citations", "report.page"),
    "Figures": ("report", "survey.preview"),
    "Models and forward operators": ("earth", "io", "forward"),
    "Measuring": ("measure",),
    "Tomography": ("tomography",),
}
RETURNED = (Run, SiteResult, Draws, RegionalDraws, Comparison, Exported, Modes)  # a user never makes one
ONLY = {"Target": ["from_function"], "Parameterisation": ["from_function"]}  # their other methods are not public
COMMANDS = {"measure.envelopes": "envelopes", "tomography.surface": "tomo surface"}
# Of bayesseis.measure, where Python takes more than the command's flag does.
SHARED = {
    "files": "a Stream, a Trace, a path, a folder or a pattern; or a list of those, with any Inventory and Catalog.",
    "inventory": "an Inventory, or files of StationXML or dataless SEED.",
    "catalogue": "a Catalog, or a file of QuakeML or CMTSOLUTION.",
    "event": "an Event, or its time, latitude, longitude and depth in km.",
    "model": "a `LayeredModel`, a run, or a model's file.",
    "no_response": "leave the inventory's responses in the records.",
    "quiet": "write nothing to standard error.",
    "rejected": "also return the rows that fail, with a `reason`.",
    "load": "return the traces. Without it they are only written, for a job that is too large for memory.",
}


def public(namespace=bs, prefix=""):
    for name in namespace.__all__:
        value = getattr(namespace, name)
        yield from public(value, f"{name}.") if inspect.ismodule(value) else [(prefix + name, value)]


def lines(warn):
    names = [*public(), *((each.__name__, each) for each in RETURNED)]
    homes = {home: title for title, packages in GROUPS.items() for home in packages}
    yield from ["```{py:module} bayesseis", "```", ""]
    for title in GROUPS:
        yield from [f"## {title}", ""]
        for name, value in names:
            module = value.__module__.removeprefix("bayesseis.")
            if homes[max(filter(module.startswith, homes), key=len)] == title:
                yield from _entry(name, value, "class" if inspect.isclass(value) else "function", warn)


def _entry(name, value, role, warn):
    lead, *rest = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(value) or "")
    parts = dict(zip(rest[::2], rest[1::2], strict=True))
    is_made = not (value in RETURNED or name in ONLY or value is bs.InputError)
    signature = inspect.signature(value) if is_made else inspect.Signature()
    arguments = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    described = _items(parts.get("Parameters", ""))
    known = {word.strip("*") for names in described for word in names.split(", ")}
    flags = _flags(name)
    for each in (each.name for each in arguments if each.name not in known):
        if each in flags:
            described[each] = flags[each]
        else:
            warn(f"{name}: the parameter {each} is not described")
    if role != "class" and signature.return_annotation is not None and "Returns" not in parts:
        warn(f"{name}: Returns is missing")
    if is_made and "Examples" not in parts:
        warn(f"{name}: Examples is missing")

    fence = "`" * (5 if role == "class" else 4)
    shown = name.rpartition(".")[2] if role == "method" else name
    yield from [f"{fence}{{py:{role}}} {shown}{inspect.Signature(arguments) if is_made else ''}", "", lead, ""]
    lists = {"Parameters": described, **{key: _items(parts.get(key, "")) for key in ("Attributes", "Raises")}}
    lists["Attributes"] |= _properties(value, warn) if role == "class" and name not in ONLY else {}
    for title, items in lists.items():
        if items:
            yield from [f"**{title}**", "", *(f"- `{key}`: {text}" for key, text in items.items()), ""]
    if "Returns" in parts:
        yield from ["**Returns**", "", parts["Returns"], ""]
    if "Examples" in parts:
        yield from ["**Example**", "", re.sub(r"(?m)^>>>.*(\n.+)*", r"```pycon\n\g<0>\n```", parts["Examples"]), ""]
    for method in ONLY.get(name, vars(value)) if role == "class" else ():
        if (
            method[0] != "_"
            and inspect.isroutine(found := getattr(value, method))
            and not isinstance(found, cached_property)
        ):
            yield from _entry(f"{name}.{method}", found, "method", warn)
    yield from [fence, ""]


def _items(text):
    pairs = (" ".join(item.split()).partition(" : ") for item in re.split(r"\n(?=\S)", text) if item.strip())
    return {names: meaning for names, _, meaning in pairs}


def _properties(kind, warn):
    found = {name: each for name, each in vars(kind).items() if isinstance(each, property | cached_property)}
    for name in (name for name, each in found.items() if name[0] != "_" and not each.__doc__):
        warn(f"{kind.__name__}.{name} has no docstring")
    return {name: each.__doc__ for name, each in found.items() if name[0] != "_"}


def _flags(name):
    """A function that is a command's Python form takes its flags as keywords."""
    parser = command_page.commands().get(COMMANDS.get(name, name.replace(".", " "))) if "." in name else None
    if parser is None:
        return {}
    found = {
        flag[2:].replace("-", "_"): action for action in command_page.options(parser) for flag in action.option_strings
    }
    return {key: command_page.meaning(parser, action) for key, action in found.items()} | SHARED
