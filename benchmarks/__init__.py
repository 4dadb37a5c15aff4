"""The measurements behind docs/method/validation.md, in a folder for each of its sections."""

import os
import sys

if "numpy" not in sys.modules:  # one thread a process, as in a run
    os.environ.update({f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")})
