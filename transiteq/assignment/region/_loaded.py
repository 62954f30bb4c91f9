"""The costs on which to calibrate a base period, so that its own trips bring them about.

Calibrated on the empty network, a model sees congestion for the first time in its first forecast,
and moves households though nothing has changed. So seek the costs t at which calibrating on t, and
assigning the flows, gives t again.
"""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._progress import within
from ..._types import Floats
from ...certificates.region._journeys import choices
from ...certificates.region._land_use import implied
from ...network.multimodal._interface import demand_of, sector_costs
from ...network.multimodal._network import LONGEST_WAIT
from ...network.region._build import calibration
from ...network.region._market import SectorCosts
from ...scenario.region._periods import Period
from ...solvers._fixed_point import fixed_point
from ...solvers.land_use import _equilibrium as land_use
from ...solvers.multimodal import _equilibrium as transport
from ._transport import Prepared, assigned

_MOST_ROUNDS = 30  # most regions need under ten
_MEMORY = 8  # rounds that Anderson keeps, each of two arrays as large as the costs
_FINER = 1e-3  # each round is solved to this share of the gap that remains


@dataclass(frozen=True)
class LoadedCosts:
    costs: SectorCosts
    rounds: int
    seconds: float


class _Unsolved(Exception):
    """One half has no solution on these costs."""


def loaded_costs(period: Period, prepared: Prepared, tol: float) -> LoadedCosts:
    """The best that is found. If a round fails, the period's own run will say why."""
    began, rounds = time.perf_counter(), _Rounds(period, prepared, tol)
    with suppress(_Unsolved), within("loading the network"):
        start = rounds.point(rounds.best)
        fixed_point(rounds, start, tol=tol, max_evaluations=_MOST_ROUNDS, memory=_MEMORY, reach=1.0)
    return LoadedCosts(rounds.best, rounds.count, time.perf_counter() - began)


def cost_gap(used: SectorCosts, found: SectorCosts) -> float:
    """The largest change in a cost, against that cost or, if greater, its sector's mean."""
    was, now = (np.nan_to_num(np.array(costs), posinf=0.0) for costs in (used, found))
    size = np.maximum(np.abs(was), np.abs(was).mean(axis=(2, 3), keepdims=True))
    return float((np.abs(now - was) / np.where(size > 0, size, 1.0)).max())


class _Rounds:
    """From costs to the costs that follow, each as the inverse sinh of its sector's means."""

    def __init__(self, period: Period, prepared: Prepared, tol: float) -> None:
        self.period, self.prepared, self.tol = period, prepared, tol
        self.best = sector_costs(period, prepared.empty.costs, prepared.empty.money)
        self.gap, self.count, self._empty = np.inf, 0, np.array(self.best)
        sizes = np.abs(np.nan_to_num(self._empty, posinf=0.0)).mean(axis=(2, 3), keepdims=True)
        self._sought = np.isfinite(self._empty) & (sizes > 0)
        self._units = np.broadcast_to(sizes, self._empty.shape)[self._sought]

    def point(self, costs: SectorCosts) -> Floats:
        return np.arcsinh(np.array(costs)[self._sought] / self._units)

    def __call__(self, x: Floats) -> tuple[Floats, float]:
        values, self.count = self._empty.copy(), self.count + 1
        values[self._sought] = np.sinh(x) * self._units
        used = SectorCosts(*values)
        with within(f"round {self.count}"):
            found = self._following(used, float(np.clip(_FINER * self.gap, self.tol / 10, 1e-4)))
        if (gap := cost_gap(used, found)) < self.gap:
            self.best, self.gap = used, gap
        return self.point(found), gap

    def _following(self, costs: SectorCosts, tol: float) -> SectorCosts:
        period, enough = self.period, max(tol, 1e-6)
        market = calibration(period, costs, self.prepared.sets.network.settings)
        located = land_use.solve(market, tol=tol)
        if not min(located.history["residual"]) <= enough:
            raise _Unsolved
        flows = implied(market, located.land_use).flows
        demand = demand_of(period, dict(zip(market.moving.tolist(), flows, strict=True)), 1.0)
        sets, runs = assigned(self.prepared, demand, partial(transport.solve, tol=tol))
        service = runs[-1].service
        stuck = service.wait.max() >= 0.99 * LONGEST_WAIT
        if stuck or not min(runs[-1].history["residual"]) <= enough:
            raise _Unsolved
        chosen = choices(sets, service)
        return sector_costs(period, chosen.costs, chosen.money)
