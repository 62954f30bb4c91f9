"""The generator ``reasonable``: base sets, and cheaper routes at an equilibrium's costs."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np

from ..._simd import LANES
from ..._types import Bools, Floats, Ints
from ..transit._demand import Pairs
from ..transit._sections import Sections
from ..transit._walks import Chains
from . import _cheapest, _enumeration
from ._doubling import new_trip
from ._legs import Legs, at_costs, legs_of
from ._options import lower_bounds, new_options
from ._search import Found, Search, by_destination, require_room


class Reasonable:
    """Searches one network."""

    def __init__(self, sections: Sections, chains: Chains) -> None:
        self._sections, self._chains = sections, chains
        self._legs: dict[int, Legs] = {}

    def base_sets(self, pairs: Pairs) -> Found:
        """Each pair's routes on the empty network, cheapest first."""
        require_room(len(pairs) * self._sections.settings.max_routes)
        return self._find(pairs, "Finding routes")

    def cheapest(
        self, pairs: Pairs, section_cost: Floats, limits: Floats, *, brief: bool = False
    ) -> Found:
        """Each pair's cheapest route that does not double back, if it costs at most its limit.

        A ``brief`` search gives up early on the few pairs whose cheap routes nearly all do.
        """
        budget = _cheapest.BRIEF if brief else _cheapest.THOROUGH
        return self._find(pairs, "Looking for cheaper routes", section_cost, limits, budget)

    def _find(
        self,
        pairs: Pairs,
        doing: str,
        cost: Floats | None = None,
        limits: Floats | None = None,
        budget: int = 0,
    ) -> Found:
        sections, settings, memory = self._sections, self._sections.settings, threading.local()
        max_rides, wanted = settings.max_transfers + 1, settings.max_routes if cost is None else 1
        depth = 2 * max_rides + 1
        kernel: Any = _enumeration.base_sets if limits is None else _cheapest.cheapest_routes

        def work_for(legs: Legs) -> tuple[Any, ...]:
            if not hasattr(memory, "work"):  # every class has as many legs
                own = (
                    _enumeration.new_work(legs, max_rides, wanted)
                    if limits is None
                    else _cheapest.new_work(legs, max_rides)
                )
                memory.work = (
                    new_trip(len(legs.stay), max_rides),
                    new_options(legs, max_rides),
                    *own,
                )
            return memory.work

        def search_for(user_class: int) -> Search:
            if user_class not in self._legs:
                self._legs[user_class] = legs_of(sections, self._chains, user_class)
            legs, own = self._legs[user_class], sections.of_class(user_class)
            legs = legs if cost is None else at_costs(legs, cost[own])

            def search(members: Ints, halt: Bools) -> tuple[Ints, Ints, Ints]:
                routes = np.zeros((len(members), wanted, depth + 1), np.int32)
                costs = np.full((len(members), wanted), np.inf)
                origins, goals = np.array((pairs.origin[members], pairs.destination[members]), int)
                work, (distinct, lanes) = work_for(legs), np.unique(goals, return_inverse=True)
                lower_bounds(legs, distinct, work[1].bounds)
                data: tuple[Any, ...] = legs, *work, origins, goals, lanes
                data += (float(settings.detour),) if limits is None else (limits[members], budget)
                kernel(*data, routes, costs, halt)
                order = np.argsort(costs, axis=1, kind="stable")
                found = np.isfinite(np.take_along_axis(costs, order, 1))
                kept = routes[np.nonzero(found)[0], order[found]]
                steps = kept[:, 1:][np.arange(depth) < kept[:, :1]]
                shift = np.where(
                    steps < len(legs.change), own.start, len(sections) - len(legs.change)
                )
                return found.sum(axis=1), kept[:, 0], (steps + shift).astype(np.int32)

            return search

        return by_destination(sections, self._chains, pairs, search_for, doing, LANES)
