"""Models of the same data, ranked by how well each predicts data that it has not seen (Vehtari et al. 2017)."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesseis._types import Floats
from bayesseis.errors import InputError
from bayesseis.io.notes import counted
from bayesseis.results.opening import as_run
from bayesseis.results.run import SAMPLED, Run
from bayesseis.sampling.diagnostics import import_arviz

_LARGEST_K = 0.7  # of Pareto's shape, beyond which importance sampling fails
_CLEAR, _SMALL = 2.0, 4.0  # a difference counts if it is so many of its errors, and this large
_COLUMNS = ["cell", "model", "rank", "elpd", "p_loo", "difference", "error", "pareto_k", "reliable", "verdict"]
_MOST_SHOWN = 60


class _Score(NamedTuple):
    observed: Floats
    blocks: list[str]
    elpd: Floats  # of each block
    parameters: float
    shapes: Floats
    converged: bool


def rank_models(results: Sequence[Any] | Mapping[str, Any]) -> pd.DataFrame:
    """Rank models of the same data by leave-one-out cross-validation, as `arviz.loo` estimates it.

    Parameters
    ----------
    results : two or more runs, run folders or results of `invert_site`; in a dict, under the names to show.

    Returns
    -------
    A row for each model of each cell that they share, the best first: its expected log predictive density (elpd) and
    effective number of parameters (p_loo); its difference from the best, with the standard error of that; the largest
    Pareto k; whether the difference is reliable; and a verdict in words.

    Examples
    --------
    >>> curve = bs.DispersionCurve([10, 15, 20, 30, 40], [3.2, 3.4, 3.6, 3.8, 3.9], 0.02)
    >>> sites = {kind: bs.invert_site([curve], {"kind": kind}, progress=False) for kind in ("crust", "smooth")}
    >>> len(bs.rank_models(sites))
    2
    """
    if isinstance(results, str | os.PathLike | Run) or not isinstance(results, Sequence | Mapping) or len(results) < 2:
        raise InputError("rank_models: give a list or dict of two or more runs, or of results of invert_site")
    opened = [_opened(each) for each in (results.values() if isinstance(results, Mapping) else results)]
    names = list(map(str, results)) if isinstance(results, Mapping) else _names(opened)
    cells = [dict(_cells(each)) for each in opened]
    if all(len(own) == 1 for own in cells):  # one place, whatever each calls it
        cells = [dict.fromkeys(cells[0], *own.values()) for own in cells]
    rows, reasons = [], ["they share no sampled cell"]
    for cell in (cell for cell in cells[0] if all(cell in own for own in cells)):
        try:
            rows += _ranked(cell, {name: _score(name, *own[cell]) for name, own in zip(names, cells, strict=True)})
        except InputError as error:
            reasons.append(f"in cell {cell!r}, {error}")
            rows.append({"cell": cell, "reliable": False, "verdict": f"not ranked: {error}"})
    if not any("rank" in row for row in rows):
        raise InputError(f"{' and '.join(names)} cannot be ranked: {reasons[-1]}")
    return pd.DataFrame(rows, columns=_COLUMNS)


def _opened(result: Any) -> Any:
    if isinstance(result, str | os.PathLike | Run):
        return as_run(result)
    if not hasattr(result, "summary"):
        raise InputError(
            f"rank_models: a {type(result).__name__} cannot be ranked; give runs, or results of invert_site"
        )
    return result


def _names(opened: Sequence[Any]) -> list[str]:
    names = [each.path.name if isinstance(each, Run) else str(each.summary["parameterisation"]) for each in opened]
    return [f"{name} ({k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)]


def _cells(result: Any) -> Iterator[tuple[str, tuple[Callable[[], Any], Mapping[str, Any]]]]:
    """Those that are sampled, each with what opens its data, and its row of the summary."""
    if isinstance(result, Run):
        rows = result.summary.to_dict("records")
        yield from ((row["cell"], (partial(result.cell, row["cell"]), row)) for row in rows if row["status"] in SAMPLED)
    elif result.summary["status"] in SAMPLED:
        yield result.summary["cell"], (lambda: result.data, result.summary)


def _score(name: str, read: Callable[[], Any], row: Mapping[str, Any]) -> _Score:
    data = read()
    if not hasattr(data, "log_likelihood"):
        raise InputError(f"{name} holds no log-likelihoods: it has no data on velocity, or must be run again")
    stored, observed = data.log_likelihood["data"], data.observed_data
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of Pareto's k, which the verdict gives
        share = min(float(np.nan_to_num(row["ess_min"], nan=np.inf)) / (stored.shape[0] * stored.shape[1]), 1.0)
        found = import_arviz().loo(data, pointwise=True, reff=max(share, 0.01))
    elpd, parameters = (found.loo_i, found.p_loo) if hasattr(found, "loo_i") else (found.elpd_i, found.p)
    values = np.concatenate([np.ravel(observed[key]) for key in sorted(observed.data_vars)])
    blocks = [str(label) for label in stored["block"].to_numpy()]
    return _Score(
        values, blocks, np.asarray(elpd), float(parameters), np.asarray(found.pareto_k), row["status"] == "converged"
    )


def _ranked(cell: str, scores: Mapping[str, _Score]) -> list[dict[str, Any]]:
    order = sorted(scores, key=lambda name: -scores[name].elpd.sum())
    best, rows = scores[order[0]], []
    for rank, name in enumerate(order, 1):
        own = scores[name]
        if (
            own.blocks != best.blocks
            or own.observed.shape != best.observed.shape
            or not np.allclose(own.observed, best.observed, 1e-5, 1e-8)
        ):
            raise InputError(f"{order[0]} and {name} fit other data; give both the same files, [stacking] and floors")
        apart = own.elpd - best.elpd
        difference, error = float(apart.sum()), float(np.sqrt(apart.size) * apart.std())
        doubts = [doubt for each in dict.fromkeys([order[0], name]) for doubt in _doubts(each, scores[each])]
        verdict = "best" if rank == 1 else "worse" if -difference > max(_CLEAR * error, _SMALL) else "about as good"
        verdict += f", but unreliable: {', and '.join(doubts)}" * bool(doubts)
        numbers = rank, float(own.elpd.sum()), own.parameters, difference, error, float(own.shapes.max())
        rows.append(dict(zip(_COLUMNS, (cell, name, *numbers, not doubts, verdict), strict=True)))
    return rows


def _doubts(name: str, score: _Score) -> Iterator[str]:
    if bad := int(np.sum(~(score.shapes <= _LARGEST_K))):
        worst = score.blocks[int(np.argmax(score.shapes))]
        blocks = counted(len(score.blocks), "block")
        yield f"{name} has Pareto k over {_LARGEST_K} in {bad} of {blocks} (most at {worst})"
    if not score.converged:
        yield f"{name} has not converged"


def ranking_lines(table: pd.DataFrame) -> list[str]:
    lines = ["Ranked by how well each predicts data left out (elpd; higher is better):"]
    for row in table.head(_MOST_SHOWN).to_dict("records"):
        apart = f", {row['difference']:.1f} ± {row['error']:.1f}" if row["rank"] > 1 else ""
        score = "" if np.isnan(row["elpd"]) else f"{row['model']}, elpd {row['elpd']:.1f}{apart}: "
        lines.append(f"  {row['cell']}: {score}{row['verdict']}")
    if len(table) > _MOST_SHOWN:
        wins = table.loc[table["rank"] == 1, "model"].value_counts()
        lines.append("  and so on; " + ", ".join(f"{name} is best in {counted(n, 'cell')}" for name, n in wins.items()))
    return lines
