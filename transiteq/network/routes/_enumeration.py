"""The compiled search for base sets: best first, one destination at a time.

A *label* is the start of a route. Each state's least cost to the destination is known beforehand,
so labels come off the heap in order of the cheapest route that they could become. Taking one off
puts on only its next sibling and its first child.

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
from ._doubling import Trip, doubles_back
from ._legs import Legs
from ._options import Options, aim_at, list_options, option

_FIRSTS, _VARIANTS = 0, 1
_NEW, _SAME, _NEEDLESS = 0, 1, 2
_BUDGET = 5_000  # labels for one pair, after which each state takes only one more
_SPARE = 20_000  # room for those, and for the labels that are set aside
_SLACK = 3e-5  # minutes: more than all that breaks ties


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
    closed: Bools  # by state: whether it has had its one label past the budget
    firsts: Ints  # the labels of the routes kept in the first stage
    path: Ints


class Queue(NamedTuple):
    """A heap of (parent, rank of the leg), and the entries that were set aside."""

    key: Floats
    item: Ints
    aside_key: Floats
    aside_item: Ints


def new_work(legs: Legs, max_rides: int, wanted: int) -> tuple[Labels, Queue]:
    """Memory for one thread. Most of it is never touched."""
    stops = len(legs.stay)
    size = _BUDGET + 100 * wanted + _SPARE
    parent, leg, stop, rides, on_foot, earlier, firsts, path = np.zeros((8, size), np.int64)
    labels = Labels(
        *(parent, leg, stop, rides, on_foot),
        cost=np.zeros(size),
        ridden=np.zeros((size, max_rides), np.int64),
        earlier=earlier,
        latest=np.zeros((4, stops), np.int64),
        closed=np.zeros((max_rides + 1) * 2 * stops, bool),
        firsts=firsts,
        path=path,
    )
    queue = Queue(
        np.empty(size + _SPARE),
        np.empty(size + _SPARE, np.int64),
        np.empty(_SPARE),
        np.empty(_SPARE, np.int64),
    )
    return labels, queue


@partial(lazy_kernel, sized_by=1)
def base_sets(
    legs: Legs,
    trip: Trip,
    options: Options,
    labels: Labels,
    queue: Queue,
    origins: Ints,
    goals: Ints,
    lanes: Ints,
    detour: float,
    routes: Ints,
    costs: Floats,
    halt: Bools,
) -> None:
    """Fill ``routes[pair, k]`` with a route's number of legs and then its legs."""
    aimed = -1
    for i, origin in enumerate(origins):
        if options.bounds[origin, lanes[i]] < np.inf and not halt[0]:
            if aimed != goals[i]:
                aim_at(legs, trip, options, goals[i], lanes[i])
            work, aimed = (options, labels, queue), goals[i]
            _search(legs, trip, *work, origin, aimed, detour, routes[i], costs[i], halt)


@lean_kernel
def _search(
    legs: Legs,
    trip: Trip,
    options: Options,
    labels: Labels,
    queue: Queue,
    origin: int,
    goal: int,
    detour: float,
    routes: Ints,
    costs: Floats,
    halt: Bools,
) -> None:
    """One pair. Label 0 is the origin. An item is parent·2³² + rank, or ~that if set aside."""
    parent_of, leg_of, stop_of, rides_of, on_foot_of, cost_of, ridden = labels[:7]
    earlier, latest, closed, firsts, path = labels[7:]
    bound, span, promise, option_leg = options[:4]
    keys, items, head, stops = queue.key, queue.item, legs.head, len(legs.stay)
    stage, limit, budget = _FIRSTS, np.inf, len(parent_of) - _SPARE
    size = aside = found = n_firsts = origin * 0  # a literal 0 would compile each callee twice
    stop_of[0], new, opened = origin, size + 1, size
    while found < len(routes) and new < len(parent_of) and not halt[0]:
        if opened >= 0:  # offer the best leg onward from the label just made
            state = (2 * rides_of[opened] + on_foot_of[opened]) * stops + stop_of[opened]
            if span[state, 1] < 0:
                list_options(legs, options, state)
            at = option(span, promise, option_leg, state, size * 0)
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
        leg = option_leg[option(span, promise, option_leg, state, rank)]
        at = -1 if again else option(span, promise, option_leg, state, rank + 1)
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
        if closed[state] and not arrived:
            continue
        parent_of[new], leg_of[new], stop_of[new] = parent, leg, stop
        rides_of[new], on_foot_of[new] = rides, on_foot
        cost_of[new] = key - bound[rides, on_foot, stop]
        for k in range(rides_of[parent]):
            ridden[new, k] = ridden[parent, k]
        if not on_foot:
            ridden[new, rides - 1] = leg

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
        if arrived and _after_a_needless(legs, labels, label):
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
        closed[state] = label > budget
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
        closed[(2 * rides_of[label] + on_foot_of[label]) * stops + stop_of[label]] = False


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
