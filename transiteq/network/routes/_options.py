"""What each leg promises on the way to a destination. Both searches for routes go by that.

A *state* is a stop, the rides taken so far, and whether the rider came on foot.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._heap import sink
from ..._simd import LANES, lower_row
from ..._threads import lazy_kernel, lean_kernel
from ..._types import Floats, Ints
from ._doubling import Trip, leg_between
from ._legs import Legs

_TILT = 1e-12  # of equal routes, prefer the one whose early legs are cheaper


class Options(NamedTuple):
    """The legs out of each state, sorted by what they promise only as far as they are asked for."""

    bound: Floats  # [rides, on foot, stop]: the least cost to the destination
    span: Ints  # by state: where its legs start, their number (−1 at first), how many are unsorted
    promise: Floats
    leg: Ints
    used: Ints  # one number: of the entries of the last two
    bounds: Floats  # [state, lane]: the same as the first, for LANES destinations


def new_options(legs: Legs, max_rides: int) -> Options:
    """Memory for one thread. Most of it is never touched."""
    stops, entries = len(legs.stay), (2 * max_rides + 1) * len(legs.head) + 1
    states = (max_rides + 1) * 2 * stops
    return Options(
        np.empty((max_rides + 1, 2, stops)),
        np.empty((states, 3), np.int64),
        np.empty(entries),
        np.empty(entries, np.int64),
        np.zeros(1, np.int64),
        np.empty((states, LANES)),
    )


@partial(lazy_kernel, sized_by=1)
def lower_bounds(legs: Legs, goals: Ints, bounds: Floats) -> None:
    """Each state's least cost to each of the ``goals``, whatever the rules say of that route."""
    head, cost, change, stops = legs.head, legs.cost, legs.change, len(legs.stay)
    most = len(bounds) // (2 * stops) - 1
    for rides in range(most, -1, -1):
        tilt, later = 1 + _TILT * (most - rides), 1.0 if rides else 0.0
        alighted, boarding = bounds[2 * rides * stops :], bounds[(2 * rides + 1) * stops :]
        onward = bounds[2 * (rides + 1) * stops :]
        alighted[: 2 * stops] = np.inf
        for stop in range(stops if rides < most else 0):
            for leg in range(np.uint64(legs.ride_ptr[stop]), np.uint64(legs.ride_ptr[stop + 1])):
                lower_row(boarding, stop, onward, head[leg], tilt * cost[leg] + later * change[leg])
        for lane, goal in enumerate(goals):
            alighted[goal, lane] = boarding[goal, lane] = 0.0
        for stop in range(stops):
            lower_row(alighted, stop, boarding, stop, legs.stay[stop] if rides else 0.0)
            for leg in range(np.uint64(legs.walk_ptr[stop]), np.uint64(legs.walk_ptr[stop + 1])):
                lower_row(alighted, stop, boarding, head[leg], tilt * cost[leg])


@lean_kernel
def aim_at(legs: Legs, trip: Trip, options: Options, goal: int, lane: int) -> None:
    """Start on another destination, whose bounds are in this lane."""
    stops = len(legs.stay)
    for level in range(2 * len(options.bound)):
        for stop in range(stops):
            options.bound[level // 2, level % 2, stop] = options.bounds[level * stops + stop, lane]
            options.span[level * stops + stop, 1] = -1
    options.used[0] = 0
    for stop in range(stops):
        trip.to_goal[stop] = leg_between(legs.walk_ptr, legs.head, stop, goal)


@lean_kernel
def list_options(legs: Legs, options: Options, state: int) -> None:
    """Make a heap of a state's legs."""
    bound, stops = options.bound, len(legs.stay)
    stop, on_foot, rides = state % stops, state // stops % 2, state // stops // 2
    start, most = options.used[0], len(bound) - 1
    promise, which = options.promise[start:], options.leg[start:]
    tilt, count = 1 + _TILT * (most - rides), 0
    stay = legs.stay[stop] if rides and not on_foot else 0.0
    for leg in range(legs.ride_ptr[stop], legs.ride_ptr[stop + 1] if rides < most else 0):
        extra = stay + legs.change[leg] if rides else 0.0
        promise[count] = tilt * legs.cost[leg] + extra + bound[rides + 1, 0, legs.head[leg]]
        which[count] = leg
        count += promise[count] < np.inf
    for leg in range(legs.walk_ptr[stop], 0 if on_foot else legs.walk_ptr[stop + 1]):
        promise[count], which[count] = tilt * legs.cost[leg] + bound[rides, 1, legs.head[leg]], leg
        count += promise[count] < np.inf
    promise[count] = np.inf
    for at in range(count // 2 - 1, -1, -1):
        sink(promise, which, count, at, promise[at], which[at])
    options.span[state, 0], options.span[state, 1], options.span[state, 2] = start, count, count
    options.used[0] += count


@lean_kernel
def option(span: Ints, promise: Floats, leg: Ints, state: int, rank: int) -> int:
    """Where a state's leg of this rank is, or −1. Sorted legs collect behind the heap."""
    start, count = span[state, 0], span[state, 1]
    if rank >= count:
        return -1
    if count - rank <= span[state, 2]:
        span[state, 2] = last = count - rank - 1
        keys, legs = promise[start:], leg[start:]
        best_key, best_leg = keys[0], legs[0]
        sink(keys, legs, last, last * 0, keys[last], legs[last])
        keys[last], legs[last] = best_key, best_leg
    return start + count - rank - 1
