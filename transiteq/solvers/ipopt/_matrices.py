"""The entropy program as sparse matrices, for networks that Pyomo would be slow to translate.

A capacity row joins the program only once its segment is nearly full, and a section's flow is a
variable only if such a row holds it. Rows that are left out are slack, so the optimum is the same.
With crowding, a segment joins once its seats are nearly taken, with a variable for those who stand.
"""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy import sparse

from ..._types import Floats, Ints
from ...network.transit._network import Network
from ...network.transit._service import logit_shares
from .._solution import Iterate, Run, joined
from ._backend import ONE_AT_A_TIME
from ._library import LIBRARIES, Problem

TUNING = {  # the rows are linear and well scaled
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
}
_NEARLY_FULL = 0.85


class Statement(NamedTuple):
    """Minimize cost·h + spread·h(ln h − 1) + crowding·ρ³/3, with low ≤ matrix·(h, ρ, v) ≤ high."""

    cost: Floats
    spread: Floats
    matrix: sparse.csc_array  # rows of demand, of capacity, of seating, and of section flow
    low: Floats
    high: Floats
    sections: Ints  # whose flows are v
    crowding: Floats  # of the segments whose shares of standing room are ρ


def statement(network: Network, segments: Ints) -> Statement:
    routes, trips = network.routes, network.routes.pairs.trips
    usage = network.sections.usage(network.sections.share)[:, segments]
    used = np.flatnonzero((usage.sum(axis=1) > 0) & routes.uses)
    demand = sparse.csr_array((np.ones(len(routes)), np.arange(len(routes)), routes.pair_ptr))
    lines = network.segments
    crowded = np.flatnonzero(lines.full_crowding[segments] * lines.has_crowding)
    room, seats = lines.standing_room[segments[crowded]], lines.seats[segments[crowded]]
    blocks = [
        [demand, None, None],
        [None, None, usage[used].T],
        [None, -sparse.diags_array(room), usage[used][:, crowded].T],
        [routes.incidence[:, used].T, None, -sparse.eye_array(len(used))],
    ]
    unit = network.settings.wait_weight / network.pair_wait_weight
    return Statement(
        cost=unit[routes.pair] * (routes.fixed_cost + routes.incidence @ network.sections.cost),
        spread=(unit / network.pair_theta)[routes.pair],
        matrix=sparse.block_array(blocks, format="csc"),
        low=np.concatenate(
            (trips, np.full(len(segments) + len(seats), -np.inf), np.zeros(len(used)))
        ),
        high=np.concatenate((trips, lines.capacity[segments], seats, np.zeros(len(used)))),
        sections=used,
        crowding=unit[0] * lines.full_crowding[segments[crowded]] * room,
    )


def solve(network: Network, backend: str, options: Mapping[str, Any]) -> tuple[Floats, Floats, Run]:
    """The route flows, the multiplier of each segment, and how the runs went."""
    began, routes, sections = time.perf_counter(), network.routes, network.sections
    trips, capacity = routes.pairs.trips, network.segments.capacity
    crowds = network.segments.full_crowding * network.segments.has_crowding > 0
    free = np.where(crowds, network.segments.seats, capacity)
    even = (trips / np.diff(routes.pair_ptr))[routes.pair]

    def occupancy(flows: Floats) -> Floats:
        """Over the load at which a segment starts to cost more."""
        load = sections.loads(sections.share * (flows @ routes.incidence)[sections.section])
        return load / np.maximum(free, 1e-9)

    def read(x: Floats, lagrange: Floats, per: float = 1.0) -> tuple[Floats, Floats]:
        multipliers = np.zeros(len(capacity))
        multipliers[stated] = lagrange[len(trips) :][: stated.sum()] / per
        return x[: len(even)], multipliers

    # With no capacity row, the optimum is the logit formula.
    shares = logit_shares(network, routes.fixed_cost + routes.incidence @ sections.cost)[0]
    stated, runs = occupancy(shares * trips[routes.pair]) > _NEARLY_FULL, []
    with ONE_AT_A_TIME:
        library = LIBRARIES[backend](options)
        while True:
            program = statement(network, np.flatnonzero(stated))
            library.take(_problem(program))
            signed = np.concatenate((even, np.ones(len(program.crowding))))
            start = np.concatenate((signed, (even @ routes.incidence)[program.sections]))
            low = np.where(np.arange(len(start)) < len(signed), 0, -np.inf)
            x, lagrange, run = library.solve(start, low, np.full(len(start), np.inf))
            flows, multipliers = read(x, lagrange)
            run.history["iterate"] = [
                point and Iterate(*read(point[0], point[1], network.settings.wait_weight))
                for point in run.history.get("iterate", [None] * len(run.history["residual"]))
            ]
            runs.append(run)
            full = occupancy(flows)
            if not (full[~stated] > 1).any() or ((full * free / capacity)[stated] > 1 + 1e-6).any():
                break
            stated |= full > _NEARLY_FULL
    seconds = sum(run.solve_seconds for run in runs)
    whole = dataclasses.replace(
        run,
        iterations=sum(run.iterations for run in runs),
        history=joined(runs),
        build_seconds=time.perf_counter() - began - seconds,
        solve_seconds=seconds,
        details={**run.details, "capacity_rows": int(stated.sum()), "solves": len(runs)},
    )
    return flows, multipliers, whole


def _problem(program: Statement) -> Problem:
    matrix, count = program.matrix.sorted_indices(), len(program.cost)
    rows, size = matrix.shape
    shape = casadi.Sparsity(rows, size, matrix.indptr.tolist(), matrix.indices.tolist())
    jacobian, spread = casadi.DM(shape, matrix.data), casadi.DM(program.spread)
    x, scale, weights = (
        casadi.MX.sym(*of) for of in (("x", size), ("scale", 1), ("weights", rows))
    )
    curved = count + len(program.crowding)
    h, standing = x[:count], x[count:curved]
    f = casadi.dot(casadi.DM(program.cost), h) + casadi.dot(spread, h * (casadi.log(h) - 1))
    curvature = spread / h
    if curved > count:
        f += casadi.dot(casadi.DM(program.crowding), standing**3) / 3
        curvature = casadi.vertcat(curvature, 2 * casadi.DM(program.crowding) * standing)
    diagonal = casadi.Sparsity(
        size, size, np.arange(size + 1).clip(max=curved).tolist(), list(range(curved))
    )
    hessian, bounds = casadi.MX(diagonal, scale * curvature), (program.low, program.high)
    return Problem(
        x, f, casadi.mtimes(jacobian, x), bounds, casadi.MX(jacobian), scale, weights, hessian
    )
