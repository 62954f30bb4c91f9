"""The compiled search for reasonable routes: best first, one destination at a time.

A *state* is a stop, the rides taken so far, and whether the rider came on foot. A *label* is the
start of a route. Each state's least cost to the destination is known beforehand, so labels come off
the heap in order of the cheapest route that they could become. Taking one off puts on only its next
sibling and its first child.

The first stage finds the cheapest route of each sequence of lines. It sets a label aside when a
cheaper one has reached the same stop on the same lines. The second stage takes those up again, and
runs only if places are left for variants.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from ..._heap import pop, push, sink
from ..._threads import lazy_kernel, lean_kernel
from ..._types import Bools, Floats, Ints
from ._doubling import Trip, doubles_back, leg_between
from ._legs import Legs

_FIRSTS, _VARIANTS, _CHEAPEST = 0, 1, 2
_NEW, _SAME, _NEEDLESS = 0, 1, 2
_BUDGET = 5_000  # labels for one pair, after which each state takes only one more
_SPARE = 20_000  # room for those, and for the labels that are set aside
ANY_WAYS = 1 << 40
_TILT = 1e-12  # of equal routes, prefer the one whose early legs are cheaper
_SLACK = 3e-5  # minutes: more than all that breaks ties


class Options(NamedTuple):
    """The legs out of each state, sorted by what they promise only as far as they are asked for."""

    bound: Floats  # [rides, on foot, stop]
    span: Ints  # by state: where its legs start, their number (−1 at first), how many are unsorted
    promise: Floats
    leg: Ints
    used: Ints  # one number: of the entries of the last two


class Labels(NamedTuple):
    parent: Ints
    leg: Ints
    stop: Ints
    rides: Ints
    on_foot: Ints
    cost: Floats
    ridden: Ints  # [label, ride]: its sections
    earlier: Ints  # the label that was listed before it in the same list
    latest: Ints  # [on foot + 2·needless, stop]: the head of that list, or 0
    taken: Ints  # by state: its labels so far; `ANY_WAYS` once it has had its one past the budget
    firsts: Ints  # the labels of the routes kept in the first stage
    path: Ints


class Queue(NamedTuple):
    """A heap of (parent, rank of the leg), and the entries that were set aside."""

    key: Floats
    item: Ints
    aside_key: Floats
    aside_item: Ints


def new_work(legs: Legs, max_rides: int, wanted: int) -> tuple[Options, Labels, Queue]:
    """Memory for one thread. Most of it is never touched."""
    stops = len(legs.stay)
    states, entries = (max_rides + 1) * 2 * stops, (2 * max_rides + 1) * len(legs.head) + 1
    size = _BUDGET + 100 * wanted + _SPARE
    options = Options(
        np.empty((max_rides + 1, 2, stops)),
        np.empty((states, 3), np.int64),
        np.empty(entries),
        np.empty(entries, np.int64),
        np.zeros(1, np.int64),
    )
    parent, leg, stop, rides, on_foot, earlier, firsts, path = np.zeros((8, size), np.int64)
    labels = Labels(
        *(parent, leg, stop, rides, on_foot),
        cost=np.zeros(size),
        ridden=np.zeros((size, max_rides), np.int64),
        earlier=earlier,
        latest=np.zeros((4, stops), np.int64),
        taken=np.zeros(states, np.int64),
        firsts=firsts,
        path=path,
    )
    queue = Queue(
        np.empty(size + _SPARE),
        np.empty(size + _SPARE, np.int64),
        np.empty(_SPARE),
        np.empty(_SPARE, np.int64),
    )
    return options, labels, queue


@partial(lazy_kernel, sized_by=1)
def search_destination(
    legs: Legs,
    trip: Trip,
    options: Options,
    labels: Labels,
    queue: Queue,
    origins: Ints,
    goal: int,
    limits: Floats,
    detour: float,
    ways: Ints,
    routes: Ints,
    costs: Floats,
    halt: Bools,
) -> None:
    """Fill ``routes[origin, k]`` with a route's number of legs and then its legs.

    With a ``detour`` of 0 or more these are each origin's base set. Otherwise it is the cheapest
    route that does not double back, if that costs no more than the origin's limit.

    No state gets more than an origin's ``ways`` labels. That becomes 0 if it turned one away.
    """
    if halt[0]:
        return
    _lower_bounds(legs, goal, options.bound)
    for state in range(len(options.span)):
        options.span[state, 1] = -1
    options.used[0] = 0
    for stop in range(len(legs.stay)):
        trip.to_goal[stop] = leg_between(legs.walk_ptr, legs.head, stop, goal)
    for i in range(len(origins)):
        least = options.bound[0, 0, origins[i]]
        if least < np.inf and least <= limits[i]:
            turned_away = _search(
                legs, trip, options, labels, queue, origins[i], goal, limits[i], detour, ways[i],
                routes[i], costs[i], halt,
            )  # fmt: skip
            ways[i] *= not turned_away


@lean_kernel
def _lower_bounds(legs: Legs, goal: int, bound: Floats) -> None:
    """Each state's least cost to the destination, whatever the rules say of that route."""
    head, cost, change, most = legs.head, legs.cost, legs.change, len(bound) - 1
    for rides in range(most, -1, -1):
        tilt, later = 1 + _TILT * (most - rides), 1.0 if rides else 0.0
        onward, boarding = bound[min(rides + 1, most), 0], bound[rides, 1]
        for stop in range(len(legs.stay)):
            least = np.inf
            if rides < most:
                for leg in range(
                    np.uint64(legs.ride_ptr[stop]), np.uint64(legs.ride_ptr[stop + 1])
                ):
                    least = min(least, tilt * cost[leg] + later * change[leg] + onward[head[leg]])
            boarding[stop] = least
        boarding[goal] = 0.0
        for stop in range(len(legs.stay)):
            least = boarding[stop] + (legs.stay[stop] if rides else 0.0)
            for leg in range(np.uint64(legs.walk_ptr[stop]), np.uint64(legs.walk_ptr[stop + 1])):
                least = min(least, tilt * cost[leg] + boarding[head[leg]])
            bound[rides, 0, stop] = least
        bound[rides, 0, goal] = 0.0


