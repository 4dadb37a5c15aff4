"""Expectation propagation between cells and the fields that they share (Minka 2001).

A cell's features are the fields' values there plus a local part, which is small in most cells and large in a few. Each
round replaces every cell's message by a Gaussian one that has the same effect, given what all others say. It also takes
a step toward the lengths and sizes under which the messages are most probable.

Cells may share their errors with their neighbours. Such a cell sends only its `share` of its message. It will itself
count the whole, so that much is also taken out of what it is told.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayesseis._types import Bools, Floats, Ints
from bayesseis.linear.matern import Conditioned, Fields, Natural, inverted, times
from bayesseis.sampling.messages import Messages, Product

_MOST_ROUNDS, _DAMPING = 40, 0.6
_SETTLED = 0.03  # standard deviations of a field, or changes in the logarithm of a length or size
_DOUBT = np.array([[0.7], [0.6], [0.6]])  # of the logarithms of the lengths, sds and local sds that are expected
_LONGEST_STEP = 0.5
_WIDER = 3.0  # times the ordinary local sd; the expected sd of the field is added to that
_ONE_ODD, _ALL_ODD, _ODDS_WORTH = 0.03, 0.05, 30.0  # expected shares of cells, and how many cells that is worth
_MOST_TAKEN = 2 / 3  # of the precision that a cell is told
_CHUNK = 500  # cells


class Local(NamedTuple):
    """The local part. A cell is ordinary, or odd in one feature, or odd in all."""

    sd: Floats
    odd_sd: Floats
    chances: Floats

    @property
    def is_odd(self) -> Bools:
        return np.vstack([np.zeros(self.sd.size), np.eye(self.sd.size), np.ones(self.sd.size)])[: self.chances.size] > 0

    @property
    def variances(self) -> Floats:
        """(kind of cell, feature)."""
        return np.where(self.is_odd, self.odd_sd, self.sd) ** 2


@dataclass(frozen=True, eq=False)
class Voices:
    """The cells that have something to say."""

    cells: Ints
    messages: list[Messages]
    share: Floats
    say: Floats  # its share in the choice of lengths and sizes
    is_shared: Bools  # whether all of the message is shared with neighbours
    shared: Floats  # or else the precision of the part that is

    @cached_property
    def _chunks(self) -> list[tuple[Ints, Messages]]:
        chunks = np.array_split(np.arange(self.cells.size), -(-self.cells.size // _CHUNK))
        return [(chunk, Messages.joined([self.messages[i] for i in chunk])) for chunk in chunks]

    def heard(self, told: Natural, local: Local) -> tuple[Natural, Floats, Floats, Floats]:
        """Each cell's Gaussian message to the fields; its chance of being of each kind; and, by the logarithms of the
        local sds, the slope of its log evidence and the information in it."""
        mean, covariance = told.moments()
        parts = [_heard(messages, mean[chunk], covariance[chunk], local) for chunk, messages in self._chunks]
        precision, shift, chances, slopes, information = map(np.concatenate, zip(*parts, strict=True))
        return Natural(precision, shift), chances, slopes, information


@dataclass(frozen=True, eq=False)
class State:
    fields: Fields
    local: Local
    sent: Natural  # by every cell to the fields
    withheld: Natural  # the rest of its message
    change: float = np.inf  # in the last round

    @property
    def is_settled(self) -> bool:
        return self.change < _SETTLED

    def marginals(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the fields in each cell."""
        posterior = Conditioned(self.fields, self.sent)
        return posterior.mean, posterior.covariance

    def told(self) -> tuple[Floats, Floats]:
        """The same, from all data but the cell's own."""
        others = Natural.of(*self.marginals()).without(self.sent)
        return others.without(_limited(self.withheld, _MOST_TAKEN * others.precision)).moments()


def expected(fields: Fields, local_sd: Floats) -> State:
    """Before any cell has spoken."""
    (cells, count), chances = fields.centre.shape, np.append(np.full(local_sd.size, _ONE_ODD), _ALL_ODD)
    silence = Natural(np.zeros((cells, count, count)), np.zeros((cells, count)))
    local = Local(local_sd, np.hypot(_WIDER * local_sd, fields.sd), np.append(1 - chances.sum(), chances))
    return State(fields, local, silence, silence)


def propagate(voices: Voices, prior: State, state: State, progress: Callable[[float, str], None]) -> State:
    """From `state`, which may be the `prior`, until it is settled."""
    last, pace, before = np.zeros(_logs(prior).shape), np.ones(_logs(prior).shape), prior.fields.centre
    for number in range(_MOST_ROUNDS):
        progress(number / _MOST_ROUNDS, f"round {number + 1}")
        mean, covariance = state.marginals()
        told = Natural(*(each[voices.cells] for each in Natural.of(mean, covariance).without(state.sent)))
        whole, chances, slopes, information = voices.heard(told, state.local)
        if state is prior:
            state = _spoken(state, voices.cells, *_divided(whole, voices, state.local, told), 1.0)
            continue

        step = _newton_step(voices, told, prior, state, voices.say @ slopes, voices.say @ information)
        pace = np.where(step * last < 0, 0.5 * pace, np.minimum(1.2 * pace, 1.5))  # the curvature is only a guess
        last = np.clip(pace * step, -_LONGEST_STEP, _LONGEST_STEP)
        moved = np.abs(mean - before) / np.sqrt(covariance.diagonal(0, 1, 2))
        change, before = float(max(np.quantile(moved.max(axis=1), 0.99), np.abs(last).max())), mean
        length, sd, local_sd = np.exp(_logs(state) + last)
        chances = (voices.say @ chances + _ODDS_WORTH * prior.local.chances) / (voices.say.sum() + _ODDS_WORTH)
        local = Local(local_sd, np.hypot(_WIDER * local_sd, prior.fields.sd), chances)
        state = _spoken(state, voices.cells, *_divided(whole, voices, state.local, told), _DAMPING)
        state = replace(state, fields=replace(state.fields, length=length, sd=sd), local=local, change=change)
        if state.is_settled:
            break
    return state


