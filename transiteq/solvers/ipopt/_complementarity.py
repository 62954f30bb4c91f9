"""The strict models as equations, by IPOPT, in a sequence of ever less smooth systems."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

import numpy as np
import pyomo.core as pyo

from ..._models import BOARDING, EFFECTIVE_FREQUENCY, STORE_AND_FORWARD, equations_of, model_of
from ..._progress import report, warn
from ..._types import Floats
from ...formulations._complementarity import (
    boarding_problem,
    effective_frequency_problem,
    store_and_forward_problem,
)
from ...formulations._lookups import Lookups, keyed
from ...formulations._parameters import network_in
from ...network.transit._network import Network
from ...network.transit._responsive import Running, held
from ...network.transit._sections import SMOOTHING
from ...network.transit._service import (
    clock_delay,
    logit_shares,
    service_at,
    service_under,
    settled_delay,
    unit_delay,
)
from .._solution import NO_RUN, Run, Solution, joined
from ..strict import _newton
from ._prepare import prepare

PROBLEMS = {
    STORE_AND_FORWARD: store_and_forward_problem,
    BOARDING: boarding_problem,
    EFFECTIVE_FREQUENCY: effective_frequency_problem,
}
_COLD_ROUTES = {STORE_AND_FORWARD: 10_000, BOARDING: 10_000, EFFECTIVE_FREQUENCY: 2_000}
_TUNING = {
    "accept_every_trial_step": "yes",  # with no objective, the line search only gets in the way
    "diverging_iterates_tol": 1e30,
    "max_iter": 10,
    "mu_strategy": "monotone",
    "nlp_scaling_method": "none",
    "tol": 1e-9,
}
_LAST_LEVEL = 11.0
_SAG = 0.1  # anchors lie this far below the last delays, so that idle delays sink to 0
_MOST_SOLVES = 150


def solve(
    network: Network, model: str, *, tol: float, warm_start: Floats | None = None, **ipopt: Any
) -> Solution:
    began = time.perf_counter()
    report("Building the Pyomo model")
    data = Lookups(network, all_lines=model_of(model).queues_shift_shares)
    problem = equations_of(model, PROBLEMS)(data)
    run = solve_problem(problem, data, model, warm_start, **ipopt)
    build = time.perf_counter() - began - run.solve_seconds
    return read_back(problem, data, model, network, dataclasses.replace(run, build_seconds=build))


def solve_problem(
    problem: pyo.ConcreteModel,
    data: Lookups,
    model: str,
    warm_start: Floats | None = None,
    **ipopt: Any,
) -> Run:
    """Leave the solution in the problem's variables, and its smoothing as it was built."""
    began, network = time.perf_counter(), network_in(problem, data)
    if warm_start is None and len(network.routes) > _COLD_ROUTES[model]:
        warn(
            f"{model}:ipopt is warm-started from Newton's solution: from cold it is practical up "
            f"to {_COLD_ROUTES[model]:,} routes. It confirms that solution; it does not find it."
        )
        warm_start = _newton.solve(network, model, tol=1e-9).delays
    crowding = np.zeros(len(network.segments))
    if warm_start is not None:
        if data.crowded:  # the crowding that goes with those delays
            found = _newton.solve(network, model, tol=1e-9, warm_start=warm_start)
            assert found.running.crowding is not None
            crowding += found.running.crowding
        warm_start = np.minimum(unit_delay(model, network, warm_start), _ceiling(model))
    eased = [problem.tau, problem.rho, *problem.anchor.values()]
    eased += [problem.epsilon] if model_of(model).queues_shift_shares else []
    eased += problem.e_anchor.values() if data.crowded else []
    bounds = [variable.lb for variable in eased]
    path = _Continuation(problem, data, network, model, prepare(problem, tuning=_TUNING, **ipopt))
    try:
        if warm_start is None or not path.solve_at(_LAST_LEVEL, warm_start, crowding):
            path.from_cold()
    finally:
        for variable, value in zip(eased, bounds, strict=True):
            _hold(variable, value)

    runs = path.runs
    seconds = sum(run.solve_seconds for run in runs)
    history = joined(runs)
    history["tau"] = np.repeat(path.taus, [len(run.history["iteration"]) for run in runs])
    return dataclasses.replace(
        runs[-1],
        iterations=sum(run.iterations for run in runs),
        history=history,
        build_seconds=time.perf_counter() - began - seconds,
        solve_seconds=seconds,
        stopped=f"{runs[-1].stopped} at tau = {path.taus[-1]:.1e}; a warm start may help",
        details={**runs[-1].details, "warm_start": len(runs) == 1, "solves": len(runs)},
    )


def read_back(
    problem: pyo.ConcreteModel, data: Lookups, model: str, network: Network, run: Run
) -> Solution:
    routes, z = network.routes, _delays(problem, data, model)
    shares = np.exp(np.minimum([problem.y[r].value for r in data.routes], 1))
    delays = settled_delay(model, network, np.where(z < 1e-9, 0, z))
    return Solution(flows=routes.pairs.trips[routes.pair] * shares, delays=delays, **vars(run))


