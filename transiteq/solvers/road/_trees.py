"""Trees of least cost from every origin, on all cores, and the routes that they hold."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._threads import run_stoppable, run_tasks
from ..._types import Bools, Floats, Ints
from ...network._ragged import pointers
from ...network.road._network import RoadNetwork
from ...network.road._routes import RoadRoutes
from . import _search_kernels as kernels

_LINKS_PER_TASK = 50_000


class Trees:
    """Call `grow` first. The other methods then speak of the costs that it was given."""

    def __init__(self, network: RoadNetwork) -> None:
        self._network, links, pairs = network, network.links, network.pairs
        count, groups = len(links.nodes), len(pairs.group_ptr) - 1

        def star(node: Ints) -> tuple[Ints, Ints]:
            return pointers(np.bincount(node, minlength=count)), np.argsort(node, kind="stable")

        self._graph = kernels.Graph(
            links.tail, links.head, links.through, *star(links.tail), *star(links.head)
        )
        self._last, self._distance = np.empty((groups, count), np.int32), np.empty((groups, count))
        self._roots = pairs.group_class, pairs.group_origin
        self._walk = (links.tail, self._last, pairs.group, pairs.destination)
        self._step = max(_LINKS_PER_TASK // len(links), 1)

    def grow(self, cost: Floats) -> Floats:
        """Each pair's least cost, given each class's cost of each link."""
        self._cost, step, pairs = cost, self._step, self._network.pairs
        arrays: tuple[Any, ...] = (*self._roots, self._last, self._distance)

        def task(i: int) -> None:
            kernels.grow_trees(self._graph, cost, *(x[i * step : (i + 1) * step] for x in arrays))

        run_tasks(task, -(-len(self._last) // step))
        return self._distance[pairs.group, pairs.destination]

    def routes(self) -> RoadRoutes:
        """The cheapest route of each pair."""
        counts = np.empty(len(self._network.pairs), np.int64)
        kernels.count_legs(*self._walk, counts)
        ptr = pointers(counts)
        legs = np.empty(ptr[-1], np.int32)
        kernels.trace_routes(*self._walk, ptr, legs)
        return RoadRoutes(self._network, np.arange(len(ptr)), ptr, legs)

    def loaded(self) -> Floats:
        """All or nothing: each group's link flows if every trip takes its cheapest route."""
        flows = np.zeros((len(self._last), len(self._network.links)))
        kernels.load_trees(*self._walk, self._network.pairs.trips, flows)
        return flows

    def cheapest_routes(self, most: int, detour: float) -> RoadRoutes:
        """Each pair's ``most`` cheapest loop-free routes, within ``detour`` of its best."""
        pairs, nodes = self._network.pairs, self._last.shape[1]
        counts, found = np.empty(len(pairs), np.int64), {}

        def task(g: int, halt: Bools) -> None:
            own = slice(*pairs.group_ptr[g : g + 2])
            tree = (self._cost[self._roots[0][g]], self._last[g], self._distance[g])
            labels = np.empty((3, nodes + 2000 * (most + 10)), np.int64)
            lengths, size, routes = np.empty(len(counts[own]) * most, np.int64), 8, -1
            while routes < 0:
                size *= 4
                legs = np.empty(len(lengths) * size + nodes, np.int32)
                search: tuple[Any, ...] = (*tree, pairs.destination[own], most, detour, labels)
                search += (counts[own], lengths, legs, halt)
                routes = kernels.cheapest_routes(self._graph, *search)
            found[g] = lengths[:routes], legs[: lengths[:routes].sum()].copy()

        run_stoppable(task, len(self._last))
        lengths, legs = map(np.concatenate, zip(*(found[g] for g in sorted(found)), strict=True))
        return RoadRoutes(self._network, pointers(counts), pointers(lengths), legs)
