"""Patterns such as "c_{period}s.xyz", which say what a map's name holds."""

import re

from bayesseis.io.files import InputFile, quoted

_PARTS = {
    "period": r"[0-9]+(?:[.p][0-9]+)?",
    "index": r"[0-9]{1,9}",
    "mode": r"[0-4]?[0-9]",
    "wave": r"rayleigh|rayl|ray|r|love|lov|l",
    "type": r"phase|ph|c|group|grp|gr|u",
}
# A star never takes digits from the number beside it.
_WILDCARDS = {"*": r".*?(?:(?<![0-9])|(?![0-9]))", "?": "."}
_MAX_STARS = 4


def name_regex(pattern: str) -> re.Pattern[str]:
    """Raises ValueError, with the mend, for a pattern that is wrong."""
    parts, choices = re.findall(r"\{([^{}]*)\}", pattern), ", ".join(f"{{{part}}}" for part in _PARTS)
    if not parts or not set(parts) <= set(_PARTS) or len(set(parts)) < len(parts):
        raise ValueError(f'write the name with some of {choices}, each once, as in "c_{{period}}s.xyz"')
    if pattern.count("*") > _MAX_STARS:
        raise ValueError(f"use at most {_MAX_STARS} stars")
    pieces = re.split(r"(\{[^{}]*\}|[*?])", pattern.replace("\\", "/"))
    groups = {f"{{{part}}}": f"(?P<{part}>{regex})" for part, regex in _PARTS.items()} | _WILDCARDS
    return re.compile("".join(groups.get(piece) or re.escape(piece) for piece in pieces), re.IGNORECASE)


def name_parts(file: InputFile, pattern: str | None) -> dict[str, str]:
    """The parts of the file's name. A pattern with slashes takes in as many folders."""
    if pattern is None:
        return {}
    folders = len(re.findall(r"[/\\]", pattern))
    name = "/".join(re.split(r"[/\\]", file.name)[-1 - folders :])
    if not (match := name_regex(pattern).fullmatch(name)):
        mend = "correct it, with * for what varies, or exclude the file"
        raise file.error(f"the name does not fit name_pattern = {quoted(pattern)}; {mend}")
    return match.groupdict()
