"""What a search for files passes over without a word."""

# os.path answers False for a name that is too long or not permitted, where pathlib raises.
# ruff: noqa: PTH112, PTH114, PTH110, PTH115, PTH118, PTH207

import glob
import os
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath

_MOST = 200_000  # names that are looked at, on each level of a pattern


def out_of_reach(pattern: str, root: str | os.PathLike[str] = "") -> Iterator[tuple[str, str]]:
    """The folders and links that `glob` would have to enter and cannot, each with its fault."""
    parts, seen = PurePath(pattern).parts, set[str]()
    for depth in range(1, len(parts) + ("**" in parts[-1:])):
        start = os.path.join(*parts[:depth], *["*"] * (parts[depth - 1] == "**"))
        for name in islice(glob.iglob(start, root_dir=root or None, recursive=True), _MOST):
            is_listed = depth == len(parts) or glob.escape(parts[depth]) != parts[depth] or "**" in start
            if name not in seen and (fault := fault_of(os.path.join(root, name), listed=is_listed)):
                seen.add(name)
                yield name, fault


def fault_of(path: str, *, listed: bool = True) -> str:
    """Empty for all but a broken link, and a folder that cannot be entered or, if it is to be, `listed`."""
    if os.path.islink(path) and not os.path.exists(path):
        return f"is a link to {os.readlink(path)}, which is not there; mend the link, or remove it"
    if os.path.isdir(path) and PurePath(path).name != "lost+found" and not os.access(path, os.X_OK | os.R_OK * listed):
        return "is a folder that cannot be read; change its permissions"
    return ""
