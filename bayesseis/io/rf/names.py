"""What a file's name says of the receiver function in it, where the file itself is silent."""

import re
from pathlib import PurePath

from bayesseis.io.files import InputFile
from bayesseis.io.rf.trace import S_REFUSAL

# Suffixes of Ammon's programs and of EARS.
_SUFFIXES = {".eqr": "R", ".itr": "R", ".eqt": "T", ".itt": "T", ".eqz": "Z", ".itz": "Z"}
_WORDS = {"transverse": "T", "tangential": "T", "trans": "T", "trf": "T", "vertical": "Z", "radial": "R"}


def component_by_label(label: str) -> str | None:
    """The component in a value such as `R`, `BHT` or `transverse`."""
    code = re.fullmatch(r"(?:[bhes]h|rf)?([rqtzl])|(sv)", label.lower())
    return (code[1] or code[2]).upper() if code else _WORDS.get(label.lower())


def component_by_name(file: InputFile, *, certain: bool = False) -> str | None:
    """The component in a name such as `ev1.itt`, `ev1_T.txt` or `XX.STA.BHT.sac`; if `certain`, by suffix only."""
    path = PurePath(file.name.lower())
    if certain or path.suffix in _SUFFIXES:
        return _SUFFIXES.get(path.suffix)
    words = re.split(r"[\s._-]+", path.name)
    if "srf" in words:
        raise file.error(f"by its name, {S_REFUSAL}, or rename it if it is not")
    # From the end, as the component follows the station, whose code may look like one.
    for index, word in reversed(list(enumerate(words))):
        if word in _WORDS:
            return _WORDS[word]
        if code := re.fullmatch(r"(?:[bhes]h|rf)([rqtzl])", word) or (index > 0 and re.fullmatch("([rqtzl])", word)):
            return code[1].upper()
    first = re.match(r"([rt])(\d{7}|[._-])", path.name)  # CPS users write R200022014SNU.2.5 and T200022014SNU.2.5
    return first[1].upper() if first else None
