"""Compiled route search: depth-first branch and bound, one destination at a time."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._threads import inner_kernel, kernel
from ..._types import Bools, Floats, Ints
from ..transit._sections import TIE


class Graph(NamedTuple):
    """Sections and walks as edges, sorted by the stop they leave."""

    edge_ptr: Ints
    head: Ints
    cost: Floats
    is_walk: Bools
    change: Floats  # what each edge costs more after an earlier ride
    stay: Floats  # of changing within each stop
    ride_ptr: Ints  # each edge's attractive rides, in the next four arrays
    line: Ints
    share: Floats
    first: Ints
    past: Ints
    line_ptr: Ints
    minutes: Floats  # of each segment


class _Scratch(NamedTuple):
    bounds: Floats  # [table, rides left, arrived on foot, stop]; table 0 bans no stop
    visited: Bools
    edges: Ints  # [depth, i]: the edges still to try at each depth
    reach: Floats  # the cost on arriving by that edge
    promise: Floats  # that cost plus the lower bound from there
    markup: Floats  # penalty search: added minutes, summed along each line up to each segment
    stack: Ints  # at each depth: the stop, rides left, edges still to try, and table of bounds
    path: Ints  # its length, then the edge into each depth
    costs: Floats  # of the routes found
    halt: Bools  # set from outside, to end the search


def search_destination(
    graph: Graph,
    origins: Ints,
    destination: int,
    max_rides: int,
    max_routes: int,
    detour: float,
    factor: float,
    halt: Bools,
) -> tuple[Ints, Ints, Ints]:
    """Routes from each origin: their number, the number of edges in each, and those edges.

    With ``factor`` 0 they are the cheapest ones; otherwise those of the penalty search.
    """
    stops, depth = len(graph.stay), 2 * max_rides + 1
    degree = int(np.diff(graph.edge_ptr).max()) + 1
    scratch = _Scratch(
        bounds=np.empty((depth + 1, max_rides + 1, 2, stops)),
        visited=np.zeros(stops, bool),
        edges=np.empty((depth, degree), np.int64),
        reach=np.empty((depth, degree)),
        promise=np.empty((depth, degree)),
        markup=np.zeros(len(graph.minutes) + len(graph.line_ptr)),
        stack=np.zeros((4, depth), np.int64),
        path=np.zeros(depth + 1, np.int32),
        costs=np.empty(max_routes),
        halt=halt,
    )
    _lower_bounds(graph, destination, scratch.visited, scratch.bounds[0])

    # A route is a row of edges, after their number. Each origin has a spare row.
    routes = np.zeros((len(origins), max_routes + 1, depth + 1), np.int32)
    counts = np.zeros(len(origins), np.int64)
    wanted = 1 if factor else max_routes
    _cheapest_routes(
        graph, scratch, origins, destination, wanted, detour if wanted > 1 else 0.0, routes, counts
    )
    if factor:
        _penalty_search(graph, scratch, origins, destination, factor, routes, counts)
    kept = routes[np.arange(max_routes + 1) < counts[:, None]]
    return counts, kept[:, 0], kept[:, 1:][np.arange(depth) < kept[:, :1]]


@kernel
def _cheapest_routes(
    graph: Graph,
    scratch: _Scratch,
    origins: Ints,
    destination: int,
    wanted: int,
    detour: float,
    routes: Ints,
    counts: Ints,
) -> None:
    for i in range(len(origins)):
        best = np.inf
        for stage in range(2):  # first the cheapest route of all, then those that keep every rule
            found = routes[i, 1 : wanted + 1] if stage else routes[i, :1]
            count = _search(graph, scratch, origins[i], destination, best + detour, stage, found)
            if not count:
                break
            if stage and scratch.costs[0] <= best + TIE:  # a cheapest route keeps every rule
                counts[i] = 0
                for k in range(count):
                    _copy(routes[i, k + 1], routes[i, k])
            counts[i], best = min(counts[i] + count, wanted), scratch.costs[0]


@kernel
def _lower_bounds(graph: Graph, destination: int, banned: Bools, bound: Floats) -> None:
    """Least cost to the destination, ignoring the rules on repeated stops and shared lines."""
    edge_ptr, head, cost, is_walk = graph.edge_ptr, graph.head, graph.cost, graph.is_walk
    most = len(bound) - 1
    for left in range(most + 1):
        for on_foot in (1, 0):
            onward = bound[max(left - 1, 0), 0] if on_foot else bound[left, 1]
            for stop in range(len(banned)):
                least = np.inf
                if not banned[stop] and (left > 0 or not on_foot):
                    for edge in range(edge_ptr[stop], edge_ptr[stop + 1]):
                        if is_walk[edge] != on_foot:
                            change = graph.change[edge] if left < most else 0.0
                            least = min(least, change + cost[edge] + onward[head[edge]])
                if not on_foot:
                    stay = graph.stay[stop] if left < most else 0.0
                    least = min(least, bound[left, 1, stop] + stay)
                bound[left, on_foot, stop] = least
            bound[left, on_foot, destination] = 0.0


@inner_kernel
def _search(
    graph: Graph,
    scratch: _Scratch,
    origin: int,
    destination: int,
    limit: float,
    distinct_lines: int,
    found: Ints,
) -> int:
    """Fill ``found`` with the cheapest routes that cost at most ``limit``; return how many."""
    bounds, visited, edges, reach, promise, markup, stack, path, costs, halt = scratch
    edge_ptr, head, cost, is_walk = graph.edge_ptr, graph.head, graph.cost, graph.is_walk
    ride_ptr, line = graph.ride_ptr, graph.line
    max_rides, marked_up = bounds.shape[1] - 1, markup[-1] > 0
    stop_at, left, waiting, table = stack[0], stack[1], stack[2], stack[3]
    stop_at[0], left[0], table[0] = origin, max_rides, 0
    count = depth = work = origin * 0  # a literal 0 would make Numba compile each callee twice
    so_far, arrived = 0.0, True
    while depth >= 0 and not halt[0]:
        stop = stop_at[depth]
        if arrived:
            visited[stop], waiting[depth], arrived = True, 0, False
            on_foot = depth > 0 and is_walk[path[depth]]
            later = left[depth] < max_rides
            boarded = so_far + (graph.stay[stop] if later and not on_foot else 0.0)
            after_walk = bounds[table[depth], left[depth], 1]
            after_ride = bounds[table[depth], max(left[depth] - 1, 0), 0]
            for edge in range(edge_ptr[stop], edge_ptr[stop + 1]):
                if is_walk[edge]:
                    there, rest = so_far + cost[edge], np.inf if on_foot else after_walk[head[edge]]
                else:
                    there = boarded + (graph.change[edge] if later else 0.0) + cost[edge]
                    rest = after_ride[head[edge]] if left[depth] else np.inf
                if there + rest > limit + TIE or there + rest == np.inf or visited[head[edge]]:
                    continue
                if distinct_lines and depth and _share_a_line(ride_ptr, line, path[depth], edge):
                    continue
                if marked_up:
                    there += _markup(graph, markup, edge)
                slot = waiting[depth]
                edges[depth, slot], reach[depth, slot] = edge, there
                promise[depth, slot] = there + rest
                waiting[depth] += 1
            work += edge_ptr[stop + 1] - edge_ptr[stop]
            if work > 4 * max_rides * len(head):
                work = 0
                _tighten(graph, scratch, destination, depth)

        slot, last = 0, waiting[depth] - 1
        for other in range(1, last + 1):
            if promise[depth, other] < promise[depth, slot]:
                slot = other
        if last < 0 or promise[depth, slot] > limit + TIE or promise[depth, slot] == np.inf:
            visited[stop] = False
            depth -= 1
            continue
        edge, so_far = edges[depth, slot], reach[depth, slot]
        edges[depth, slot], reach[depth, slot] = edges[depth, last], reach[depth, last]
        promise[depth, slot], waiting[depth] = promise[depth, last], last
        path[depth + 1] = edge
        if head[edge] == destination:
            path[0] = depth + 1
            count = _insert(cost, path, so_far, found, costs, count)
            if count == len(found):
                limit = min(limit, costs[count - 1])
        else:
            depth, arrived = depth + 1, True
            stop_at[depth], table[depth] = head[edge], table[depth - 1]
            left[depth] = left[depth - 1] - (0 if is_walk[edge] else 1)
    return count


@inner_kernel
def _tighten(graph: Graph, scratch: _Scratch, destination: int, depth: int) -> None:
    """Recompute the bounds without the first stops of the path, as they mislead the search.

    Without this, a destination that is only reached through a stop already visited (two zones
    at one stop, say) would make the search try every path in the network.
    """
    stack, visited = scratch.stack, scratch.visited
    stop_at, left, waiting, table = stack[0], stack[1], stack[2], stack[3]
    level = 0
    while level <= depth and table[level] == level + 1:
        level += 1
    if level > depth:
        return
    for d in range(level + 1, depth + 1):
        visited[stop_at[d]] = False
    bound = scratch.bounds[level + 1]
    _lower_bounds(graph, destination, visited, bound)
    for d in range(level, depth + 1):
        visited[stop_at[d]], table[d] = True, level + 1
        for slot in range(waiting[d]):
            edge = scratch.edges[d, slot]
            walk = int(graph.is_walk[edge])
            rest = bound[left[d] - 1 + walk, walk, graph.head[edge]]
            scratch.promise[d, slot] = scratch.reach[d, slot] + rest


@inner_kernel
def _share_a_line(ride_ptr: Ints, line: Ints, one: int, other: int) -> bool:
    for i in range(ride_ptr[one], ride_ptr[one + 1]):
        for j in range(ride_ptr[other], ride_ptr[other + 1]):
            if line[i] == line[j]:
                return True
    return False


@inner_kernel
def _insert(
    edge_cost: Floats, path: Ints, cost: float, found: Ints, costs: Floats, count: int
) -> int:
    """Put a route in its place among those found, dropping the last if there are too many."""
    at = count
    while at and _precedes(edge_cost, path, cost, found[at - 1], costs[at - 1]):
        at -= 1
        if at + 1 < len(found):
            _copy(found[at], found[at + 1])
            costs[at + 1] = costs[at]
    if at < len(found):
        _copy(path, found[at])
        costs[at] = cost
    return min(count + 1, len(found))


@inner_kernel
def _precedes(edge_cost: Floats, one: Ints, cost: float, other: Ints, other_cost: float) -> bool:
    """Cheaper first; then fewer legs, then cheaper early legs, and only then the stops' ids."""
    if abs(cost - other_cost) > TIE:
        return cost < other_cost
    if one[0] != other[0]:
        return one[0] < other[0]
    for k in range(1, one[0] + 1):
        if abs(edge_cost[one[k]] - edge_cost[other[k]]) > TIE:
            return edge_cost[one[k]] < edge_cost[other[k]]
    for k in range(1, one[0] + 1):
        if one[k] != other[k]:
            return one[k] < other[k]
    return False


