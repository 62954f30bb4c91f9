"""Each pair's least cost, by SciPy's Dijkstra: a check on the compiled route search."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._types import Floats
from ..network.routes._routes import Routes
from ..network.transit._network import Network

_ORIGINS_AT_ONCE = 64


def least_costs(
    network: Network, routes: Routes, section_cost: Floats, known: Floats, extra_penalty: float = 0
) -> Floats:
    """The least cost of any route of each pair, given that one of cost ``known`` exists."""
    pairs, least = routes.pairs, np.empty(len(routes.pairs))
    for user_class in np.unique(pairs.user_class):
        graph = _Layers(network, routes, user_class, section_cost, extra_penalty)
        matrix, members = graph.matrix(frozenset()), np.flatnonzero(pairs.user_class == user_class)
        origins, place = np.unique(pairs.origin[members], return_inverse=True)
        for low in range(0, len(origins), _ORIGINS_AT_ONCE):
            reach = dijkstra(matrix, indices=origins[low : low + _ORIGINS_AT_ONCE])
            reach = reach.reshape(len(reach), -1, graph.stops).min(axis=1)
            own = (place >= low) & (place < low + _ORIGINS_AT_ONCE)
            least[members[own]] = reach[place[own] - low, pairs.destination[members[own]]]
        if len(network.walks):
            for w in members[least[members] < known[members] - 1e-7]:
                least[w] = graph.without_loops(pairs.origin[w], pairs.destination[w], frozenset())
    return least


class _Layers:
    """A node for each stop, number of rides so far, and whether one arrived on foot."""

    def __init__(
        self, network: Network, routes: Routes, user_class: int, cost: Floats, extra: float
    ) -> None:
        self.stops, self._rides = len(network.stops), network.settings.max_transfers + 1
        sections, self._walks = routes.sections, network.supply.chains
        walk_weight = network.classes.walk_weight[user_class]
        self._walk_cost = walk_weight * self._walks.minutes
        inside = network.stops.transfer_minutes[sections.start]
        self._edges = []
        for k in range(self._rides):
            for on_foot in range(2 if len(self._walks) else 1):
                stays = k > 0 and not on_foot
                own = np.flatnonzero(
                    (sections.user_class == user_class) & ~(stays & np.isinf(inside))
                )
                paid = cost[own] + (sections.change_cost[own] + extra) * (k > 0)
                paid += walk_weight * inside[own] if stays else 0.0
                start, end = sections.start[own], sections.end[own]
                order = np.argsort(paid, kind="stable")  # of parallel sections, keep the cheapest
                kept = order[np.unique((start * self.stops + end)[order], True)[1]]
                ends = self._node(k, on_foot, start[kept]), self._node(k + 1, 0, end[kept])
                self._edges.append((*ends, paid[kept]))

    def _node(self, rides: int, on_foot: int, stop: np.ndarray) -> np.ndarray:
        return (2 * rides + on_foot) * self.stops + stop

    def matrix(self, barred: frozenset[tuple[str, int]]) -> sparse.csr_array:
        """``barred`` holds ("to", stop) and ("from", stop): walks that may not be taken."""
        walks = self._walks
        open_ = ~np.isin(walks.end, [stop for way, stop in barred if way == "to"])
        open_ &= ~np.isin(walks.start, [stop for way, stop in barred if way == "from"])
        edges = self._edges + [
            (
                self._node(k, 0, walks.start[open_]),
                self._node(k, 1, walks.end[open_]),
                self._walk_cost[open_],
            )
            for k in range(self._rides + 1)
        ]
        tail, head, cost = map(np.concatenate, zip(*edges, strict=True))
        size = 2 * (self._rides + 1) * self.stops
        return sparse.csr_array(
            (cost, (tail.astype(np.int32), head.astype(np.int32))), (size, size)
        )

    def without_loops(
        self, origin: int, destination: int, barred: frozenset[tuple[str, int]]
    ) -> float:
        """The least cost without visiting a stop twice.

        A loop pays only between a walk to a stop and a walk from it, which may not follow one
        another. No route does both, so bar each in turn.
        """
        reach, before = dijkstra(self.matrix(barred), indices=origin, return_predecessors=True)
        node = destination + self.stops * int(reach[destination :: self.stops].argmin())
        cost, left_on_foot = float(reach[node]), set()
        while before[node] >= 0:
            if node // self.stops % 2:
                if (stop := int(node % self.stops)) in left_on_foot:
                    ways = (barred | {(way, stop)} for way in ("to", "from"))
                    return min(self.without_loops(origin, destination, way) for way in ways)
                left_on_foot.add(int(before[node] % self.stops))
            node = before[node]
        return cost
