"""Print the lower bounds of pyproject.toml as exact versions, for `pip install --constraint`."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).resolve().parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["mpi"]:
    found = re.fullmatch(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)[^;]*(;.*)?", requirement)
    if not found:
        sys.exit(f"pyproject.toml: {requirement!r} has no lower bound; write it as name>=version")
    print("{}=={}{}".format(*found.groups("")))
