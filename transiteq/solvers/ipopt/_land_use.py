"""A region's land use, solved by IPOPT from its Pyomo statement."""

from __future__ import annotations

import re
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._progress import report
from ...formulations.region._activities import activity_model
from ...formulations.region._lookups import MarketLookups
from ...network.region._market import LandUse, Market
from .._solution import Run
from ..land_use import _tranus
from ..land_use._economy import LandUseRun
from ._prepare import prepare

_MOST_FLOWS = 7000
_WIDTHS = (1e-2, 1e-4, 1e-7, 1e-11)  # over which each minimum is rounded off, in turn


def solve(market: Market, *, tol: float, **ipopt: Any) -> LandUseRun:
    """From the data; or, if IPOPT fails from there, from 200 of TRANUS's own sweeps."""
    if (flows := market.money.size) > _MOST_FLOWS:
        raise InputError(
            f"the solver ipopt is for small regions: this one has {flows:,} flows between zones, "
            f"and the limit is {_MOST_FLOWS:,}. Use the default solver."
        )
    began, runs = time.perf_counter(), list[Run]()
    point = _from(market, market.start, tol, ipopt, runs)
    if restarted := not _solved(runs[-1]) and ipopt.get("max_iterations") is None:
        rough = _tranus.solve(market, tol=1e-3, smoothing=2.0, max_iterations=200).land_use
        held = market.observed | (market.calibrated & (market.low == market.high))
        start = replace(rough, induced=np.where(held, market.start.induced, rough.induced))
        point = _from(market, start, tol, ipopt, runs)
    seconds = sum(run.solve_seconds for run in runs)
    return LandUseRun(
        land_use=point,
        iterations=sum(run.iterations for run in runs),
        history={"residual": [row for run in runs for row in run.history["residual"]]},
        build_seconds=time.perf_counter() - began - seconds,
        solve_seconds=seconds,
        stopped=runs[-1].stopped,
        details=runs[-1].details | {"started_from_tranus": restarted},
    )


def _from(
    market: Market, start: LandUse, tol: float, ipopt: dict[str, Any], runs: list[Run]
) -> LandUse:
    report("Building the Pyomo model")
    model = activity_model(data := MarketLookups(replace(market, start=start)))
    solver = prepare(model, **ipopt, tuning={"tol": min(tol / 10, 1e-10), "max_iter": 100})
    for width in _WIDTHS:
        model.tau.bounds, model.tau.value = (width, width), width
        runs.append(solver.solve())
        if not _solved(runs[-1]):
            break
    values = [[part[cell].value for cell in data.cells] for part in (model.X, model.p, model.h)]
    return LandUse(*np.array(values, float).reshape(3, *market.floor.shape))


def _solved(run: Run) -> bool:
    """The back ends word their statuses differently."""
    return bool(re.search("succe|optimal|acceptable|desired", run.details["ipopt_status"].lower()))
