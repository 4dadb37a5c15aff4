"""One site, in memory."""

import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bayesseis.config.reading import opened_mapping, validated
from bayesseis.earth.model import LayeredModel
from bayesseis.earth.thinning import thinned
from bayesseis.errors import InputError
from bayesseis.inversion.carrying import earlier_run
from bayesseis.inversion.cell import Cell
from bayesseis.inversion.kernels import Kernels
from bayesseis.inversion.solve import check_cell, solve_cell
from bayesseis.io.notes import Notes
from bayesseis.jobs.progress import Reporter
from bayesseis.jobs.threads import one_thread
from bayesseis.parameterisation.base import Locality, Parameterisation
from bayesseis.report.site import SiteResult
from bayesseis.sampling.epochs import Earlier, Journal
from bayesseis.sampling.priors import PriorSetting
from bayesseis.survey.config import check_model, check_priors, lifted
from bayesseis.survey.load import read_cell
from bayesseis.survey.schema import SiteConfig
from bayesseis.targets.dispersion.target import RADIAL
from bayesseis.targets.files import CellFiles
from bayesseis.targets.given import Given
from bayesseis.targets.target import Target

# Keys that only the built-in Earths heed.
_OF_BUILT_IN = ("water_depth", "basement_depth", "start_model", "earth", "ice")


def invert_site(
    data: Iterable[Given | Target[Any]],
    model: Mapping[str, Any] | Parameterisation | None = None,
    prior: Mapping[str, Any] | None = None,
    seed: int = 0,
    *,
    name: str = "site",
    linear_only: bool = False,
    progress: bool = True,
    carry_on: SiteResult | None = None,
    **keys: Any,
) -> SiteResult:
    """Invert the data of one site, in this process. Nothing is written, and Ctrl-C stops it.

    Parameters
    ----------
    data : any number of `DispersionCurve`, `ReceiverFunction`, `EllipticityCurve` and `Target`.
    model : the keys of ``[model]``, such as ``{"kind": "smooth"}``, or a `Parameterisation`.
    prior : the keys of ``[prior]``, such as ``{"moho": [25, 45]}``.
    seed, name : with the same data in the same order, these give the draws of ``bayesseis run``.
    linear_only : stop at the deterministic model.
    progress : whether to show it, on standard error or in the notebook.
    carry_on : an earlier result of this same call, to go on from with a higher ``max_steps`` or ``ess``.
    **keys : any other key of ``[[cell]]``, such as ``water_depth=3.0`` or ``sampler={"ess": 1000}``.

    Returns
    -------
    A `SiteResult`. Print it for the verdict and the estimates.

    Raises
    ------
    InputError : a datum or setting is bad, or a function of yours fails.

    Examples
    --------
    >>> curve = bs.DispersionCurve([10, 15, 20, 30, 40], [3.2, 3.4, 3.6, 3.8, 3.9], 0.02)
    >>> site = bs.invert_site([curve], prior={"moho": [25, 45]}, progress=False)
    >>> site.summary["status"]
    'converged'
    """
    started, notes = time.thread_time(), Notes()
    with one_thread(), Reporter(quiet=not progress) as reporter, reporter.task(str(name)) as report:
        cell, seed = site_cell(data, model, {"name": name, "prior": prior, "seed": seed, **keys}, notes)
        with Kernels.of([cell]).helped():
            check_cell(cell)
            journal = None if carry_on is None else Journal(earlier=_earlier(carry_on, cell, seed))
            record = solve_cell(cell, seed, linear_only=bool(linear_only), progress=report, journal=journal)
        if journal and not journal.earlier:
            notes.add("the data or the Earth are not those of carry_on, so the sampling started anew")
    place: dict[str, Any] = {key: getattr(cell, key) for key in ("lat", "lon") if key in keys}
    summary = record.summary | place | {"cell": cell.name, "cpu_seconds": round(time.thread_time() - started, 3)}
    return SiteResult(summary, record.groups, notes.sentences())


def _earlier(site: SiteResult, cell: Cell, seed: int) -> Earlier:
    if not isinstance(site, SiteResult):
        raise InputError(f"invert_site: carry_on is a {type(site).__name__}; give what invert_site or open_site gave")
    if (earlier := earlier_run(site._groups, cell.lineage(seed), cell.sampler)) is None:
        mend = f"give the same data, settings, name and seed, and max_steps above its {site.summary.get('steps', 0)}"
        raise InputError(f"invert_site: this call cannot carry on that result; {mend}")
    return earlier


def site_cell(data: Any, model: Any, keys: dict[str, Any], notes: Notes) -> tuple[Cell, int]:
    is_many = isinstance(data, Iterable) and not isinstance(data, str | Mapping | os.PathLike)
    given = list(data) if is_many else [data]
    for index, each in enumerate(given):
        if not isinstance(each, Given | Target):
            mend = "give a DispersionCurve, a ReceiverFunction (from_trace takes an ObsPy trace) or a Target"
            raise InputError(f"invert_site: data[{index}] is a {type(each).__name__}; {mend}")
    if not isinstance(model, Mapping | Parameterisation | None):
        mend = (
            'give keys such as {"kind": "smooth"}, or Parameterisation.from_function(...); a start goes in start_model'
        )
        raise InputError(f"invert_site: model is a {type(model).__name__}; {mend}")
    is_own, reference = isinstance(model, Parameterisation), None
    if isinstance(model, Mapping) and isinstance(model.get("reference"), LayeredModel):
        model, reference = {**model, "reference": "the model given"}, thinned(model["reference"])
    opener = opened_mapping({"lat": 0.0, "lon": 0.0, "model": None if is_own else model, **keys}, "invert_site")
    text = opener.text
    for key in (key for key in _OF_BUILT_IN if is_own and key in text.values):
        raise text.error((key,), f"a Parameterisation of your own takes no {key}; build that into its LayeredModel")
    start = text.values.pop("start_model") if isinstance(keys.get("start_model"), LayeredModel) else None
    given += lifted(text.values, (), text)
    settings = validated(SiteConfig, text.values, (), text)
    files = CellFiles(opener, (), notes, settings.name, settings.lat, settings.lon, {})
    cell = read_cell(settings, files, given, reference)
    cell = replace(cell, start_model=thinned(start) if start else cell.start_model)
    if isinstance(model, Parameterisation):  # Love waves see it as it is built, unless the prior says otherwise
        cell = replace(cell, model=model, prior={**dict.fromkeys(RADIAL, PriorSetting(value=1.0)), **cell.prior})
    own = {name: prior for target in cell.own_targets for name, prior in target.priors.items()}
    place = Locality(cell.water_depth, basement_depth=cell.basement_depth, ice=cell.ice)
    known = cell.model.priors if is_own else check_model(settings, place, (), text)
    check_priors(cell.prior, {**known, **own}, (), text)
    return cell, settings.seed