@lean_kernel
def _list_options(legs: Legs, options: Options, state: int) -> None:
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
def _option(span: Ints, promise: Floats, leg: Ints, state: int, rank: int) -> int:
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


@lean_kernel
def _search(
    legs: Legs,
    trip: Trip,
    options: Options,
    labels: Labels,
    queue: Queue,
    origin: int,
    goal: int,
    limit: float,
    detour: float,
    ways: int,
    routes: Ints,
    costs: Floats,
    halt: Bools,
) -> bool:
    """One pair. Label 0 is the origin. An item is parent·2³² + rank, or ~that if set aside."""
    parent_of, leg_of, stop_of, rides_of, on_foot_of, cost_of, ridden = labels[:7]
    earlier, latest, taken, firsts, path = labels[7:]
    bound, span, promise, option_leg = options[:4]
    keys, items, head, stops = queue.key, queue.item, legs.head, len(legs.stay)
    stage, budget = _FIRSTS if detour >= 0 else _CHEAPEST, len(parent_of) - _SPARE
    size = aside = found = n_firsts = origin * 0  # a literal 0 would compile each callee twice
    stop_of[0], new, opened, turned_away = origin, size + 1, size, False
    while found < len(routes) and new < len(parent_of) and not halt[0]:
        if opened >= 0:  # offer the best leg onward from the label just made
            state = (2 * rides_of[opened] + on_foot_of[opened]) * stops + stop_of[opened]
            if span[state, 1] < 0:
                _list_options(legs, options, state)
            at = _option(span, promise, option_leg, state, size * 0)
            size = push(keys, items, size, cost_of[opened] + promise[at], opened << 32)
            opened = -1
        if not size or keys[0] > limit:
            if stage != _FIRSTS or not aside:
                break
            stage, size = _VARIANTS, size * 0
            for k in range(aside):
                size = push(keys, items, size, queue.aside_key[k], ~queue.aside_item[k])
            continue

        key, again = keys[0], items[0] < 0
        item = ~items[0] if again else items[0]
        parent, rank = item >> 32, item & 0xFFFFFFFF
        state = (2 * rides_of[parent] + on_foot_of[parent]) * stops + stop_of[parent]
        leg = option_leg[_option(span, promise, option_leg, state, rank)]
        at = -1 if again else _option(span, promise, option_leg, state, rank + 1)
        if at >= 0 and cost_of[parent] + promise[at] <= limit:
            keys[size] = np.inf
            sink(keys, items, size, size * 0, cost_of[parent] + promise[at], item + 1)
        else:
            size = pop(keys, items, size)

        stop, back = np.int64(head[leg]), parent
        while back and stop_of[back] != stop:
            back = parent_of[back]
        if stop_of[back] == stop:
            continue
        on_foot = np.int64(leg >= len(legs.change))
        rides, arrived = rides_of[parent] + 1 - on_foot, stop == goal
        state = (2 * rides + on_foot) * stops + stop
        if taken[state] >= ways and not arrived:
            turned_away = True
            continue
        parent_of[new], leg_of[new], stop_of[new] = parent, leg, stop
        rides_of[new], on_foot_of[new] = rides, on_foot
        cost_of[new] = key - bound[rides, on_foot, stop]
        for k in range(rides_of[parent]):
            ridden[new, k] = ridden[parent, k]
        if not on_foot:
            ridden[new, rides - 1] = leg

        verdict = _NEW
        if stage != _CHEAPEST:
            ends = arrived or (not on_foot and trip.to_goal[stop] >= 0)
            verdict = _against_others(legs, labels, new, goal, key, rides + (not ends))
            if verdict == _NEEDLESS:
                # Matching is not transitive where lines are common, so it may yet rule others out.
                if (
                    stage == _FIRSTS
                    and new < budget // 2
                    and rides < len(bound) - 1
                    and _has_common_lines(legs, ridden, new, rides)
                ):
                    side = 2 if arrived else 2 + on_foot
                    earlier[new], latest[side, stop] = latest[side, stop], new
                    new += 1
                continue
            if stage == _VARIANTS and not _like_a_first(legs, labels, new, n_firsts, arrived):
                continue
        label, keep = new, stage != _FIRSTS or verdict == _NEW
        if keep and stage == _FIRSTS:
            side = 0 if arrived else on_foot
            earlier[label], latest[side, stop] = latest[side, stop], label
            new += 1
            keep = not (arrived and _like_a_first(legs, labels, label, n_firsts, arrived))
        if not keep:
            if aside < _SPARE:
                queue.aside_key[aside], queue.aside_item[aside] = key, item
                aside += 1
            continue

        length = size * 0
        if arrived and stage != _CHEAPEST and _after_a_needless(legs, labels, label):
            continue
        if arrived or stage != _FIRSTS:
            back = label
            while back:
                length, back = length + 1, parent_of[back]
            back = label
            for k in range(length - 1, -1, -1):
                path[k], back = leg_of[back], parent_of[back]
            # A pair's cheapest route has no cheaper cut.
            if (found or stage != _FIRSTS) and doubles_back(
                legs, trip, origin, goal, path, length, arrived or again
            ):
                continue
        new = label + 1
        taken[state] = ANY_WAYS if label > budget else taken[state] + 1
        if not arrived:
            opened = label
            continue
        if stage == _FIRSTS:
            firsts[n_firsts], n_firsts = label, n_firsts + 1
            limit = min(limit, key + detour + _SLACK)
        routes[found, 0], costs[found] = length, key
        for k in range(length):
            routes[found, k + 1] = path[k]
        found += 1

    for label in range(new):
        for side in range(4):
            latest[side, stop_of[label]] = 0
        taken[(2 * rides_of[label] + on_foot_of[label]) * stops + stop_of[label]] = 0
    return turned_away


