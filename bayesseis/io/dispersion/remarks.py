"""What a file's name, titles and comments say against its entry. They may be stale, so this is noted, not refused."""

import re
from pathlib import PurePath

from bayesseis.io.dispersion.options import BranchOptions
from bayesseis.io.notes import Notes
from bayesseis.io.tables.table import Table

# With BayHunter's names, such as st3_ldispgr.dat.
_BRANCH_WORDS = {
    "wave": {"rayleigh": r"rayleigh\w*|rayl|rdisp(ph|gr)?", "love": r"love(waves?)?|ldisp(ph|gr)?"},
    "type": {"phase": r"phase(vel\w*)?|phvel|[rl]dispph", "group": r"group(vel\w*)?|grvel|[rl]dispgr"},
}
_OVERTONE = re.compile(r"overtone|higher[\s_-]mode", re.IGNORECASE)


def note_branch_remarks(table: Table, options: BranchOptions, notes: Notes) -> None:
    """For the wave, type and mode that only the entry gives."""
    path = PurePath(table.name)
    texts = [("the name", path.name), ("the folder's name", path.parent.name)]
    texts += [(f"line {line}" if line else "an attribute", text) for line, text in table.remarks]
    for key, patterns in _BRANCH_WORDS.items():
        asked = getattr(options, key)
        if asked is None or key in table or any(asked in (column.name or "") for column in table.columns):
            continue
        for place, text in texts:
            words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower())
            said = [name for name, pattern in patterns.items() if any(re.fullmatch(pattern, word) for word in words)]
            if said and asked not in said:
                notes.add(
                    f'{place} suggests {said[0]}, but it is read as the entry says, {key} = "{asked}"', table.name
                )
                break
    if options.mode is None and "mode" not in table:
        for place, text in texts:
            if _OVERTONE.search(text) and "fundamental" not in text.lower():
                notes.add(f"{place} suggests an overtone, but it is read as the fundamental; check mode", table.name)
                break
