"""Independent ensembles, run until they agree.

The run is a series of ever longer epochs. Within an epoch the proposals are frozen, so it is plain Markov-chain
Monte Carlo. An epoch that passes the convergence test is the result. One that does not is warm-up: the proposals are
refitted to its draws. Within an epoch each walker is a chain of its own.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayesseis._types import Floats
from bayesseis.sampling.diagnostics import Diagnosis, by_chain, is_drifting
from bayesseis.sampling.settings import SamplerSettings

Judge = Callable[[Floats, Floats, Callable[[Diagnosis], bool]], Diagnosis]
Progress = Callable[[int, int], None]  # of the steps done, and those now expected in all

_GROWTH = 1.5
_LONGEST = 10.0  # how many times its planned length an epoch may look like needing
_TYPICAL_STEPS = 500  # for the first estimate of progress
_DRAWS = 32  # kept of each walker in an epoch
_TUNING = 12  # steps after a refit in which step lengths adapt
_ESS_PER_WALKER = 3  # below this, walkers that never moved would pass for independent draws


class Earlier(NamedTuple):
    """The last epoch of a finished run, from which another carries on."""

    draws: Floats
    thinning: int  # steps between them
    steps: int
    warm_up: int
    passed: bool


@dataclass(eq=False)
class Journal:
    """All that steers a run follows from its kept draws. So it resumes by reading those again, in place of stepping."""

    rows: list[Floats] = field(default_factory=list)  # (ensemble, walker, coordinate and density)
    state: dict[str, Any] = field(default_factory=dict)  # of the sampler after the last row, fit for JSON
    earlier: Earlier | None = None

    def allows(self, settings: SamplerSettings) -> bool:
        """Whether a run with these settings can go on from it."""
        return all(each["max_steps"] <= settings.max_steps for _, each in self.state.get("budgets", ()))


@dataclass(frozen=True, eq=False)
class Samples:
    """Draws (chain, draw, ...) of the last epoch; a chain is one ensemble, walker after walker."""

    points: Floats
    log_density: Floats
    acceptance: Floats  # of each chain
    steps: int  # of each walker, in all
    warm_up: int
    diagnosis: Diagnosis
    reason: str  # why the test failed; empty if it passed
    thinning: int = 0


class Batch(Protocol):
    """The walkers of all ensembles."""

    @property
    def acceptance(self) -> Floats: ...

    def advance(self, steps: int, tune: bool) -> Floats: ...

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, row: Floats, snapshot: dict[str, Any]) -> None: ...


class Run:
    """The ensembles in step, and their budget. Draws are arrays (step, ensemble, walker, coordinate and density).

    `judge` diagnoses the points and log densities of an epoch; it may stop early once its third argument says that the
    diagnosis is bad enough. The `journal` is kept up to date; given that of an interrupted run, this one goes on.
    """

    def __init__(
        self, judge: Judge, settings: SamplerSettings, progress: Progress | None = None, journal: Journal | None = None
    ) -> None:
        self._judge, self._progress, self._journal, self._rows = judge, progress, journal or Journal(), 0
        self.shape, self.earlier = (settings.ensembles, settings.walkers), self._journal.earlier
        self.done = self.earlier.steps if self.earlier else 0
        self._expected = self.done + _TYPICAL_STEPS
        # Rows are read again under the settings that made them, so that a budget may be raised between two jobs.
        self._budgets: list[Any] = [
            *self._journal.state.get("budgets", ()),
            [len(self._journal.rows), settings.model_dump()],
        ]

    def begin(self, batch: Batch, quick_ess: Callable[[Floats], Floats]) -> None:
        """`quick_ess` takes (step, walker, coordinate and density), and says when the judge is worth asking."""
        self._batch, self._quick_ess = batch, quick_ess

    def _setting(self, key: str) -> Any:
        return next((each for row, each in reversed(self._budgets) if row <= self._rows), self._budgets[0][1])[key]

    @property
    def _left(self) -> int:
        return int(self._setting("max_steps")) - self.done

    @property
    def _needed(self) -> float:
        return float(max(self._setting("ess"), _ESS_PER_WALKER * math.prod(self.shape)))

    @property
    def _draws(self) -> int:
        return max(_DRAWS, math.ceil(6 * self._needed / math.prod(self.shape)))

    def is_warm(self, steps: int) -> bool:
        """Whether it carries on from a run that had room for a warm-up of so many steps."""
        return self.earlier is not None and self.earlier.warm_up >= steps

    def shrink(self, steps: int) -> float:
        """The factor by which a warm-up of so many steps fits half the budget."""
        return min(0.5 * self._left / steps, 1.0)

    def advance(self, count: int, thinning: int, tune: bool = False) -> Floats:
        rows = []
        for _ in range(count):
            rows.append(self._row(thinning, tune))
            self.done += thinning
            if self._progress:
                self._progress(
                    self.done, min(max(self._expected, self.done + thinning), self.done + max(self._left, 0))
                )
        return np.array(rows)

    def _row(self, thinning: int, tune: bool) -> Floats:
        journal, self._rows = self._journal, self._rows + 1
        if self._rows > len(journal.rows):
            journal.rows.append(self._batch.advance(thinning, tune))
            journal.state = self._batch.snapshot() | {"budgets": self._budgets}
        elif self._rows == len(journal.rows):
            self._batch.restore(journal.rows[-1], journal.state)
        return journal.rows[self._rows - 1]

    def epochs(
        self,
        length: float,
        prepare: Callable[[Floats, bool], None],
        last: Floats | None = None,
        learning: float = math.inf,
    ) -> Samples:
        """From the `last` draws of the warm-up, or else by lengthening the earlier run's epoch.

        `prepare` refits the proposals to some draws. Its second argument forbids it to move any walker. After so
        many steps of `learning` a refit gains little, so an epoch then goes on for as long as its walkers do not drift.
        """
        earlier = self.earlier if last is None else None
        draws = earlier.draws if earlier else last
        while True:
            assert draws is not None
            prepare(draws, earlier is not None)
            self.advance(1, max(min(_TUNING * (3 if earlier else 1), self._left // 10), 1), tune=True)
            length = max(length, len(draws) * earlier.thinning) if earlier else length
            outcome = self._epoch(length, earlier, self.done >= learning)
            if isinstance(outcome, Samples):
                return outcome
            draws, length, earlier = outcome[:: -math.ceil(len(outcome) / 64)][::-1], _GROWTH * length, None

    def _epoch(self, length: float, earlier: Earlier | None, is_learnt: bool) -> Samples | Floats:
        """The result, if this epoch passes the test or spends the budget; otherwise its draws."""
        began = earlier.warm_up if earlier else self.done
        self._expected = max(self._expected, began + int(1.5 * length))
        thinning = earlier.thinning if earlier else max(min(round(length), self._left) // self._draws, 1)
        draws = earlier.draws if earlier else self.advance(max(min(self._draws, self._left), 1), thinning)
        while True:
            room = max(self._left // thinning, 0)
            missing = self._needed / float(self._quick_ess(draws.reshape(len(draws), -1, draws.shape[-1])).min())
            if missing <= 1 / 0.9 or not room:
                samples = self._judged(draws, began, thinning, thorough=not room)
                if not room or not samples.reason:
                    return samples
                missing = max(missing, (samples.diagnosis.rhat - 1) / (self._setting("rhat") - 1))
            # Going on is cheaper than starting afresh while the end is in sight. A short epoch's ESS flatters it.
            in_sight = len(draws) * max(missing, 1.15) ** 3 <= _LONGEST * self._draws
            goes_on = (earlier and earlier.passed) or (not is_drifting(draws) if is_learnt else in_sight)
            if not goes_on and room >= _GROWTH * len(draws) * min(max(missing, 1.15), 2):  # and a new one could end
                return draws
            self._expected = max(self._expected, began + int(len(draws) * thinning * max(missing, 1.3)))
            draws = np.concatenate([draws, self.advance(min(max(len(draws) // 4, 1), room), thinning)])

    def _judged(self, draws: Floats, warm_up: int, thinning: int, thorough: bool) -> Samples:
        def shortfall(diagnosis: Diagnosis) -> str:
            return diagnosis.shortfall(self._setting("rhat"), self._needed)

        every = math.ceil(len(draws) / (1.5 * self._draws))
        chains = by_chain(draws[::-every][::-1])
        points, values = chains[..., :-1], chains[..., -1]
        diagnosis = self._judge(points, values, lambda so_far: not thorough and bool(shortfall(so_far)))
        account = self.done, warm_up, diagnosis, shortfall(diagnosis), every * thinning
        return Samples(points, values, self._batch.acceptance, *account)
