"""The response to frequencies: riders' average choices so far, shifted towards what is now cheaper.

Destinations come in blocks of ``LANES``, which pass through the nodes together in one fixed order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._simd import LANES, filled, greater, if_less, lesser, row, row_sum, store
from ..._threads import kernel, lean_kernel
from ..._types import Floats, Ints
from ._kernels import TIE

NEVER = 1e18  # the time from a node that does not lead to the destination
_TRACE = 1e-13  # of each pair always travels, which gives it mean times
_MOST_PASSES, _FEW_PASSES = 1000, 20
_MOST_SWEEPS, _SETTLED = 8, 0.01  # minutes
_LONGEST_STEP, _LEAST_SEEN = 0.2, 1e-12


class Exits(NamedTuple):
    """The links by their tails: those out of node i are ptr[i]:ptr[i + 1]."""

    order: Ints  # the nodes that have any, so that one pass takes riders through one ride
    ptr: Ints
    head: Ints
    cost: Floats
    frequency: Floats
    wait_scale: float


class Trips(NamedTuple):
    """Those bound for destination d are ptr[d]:ptr[d + 1]."""

    ptr: Ints
    origin: Ints
    trips: Floats
    give_up: Floats  # its cost to each pair
    travelling: Floats  # the running average of ``served``
    served: Floats  # the share of each pair in the latest response


class Averages(NamedTuple):
    """Arrays of [block, exit or node, lane]."""

    taken: Floats  # each exit's average share; for a line, the share of its vehicles accepted
    time: Floats  # from each node
    flows: Floats  # on each exit, when last recorded


class Space(NamedTuple):
    """One thread's scratch rows."""

    share: Floats  # of each exit
    torn: Floats  # the share of a node's riders who could go either way over this exit
    wait: Floats  # at each node
    arriving: Floats  # rows 2i and 2i + 1: riders yet to leave node i, and those who waver
    through: Floats  # the same for all who have left it


class Move(NamedTuple):
    shift: float  # the share of riders that a minute of advantage moves
    weight: float  # of these choices in the averages
    record: bool  # whether to follow the riders to the last, and keep each destination's flows


def new_space(exits: Exits) -> Space:
    links, nodes = len(exits.head), len(exits.ptr) - 1
    return Space(*(np.zeros((n, LANES)) for n in (links, links, nodes, 2 * nodes, 2 * nodes)))


@kernel
def respond(
    exits: Exits,
    pairs: Trips,
    means: Averages,
    block: int,
    move: Move,
    space: Space,
    totals: Floats,
) -> None:
    """Load a block's trips, and average their choices into ``means``.

    The rows of ``totals`` get each exit's volume, the waiting of its riders who could go either
    way, and that of all its riders.
    """
    order, ptr, head = exits.order, exits.ptr, exits.head
    share, torn, wait, arriving, through = space
    time, flows = means.time[block], means.flows[block]
    for _ in range(_MOST_SWEEPS):
        if _renew(exits, time) < _SETTLED:
            break
    _choose(exits, time, means.taken[block], move, space)

    allowed = np.zeros((1, LANES))  # riders who may be left under way
    for lane in range(min(LANES, len(pairs.ptr) - 1 - block * LANES)):
        for w in range(pairs.ptr[block * LANES + lane], pairs.ptr[block * LANES + lane + 1]):
            i = pairs.origin[w]
            wish = pairs.travelling[w] + move.shift * (pairs.give_up[w] - time[i, lane])
            pairs.served[w] = min(max(wish, _TRACE), 1.0)
            pairs.travelling[w] += move.weight * (pairs.served[w] - pairs.travelling[w])
            arriving[2 * i, lane] = pairs.trips[w] * pairs.served[w]
            arriving[2 * i + 1, lane] = pairs.trips[w] if 0 < wish < 1 else 0.0
            allowed[0, lane] += (1e-14 if move.record else 1e-6) * arriving[2 * i, lane]

    # Each ride takes a pass, and a mix of strategies can hold cycles.
    for _ in range(_MOST_PASSES if move.record else _FEW_PASSES):
        for i in order:
            riders, marginal = row(arriving, 2 * i), row(arriving, 2 * i + 1)
            if row_sum(riders) > 0:
                store(through, 2 * i, row(through, 2 * i) + riders)
                store(through, 2 * i + 1, row(through, 2 * i + 1) + marginal)
                store(arriving, 2 * i, 0.0)
                store(arriving, 2 * i + 1, 0.0)
                for n in range(ptr[i], ptr[i + 1]):
                    part, j = row(share, n), 2 * head[n]
                    margin = marginal * part + riders * row(torn, n)
                    store(arriving, j, row(arriving, j) + riders * part)
                    store(arriving, j + 1, row(arriving, j + 1) + margin)
        left = 0.0 - row(allowed, 0)
        for i in order:
            left = left + row(arriving, 2 * i)
        if row_sum(greater(left, 0.0)) == 0:
            break

    for i in order:
        riders, marginal = row(through, 2 * i), row(through, 2 * i + 1)
        for n in range(ptr[i], ptr[i + 1]):
            flow = riders * row(share, n)
            totals[n, 0] = row_sum(flow)
            if exits.frequency[n] < np.inf:
                margin = marginal * row(share, n) + riders * row(torn, n)
                totals[n, 1] = row_sum(margin * row(wait, i))
                totals[n, 2] = row_sum(flow * row(wait, i))
            if move.record:
                store(flows, n, flow)
    for k in range(len(arriving)):
        store(arriving, k, 0.0)
        store(through, k, 0.0)


