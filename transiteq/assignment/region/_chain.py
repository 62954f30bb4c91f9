"""The periods of a region in turn: land use on the last costs, then transport on its flows."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._display import count, listing
from ..._errors import InputError
from ..._progress import warn, within
from ..._threads import serial_blas
from ...certificates._certificate import certify
from ...network.multimodal._interface import demand_of, sector_costs
from ...network.multimodal._network import build_network
from ...network.region._build import calibration, forecast, given_costs
from ...network.region._market import LandUse, Market, SectorCosts
from ...results._record import NO_SOLUTION, NOT_CONVERGED
from ...results._result import Result, make_result
from ...results.region._land_use import costs_table, zones_table
from ...results.region._periods import NOT_RUN
from ...results.region._run import RegionResult
from ...results.region._valuation import tastes
from ...scenario.region._checks import halves
from ...scenario.region._periods import Period
from ...scenario.region._region import Region
from ...scenario.region._settings import RegionSettings
from ...scenario.region._tables import SUPPLY
from ...solvers._solution import Run, joined
from .._family import solution_or_raise
from .._methods import Method
from .._options import options_for
from ._land_use import land_use_step
from ._loaded import LoadedCosts, cost_gap, loaded_costs
from ._notes import period_notes
from ._step import Step
from ._transport import Prepared, prepare, transport_step

_NO_POLICY: dict[str, Any] = {"fare_factor": 1.0, "energy_price_factor": 1.0, "demand_factor": 1.0}


@dataclass(frozen=True)
class _Legacy:
    """What a period hands to the next."""

    market: Market | None = None
    land_use: LandUse | None = None
    costs: SectorCosts | None = None


class Chain:
    def __init__(self, region: Region, method: Method, options: Mapping[str, Any]) -> None:
        options = options_for(method, options)
        self._region, self._method, self._tol = region, method, options["tol"]
        self._solvers = method.function()(region.settings, **options)
        self._prepared: tuple[object, Prepared] | None = None
        self._legacies: dict[str | None, _Legacy] = {None: _Legacy()}
        self.refusal: InputError | None = None  # bad input that only showed in a later period

    def run(self) -> RegionResult:
        _warn_of_idle_policies(self._region)
        results, not_run = dict[str, Result](), []
        for period in self._region._periods().values():
            why = f"It follows {period.previous}, which was not solved."
            try:
                if period.previous in self._legacies:
                    with within(f"Period {period.id}"), serial_blas(), np.errstate(all="ignore"):
                        results[period.id] = self._period(period)
                    continue
            except InputError as error:
                if not results:
                    raise
                why, self.refusal = str(error), self.refusal or error
            row = {"period": period.id, "name": period.name, "previous": period.previous or ""}
            not_run.append(row | {"status": NOT_RUN, "message": why})
        return RegionResult(results, not_run)

    def base_land_use(self) -> tuple[Market, LandUse]:
        """The first period's alone. Raises if it has no solution."""
        period = next(iter(self._region._periods().values()))
        if not halves(period, self._region.settings)[0]:
            raise InputError(f"{self._region.name} has no land use. Give a region with sectors.")
        solution_or_raise(self._period(period, assign=False))
        found = self._legacies[period.id]
        assert found.market is not None
        assert found.land_use is not None
        return found.market, found.land_use

    def _period(self, period: Period, assign: bool = True) -> Result:
        settings, before = self._region.settings, self._legacies[period.previous]
        has_land_use, has_transport = halves(period, settings)
        if has_land_use and not period.previous:  # a calibration is of the world as it was observed
            settings = dataclasses.replace(settings, **_NO_POLICY)
        prepared, seconds = self._network(period, settings) if has_transport else (None, 0.0)
        steps, flows, after, tables, loaded = [], {}, _Legacy(), {}, None
        if has_land_use:
            if len(period.costs) or prepared is None:
                costs = given_costs(period)
            elif before.costs is not None:
                costs = before.costs
            else:
                costs = sector_costs(period, prepared.empty.costs, prepared.empty.money)
                if settings.calibrate_on == "loaded" and not period.previous:
                    loaded = loaded_costs(period, prepared, self._tol)
                    costs = loaded.costs
                tables["sector_costs_initial"] = costs_table(period, costs)
            if before.market and before.land_use:
                name = "forecast"
                market = forecast(period, before.market, before.land_use, costs, settings)
            else:
                name, market = "calibration", calibration(period, costs, settings)
            with within(name):
                step, point, then = land_use_step(market, self._solvers.land_use, self._tol, name)
            steps.append(step)
            flows = dict(zip(market.moving.tolist(), then.flows, strict=True))
            after = _Legacy(market, point)
        if prepared and assign and all(step.holds for step in steps):
            demand = demand_of(period, flows, settings.demand_factor)
            with within("transport"):
                step, chosen = transport_step(prepared, demand, self._solvers.transport, self._tol)
            steps.append(step)
            if step.holds and len(period.sectors):
                costs = sector_costs(period, chosen.costs, chosen.money)
                after = dataclasses.replace(after, costs=costs)
                tables["sector_costs"] = costs_table(period, costs)
                if loaded:
                    steps[0] = _with_rounds(steps[0], loaded, costs, self._tol)
        if steps[-1].holds:
            self._legacies[period.id] = after
        return self._result(period, steps, tables, seconds)

    def _network(self, period: Period, settings: RegionSettings) -> tuple[Prepared, float]:
        """The last period's paths serve again, if nothing that they depend on has changed."""
        key = settings, [period[name] for name in ("zones", *SUPPLY)]
        if self._prepared is not None and self._prepared[0] == key:
            return self._prepared[1], 0.0
        self._prepared = None
        self._prepared = key, (prepared := prepare(build_network(period, settings)))
        return prepared, prepared.seconds

    def _result(
        self, period: Period, steps: list[Step], tables: dict[str, pd.DataFrame], searched: float
    ) -> Result:
        last, method = steps[-1], self._method
        facts: dict[str, Any] = {
            "period": period.id,
            "period_name": period.name,
            "previous": period.previous,
            "steps": {step.name: _effort(step.run) for step in steps},
            "notes": period_notes(period, *halves(period, self._region.settings)),
            "totals": {},
            "tastes": tastes(period),
        }
        if last.holds:
            tables = {k: t for step in steps for k, t in step.tables.items()} | tables
            tables["zones"] = zones_table(period)
            if len(period.nodes):
                tables["nodes"] = self._region.table("nodes", period.id)
            for step in steps:
                facts["notes"] += step.notes
                facts["totals"] |= step.totals
        elif last.impossible:
            message = f"In period {period.id}, no {_WHAT[last.name]} exists. For {last.impossible}"
            tables, facts = last.tables, facts | {"status": NO_SOLUTION, "message": message}
        else:
            tables = {}
        run = Run(
            iterations=sum(step.run.iterations for step in steps),
            history=_history(steps, self._tol),
            build_seconds=sum(step.run.build_seconds for step in steps),
            solve_seconds=sum(step.run.solve_seconds for step in steps),
            stopped=last.run.stopped,
        )
        certificate = certify([c for step in steps for c in step.conditions], self._tol)
        result = make_result(
            self._region, method.model, method.solver, run, certificate, tables, facts, searched
        )
        if result.status == NOT_CONVERGED:
            message = f"In the {last.name} of period {period.id}, {result.message} {last.hint}"
            result._summary["message"] = message.strip()
        return result