@lean_kernel
def _against_others(
    legs: Legs, labels: Labels, label: int, goal: int, promise: float, fewest: int
) -> int:
    """Set a label against the whole routes found, and the labels that reached its stop before it.

    Its routes will cost at least ``promise``, and have at least ``fewest`` rides.
    """
    rides_of, cost_of, ridden, earlier = labels.rides, labels.cost, labels.ridden, labels.earlier
    rides, stop, verdict = rides_of[label], labels.stop[label], _NEW
    other = labels.latest[0, goal]
    while other:
        if rides_of[other] < fewest and cost_of[other] <= promise:
            if _within(legs, ridden, other, rides_of[other], label, rides):
                return _NEEDLESS
        elif rides_of[other] == rides and _same_lines(legs.tag, ridden, other, label, rides):
            verdict = _SAME
        other = earlier[other]
    other = 0 if stop == goal else labels.latest[labels.on_foot[label], stop]
    while other:
        if rides_of[other] == rides:
            if verdict == _NEW and _same_lines(legs.tag, ridden, other, label, rides):
                verdict = _SAME
        elif 0 < rides_of[other] < rides and cost_of[other] <= cost_of[label]:
            if _within(legs, ridden, other, rides_of[other], label, rides):
                return _NEEDLESS
        elif not rides_of[other] and cost_of[other] + legs.rebate <= cost_of[label]:
            return _NEEDLESS
        other = earlier[other]
    return verdict


