"""Wardrop's equilibrium with the BPR wait: generate routes, and shift trips between them."""

from __future__ import annotations

import time
from typing import Any, NamedTuple

import numpy as np

from ..._progress import report
from ..._threads import inner_kernel, kernel
from ..._types import Floats, Ints
from ...network._ragged import owners, total
from ...network.routes._routes import Routes, assemble_routes
from ...network.routes._search import Found
from ...network.transit._crowding import boarding_places, crowded_service
from ...network.transit._network import Network
from ...network.transit._variants import with_parallel_sections
from .._solution import History, OwnRoutes, columns
from ._all_or_nothing import cheapest

_SWEEPS = (12, 4, 4)  # over the known routes, between two searches for new ones


class _Lines(NamedTuple):
    ride_ptr: Ints
    first: Ints
    past: Ints
    share: Floats
    cost: Floats
    places: Floats
    weight: Floats
    power: float


def solve(network: Network, model: str, *, tol: float, max_iterations: int = 500) -> OwnRoutes:
    began, settings = time.perf_counter(), network.settings
    sections = with_parallel_sections(network.sections)
    lines = _Lines(
        *(sections.ride_ptr, sections.first, sections.past, sections.share, sections.cost),
        boarding_places(sections),
        sections.wait_weight * settings.bpr_factor,
        settings.bpr_power,
    )

    def assemble(found: Found, pairs: Any) -> Routes:
        return assemble_routes(found, pairs, sections, network.walks)

    routes = assemble(cheapest(network, sections, network.pairs, sections.cost), network.pairs)
    pairs, none = routes.pairs, np.zeros(len(network.segments))
    network.require_some(pairs)
    flows, damping = pairs.trips.copy(), 1.0
    _sweep(routes, lines, flows, none.copy(), damping, 0)  # compiles
    built = time.perf_counter()

    rows = History(exact=True)
    while True:
        load = sections.loads(sections.share * (flows @ routes.incidence)[sections.section]).clip(0)
        cost = crowded_service(model, network, sections, load, none).cost
        best = assemble(cheapest(network, sections, pairs, cost), pairs)
        least = best.fixed_cost + best.incidence @ cost
        spent = flows @ (routes.fixed_cost + routes.incidence @ cost)
        gap = max(1 - float(pairs.trips @ least / spent), 0.0) if spent else 0.0
        rows.append((len(rows), gap, int((flows > 0).sum()), damping))
        report(f"Shifting trips: iteration {len(rows) - 1}, relative gap {gap:.1e}")
        if gap <= tol / 2 or len(rows) > max_iterations:
            break
        if len(rows) % 10 == 0:  # costs are not symmetric, so full steps can go round in circles
            stuck = gap > 0.7 * min(row[1] for row in rows[:-5])
            damping = (damping / 2 if damping > 0.02 else 1.0) if stuck else damping
        found, flows = _merged(routes, flows, best)
        routes = assemble(found, pairs)
        trail = []
        for sweeps in _SWEEPS:
            _sweep(routes, lines, flows, load, damping, sweeps)
            trail.append(flows.copy())
        flows = _extrapolated(routes, *trail)

    used = np.flatnonzero(flows > 0)
    return OwnRoutes(
        routes=assemble(Found(routes.pair, routes.leg_ptr, routes.legs).only(used), pairs),
        flows=flows[used],
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "routes", "damping"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=f"it reached the limit of {max_iterations:,} iterations" * (gap > tol / 2),
    )


def _merged(routes: Routes, flows: Floats, best: Routes) -> tuple[Found, Floats]:
    """The routes in use, and those of ``best`` that are new, in the order of their pairs."""
    tags = np.random.default_rng(0).random(len(routes.sections) + len(routes.walks))
    old, new = (total(owners(r.leg_ptr), tags[r.legs], len(r)) for r in (routes, best))
    same = old == new[routes.pair]
    kept, added = np.flatnonzero(same | (flows > 0)), np.flatnonzero(routes.total(same) == 0)
    found = Found(routes.pair, routes.leg_ptr, routes.legs).only(kept)
    found = found.followed_by(Found(best.pair, best.leg_ptr, best.legs).only(added))
    order = np.argsort(found.pair, kind="stable")
    return found.only(order), np.concatenate((flows[kept], np.zeros(len(added))))[order]


