"""``python -m bayesseis.run CONFIG --out DIR``: the same as ``bayesseis run``."""

import sys

from bayesseis.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["run", *sys.argv[1:]]))
