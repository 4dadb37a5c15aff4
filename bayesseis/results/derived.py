"""A quantity's posterior, prior and linear value in one cell, reduced to a row of a table."""

from collections.abc import Callable
from contextlib import closing, suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.results.draws import AbsentError, Quantity, lazy_posterior, linear_draw, prior_draws, where_defined
from bayesseis.results.expressions import is_statement
from bayesseis.results.store.variables import CellFile

STATISTICS = ("median", "mean", "sd", "q05", "q16", "q84", "q95", "prior_median", "prior_sd", "information", "linear")
CHANCES = ("probability", "error", "prior", "linear")
_BINS = 16


class Stored(NamedTuple):
    path: Path
    sampled: bool
    effective_draws: float


Reduce = Callable[[Stored, Quantity], dict[str, float]]


def unless_absent(reduce: Reduce, quantity: Quantity, cell: Stored) -> dict[str, float] | str:
    """The row, or else why the cell lacks the quantity."""
    try:
        return reduce(cell, quantity)
    except AbsentError as error:
        return str(error)


def statistics(cell: Stored, quantity: Quantity) -> dict[str, float]:
    posterior, prior, linear = _values(cell, quantity)
    row = {"linear": linear if np.isfinite(linear) else np.nan}
    if posterior is not None:
        with np.errstate(invalid="ignore"):  # what rests on an infinite draw is blank
            found = *np.quantile(posterior, [0.5, 0.05, 0.16, 0.84, 0.95]), posterior.mean(), posterior.std()
        named = zip(("median", "q05", "q16", "q84", "q95", "mean", "sd"), found, strict=True)
        row |= {name: float(value) for name, value in named if np.isfinite(value)}
        if prior is not None and np.isfinite(posterior).all() and np.isfinite(prior).all():
            row |= {"prior_median": float(np.median(prior)), "prior_sd": prior.std()}
            row["information"] = information(posterior, prior)
    return row


def chances(cell: Stored, statement: Quantity) -> dict[str, float]:
    (posterior, prior, linear), effective_draws = _values(cell, statement), cell.effective_draws
    if not is_statement(linear if posterior is None else posterior):
        raise InputError(f"{statement!r} is a number, neither true nor false; compare it, as in 'moho > 45'")
    row = {"linear": linear}
    if posterior is not None:
        # Laplace's rule keeps the error above 0 where no draw, or every draw, agrees.
        smoothed = (posterior.mean() * effective_draws + 1) / (effective_draws + 2)
        row |= {"probability": posterior.mean(), "error": np.sqrt(smoothed * (1 - smoothed) / (effective_draws + 2))}
    return row if prior is None else row | {"prior": prior.mean()}


def information(posterior: Floats, prior: Floats) -> float:
    """The Kullback-Leibler divergence from prior to posterior, in bits, over bins of equal posterior weight."""
    values, counts = np.unique(posterior.round(9), return_counts=True)
    if values.size <= _BINS:
        before = (prior.round(9)[:, None] == values).sum(axis=0)
    else:
        edges = np.unique(np.quantile(posterior, np.linspace(0, 1, _BINS + 1)))
        edges = edges if edges.size > 1 else values[[0, -1]]
        counts, before = np.histogram(posterior, edges)[0], np.histogram(prior, edges)[0]
    share = counts[counts > 0] / posterior.size
    return max(float(share @ np.log2(share * (prior.size + 0.5) / (before[counts > 0] + 0.5))), 0.0)


_remembered = lru_cache(maxsize=1)(where_defined)  # cells of one prior share its draws


def _values(cell: Stored, quantity: Quantity) -> tuple[Floats | None, Floats | None, float]:
    """Of the posterior, the prior and the linear model. A posterior with an undefined draw has no statistics."""
    with closing(CellFile(cell.path)) as file:
        if not cell.sampled:
            return None, None, linear_draw(file)[quantity].item()
        draws, prior, linear = lazy_posterior(file), None, np.nan
        posterior = where_defined(draws, quantity)
        with suppress(AbsentError):
            prior = (_remembered if isinstance(quantity, str) else where_defined)(prior_draws(draws), quantity)
            prior = None if np.isnan(prior).all() else prior[~np.isnan(prior)]
        with suppress(AbsentError):
            linear = linear_draw(file)[quantity].item()
    return posterior if posterior.size and not np.isnan(posterior).any() else None, prior, linear
