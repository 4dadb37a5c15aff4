"""``python -m bayesseis``: the same as ``bayesseis``."""

import sys

from bayesseis.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
