"""Peak memory and time of `measure noise` as the days grow, on synthetic three-component records of six stations.

python benchmarks/noise_memory.py
"""

import tempfile
from pathlib import Path

import _common

from bayesseis.examples.recordings import write_recordings

print(_common.machine())
with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    write_recordings(folder, days=48, earthquakes=1, outer=0)
    for days in (3, 12, 48):
        files = [path for day in range(days) for path in folder.glob(f"continuous/*_{day}.mseed")]
        command = ("measure", "noise", *files, folder / "stations.xml", "--out", folder / str(days), "--workers", 1)
        print("{} days: {:.0f} s, {:.3f} GB".format(days, *_common.process_cost("-m", "bayesseis", *command)))
