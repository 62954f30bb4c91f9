"""The generator ``reasonable``: base sets, and cheaper routes at an equilibrium's costs."""

from __future__ import annotations

import threading

import numpy as np

from ..._types import Bools, Floats, Ints
from ..transit._demand import Pairs
from ..transit._sections import Sections
from ..transit._walks import Chains
from ._doubling import new_trip
from ._enumeration import ANY_WAYS, new_work, search_destination
from ._legs import Legs, at_costs, legs_of
from ._search import Found, Search, by_destination, require_room

# A quick search goes on only from the cheapest ways of reaching a stop with so many rides, and so
# misses a route if all of those would double back. On a bus city it is eight times as fast as a
# thorough one, and misses 0.5% of the routes.
_QUICK_WAYS = 2


class Reasonable:
    """Searches one network."""

    def __init__(self, sections: Sections, chains: Chains) -> None:
        self._sections, self._chains = sections, chains
        self._legs: dict[int, Legs] = {}

    def base_sets(self, pairs: Pairs) -> Found:
        """Each pair's routes on the empty network, cheapest first."""
        settings = self._sections.settings
        require_room(len(pairs) * settings.max_routes)
        limits = np.full(len(pairs), np.inf)
        ways = np.full(len(pairs), ANY_WAYS)
        return self._find(pairs, None, limits, settings.max_routes, ways, "Finding routes")

    def cheapest(self, pairs: Pairs, section_cost: Floats, limits: Floats) -> Found:
        """Each pair's cheapest route that does not double back, if it costs at most its limit."""
        return self.cheaper(pairs, section_cost, limits, np.zeros(len(pairs), bool))[0]

    def cheaper(
        self, pairs: Pairs, section_cost: Floats, limits: Floats, quick: Bools
    ) -> tuple[Found, Bools]:
        """The same, by a ``quick`` search for some pairs, and those for which it may be wrong."""
        ways = np.where(quick, _QUICK_WAYS, ANY_WAYS)
        found = self._find(pairs, section_cost, limits, 1, ways, "Looking for cheaper routes")
        return found, quick & (ways == 0)

    def _find(
        self, pairs: Pairs, cost: Floats | None, limits: Floats, wanted: int, ways: Ints, doing: str
    ) -> Found:
        sections, memory = self._sections, threading.local()
        max_rides = sections.settings.max_transfers + 1
        detour, depth = sections.settings.detour if cost is None else -1, 2 * max_rides + 1

        def search_for(user_class: int) -> Search:
            if user_class not in self._legs:
                self._legs[user_class] = legs_of(sections, self._chains, user_class)
            legs, own = self._legs[user_class], sections.of_class(user_class)
            legs = legs if cost is None else at_costs(legs, cost[own])

            def search(members: Ints, destination: int, halt: Bools) -> tuple[Ints, Ints, Ints]:
                if not hasattr(memory, "work"):  # every class has as many legs
                    trip = new_trip(len(legs.stay), max_rides)
                    memory.work = trip, *new_work(legs, max_rides, wanted)
                routes = np.zeros((len(members), wanted, depth + 1), np.int32)
                costs = np.full((len(members), wanted), np.inf)
                (trip, options, labels, queue), origins = memory.work, pairs.origin[members]
                own_ways = ways[members]
                search_destination(
                    legs, trip, options, labels, queue, origins.astype(np.int64), destination,
                    limits[members], float(detour), own_ways, routes, costs, halt,
                )  # fmt: skip
                ways[members] = own_ways
                order = np.argsort(costs, axis=1, kind="stable")
                found = np.isfinite(np.take_along_axis(costs, order, 1))
                kept = routes[np.nonzero(found)[0], order[found]]
                steps = kept[:, 1:][np.arange(depth) < kept[:, :1]]
                shift = np.where(
                    steps < len(legs.change), own.start, len(sections) - len(legs.change)
                )
                return found.sum(axis=1), kept[:, 0], (steps + shift).astype(np.int32)

            return search

        return by_destination(sections, self._chains, pairs, search_for, doing)
