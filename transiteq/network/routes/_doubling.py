"""The compiled test of whether a route doubles back.

A *cut* leaves the route at the origin or on one ride, and rejoins it on a later ride or at the
destination. The route doubles back if it has a cut that is allowed, costs no more on the empty
network, and is one of these:

- It leaves and rejoins at one stop.
- It is one chain of walks, and skips a whole ride.
- It is a part of the route's own walk between two rides, to or from a stop that one of them passes.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._threads import lean_kernel
from ..._types import Floats, Ints
from ..transit._sections import TIE
from ._legs import Legs

_index: Any = np.int64  # heads are unsigned, and Numba would mix them with others as floats


class Trip(NamedTuple):
    """Room to lay out a route. Ride 0 stands for the origin, and the last for the destination."""

    leg: Ints
    boards: Ints
    walk: Ints  # the chain that leads to each ride, or −1
    before: Floats  # the nominal cost on reaching the platform
    after: Floats  # and on alighting
    mark: Ints  # by stop: equal to the last entry where a cut may rejoin
    to_goal: Ints  # by stop: the chain from it to the destination, or −1
    cut: Floats  # of the last cut found: the ride that it leaves, and the minutes that it saves


def new_trip(stops: int, max_rides: int) -> Trip:
    leg, boards, walk = np.zeros((3, max_rides + 2), np.int64)
    before, after = np.zeros((2, max_rides + 2))
    mark, to_goal = np.zeros(stops + 1, np.int64), np.zeros(stops, np.int64)
    return Trip(leg, boards, walk, before, after, mark, to_goal, np.zeros(2))


@lean_kernel
def doubles_back(
    legs: Legs, trip: Trip, origin: int, goal: int, path: Ints, length: int, whole: bool
) -> bool:
    """Test the cuts that rejoin ``path[:length]`` on its last leg or, if ``whole``, anywhere.

    Those from the origin come first, and then the latest: they depend least on the route's start.
    """
    sections, rides, stop, cost, walk = len(legs.change), 0, origin, 0.0, -1
    for k in range(length):
        leg = path[k]
        if leg < sections:
            rides += 1
            cost += legs.stay[stop] if rides > 1 and walk < 0 else 0.0
            trip.leg[rides], trip.boards[rides], trip.walk[rides] = leg, stop, walk
            trip.before[rides] = cost
            cost += legs.nominal[leg] + (legs.change[leg] if rides > 1 else 0.0)
            trip.after[rides], walk = cost, -1
        else:
            cost, walk = cost + legs.nominal[leg], leg
        stop = _index(legs.head[leg])
    trip.boards[0] = origin
    if stop == goal and _ends_late(legs, trip, goal, rides, walk, cost):
        return True
    for later in range(1 if whole else rides + (walk >= 0), rides + 1):
        if _rejoins(legs, trip, later):
            return True
    return False


@lean_kernel
def leg_between(ptr: Ints, head: Ints, start: int, end: int) -> int:
    """The leg from one stop to another among those of ``ptr``, or −1."""
    low, high = ptr[start], ptr[start + 1]
    while low < high:
        middle = (low + high) >> 1
        if head[middle] < end:
            low = middle + 1
        else:
            high = middle
    return low if low < ptr[start + 1] and head[low] == end else -1


@lean_kernel
def _ends_late(legs: Legs, trip: Trip, goal: int, rides: int, walk: int, cost: float) -> bool:
    """Whether a cut leads to the destination."""
    direct = trip.to_goal[trip.boards[0]]
    if rides and direct >= 0 and _no_dearer(trip, rides * 0, legs.nominal[direct], cost):
        return True
    for ride in range(rides, 0, -1):
        own = legs.line_ptr[trip.leg[ride]]
        for segment in range(legs.first[own], legs.past[own]):
            stop = legs.segment_end[segment]
            link = trip.to_goal[stop]
            if stop == goal and (ride < rides or walk >= 0):
                rest = 0.0
            elif link >= 0 and (ride < rides or _inside(legs, walk, stop)):
                rest = legs.nominal[link]
            else:
                continue
            if _no_dearer(trip, ride, _leaving(legs, trip, ride, stop) + rest, cost):
                return True
    return False


@lean_kernel
def _rejoins(legs: Legs, trip: Trip, later: int) -> bool:
    """Whether a cut leads to the ride ``later``."""
    mark, boards, walk = trip.mark, trip.boards[later], trip.walk[later]
    mark[-1] += 1
    stamp, own = mark[-1], legs.line_ptr[trip.leg[later]]
    mark[boards] = stamp
    for segment in range(legs.first[own], legs.past[own] - 1):
        mark[legs.segment_end[segment]] = stamp
    chain = walk - len(legs.change)
    winding = walk >= 0 and legs.step_before[legs.last_step[chain]] >= 0
    for turn in range(later):
        ride = later - turn if turn else turn
        own = legs.line_ptr[trip.leg[ride]]
        alights = _index(legs.head[trip.leg[ride]]) if ride else trip.boards[0]
        skips = later > ride + 1
        for segment in range(legs.first[own], legs.past[own] if ride else legs.first[own] + 1):
            stop = legs.segment_end[segment] if ride else alights
            if mark[stop] == stamp and (skips or stop != alights or stop != boards):
                stay = legs.stay[stop] if ride else 0.0
                if _saves(legs, trip, ride, stop, stay, later, stop):
                    return True
            if not (skips or (winding and (stop == alights or _inside(legs, walk, stop)))):
                continue
            for link in range(legs.walk_ptr[stop], legs.walk_ptr[stop + 1]):
                to = _index(legs.head[link])
                if mark[to] != stamp:
                    continue
                shorter = _inside(legs, walk, to) if stop == alights else to == boards
                if (skips or shorter) and _saves(
                    legs, trip, ride, stop, legs.nominal[link], later, to
                ):
                    return True
    return False


@lean_kernel
def _saves(
    legs: Legs, trip: Trip, ride: int, leave: int, link: float, later: int, rejoin: int
) -> bool:
    """Whether one cut is allowed and costs no more."""
    leg = trip.leg[later]
    rest = leg_between(legs.ride_ptr, legs.head, rejoin, _index(legs.head[leg]))
    if rest < 0 or not (rejoin == trip.boards[later] or _passes(legs, leg, rejoin)):
        return False
    cost = link + legs.nominal[rest]
    if ride:
        cost += _leaving(legs, trip, ride, leave) + legs.change[rest]
    return _no_dearer(trip, ride, cost, trip.after[later])


@lean_kernel
def _no_dearer(trip: Trip, ride: int, by_cut: float, by_route: float) -> bool:
    trip.cut[0], trip.cut[1] = ride, by_route - by_cut
    return by_cut <= by_route + TIE


@lean_kernel
def _leaving(legs: Legs, trip: Trip, ride: int, stop: int) -> float:
    """The nominal cost on alighting from a ride at a stop; inf if its riders cannot."""
    leg = leg_between(legs.ride_ptr, legs.head, trip.boards[ride], stop)
    if leg < 0 or not _passes(legs, trip.leg[ride], stop):
        return np.inf
    return trip.before[ride] + legs.nominal[leg] + (legs.change[leg] if ride > 1 else 0.0)


@lean_kernel
def _passes(legs: Legs, leg: int, stop: int) -> bool:
    """Whether a section's other attractive lines reach a stop that its first one does."""
    for own in range(legs.line_ptr[leg] + 1, legs.line_ptr[leg + 1]):
        calls = False
        for segment in range(legs.first[own], legs.past[own]):
            calls |= legs.segment_end[segment] == stop
        if not calls:
            return False
    return True


@lean_kernel
def _inside(legs: Legs, walk: int, stop: int) -> bool:
    """Whether a chain of walks leads through a stop."""
    found, chain = False, walk - len(legs.change)
    if walk >= 0:
        step = legs.step_before[legs.last_step[chain]]
        while step >= 0:
            found |= legs.step_end[step] == stop
            step = legs.step_before[step]
    return found