def _delays(problem: pyo.ConcreteModel, data: Lookups, model: str) -> Floats:
    z = np.zeros(len(data.network.segments))
    z[data.segment_index] = [problem.z[a].value for a in data.segments]
    return np.nan_to_num(z).clip(0, _ceiling(model))


class _Continuation:
    """One problem solved at ever higher levels, each from the solution before.

    At level L the tie to the last delays is rho = 10^−L, and the smoothing shrinks with it. The
    tie keeps every system solvable, and carries delays across ranges where loads barely respond.
    """

    def __init__(
        self, problem: pyo.ConcreteModel, data: Lookups, network: Network, model: str, ipopt: Any
    ) -> None:
        self._problem, self._data, self._model, self._ipopt = problem, data, model, ipopt
        self._network = network
        self.runs: list[Run] = []
        self.taus: list[float] = []

    def from_cold(self) -> None:
        z, level, stride = np.zeros(len(self._data.network.segments)), 0.0, 0.5
        crowding = z.copy()
        while len(self.runs) < _MOST_SOLVES and level > -4:
            if not self.solve_at(level, z, crowding):
                stride = max(stride / 2, 0.2)
                level -= stride
            elif level == _LAST_LEVEL:
                break
            else:
                z, effort = (
                    _delays(self._problem, self._data, self._model),
                    self.runs[-1].iterations,
                )
                z[z < 20 * self.taus[-1] * 10**level * (level > 2)] = 0  # left by the smoothing
                crowding = self._crowding()
                stride = max(stride * (1.6 if effort <= 4 else 1 if effort <= 8 else 0.7), 0.1)
                level = min(level + stride, _LAST_LEVEL)

    def _crowding(self) -> Floats:
        data, crowding = self._data, np.zeros(len(self._network.segments))
        if data.crowded:
            e = self._problem.e
            crowding[data.segment_index] = [e[a].value if a in e else 0 for a in data.segments]
        return crowding

    def solve_at(self, level: float, z: Floats, crowding: Floats) -> bool:
        """Solve one system, from some delays and crowding costs. True if its equations hold."""
        m, rho = self._problem, 10.0**-level
        tau, smoothing = (
            max(1e-2 * min(rho, 1) ** 1.5, 1e-18),
            max(4 * min(rho, 1) ** 0.5 / max(self._network.classes.theta.max(), 1), SMOOTHING),
        )
        _hold(m.rho, rho)
        _hold(m.tau, tau)
        for a, value in self._data.by_segment(z).items():
            _hold(m.anchor[a], value - _SAG / max(rho, 1))
        if model_of(self._model).queues_shift_shares:
            _hold(m.epsilon, smoothing)
        e = self._data.by_segment(crowding)
        for a in self._data.crowded:
            _hold(m.e_anchor[a], e[a])
            m.e[a].set_value(e[a])
        m.room.set_values(self._data.by_segment(1 - self._start_at(z, crowding, smoothing)))
        run = self._ipopt.solve(
            lambda: read_back(m, self._data, self._model, self._network, NO_RUN).iterate
        )
        self.runs.append(run)
        self.taus.append(tau)
        return len(run.history["infeasibility"]) > 0 and run.history["infeasibility"][-1] < 1e-7

    def _start_at(self, z: Floats, crowding: Floats, smoothing: float) -> Floats:
        """Set the variables to the logit loading at ``z``, and return its occupancies."""
        m, data = self._problem, self._data
        network = held(self._network, Running(crowding=crowding if data.crowded else None))
        routes, sections = network.routes, network.sections
        if not model_of(self._model).queues_shift_shares:
            service = service_under(self._model, network, clock_delay(self._model, network, z))
        else:
            service = service_at(network, network.segments.frequency * np.exp(-z), smoothing)
            m.x.set_values({key: service.share[ride.index_] for key, ride in data.rides.items()})
        cost = routes.fixed_cost + routes.incidence @ service.cost
        shares, logsum = logit_shares(network, cost)
        flow = (routes.pairs.trips[routes.pair] * shares) @ routes.incidence
        m.y.set_values(
            keyed(data.routes, network.pair_theta[routes.pair] * (logsum[routes.pair] - cost))
        )
        m.u.set_values(keyed(data.pairs, logsum))
        m.v.set_values(data.by_section(flow))
        m.C.set_values(data.by_section(service.cost))
        if service.crowding is not None:
            m.C.set_values(data.by_section(service.cost - service.crowding))
            m.E.set_values(data.by_section(service.crowding))
        m.z.set_values(data.by_segment(z))
        return sections.loads(service.share * flow[sections.section]) / network.segments.capacity


def _ceiling(model: str) -> float:
    return 50.0 if model_of(model).queues_shift_shares else 1e9


def _hold(variable: Any, value: float) -> None:
    variable.bounds = (value, value)
    variable.set_value(value)