@lean_kernel
def _renew(exits: Exits, time: Floats) -> float:
    """Update each node's time from those that it leads to. Returns about the largest change."""
    order, ptr, head, cost, frequency, wait_scale = exits
    change = filled(0.0)
    for k in range(len(order) - 1, -1, -1):
        i, least = order[k], filled(NEVER)
        for n in range(ptr[i], ptr[i + 1]):
            least = lesser(least, cost[n] + row(time, head[n]))
        before = row(time, i)
        if frequency[ptr[i]] < np.inf:  # take the lines that are quicker than the time so far
            level = greater(before, least * (1 + 1e-12) + 1e-9)
            spent, combined = filled(wait_scale), filled(0.0)
            for n in range(ptr[i], ptr[i + 1]):
                seen = if_less(row(time, head[n]), level, frequency[n], 0.0)
                spent, combined = spent + seen * row(time, head[n]), combined + seen
            least = if_less(least, NEVER, spent / combined, NEVER)
        change = greater(change, greater(least - before, before - least))
        store(time, i, least)
    return row_sum(change) / LANES


@lean_kernel
def _choose(exits: Exits, time: Floats, taken: Floats, move: Move, space: Space) -> None:
    """Each exit's share of its node's riders, the share that is torn over it, and the waits."""
    order, ptr, head, cost, frequency, wait_scale = exits
    share, torn, shift, weight = space.share, space.torn, move.shift, move.weight
    for i in order:
        low, high = ptr[i], ptr[i + 1]
        whole, least, best = filled(0.0), filled(np.inf), filled(0.0)
        for n in range(low, high):  # on a tie the first link wins, which is to stay aboard
            there = cost[n] + row(time, head[n])
            best = if_less(there, least * (1 - TIE), float(n), best)
            least = if_less(there, least * (1 - TIE), there, least)
        if frequency[low] < np.inf:
            level, most = greater(row(time, i), least * (1 + 1e-12) + 1e-9), filled(0.0)
            for n in range(low, high):
                wish = row(taken, n) + shift * (level - row(time, head[n]))
                store(share, n, lesser(greater(wish, 0.0), 1.0))
                most = greater(most, row(share, n))
            for n in range(low, high):
                accepted = row(share, n) / most
                store(taken, n, _averaged(row(taken, n), accepted, weight))
                store(share, n, accepted * frequency[n])
                store(torn, n, if_less(0.0, accepted * (1.0 - accepted), frequency[n], 0.0))
                whole = whole + row(share, n)
            each = 1.0 / whole
            store(space.wait, i, wait_scale * each)
            for n in range(low, high):
                store(share, n, row(share, n) * each)
                store(torn, n, row(torn, n) * each)
            continue
        for n in range(low, high):
            loss = greater(cost[n] + row(time, head[n]) - least, 0.0)
            apart = (best - float(n)) * (best - float(n))
            store(share, n, if_less(apart, 0.5, 0.0, greater(row(taken, n) - shift * loss, 0.0)))
            whole = whole + row(share, n)
        for n in range(low, high):
            apart = (best - float(n)) * (best - float(n))
            part = if_less(apart, 0.5, greater(1.0 - whole, 0.0), row(share, n))
            store(share, n, part)
            store(torn, n, if_less(0.0, part * whole, 1.0, 0.0))
            store(taken, n, _averaged(row(taken, n), part, weight))


@lean_kernel
def _averaged(mean: Floats, choice: Floats, weight: float) -> Floats:
    """An average that fades is dropped before it reaches the slow, denormal numbers."""
    average = mean + weight * (choice - mean)
    return if_less(average, 1e-30, 0.0, average)


@kernel
def adjust(
    seen: Floats,
    capacity: Floats,
    load: Floats,
    on: Floats,
    stiffness: Floats,
    power: float,
    excess: Floats,
) -> None:
    """Move ``seen``, each segment's φ/f, to where its boardings will be those that φ stands for.

    Boardings are expected to fall by ``stiffness`` for each unit that log φ falls. A line is taken
    in order, and each stop sees the room that those before it are expected to leave, so an
    overload is charged where it starts. ``excess`` gets the boardings too many before the move.
    """
    fitting = 1.0
    for a in range(len(seen)):
        if capacity[a] == np.inf:
            continue
        through = max(load[a] - on[a], 0.0) * fitting
        room = max(capacity[a] - through, 1e-12 * capacity[a])
        allowed = (1 - seen[a]) ** (1 / power) * room
        excess[a] = on[a] - allowed
        slope = stiffness[a] + 1e-12 * capacity[a]
        low, high = seen[a] * (1 - _LONGEST_STEP), min(seen[a] * (1 + _LONGEST_STEP), 1.0)
        trial = seen[a]
        for _ in range(60):
            allowed = (1 - trial) ** (1 / power) * room
            error = on[a] + slope * (trial / seen[a] - 1) - allowed
            low, high = (low, trial) if error > 0 else (trial, high)
            if abs(error) <= 1e-6 * abs(excess[a]) or high - low <= 1e-15 * high:
                break
            newton = trial - error / (slope / seen[a] + allowed / (power * (1 - trial)))
            trial = newton if low < newton < high else (low + high) / 2
        expected = max(on[a] + slope * (trial / seen[a] - 1), 0.0)
        seen[a], boarding = max(trial, _LEAST_SEEN), expected if expected < room else allowed
        fitting = min((through + boarding) / load[a], 2.0) if load[a] > 0 else 1.0