_WHAT = {"calibration": "calibration", "forecast": "forecast", "transport": "assignment that fits"}


def _with_rounds(step: Step, loaded: LoadedCosts, found: SectorCosts, tol: float) -> Step:
    """The calibration, with what it took to load the network, and how well that went."""
    gap, notes = cost_gap(loaded.costs, found), list(step.notes)
    if gap > max(100 * tol, 1e-6):
        notes.append(
            f"After {count(loaded.rounds, 'round')}, the costs on which land use is calibrated "
            f"still differ from those of the loaded network by up to {100 * gap:.2g}%. The first "
            "forecast answers that difference too."
        )
    run = dataclasses.replace(
        step.run,
        build_seconds=step.run.build_seconds + loaded.seconds,
        details=step.run.details | {"rounds": loaded.rounds, "cost_gap": gap},
    )
    return dataclasses.replace(step, run=run, notes=notes)


def _history(steps: list[Step], tol: float) -> dict[str, Any]:
    """``error`` is the certificate's, which judges only the last iterate of each step."""
    sizes = [len(step.run.history["residual"]) for step in steps]
    error = np.full(sum(sizes), np.nan)
    error[np.cumsum(sizes) - 1] = [certify(step.conditions, tol).residual for step in steps]
    names, own = np.repeat([step.name for step in steps], sizes), joined([s.run for s in steps])
    counted = {"iteration": np.arange(1, len(error) + 1), "error": error}
    return {"step": names, **counted} | own | counted


def _effort(run: Run) -> dict[str, Any]:
    return {"iterations": run.iterations, "seconds": run.solve_seconds, **run.details}


def _warn_of_idle_policies(region: Region) -> None:
    periods, changed = region._periods().values(), region._changed_settings()
    calibrates = [halves(period, region.settings)[0] for period in periods]
    later = any(period.previous for period in periods)
    idle = [name for name in _NO_POLICY if name in changed and all(calibrates) and not later]
    if "growth_factor" in changed and not (later and any(calibrates)):
        idle.append("growth_factor")
    if idle:
        warn(f"{listing(idle)} can only change a forecast, and this run has none.")
