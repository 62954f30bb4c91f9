"""Three textbook algorithms, for comparison. Delays are without dimension here: z = θ·m."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from ..._models import model_of
from ..._progress import report
from ..._threads import kernel
from ..._types import Floats, Ints
from ...network.transit._network import Network
from ...network.transit._service import settled_delay, unit_delay
from .._solution import History, Iterate, Loading, Solution, columns
from ._penalty import penalty_rounds
from ._response import State, response_of

_MSA_PENALTY = 100.0  # the z that a load of e times the capacity adds


def bell(
    network: Network,
    model: str,
    *,
    tol: float,
    exponent: float = 1.0,
    max_iterations: int = 50_000,
    warm_start: Floats | None = None,
) -> Solution:
    """Balance each segment's factor exp(−z) in turn, and then the factor of every pair."""
    run = _Run("Bell", network, model, tol, max_iterations, warm_start)
    routes, sections, settings = network.routes, network.sections, network.settings
    rides = routes.incidence @ sections.usage(sections.share)
    pays = rides
    if not model_of(model).queues_on_board:
        pays = routes.incidence @ sections.usage(sections.share, boarding=True)
    dislike = network.pair_theta * network.pair_wait_weight / settings.theta / settings.wait_weight
    pays = sparse.diags_array(dislike[routes.pair]) @ pays
    # Where a route's flow has the factor to a power above 1, a whole step could overshoot.
    pace = exponent / np.maximum(pays.max(axis=0).toarray().ravel(), 1)
    by_segment = [sparse.csc_array(matrix) for matrix in (rides, pays)]
    data: list[Any] = [part for m in by_segment for part in (m.indptr, m.indices, m.data)]
    data += [run.response.capacity, pace]
    one_pass: Any = partial(_balance_segments, *data)
    state = run.response.at(run.first)
    one_pass(state.split.flow.copy(), state.z.copy())  # compiles
    run.start()
    while run.goes_on(state):
        z = state.z.copy()
        one_pass(state.split.flow.copy(), z)
        state = run.response.at(np.minimum(z, run.response.ceiling))
    return run.solution(state.split.flow, state.z, exponent=exponent)


@kernel
def _balance_segments(
    ride_ptr: Ints,
    rider: Ints,
    share: Floats,
    pay_ptr: Ints,
    payer: Ints,
    power: Floats,
    capacity: Floats,
    pace: Floats,
    flow: Floats,
    z: Floats,
) -> None:
    """One pass over the segments. Each sees the flows that those before it have left."""
    for a in range(len(z)):
        load = 0.0
        for k in range(ride_ptr[a], ride_ptr[a + 1]):
            load += share[k] * flow[rider[k]]
        step = max(pace[a] * np.log(max(load / capacity[a], 1e-100)), -z[a])
        if step:
            z[a] += step
            for k in range(pay_ptr[a], pay_ptr[a + 1]):
                flow[payer[k]] *= np.exp(min(-power[k] * step, 300.0))


def msa(
    network: Network, model: str, *, tol: float, exponent: float = 1.0, max_iterations: int = 50_000
) -> Solution:
    """Move flows and multipliers 1/n of the way to the next logit loading and its delays."""
    run = _Run("Successive averages", network, model, tol, max_iterations)
    response, routes = run.response, network.routes
    trips, state = routes.pairs.trips[routes.pair], response.at(run.first)
    flows, excess, mean = state.split.flow, state.excess, run.first
    minutes = settled_delay(model, network, np.ones(len(mean)))
    run.start()
    while True:
        z = np.clip(mean + _MSA_PENALTY * np.log1p(excess.clip(-1 + 1e-9)), 0, response.ceiling)
        state = response.at(z)
        towards, step = state.split.flow - flows, (len(run.rows) + 2.0) ** -exponent
        residual = max(np.abs(towards / trips).max(), np.abs(np.minimum(z, -excess)).max())
        if not run.note(residual, Iterate(flows, minutes * z), step):
            return run.solution(flows, z, "step", exponent=exponent)
        flows, excess = flows + step * towards, excess + step * (state.excess - excess)
        mean = mean + step * (z - mean)


def augmented_lagrangian(
    network: Network,
    model: str,
    *,
    tol: float,
    max_iterations: int = 50_000,
    warm_start: Floats | None = None,
) -> Solution:
    """The method of multipliers. An iteration is one logit loading."""
    run = _Run("Augmented Lagrangian", network, model, tol, max_iterations, warm_start)
    state = run.response.at(run.first)
    run.start()
    state, rounds = penalty_rounds(run.response, state, run.goes_on)
    return run.solution(state.split.flow, state.z, "penalty", rounds=rounds)


class _Run:
    """The clock, the history and the stopping rule."""

    def __init__(
        self,
        name: str,
        network: Network,
        model: str,
        tol: float,
        limit: int,
        warm_start: Floats | None = None,
    ) -> None:
        self._began, self._name = time.perf_counter(), name
        self._network, self._model, self._tol, self._limit = network, model, tol, limit
        self.response = response_of(model, network)
        self.first = np.zeros(len(network.segments))
        if warm_start is not None:
            self.first = np.minimum(unit_delay(model, network, warm_start), self.response.ceiling)

    def start(self) -> None:
        self.rows = History()

    def goes_on(self, state: State, *own: float) -> bool:
        return self.note(state.residual, Loading(state.z), *own)

    def note(self, residual: float, iterate: Iterate | Loading, *own: float) -> bool:
        """Record an iterate. False if it is the last."""
        self.rows.append((len(self.rows), residual, *own), iterate)
        report(f"{self._name}: iteration {len(self.rows) - 1:,}, residual {residual:.1e}")
        return residual > self._tol / 2 and len(self.rows) <= self._limit

    def solution(self, flows: Floats, z: Floats, *own: str, **details: float) -> Solution:
        rows, stopped = self.rows, ""
        if len(rows) > self._limit and rows[-1][1] > self._tol:
            stopped = (
                f"it reached the limit of {self._limit:,} iterations, where the solver newton "
                "should need far fewer"
            )
        return Solution(
            flows=flows,
            delays=settled_delay(self._model, self._network, z),
            iterations=len(rows) - 1,
            history=columns(rows, "iteration", "residual", *own),
            build_seconds=rows.began - self._began,
            solve_seconds=time.perf_counter() - rows.began,
            stopped=stopped,
            details=details,
        )
