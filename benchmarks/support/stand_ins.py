"""Workers that do their tasks in earnest only now and then, so that two cores can run a job of 10,000 cells.

The rest of the time they repeat their last answer, and note in `owed` what it would have cost. All that the first rank
does is real, as are reading, gravity's tiles, the run folder and the report.
"""

import itertools
import os
import time
from collections import defaultdict
from dataclasses import replace

import numpy as np

from bayesseis.survey import cell_task, ledger
from bayesseis.survey.region import first_pass, linear, patches

owed = [0.0]  # CPU seconds
costs = defaultdict(list)  # of the tasks that were done in earnest
_counts, _last, _random = defaultdict(itertools.count), {}, np.random.default_rng(0)
_REAL = {
    "alone": linear._alone,
    "tangent": linear._linearised,
    "jump": patches.Patch.jump,
    "first": first_pass._hear,
    "cell": cell_task.compute_cell,
}
EVERY = {"alone": 200, "tangent": 200, "jump": 40, "first": 2000, "cell": 2000}


def _sometimes(name, task, *more, kind=None):
    """The last task of this kind that was done in earnest, and its result."""
    key = name, kind
    if next(_counts[key]) % EVERY[name] == 0:
        started = time.thread_time()
        _last[key] = task, _REAL[name](task, *more)
        costs[key].append(time.thread_time() - started)
    else:
        owed[0] += _random.choice(costs[key][1:] or costs[key])  # the first may have loaded something
    return _last[key]


def _link(source, target):
    if source.exists() and not target.exists():
        os.link(source, target)


def alone(task):
    return _sometimes("alone", task)[1]


def linearised(task):
    return _sometimes("tangent", task, kind=(len(task.where), task.cell.sees_interfaces))[1]


def jump(patch):
    return _sometimes("jump", patch, kind=(patch.own.size, patch.wide.size > 200, patch.residual is None))[1]


def hear(task, report):
    done, heard = _sometimes("first", task, report)
    _link(*(task.folder.moments(each.cell.name) for each in (done, task)))
    return heard


def compute_cell(task, report):
    done, result = _sometimes("cell", task, report)
    for path in (task.folder.cell, task.folder.figure):
        _link(path(done.cell.name), path(task.cell.name))
    return replace(result, summary=result.summary | cell_task.place(task.cell))


def install():
    linear._alone, linear._linearised, patches.Patch.jump = alone, linearised, jump
    first_pass._hear, ledger.compute_cell = hear, compute_cell