@lean_kernel
def _after_a_needless(legs: Legs, labels: Labels, route: int) -> bool:
    """Whether a part of a whole route is ruled out by a label that was itself needless."""
    rides_of, cost_of, label = labels.rides, labels.cost, route
    while label:
        other = labels.latest[
            2 + (label != route and labels.on_foot[label] > 0), labels.stop[label]
        ]
        while other:
            fewer = 0 < rides_of[other] < rides_of[label] and cost_of[other] <= cost_of[label]
            if fewer and _within(
                legs, labels.ridden, other, rides_of[other], label, rides_of[label]
            ):
                return True
            other = labels.earlier[other]
        label = labels.parent[label]
    return False


@lean_kernel
def _like_a_first(legs: Legs, labels: Labels, label: int, firsts: int, whole: bool) -> bool:
    """Whether a label's sections match those of a route of the first stage, or its first ones."""
    rides = labels.rides[label]
    for k in range(firsts):
        first = labels.firsts[k]
        fits = labels.rides[first] == rides or (labels.rides[first] > rides and not whole)
        if fits and _within(legs, labels.ridden, first, rides, label, rides):
            return True
    return False


@lean_kernel
def _has_common_lines(legs: Legs, ridden: Ints, label: int, rides: int) -> bool:
    found = False
    for k in range(rides):
        found |= legs.line_ptr[ridden[label, k] + 1] - legs.line_ptr[ridden[label, k]] > 1
    return found


@lean_kernel
def _same_lines(tag: Ints, ridden: Ints, one: int, other: int, rides: int) -> bool:
    k = 0
    while k < rides and tag[ridden[one, k]] == tag[ridden[other, k]]:
        k += 1
    return k == rides


@lean_kernel
def _within(legs: Legs, ridden: Ints, short: int, count: int, long: int, rides: int) -> bool:
    """Whether the first ``count`` sections of one label match some of another's, in order."""
    matched = 0
    for k in range(rides):
        if matched == count or count - matched > rides - k:
            break
        one, other = ridden[short, matched], ridden[long, k]
        if legs.mask[one] & legs.mask[other]:
            shared = legs.tag[one] == legs.tag[other]
            for i in range(legs.line_ptr[one], 0 if shared else legs.line_ptr[one + 1]):
                for j in range(legs.line_ptr[other], legs.line_ptr[other + 1]):
                    shared |= legs.line[i] == legs.line[j]
            matched += shared
    return matched == count