@inner_kernel
def _copy(route: Ints, target: Ints) -> None:
    for k in range(route[0] + 1):
        target[k] = route[k]


@kernel
def _penalty_search(
    graph: Graph,
    scratch: _Scratch,
    origins: Ints,
    destination: int,
    factor: float,
    routes: Ints,
    counts: Ints,
) -> None:
    """Mark up the segments of the last route found and search again, until a route recurs."""
    markup = scratch.markup
    for i in range(len(origins)):
        markup[-1] = 1.0  # the spare last entry tells `_search` that markups apply
        fresh = counts[i] > 0
        while fresh and counts[i] < routes.shape[1] - 1:
            last, new = routes[i, counts[i] - 1], routes[i, counts[i] : counts[i] + 1]
            for k in range(1, last[0] + 1):
                _mark_up(graph, markup, last[k], factor)
            fresh = _search(graph, scratch, origins[i], destination, np.inf, counts[i], new) > 0
            for r in range(counts[i]):
                same = True
                for k in range(new[0, 0] + 1):
                    same = same and routes[i, r, k] == new[0, k]
                fresh = fresh and not same
            counts[i] += fresh
        markup[:] = 0.0


@inner_kernel
def _mark_up(graph: Graph, markup: Floats, edge: int, factor: float) -> None:
    for ride in range(graph.ride_ptr[edge], graph.ride_ptr[edge + 1]):
        line, added, before = graph.line[ride], 0.0, 0.0
        for a in range(graph.line_ptr[line], graph.line_ptr[line + 1]):
            old = markup[a + line + 1]
            if graph.first[ride] <= a < graph.past[ride]:
                added += (factor - 1) * (graph.minutes[a] + old - before)
            markup[a + line + 1], before = old + added, old


@inner_kernel
def _markup(graph: Graph, markup: Floats, edge: int) -> float:
    added = 0.0
    for ride in range(graph.ride_ptr[edge], graph.ride_ptr[edge + 1]):
        line = graph.line[ride]
        ridden = markup[graph.past[ride] + line] - markup[graph.first[ride] + line]
        added += graph.share[ride] * ridden
    return added
