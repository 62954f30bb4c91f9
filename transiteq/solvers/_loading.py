"""Logit loading of the choice sets, and its derivative, on all cores."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._threads import run_tasks
from .._types import Floats, Ints
from ..network._network import Network
from . import _kernels

_ROUTES_PER_TASK = 30_000
_MOST_TASKS = 8
_SLOPES_PER_BLOCK = 2_000_000  # bounds the memory of a Jacobian's sections × columns table


def unsigned(index: Ints) -> Ints:
    return np.ascontiguousarray(index, dtype=np.uint32)


class Split(NamedTuple):
    """Trips split by logit at some section costs."""

    flow: Floats
    section_flow: Floats
    expected_cost: float  # Σ trips · logsum


class Loader:
    """The arrays of a network in the form that the kernels take."""

    def __init__(self, network: Network) -> None:
        routes, sections = network.routes, network.sections
        self.theta = network.settings.theta
        self.n_sections, self.n_segments = len(sections), len(network.segments)
        self._routes = (
            unsigned(routes.pair_ptr),
            unsigned(routes.incidence.indptr),
            unsigned(routes.incidence.indices),
        )
        self._fixed_cost, self._trips = routes.fixed_cost, routes.pairs.trips
        self.ride_ptr = unsigned(sections.ride_ptr)
        self.first, self.past = unsigned(sections.first), unsigned(sections.past)

        tasks = 2 * round(len(routes) / _ROUTES_PER_TASK / 2 + 0.25)
        cuts = np.linspace(0, len(routes), min(max(tasks, 1), _MOST_TASKS) + 1)
        self._cuts = [int(cut) for cut in np.searchsorted(routes.pair_ptr, cuts)]

    def split(self, section_cost: Floats) -> Split:
        cuts = self._cuts
        flow = np.empty(len(self._fixed_cost))
        parts, expected = np.empty((len(cuts) - 1, self.n_sections)), [0.0] * (len(cuts) - 1)
        data = (*self._routes, self._fixed_cost, self._trips, section_cost, self.theta)

        def task(i: int) -> None:
            expected[i] = _kernels.split_trips(*data, cuts[i], cuts[i + 1], flow, parts[i])

        run_tasks(task, len(parts))
        return Split(flow, parts.sum(axis=0), sum(expected))

    def loads(self, share: Floats, section_flow: Floats) -> Floats:
        load = np.zeros(self.n_segments)
        _kernels.segment_loads(self.ride_ptr, self.first, self.past, share, section_flow, load)
        return load

    def rank(self, segments: Ints) -> Ints:
        """For each segment, and one more, how many of the sorted ``segments`` come before it."""
        return unsigned(np.searchsorted(segments, np.arange(self.n_segments + 1)))

    def load_slopes(
        self, flow: Floats, share: Floats, cost_slope: Floats, until: Ints, rank: Ints
    ) -> Floats:
        """−∂load/∂z through route choice, among the ranked segments.

        Each ride adds ``cost_slope`` to ∂C/∂z for the segments from its first to ``until``.
        """
        size, cuts = int(rank[-1]), self._cuts
        slopes = np.empty((size, size))
        width = max(_SLOPES_PER_BLOCK // self.n_sections, 8)
        for low in range(0, size, width):
            high = min(low + width, size)
            rows = self._cost_rows(cost_slope, until, rank, low, high)
            halves = cuts if len(cuts) < 3 else [cuts[0], cuts[len(cuts) // 2], cuts[-1]]
            slopes[:, low:high] = self._block(flow, share, rank, rows, high - low, halves)
        return self.theta * slopes

    def _cost_rows(
        self, slope: Floats, until: Ints, rank: Ints, low: int, high: int
    ) -> tuple[Ints, Ints, Floats]:
        ptr, room = np.zeros(self.n_sections + 1, np.uint32), 4 * len(slope)
        while True:
            rows = (ptr, np.empty(room, np.uint32), np.empty(room))
            rides = (self.ride_ptr, self.first, until, slope)
            needed = _kernels.cost_slopes(*rides, rank, low, high, *rows)
            if needed <= room:
                return rows
            room = needed

    def _block(
        self,
        flow: Floats,
        share: Floats,
        rank: Ints,
        rows: tuple[Ints, Ints, Floats],
        width: int,
        cuts: list[int],
    ) -> Floats:
        parts = np.zeros((len(cuts) - 1, int(rank[-1]), width))

        def task(i: int) -> None:
            flows = np.zeros((self.n_sections, width))
            data = (*self._routes, self._trips, flow, *rows)
            _kernels.flow_slopes(*data, cuts[i], cuts[i + 1], flows)
            _kernels.load_slopes(self.ride_ptr, self.first, self.past, share, rank, flows, parts[i])

        run_tasks(task, len(parts))
        return parts.sum(axis=0)
