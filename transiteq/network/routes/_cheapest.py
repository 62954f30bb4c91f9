"""The compiled search for each pair's cheapest route that does not double back.

A *label* is the start of a route. Labels come off a heap in order of the cheapest route that they
could become. Only the cheapest at each state goes on, and dearer ones are *parked* there.

A dearer start is of use only if the cheaper one doubles back where it would not. So each cut that
is found *reopens* the states at which another start could escape it:

- A cut that leaves a ride reopens the states after that ride. Other starts before it have that cut.
- A cut that leaves the origin saves some minutes on the empty network. It reopens the states on the
  way, but only to starts that are quicker there by more than that.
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

# Labels for one pair, after which no state is reopened. On a bus city no pair reaches the first.
THOROUGH, BRIEF = 50_000, 100
_PARKING = 1_000_000  # places for one pair


class Labels(NamedTuple):
    parent: Ints
    leg: Ints
    state: Ints
    cost: Floats
    nominal: Floats  # its cost on the empty network
    path: Ints


class States(NamedTuple):
    least: Floats  # the cost of its cheapest label
    open_under: Floats  # a dearer label goes on if its nominal cost is under this
    parked: Ints  # the latest that is parked there, or 0


class Queue(NamedTuple):
    """A heap, and the parked entries. An item is parent·2³² + rank, or ~that if it was parked."""

    key: Floats
    item: Ints
    parked_key: Floats
    parked_item: Ints
    parked_nominal: Floats
    parked_before: Ints  # at the same state, or 0


def new_work(legs: Legs, max_rides: int) -> tuple[Labels, States, Queue]:
    """Memory for one thread. Most of it is never touched."""
    states = (max_rides + 1) * 2 * len(legs.stay)
    size = THOROUGH + 2 * states
    parent, leg, state = np.zeros((3, size), np.int64)
    cost, nominal = np.zeros((2, size))
    heap, places = size + _PARKING + 1, _PARKING
    return (
        Labels(parent, leg, state, cost, nominal, np.zeros(2 * max_rides + 1, np.int64)),
        States(np.full(states, np.inf), np.full(states, -np.inf), np.zeros(states, np.int64)),
        Queue(
            *(np.empty(heap), np.empty(heap, np.int64)),
            *(np.empty(places), np.empty(places, np.int64)),
            *(np.empty(places), np.empty(places, np.int64)),
        ),
    )


@partial(lazy_kernel, sized_by=1)
def cheapest_routes(
    legs: Legs,
    trip: Trip,
    options: Options,
    labels: Labels,
    states: States,
    queue: Queue,
    origins: Ints,
    goals: Ints,
    lanes: Ints,
    limits: Floats,
    budget: int,
    routes: Ints,
    costs: Floats,
    halt: Bools,
) -> None:
    """Fill ``routes[pair, 0]`` with a route's number of legs and then its legs.

    A route that costs more than its pair's limit is not looked for.
    """
    aimed = -1
    for i, origin in enumerate(origins):
        least = options.bounds[origin, lanes[i]]
        if least < np.inf and least <= limits[i] and not halt[0]:
            if aimed != goals[i]:
                aim_at(legs, trip, options, goals[i], lanes[i])
            work, aimed = (options, labels, states, queue), goals[i]
            pair = origin, aimed, limits[i]
            costs[i, 0] = _search(legs, trip, *work, *pair, budget, routes[i, 0], halt)


@lean_kernel
def _search(
    legs: Legs,
    trip: Trip,
    options: Options,
    labels: Labels,
    states: States,
    queue: Queue,
    origin: int,
    goal: int,
    limit: float,
    budget: int,
    route: Ints,
    halt: Bools,
) -> float:
    """One pair: the cost of its route, or inf. Label 0 is the origin."""
    parent_of, leg_of, state_of, cost_of, nominal_of, path = labels
    least, open_under, parked = states
    span, promise, option_leg = options[1:4]
    keys, items, stops = queue.key, queue.item, len(legs.stay)
    size = opened = origin * 0  # a literal 0 would compile each callee twice
    state_of[0], new, places, found = origin, size + 1, size + 1, np.inf
    while new < len(parent_of) and not halt[0]:
        if opened >= 0:  # offer the best leg onward from the label just made
            if span[state_of[opened], 1] < 0:
                list_options(legs, options, state_of[opened])
            at = option(span, promise, option_leg, state_of[opened], size * 0)
            if at >= 0 and cost_of[opened] + promise[at] <= limit:
                size = push(keys, items, size, cost_of[opened] + promise[at], opened << 32)
            opened = -1
        if not size:
            break
        key, again = keys[0], items[0] < 0
        item = ~items[0] if again else items[0]
        parent, rank = item >> 32, item & 0xFFFFFFFF
        before = state_of[parent]
        leg = option_leg[option(span, promise, option_leg, before, rank)]
        at = -1 if again else option(span, promise, option_leg, before, rank + 1)
        if at >= 0 and cost_of[parent] + promise[at] <= limit:
            keys[size] = np.inf
            sink(keys, items, size, size * 0, cost_of[parent] + promise[at], item + 1)
        else:
            size = pop(keys, items, size)

        stop, on_foot = np.int64(legs.head[leg]), np.int64(leg >= len(legs.change))
        level = before // stops
        rides = level // 2 + 1 - on_foot
        state = (2 * rides + on_foot) * stops + stop
        cost = key - options.bound[rides, on_foot, stop]
        nominal = nominal_of[parent] + legs.nominal[leg]
        if rides > 1 and not on_foot:
            nominal += legs.change[leg] + (0.0 if level % 2 else legs.stay[before % stops])
        if cost >= least[state] and nominal >= open_under[state]:
            if places < len(queue.parked_key):
                queue.parked_key[places], queue.parked_item[places] = key, item
                queue.parked_nominal[places], queue.parked_before[places] = nominal, parked[state]
                parked[state], places = places, places + 1
            continue

        length, back, repeats = size * 0 + 1, parent, origin * 0 - 1
        while back:
            repeats = back if state_of[back] % stops == stop else repeats
            length, back = length + 1, parent_of[back]
        if stop == origin:
            continue
        path[length - 1], back = leg, parent
        for k in range(length - 2, -1, -1):
            path[k], back = leg_of[back], parent_of[back]
        if repeats > 0:
            after, margin = state_of[repeats] // stops + 1, -np.inf
        elif doubles_back(legs, trip, origin, goal, path, length, False):
            after, margin = 2 * int(trip.cut[0]), -np.inf if trip.cut[0] else trip.cut[1]
        elif stop == goal:
            route[0], found = length, key
            for k in range(length):
                route[k + 1] = path[k]
            break
        else:
            parent_of[new], leg_of[new], state_of[new] = parent, leg, state
            cost_of[new], nominal_of[new] = cost, nominal
            least[state], opened, new = min(least[state], cost), new, new + 1
            continue
        while parent and state_of[parent] >= after * stops and new < budget:
            size = _reopen(states, queue, size, state_of[parent], nominal_of[parent] - margin)
            parent = parent_of[parent]

    for state in state_of[:new]:
        least[state], open_under[state], parked[state] = np.inf, -np.inf, 0
    return found


@lean_kernel
def _reopen(states: States, queue: Queue, size: int, state: int, under: float) -> int:
    """Let labels go on from a state if their nominal cost is ``under`` this. Returns the size."""
    if under > states.open_under[state]:
        place, states.parked[state], states.open_under[state] = states.parked[state], 0, under
        while place:
            before = queue.parked_before[place]
            if queue.parked_nominal[place] < under:
                key, item = queue.parked_key[place], ~queue.parked_item[place]
                size = push(queue.key, queue.item, size, key, item)
            else:
                queue.parked_before[place], states.parked[state] = states.parked[state], place
            place = before
    return size
