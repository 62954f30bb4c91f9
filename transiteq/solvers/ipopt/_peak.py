"""``peak`` by IPOPT, from cold, as a sequence of ever less smooth systems."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._progress import report
from ...formulations.peak._equations import peak_problem
from ...formulations.peak._lookups import PeakLookups
from ...network.peak._peak import Peak
from ...network.transit._sections import SMOOTHING
from .._solution import Run, joined
from ..peak._solution import PeakIterate, PeakSolution
from ._prepare import prepare

_MOST_LEG_SLICES = 12_000
_TUNING = {"max_iter": 60, "mu_strategy": "monotone", "mu_init": 1e-9, "tol": 1e-11}
_TUNING |= {"bound_push": 1e-30, "nlp_scaling_method": "none", "diverging_iterates_tol": 1e30}
_LAST_LEVEL = 15.0  # at level L, mu is 10^−L
_MOST_SOLVES = 80


def solve(peak: Peak, model: str, *, tol: float, **ipopt: Any) -> PeakSolution:
    """The number of slices is not known beforehand. It is doubled until nobody is left waiting."""
    began, slices, runs = time.perf_counter(), peak.empty_horizon + 3, list[Run]()
    while True:
        if (size := slices * len(peak.gaps)) > _MOST_LEG_SLICES:
            raise InputError(
                f"{model}:ipopt is for small cases: {len(peak.gaps):,} legs in {slices:,} "
                f"slices make {size:,}, past its {_MOST_LEG_SLICES:,}. Use the solver anderson."
            )
        report("Building the Pyomo model")
        data = PeakLookups(peak, slices)
        m = peak_problem(data)
        _start(m, data)
        solved = _tighten(
            m, prepare(m, tuning=_TUNING, **ipopt), runs, partial(_read, m, data, peak)
        )
        if not solved or _is_over(m, data, tol):
            break
        slices *= 2

    seconds, last = sum(run.solve_seconds for run in runs), _read(m, data, peak)
    return PeakSolution(
        chance=last.chance,
        load=last.load,
        departures=last.departures,
        iterations=sum(run.iterations for run in runs),
        history=joined(runs),
        build_seconds=time.perf_counter() - began - seconds,
        solve_seconds=seconds,
        stopped=f"{runs[-1].stopped} at mu = {m.mu.value:.1e}",
        details={**runs[-1].details, "solves": len(runs)},
    )


def _is_over(m: Any, data: PeakLookups, tol: float) -> bool:
    """Whether the last slice, and the rides that would outlast it, are empty."""
    late = [
        m.M[j, t].value / max(data.trips[data.pair_of[data.route_of[j]]].sum(), 1e-300)
        for j, s in enumerate(data.section_of)
        for t in data.slices[
            -1 - max(i.slices if data.is_last(j) else data.takes(j, i) for i in data.rides_of[s]) :
        ]
    ]
    return max(late, default=0) < tol / 100


def _start(m: Any, data: PeakLookups) -> None:
    """An empty network."""
    peak = data.peak
    cost = peak.network.sections.cost
    route_cost = peak.routes.fixed_cost + peak.routes.incidence @ cost
    least = peak.routes.least(route_cost)
    for variable, value in ((m.p, 0.9), (m.room, 1.0), (m.M, 0.0)):
        variable.set_values(dict.fromkeys(variable, value))
    m.C.set_values({(s, t): cost[s] for s, t in m.C})
    rest = [
        sum(cost[data.section_of[k]] for k in range(j, legs.stop))
        for legs in data.legs_of
        for j in legs
    ]
    m.V.set_values({(j, t): rest[j] for j, t in m.V})
    m.u.set_values({(w, t): least[w] for w, t in m.u})
    utility = peak.network.pair_theta[peak.routes.pair] * (least[peak.routes.pair] - route_cost)
    m.y.set_values({(r, t): utility[r] for r, t in m.y})


def _read(m: Any, data: PeakLookups, peak: Peak) -> PeakIterate:
    shape = len(data.slices) - 1, len(peak.places)
    chance, load = np.ones(shape), np.zeros(shape)
    for a, t in m.p:
        chance[t, a], load[t, a] = m.p[a, t].value, (1 - m.room[a, t].value) * peak.places[a]
    shares = np.exp(np.minimum([[m.y[r, t].value for t in m.STARTS] for r in m.ROUTES], 1))
    departures = shares * data.trips[peak.routes.pair]
    return PeakIterate(
        np.where(chance > 1 - 1e-9, 1.0, chance), load, departures, np.arange(len(shares))
    )


def _tighten(m: Any, ipopt: Any, runs: list[Run], read: Any) -> bool:
    """Each system starts from the solution of the last. A failure shortens the stride."""
    variables = [v for block in (m.p, m.room, m.C, m.M, m.V, m.y, m.u) for v in block.values()]
    kept, done, level, stride = [v.value for v in variables], None, 1.0, 0.5
    for _ in range(_MOST_SOLVES):
        for held, value in ((m.mu, 10**-level), (m.epsilon, max(10 ** (1 - level), SMOOTHING))):
            held.bounds = value, value
            held.set_value(value)
        runs.append(run := ipopt.solve(read))
        if len(run.history["infeasibility"]) and run.history["infeasibility"][-1] < 1e-8:
            if level == _LAST_LEVEL:
                return True
            kept, done = [v.value for v in variables], level
            stride *= 1.5 if run.iterations <= 8 else 1
        elif stride < 0.02:
            break
        else:
            stride /= 2
            for variable, value in zip(variables, kept, strict=True):
                variable.set_value(value, skip_validation=True)
        level = level - 0.5 if done is None else min(done + stride, _LAST_LEVEL)
    return False