def _extrapolated(routes: Routes, first: Floats, second: Floats, third: Floats) -> Floats:
    """Pairs that undo each other's shifts drift in a straight line: jump to where it leads."""
    before, change = second - first, third - second
    sizes = np.linalg.norm(before), np.linalg.norm(change)
    if not before @ change > 0.999 * sizes[0] * sizes[1]:
        return third
    falling = change < -1e-6 * np.abs(change).max()
    ahead = min(
        sizes[1] / max(sizes[0] - sizes[1], 1e-6 * sizes[1]),
        (third[falling] / -change[falling]).min(initial=np.inf),
    )
    flows = (third + ahead * change).clip(0)
    return flows * (routes.pairs.trips / routes.total(flows))[routes.pair]


def _sweep(
    routes: Routes, lines: _Lines, flows: Floats, load: Floats, damping: float, sweeps: int
) -> None:
    ptr, ridden = routes.incidence.indptr.astype(int), routes.incidence.indices.astype(int)
    several = np.flatnonzero(np.diff(routes.pair_ptr) > 1)
    data = (routes.pair_ptr, ptr, ridden, routes.fixed_cost, lines)
    _shift_trips(np.tile(several, sweeps), *data, damping, flows, load, np.zeros(len(load)))


@kernel
def _shift_trips(
    pairs: Ints,
    pair_ptr: Ints,
    ptr: Ints,
    ridden: Ints,
    fixed_cost: Floats,
    lines: _Lines,
    damping: float,
    flows: Floats,
    load: Floats,
    change: Floats,
) -> None:
    """Pair by pair, move trips from each route to the cheapest, by a Newton step on their gap."""
    for w in pairs:
        best, least = pair_ptr[w], np.inf
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            cost = fixed_cost[r] + _cost(lines, ridden[ptr[r] : ptr[r + 1]], load, change)[0]
            if cost < least:
                best, least = r, cost
        target = ridden[ptr[best] : ptr[best + 1]]
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            if r == best or flows[r] <= 0:
                continue
            source = ridden[ptr[r] : ptr[r + 1]]
            _move(lines, source, target, 1.0, change)
            dear, falls = _cost(lines, source, load, change)
            cheap, rises = _cost(lines, target, load, change)
            _move(lines, source, target, -1.0, change)
            gap = dear + fixed_cost[r] - cheap - fixed_cost[best]
            if gap > 0:
                slope = max(rises - falls, abs(rises) / 4, abs(falls) / 4, 1e-300)
                moved = damping * min(gap / slope, flows[r])
                if flows[r] < 1e-6 * flows[best] and flows[r] < gap / slope:
                    moved = flows[r]
                _move(lines, source, target, moved, load)
                flows[r] -= moved
                flows[best] += moved


@inner_kernel
def _cost(lines: _Lines, sections: Ints, load: Floats, change: Floats) -> tuple[float, float]:
    """The cost of some sections, and its slope along a change of loads."""
    cost = slope = 0.0
    for s in sections:
        aboard = more = 0.0
        for ride in range(lines.ride_ptr[s], lines.ride_ptr[s + 1]):
            aboard += load[lines.first[ride]]
            more += change[lines.first[ride]]
        u = max(aboard, 0.0) / lines.places[s]
        steep = lines.weight[s] * u ** (lines.power - 1)
        cost += lines.cost[s] + steep * u
        slope += steep * lines.power * more / lines.places[s]
    return cost, slope


@inner_kernel
def _move(lines: _Lines, source: Ints, target: Ints, trips: float, load: Floats) -> None:
    for sections, sign in ((source, -1.0), (target, 1.0)):
        for s in sections:
            for ride in range(lines.ride_ptr[s], lines.ride_ptr[s + 1]):
                for a in range(lines.first[ride], lines.past[ride]):
                    load[a] += sign * trips * lines.share[ride]
