"""Gradient projection on paths, for the user equilibrium and the system optimum.

Each iteration adds every pair's cheapest path, then sweeps the pairs that have a choice until
their excess cost is a small part of the gap, with momentum if plain sweeps do not get there. A cost
that steps up at capacity (the marginal cost at a knee, or a strict limit) is met by the method of
multipliers.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from ..._models import model_of
from ..._progress import report
from ..._types import Floats
from ...network.road._network import RoadNetwork
from ...network.road._routes import RoadRoutes
from .._solution import History, columns
from . import _path_kernels as k
from ._momentum import accelerate
from ._solution import RoadSolution
from ._trees import Trees

_SWEEPS = 12  # of all pairs that have a choice, in one iteration
_SHORT_SWEEPS = 10  # of the worst of them, after each of those
_FAST_SWEEPS = 2000  # with momentum, after those
_CLEARING_SWEEPS = 2  # plain again, to empty the paths on which momentum left a trace
_ENOUGH = 0.02  # of the gap: the excess cost at which new paths are due


def solve(
    network: RoadNetwork,
    model: str,
    *,
    tol: float,
    max_iterations: int = 1000,
    start: RoadSolution | None = None,
    strict: bool = False,
) -> RoadSolution:
    """``start`` has the same pairs and links. With ``strict``, capacities are limits."""
    began = time.perf_counter()
    trees, fixed, pairs = Trees(network), network.fixed_cost(model), network.pairs
    table = _link_table(network, model, strict)
    if start is None or start.routes is None or start.route_flows is None:
        trees.grow(network.links.time(table[:, k.FLOW]) + fixed)
        paths = _as_paths(trees.routes(), pairs.trips.copy())
    else:
        paths = _as_paths(start.routes, start.route_flows.copy())
        table[:, k.PRICE] = 0.0 if start.prices is None else start.prices
    k.load(paths, table)
    _renewed(paths, paths, pairs.trips[:0], fixed, network)  # compile before the clock starts
    _equilibrate(paths, network, fixed, table, np.inf)
    built = time.perf_counter()

    rows = History(exact=True)
    best, since, stopped = np.inf, 0, ""
    while True:
        k.load(paths, table)
        cost = table[:, k.COST] + fixed
        least = trees.grow(cost)
        paths, excess = _renewed(paths, _as_paths(trees.routes(), least), least, cost, network)
        prices, unsettled = _prices(table)
        spent = max(excess + float(np.sum(pairs.trips * least)), 1e-300)
        gap = (excess + unsettled) / spent
        rows.append((len(rows), gap, int(np.count_nonzero(paths.flow))))
        report(f"Paths: iteration {len(rows) - 1}, gap {gap:.1e}")
        best, since = (gap, 0) if gap < 0.9 * best else (best, since + 1)
        if gap <= tol / 2:
            break
        if len(rows) > max_iterations:
            stopped = f"it reached the limit of {max_iterations:,} iterations"
        elif not np.isfinite(gap) or (best < 1e-14 and since > 5):
            stopped = "rounding error allows no better"
        if stopped:
            break
        if excess < unsettled:
            table[:, k.PRICE] = prices
            k.load(paths, table)
        _equilibrate(paths, network, fixed, table, _ENOUGH * max(gap, tol) * spent)

    routes = RoadRoutes(network, *paths[:3])
    return RoadSolution(
        by_origin=routes.by_origin(paths.flow),
        prices=prices,
        routes=routes,
        route_flows=paths.flow,
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "paths"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=stopped,
    )


def _link_table(network: RoadNetwork, model: str, strict: bool) -> Floats:
    links = network.links
    table = np.zeros((len(links), k.COLUMNS))
    table[:, k.FREE], table[:, k.EXCESS] = links.free_flow_time, links.free_flow_time * links.b
    table[:, k.CAPACITY], table[:, k.POWER] = links.capacity, links.power
    table[:, k.BACKGROUND], table[:, k.KNEE] = links.background, links.knee
    table[:, k.QUEUE] = links.queue_slope
    if model_of(model).minimizes_total_time:
        table[:, k.MARGINAL], table[:, k.JUMP], table[:, k.CEILING] = 1.0, links.jump, links.jump
    if strict:
        table[np.isfinite(links.capacity), k.CEILING] = np.inf
    at_capacity = table[:, k.FREE] + table[:, k.EXCESS] * (1 + links.power)
    table[:, k.PENALTY] = 100 * (at_capacity + (at_capacity.mean() or 1.0)) / links.capacity
    return table


def _prices(table: Floats) -> tuple[Floats, float]:
    """The price now paid at each step in cost, and the cost that its mismatch leaves in doubt."""
    prices, stepped = np.zeros(len(table)), np.flatnonzero(table[:, k.CEILING])
    rows = table[stepped].T
    over = rows[k.FLOW] + rows[k.BACKGROUND] - rows[k.CAPACITY]
    prices[stepped] = paid = np.clip(rows[k.PRICE] + rows[k.PENALTY] * over, 0, rows[k.CEILING])
    unpaid = np.where(np.isinf(rows[k.CEILING]), rows[k.COST], rows[k.CEILING] - paid)
    return prices, float(np.sum(np.where(over > 0, unpaid, -paid) * over))


def _as_paths(routes: RoadRoutes, flow: Floats) -> k.Paths:
    return k.Paths(routes.pair_ptr, routes.leg_ptr, routes.legs, flow)


def _renewed(
    old: k.Paths, best: k.Paths, least: Floats, cost: Floats, network: RoadNetwork
) -> tuple[k.Paths, float]:
    most = len(old.flow) + len(least)
    new = k.Paths(
        np.zeros(len(least) + 1, np.int64),
        np.zeros(most + 1, np.int64),
        np.empty(len(old.legs) + len(best.legs), np.int32),
        np.empty(most),
    )
    excess = k.renew(old, best, least, cost, network.pairs.user_class, new)
    count = new.pair_ptr[-1]
    legs = new.legs[: new.leg_ptr[count]]
    return k.Paths(new.pair_ptr, new.leg_ptr[: count + 1], legs, new.flow[:count]), excess


def _equilibrate(
    paths: k.Paths, network: RoadNetwork, fixed: Floats, table: Floats, goal: float
) -> None:
    choosing = np.flatnonzero(np.diff(paths.pair_ptr) > 1)
    scratch, negligible = np.zeros((2, len(table)), np.int64), 0.1 * goal / (len(choosing) + 1)

    def sweep(pairs: Any) -> Floats:
        excess = np.empty(len(pairs))
        k.sweep(paths, pairs, network.pairs.user_class, fixed, table, scratch, negligible, excess)
        return excess

    for _ in range(_SWEEPS):
        excess = sweep(choosing)
        if excess.sum() <= goal:
            return
        worst = choosing[excess >= 0.2 * excess.mean()]
        for _ in range(_SHORT_SWEEPS):
            if sweep(worst).sum() <= goal / 2:
                break
    accelerate(paths, network.pairs.user_class, fixed, table, _FAST_SWEEPS, goal / 2)
    for _ in range(_CLEARING_SWEEPS):
        sweep(choosing)
