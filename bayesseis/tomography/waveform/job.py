"""`bayesseis tomo waveform` as one call."""

import os
from pathlib import Path

from bayesseis.errors import InputError
from bayesseis.jobs.batch import open_batch
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.threads import one_thread
from bayesseis.report.volume_report import write_volume_report
from bayesseis.results.store.volume_file import LOG, Account, check_replaceable
from bayesseis.results.volume import open_volume
from bayesseis.tomography.waveform.findings import through_model
from bayesseis.tomography.waveform.inputs import load_inputs
from bayesseis.tomography.waveform.inversion import invert
from bayesseis.tomography.waveform.paths import fit_paths
from bayesseis.tomography.waveform.result import TABLES, write_dropped, write_result

_TOLD = 10


def invert_waveforms(pool: Pool, config: str | os.PathLike[str], out: Path) -> Account:
    """Write model.nc, the tables and report.html. Run again, it fits only the paths that have changed."""
    inputs = load_inputs(config, out)
    check_replaceable(out, TABLES, inputs.folder)
    with one_thread(), open_batch(pool, out, log=LOG) as batch, batch.scratch() as folder:
        say, (fitted, dropped) = batch.stages.reporter.say, fit_paths(inputs, batch)
        for note in inputs.notes.sentences():
            say(f"note: {note}")
        reasons = [
            " ".join(filter(None, (row.get("event"), row.get("file") and f"{row['file']}:", row["reason"])))
            for row in dropped
        ]
        reasons = reasons[:_TOLD] + [f"and {len(reasons) - _TOLD} more; see dropped.csv"] * (len(reasons) > _TOLD)
        write_dropped(out, dropped)
        if not fitted:
            earlier = ["the model in the folder is an earlier one"] * (out / "model.nc").exists()
            raise InputError(
                "\n".join(["no path can be fitted:", *(reasons or ["there are no seismograms"]), *earlier])
            )
        for reason in reasons:
            say(f"dropped: {reason}")
        found = invert(inputs, fitted, batch, folder)
        finals = batch.map(
            "waveforms through the model", through_model, list(zip(fitted, found.means, strict=True)), 20
        )
        account = write_result(out, inputs, fitted, dropped, found, finals)
        say("drawing")
        write_volume_report(open_volume(out))
    return account
