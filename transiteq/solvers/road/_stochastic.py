"""Newton's method for Fisk's program, with the method of multipliers for Bell's capacities.

The unknowns are the logarithms of the routes' shares, so flows stay positive and meet the demand
at any θ. Each step solves one linear system over the links. A large θ is approached in stages.
"""

from __future__ import annotations

import time
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..._models import STOCHASTIC
from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats
from ...network.road._network import RoadNetwork
from ...network.road._routes import RoadRoutes
from .._solution import NO_RUN, History, columns
from ._choices import choices_of
from ._solution import RoadSolution

_DENSE_LINKS, _DENSE_LEGS = 3000, 2_000_000  # past which the linear system is solved iteratively
_ROUGHLY = 0.05  # the error of a share at which θ is raised
_STIFFEST = 2e5  # θ · penalty · capacity, past which rounding error would show in the shares


class _State(NamedTuple):
    log_share: Floats
    flow: Floats
    link_flow: Floats
    delay: Floats
    objective: float
    misfit: Floats  # ln(logit share / share) of each route
    error: float  # the largest difference between those two shares


def solve(
    network: RoadNetwork, model: str, *, tol: float, max_iterations: int = 1000
) -> RoadSolution:
    routes, theta = choices_of(network).routes, network.settings.theta
    began = time.perf_counter()
    program = _Program(routes)
    state = program.at(np.zeros(len(routes)))
    rows = History()
    stopped, before, idle = "", np.inf, 0
    with serial_blas():
        while True:
            unsettled = program.unsettled(state)
            residual = max(state.error, unsettled)
            rows.append((len(rows), residual, program.theta), (state.flow, state.delay))
            report(f"Newton: step {len(rows) - 1}, residual {residual:.1e}")
            final = program.theta == theta
            if final and residual <= tol / 2:
                break
            idle = idle + 1 if residual < 1e-8 else 0
            if len(rows) > max_iterations:
                stopped = f"it reached the limit of {max_iterations:,} iterations"
            elif idle > 50 or not np.isfinite(residual):
                stopped = "rounding error allows no better"
            if stopped:
                break
            if not final and state.error <= _ROUGHLY:
                program.settle(state, stiffen=4)
                program.theta = min(4 * program.theta, theta)
            elif final and state.error <= max(0.05 * min(unsettled, 1), tol / 2):
                program.settle(state, stiffen=10 if unsettled > 0.2 * before else 2)
                before = unsettled
            state = program.step(program.at(state.log_share))
    seconds = time.perf_counter() - began
    rows.iterates = {
        row: partial(_iterate, routes, flows, prices)
        for row, (flows, prices) in rows.iterates.items()
    }
    return RoadSolution(
        by_origin=routes.by_origin(state.flow),
        prices=state.delay,
        routes=routes,
        route_flows=state.flow,
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "theta"),
        solve_seconds=seconds,
        stopped=stopped,
    )


def _iterate(routes: RoadRoutes, flows: Floats, prices: Floats) -> RoadSolution:
    by_origin = routes.by_origin(flows)
    return RoadSolution(
        by_origin=by_origin, prices=prices, routes=routes, route_flows=flows, **vars(NO_RUN)
    )


