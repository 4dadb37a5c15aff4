"""The commands and their options, from the parser that reads them."""

import argparse
import re

from bayesseis.cli.main import _parser


def commands(parser=None):
    """The parser of each command that does something, by its words."""
    parser = parser or _parser()
    groups = [action for action in parser._actions if isinstance(action, argparse._SubParsersAction)]
    if not groups:
        return {parser.prog.removeprefix("bayesseis "): parser}
    return {name: leaf for child in groups[0].choices.values() for name, leaf in commands(child).items()}


def options(parser):
    return [action for action in parser._actions if action.dest != "help" and action.help != argparse.SUPPRESS]


def meaning(parser, action):
    text = parser._get_formatter()._expand_help(action) if action.help else ""
    return re.sub(r"(?<![\w`])--[a-z][a-z-]*|[*$<]", lambda m: f"`{m[0]}`" if len(m[0]) > 1 else f"\\{m[0]}", text)


def lines(warn):
    for name, parser in commands().items():
        yield from [f"## {name}", "", parser.description or "", "", "| argument | meaning |", "|---|---|"]
        for action in options(parser):
            if not action.help:
                warn(f"bayesseis {name}: {action.dest} has no help")
            form = parser._get_formatter()._format_action_invocation(action)
            yield f"| `{form}` | {meaning(parser, action)} |"
        yield from ["", parser.epilog or "", ""]
