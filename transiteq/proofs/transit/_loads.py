"""The logit loads as a function of the multipliers, and plain balancing on them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._models import model_of
from ..._types import Floats, Ints
from ...network._ragged import owners, take
from ...network.transit._network import Network


@dataclass(frozen=True)
class Loads:
    """y(m) on some segments, under a model whose lines keep their shares."""

    pair_ptr: Ints
    trips: Floats  # of each pair
    theta: Floats  # of each pair
    unit: Floats  # κ of each pair
    cost: Floats  # of each route, at m = 0
    pays: sparse.csr_array  # routes by segments: the cost of a unit of m
    rides: sparse.csr_array
    capacity: Floats

    @cached_property
    def pair(self) -> Ints:
        return owners(self.pair_ptr)

    @cached_property
    def _by_segment(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        return sparse.csr_array(self.rides.T), sparse.csr_array(self.pays.T)

    @property
    def most_segments(self) -> float:
        """N."""
        return max(float(self.rides.sum(axis=1).max()), 1.0)

    def split(self, m: Floats) -> tuple[Floats, Floats]:
        """Each route's ln(flow), and each pair's logsum."""
        first, pair = self.pair_ptr[:-1], self.pair
        utility = -self.theta[pair] * (self.cost + self.pays @ m)
        level = np.logaddexp.reduceat(utility, first)
        return utility + (np.log(self.trips) - level)[pair], -level / self.theta

    def at(self, m: Floats) -> Floats:
        return self._by_segment[0] @ np.exp(self.split(m)[0])

    def slopes(self, m: Floats, a: int) -> tuple[Floats, Floats]:
        """∂y/∂m_a of every segment, and ∂y_a/∂m for the multiplier of every segment."""
        flows, pair = np.exp(self.split(m)[0]), self.pair

        def response(matrix: sparse.csr_array) -> Floats:
            x = matrix @ (1.0 * (np.arange(len(m)) == a))
            mean = np.bincount(pair, flows * x) / self.trips
            return self.theta[pair] * flows * (mean[pair] - x)

        return self._by_segment[0] @ response(self.pays), self._by_segment[1] @ response(self.rides)

    def dual(self, m: Floats) -> float:
        """D(m); after `on`, up to a constant."""
        riders = self.trips * (self.split(m)[1] + (np.log(self.trips) - 1) / self.theta)
        return float(self.unit @ riders - m[m > 0] @ self.capacity[m > 0])

    def balancing(self, m: Floats) -> Iterator[tuple[Floats, Floats]]:
        """The multipliers and occupancies of each iteration, from ``m`` on, with q = 1/N."""
        step = 1 / (self.most_segments * (self.theta / self.unit).max())
        while True:
            occupancy = self.at(m) / self.capacity
            yield m, occupancy
            m = np.maximum(m + step * np.log(np.maximum(occupancy, 1e-300)), 0)

    def on(self, segments: list[int], m: Floats) -> Loads:
        """The loads of a few segments in their own multipliers, with the others held at ``m``."""
        held = m.copy()
        held[segments] = 0.0
        pays, rides = self.pays[:, segments], self.rides[:, segments]
        touches = np.add.reduceat(rides.sum(axis=1), self.pair_ptr[:-1]) > 0
        ptr, routes = take(self.pair_ptr, np.flatnonzero(touches))
        return Loads(
            ptr,
            self.trips[touches],
            self.theta[touches],
            self.unit[touches],
            (self.cost + self.pays @ held)[routes],
            pays[routes],
            rides[routes],
            self.capacity[segments],
        )


def loads_of(network: Network, model: str) -> Loads:
    routes, sections = network.routes, network.sections
    rides, pays = (
        sparse.csr_array(routes.incidence @ sections.usage(sections.share, boarding=boarding))
        for boarding in (False, not model_of(model).queues_on_board)
    )
    unit = network.settings.wait_weight / network.pair_wait_weight
    return Loads(
        routes.pair_ptr,
        routes.pairs.trips,
        network.pair_theta,
        unit,
        routes.fixed_cost + routes.incidence @ sections.cost,
        sparse.csr_array(pays / unit[routes.pair, None]),
        rides,
        network.segments.capacity,
    )