class _Program:
    """Fisk's program at the present θ, with a penalty that stands in for each capacity."""

    def __init__(self, routes: RoadRoutes) -> None:
        network = routes.network
        self._routes, self._links = routes, network.links
        self._trips = network.pairs.trips[routes.pair]
        self._fixed = routes.costs(network.fixed_cost(STOCHASTIC))
        self._limited = np.isfinite(network.links.capacity) & network.settings.strict_capacity
        self._capacity = np.where(self._limited, network.links.capacity, 1.0)
        self._room = np.where(self._limited, network.links.room, 0.0)
        self._multiplier, self._stiffness = np.zeros(len(network.links)), 10.0
        self._change: Floats | None = None  # of the multipliers, when it was last a plain update
        free = self._fixed + routes.incidence @ network.links.time(self._multiplier)
        self.theta = min(network.settings.theta, 10 / (float(free.mean()) or 1.0))

    @property
    def _penalty(self) -> Floats:
        return self._stiffness / self.theta / self._capacity

    def _normalised(self, logs: Floats) -> Floats:
        routes = self._routes
        logs = logs + routes.least(-logs)[routes.pair]
        return logs - np.log(routes.total(np.exp(logs)))[routes.pair]

    def at(self, log_share: Floats) -> _State:
        incidence, links = self._routes.incidence, self._links
        log_share = self._normalised(log_share)
        share = np.exp(log_share)
        flow = self._trips * share
        link_flow = flow @ incidence
        pushed = self._multiplier + self._penalty * (link_flow - self._room)
        delay = np.maximum(pushed, 0) * self._limited
        objective = np.sum(links.integral(link_flow) + delay**2 / self._penalty / 2)
        objective += np.sum(flow * (self._fixed + log_share / self.theta))
        cost = self._fixed + incidence @ (links.time(link_flow) + delay)
        logit = self._normalised(-self.theta * cost)
        error = float(np.abs(np.exp(logit) - share).max())
        return _State(log_share, flow, link_flow, delay, objective, logit - log_share, error)

    def unsettled(self, state: _State) -> float:
        """How far the capacities and their delays are from complementary."""
        spare = (self._room - state.link_flow) / self._capacity
        return float(np.abs(np.minimum(self.theta * state.delay, spare) * self._limited).max())

    def settle(self, state: _State, stiffen: float) -> None:
        """Take the delays as the new multipliers, and press harder.

        When the penalty can rise no more, changes that shrink slowly are extrapolated (Aitken).
        """
        change, earlier = state.delay - self._multiplier, self._change
        self._change = change if self._stiffness == _STIFFEST else None
        if earlier is not None and change @ earlier > 0.3 * (earlier @ earlier):
            rest = 1 - (change @ earlier) / (earlier @ earlier)
            change = change / np.clip(max(rest, self.theta * np.abs(change).max()), 1e-6, 1)
            self._change = None
        self._multiplier = np.maximum(self._multiplier + change, 0)
        self._stiffness = min(self._stiffness * stiffen, _STIFFEST)

    def step(self, state: _State) -> _State:
        """A Newton step, halved until the objective falls."""
        direction = self._centred(state, self._direction(state))
        promised = np.sum(state.flow * direction * state.misfit) / self.theta
        noise, length = 1e-13 * (abs(state.objective) + state.flow.sum() / self.theta), 1.0
        for _ in range(60):
            trial = self.at(state.log_share + length * direction)
            if trial.objective <= state.objective - 0.05 * length * promised + noise:
                return trial
            length /= 2
        return state

    def _centred(self, state: _State, values: Floats) -> Floats:
        return values - self._routes.total(state.flow * values)[self._routes.pair] / self._trips

    def _direction(self, state: _State) -> Floats:
        """Solve (I + θ·S·H·S)·y = S·Δf, where S² is dt/df and H the covariance of using links."""
        incidence = self._routes.incidence
        slope = self._links.slope(state.link_flow) + self._penalty * (state.delay > 0)
        root = np.sqrt(slope) * (self.theta * slope * state.link_flow > 1e-9)

        def moved(values: Floats) -> Floats:
            return root * ((state.flow * self._centred(state, values)) @ incidence)

        pull, y = moved(state.misfit), None
        if np.count_nonzero(root) <= _DENSE_LINKS and incidence.nnz <= _DENSE_LEGS:
            y = self._by_cholesky(state, root, pull)
        if y is None:
            matrix = LinearOperator(
                (len(root),) * 2,
                lambda y: y + self.theta * moved(incidence @ (root * y)),
                dtype=float,
            )
            scaling = sparse.diags_array(1 / (1 + self.theta * slope * state.link_flow / 4))
            y = cg(matrix, pull, rtol=1e-5, maxiter=2000, M=scaling)[0]
        return state.misfit - self.theta * (incidence @ (root * y))

    def _by_cholesky(self, state: _State, root: Floats, pull: Floats) -> Floats | None:
        routes, active, y = self._routes, np.flatnonzero(root), np.zeros(len(root))
        if not len(active):
            return y
        uses = routes.incidence[:, active]
        weighted = sparse.csr_array(uses * state.flow[:, None])
        by_pair = routes.of_pair @ weighted
        covariance = uses.T @ weighted - by_pair.T @ (by_pair / routes.pairs.trips[:, None])
        matrix = self.theta * root[active, None] * covariance.toarray() * root[active]
        try:
            factor = linalg.cho_factor(matrix + np.eye(len(active)), check_finite=False)
        except linalg.LinAlgError:
            return None
        y[active] = linalg.cho_solve(factor, pull[active], check_finite=False)
        return y