def _logs(state: State) -> Floats:
    return np.log([state.fields.length, state.fields.sd, state.local.sd])


def _newton_step(
    voices: Voices, told: Natural, prior: State, state: State, slope: Floats, information: Floats
) -> Floats:
    """In `_logs`, given the slope and information of the local sds.

    The fields are judged with a Gaussian local part of the same variance. Heavy tails would take the stations beside a
    step for odd ones, and make the field too smooth for it.
    """
    plain = Local(np.sqrt(state.local.chances @ state.local.variances), state.local.odd_sd, np.ones(1))
    sent = _divided(voices.heard(told, plain)[0], voices, plain, told)[0]
    sent = sent.power(np.where(voices.is_shared, voices.say / voices.share, 1.0))
    gradient, curvature = Conditioned(
        state.fields, _spoken(prior, voices.cells, sent, sent, 1.0).sent
    ).evidence_slopes()
    gradient = np.vstack([gradient.reshape(2, -1), slope]) - (_logs(state) - _logs(prior)) / _DOUBT**2
    whole = np.diag((np.outer([0, 0, 1], information) + _DOUBT**-2).ravel())
    whole[: len(curvature), : len(curvature)] += curvature
    return np.asarray(np.linalg.solve(whole, gradient.ravel()).reshape(gradient.shape))


def _heard(messages: Messages, mean: Floats, covariance: Floats, local: Local) -> tuple[Floats, ...]:
    product = Product.of(messages, mean, covariance, local.variances, local.chances)

    def averaged(values: Floats) -> Floats:
        return np.add.reduceat(np.einsum("pl,pl...->p...", product.weights, values), messages.starts)

    pull, second = averaged(product.pull), product.firmness - product.pull[..., None] * product.pull[..., None, :]
    roots = np.linalg.cholesky(covariance)
    narrowing = roots.swapaxes(1, 2) @ (averaged(second) + pull[..., None] * pull[:, None]) @ roots
    shares, axes = np.linalg.eigh(narrowing)
    # A cell that would widen the fields only shifts them, so that their precision stays positive.
    shares, axes = np.clip(shares, 0.0, 1 - 1e-9), np.linalg.solve(roots.swapaxes(1, 2), axes)
    precision = (axes * (shares / (1 - shares))[:, None]) @ axes.swapaxes(1, 2)
    rates = np.where(local.is_odd, _WIDER, 1.0) ** 2 * local.sd**2
    return (
        precision,
        pull + times(precision, mean + times(covariance, pull)),
        np.add.reduceat(product.weights, messages.starts),
        averaged(-rates * second.diagonal(0, 2, 3)),
        averaged(2 * (rates * product.firmness.diagonal(0, 2, 3)) ** 2),
    )


def _divided(whole: Natural, voices: Voices, local: Local, told: Natural) -> tuple[Natural, Natural]:
    """What is sent, and what is withheld. Both are centred where the whole is."""
    bound = whole.without(told.power(np.full(voices.cells.size, -1e-4)))  # a little more, so that it is not singular
    blur = np.eye(local.sd.size) + voices.shared * local.sd**2
    precision = _limited(Natural(inverted(blur) @ voices.shared, 0 * whole.shift), bound.precision).precision
    shift = np.where(voices.is_shared[:, None], whole.shift, times(precision, bound.moments()[0]))
    precision = np.where(voices.is_shared[:, None, None], whole.precision, precision)
    withheld = Natural(precision, shift).power(1 - voices.share)
    return whole.without(withheld), withheld


def _limited(message: Natural, bound: Floats) -> Natural:
    """The message, weakened in those directions in which its precision is over the bound."""
    roots = np.linalg.cholesky(bound)
    whitener = np.linalg.inv(roots)
    sizes, axes = np.linalg.eigh(whitener @ message.precision @ whitener.swapaxes(1, 2))
    kept = roots @ (axes / np.maximum(sizes, 1.0)[:, None]) @ axes.swapaxes(1, 2) @ whitener
    return Natural(kept @ message.precision, times(kept, message.shift))


def _spoken(state: State, cells: Ints, sent: Natural, withheld: Natural, damping: float) -> State:
    def mixed(old: Floats, new: Floats) -> Floats:
        whole = old.copy()
        whole[cells] += damping * (new - old[cells])
        return whole

    return replace(
        state, sent=Natural(*map(mixed, state.sent, sent)), withheld=Natural(*map(mixed, state.withheld, withheld))
    )
