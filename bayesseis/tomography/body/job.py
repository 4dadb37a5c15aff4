"""`bayesseis tomo body` as one call."""

import os
from pathlib import Path

from bayesseis.jobs.batch import open_batch
from bayesseis.jobs.scheduler import Pool
from bayesseis.jobs.threads import one_thread
from bayesseis.report.volume_report import write_volume_report
from bayesseis.results.store.volume_file import LOG, Account, check_replaceable
from bayesseis.results.volume import open_volume
from bayesseis.tomography.body.appraisal import appraise
from bayesseis.tomography.body.fitting import fit
from bayesseis.tomography.body.inputs import load_inputs
from bayesseis.tomography.body.result import TABLES, write_result
from bayesseis.tomography.body.splitting import predicted_splitting


def invert_body(pool: Pool, config: str | os.PathLike[str], out: Path) -> Account:
    """Write model.nc, the tables and report.html. Only an earlier result of tomography is replaced."""
    inputs = load_inputs(config)
    check_replaceable(out, TABLES, inputs.folder)
    with one_thread(), open_batch(pool, out, log=LOG) as batch, batch.scratch() as folder:
        for note in inputs.notes.sentences():
            batch.stages.reporter.say(f"note: {note}")
        found, fabric = fit(inputs, batch, folder), inputs.config.anisotropy
        appraised = appraise(inputs, found, batch)
        splitting = (
            predicted_splitting(inputs, found.body.parts(found.model)[1], fabric.axis, batch) if fabric else None
        )
        account = write_result(out, inputs, found, appraised, splitting)
        batch.stages.reporter.say("drawing")
        write_volume_report(open_volume(out))
    return account
