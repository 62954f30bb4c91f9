"""Logit loading of the choice sets, and its derivative, on all cores."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from weakref import proxy

import numpy as np
from scipy import sparse

from ..._simd import LANES
from ..._threads import run_tasks
from ..._types import Bools, Floats, Ints
from ...network._ragged import owners, take, total
from ...network.transit._network import Network
from . import _kernels

T = TypeVar("T")

_ROUTES_PER_TASK = 30_000
_MOST_TASKS = 8
_SAMPLE_ROUTES = 100_000


def unsigned(index: Ints) -> Ints:
    return np.ascontiguousarray(index, dtype=np.uint32)


def _cuts(pair_ptr: Ints) -> list[int]:
    """The first pair of each task, and the end."""
    routes = int(pair_ptr[-1])
    tasks = 2 * round(routes / _ROUTES_PER_TASK / 2 + 0.25)  # even, for two cores
    cuts = np.linspace(0, routes, min(max(tasks, 1), _MOST_TASKS) + 1)
    return [int(cut) for cut in np.searchsorted(pair_ptr, cuts)]


class Split(NamedTuple):
    """Trips split by logit at some section costs."""

    flow: Floats
    section_flow: Floats
    expected_cost: float  # Σ (w / w_u) · trips · logsum


class Loader:
    """The arrays of a network in the form that the kernels take.

    With ``used_only``, arrays by section or by ride hold only the sections that some route uses,
    which on a bus network are a tenth. ``sections`` and ``rides`` pick them from the network's.
    """

    def __init__(self, network: Network, *, used_only: bool = False) -> None:
        routes, sections = network.routes, network.sections
        kept = routes.uses if used_only else np.ones(len(sections), bool)
        self.sections = np.flatnonzero(kept)
        ride_ptr, self.rides = take(sections.ride_ptr, self.sections)
        self.n_sections, self.n_segments = len(self.sections), len(network.segments)
        self.ride_ptr = unsigned(ride_ptr)
        self.first = unsigned(sections.first[self.rides])
        self.past = unsigned(sections.past[self.rides])
        self._theta = network.section_theta[self.sections]
        self.ride_theta = np.repeat(self._theta, np.diff(ride_ptr))

        self._nominal = sections.cost[self.sections]
        cost = routes.fixed_cost + routes.incidence @ sections.cost
        least, theta = routes.least(cost), network.pair_theta
        self.choices = _kernels.Choices(
            unsigned(routes.pair_ptr),
            unsigned(routes.incidence.indptr),
            unsigned(np.cumsum(kept) - kept)[routes.incidence.indices],
            unsigned(owners(routes.incidence.indptr)),
            routes.pairs.trips,
            routes.fixed_cost,
            least,
            np.exp(theta[routes.pair] * (least[routes.pair] - cost)),
            np.array(theta, float),
            routes.pairs.trips * (network.settings.wait_weight / network.pair_wait_weight),
        )
        self._most_routes = int(np.diff(routes.pair_ptr).max())
        self._scratch = threading.local()
        self._kept: dict[Any, Any] = {}

        self._cuts = _cuts(routes.pair_ptr)
        self.is_large = len(self._cuts) > 2

    @cached_property
    def ride_section(self) -> Ints:
        return unsigned(owners(self.ride_ptr))

    def kept(self, make: Callable[[Loader], T]) -> T:
        """Something made from this loader, once."""
        if make not in self._kept:
            self._kept[make] = make(proxy(self))  # no cycle, so that memory is freed at once
        return self._kept[make]

    def split(self, section_cost: Floats) -> Split:
        cuts = self._cuts
        flow = np.empty(len(self.choices.weight))
        parts, expected = np.zeros((len(cuts) - 1, self.n_sections)), [0.0] * (len(cuts) - 1)
        factor = np.exp(np.minimum(self._theta * (self._nominal - section_cost), 700))
        data = (self.choices, section_cost, factor)

        def task(i: int) -> None:
            expected[i] = _kernels.split_trips(*data, cuts[i], cuts[i + 1], flow, parts[i])

        run_tasks(task, len(parts))
        return Split(flow, parts.sum(axis=0), sum(expected))

    def section_flows(self, flow: Floats) -> Floats:
        """The sum of the route flows on each section."""
        return total(self.choices.leg_section, flow[self.choices.leg_route], self.n_sections)

    def loads(self, share: Floats, section_flow: Floats) -> Floats:
        load = np.zeros(self.n_segments)
        _kernels.segment_loads(self.ride_ptr, self.first, self.past, share, section_flow, load)
        return load

    def riders_aboard(self, share: Floats, section_flow: Floats) -> Floats:
        """``loads`` of flows that are not negative, true to a rounding of the line's largest."""
        if not self.is_large:
            return self.loads(share, section_flow)
        load = np.zeros(self.n_segments + 1)
        _kernels.running_loads(self.ride_section, self.first, self.past, share, section_flow, load)
        return load[:-1]

    def rank(self, segments: Ints) -> Ints:
        """For each segment, and one more, how many of the sorted ``segments`` come before it."""
        return unsigned(np.searchsorted(segments, np.arange(self.n_segments + 1)))

    def load_slopes(
        self,
        flow: Floats,
        share: Floats,
        cost_slope: Floats,
        until: Ints,
        rank: Ints,
        rough: bool = False,
    ) -> Floats:
        """−∂load/∂z through route choice, among the ranked segments.

        Each ride adds ``cost_slope`` to ∂C/∂z for the segments from its first to ``until``.
        If a ``rough`` answer will do, a huge network gives that of a sample of its pairs.
        """
        size, cost_slope = int(rank[-1]), cost_slope * self.ride_theta
        choices, flow, cuts = self._pairs(flow, rough)
        blocks = -(-size // LANES)
        cuts = cuts[:: len(cuts) // 2 if len(cuts) > 2 and blocks < 6 else len(cuts) - 1]
        parts = np.zeros((len(cuts) - 1, blocks, size, LANES))

        def task(index: int) -> None:
            block, i = divmod(index, len(parts))
            costs, flows, own, touched = self._workspace()
            lines = (self.ride_ptr, self.first)
            _kernels.cost_slopes(*lines, until, cost_slope, rank, block * LANES, costs, touched)
            start, stop = cuts[i : i + 2]
            _kernels.flow_slopes(choices, flow, costs, touched, start, stop, own, flows)
            _kernels.load_slopes(*lines, self.past, share, rank, flows, parts[i, block])

        if self.is_large:
            run_tasks(task, len(parts) * blocks)
        else:  # too little work to be worth waking a thread
            for block in range(blocks):
                task(block)
        return parts.sum(axis=0).swapaxes(0, 1).reshape(size, -1)[:, :size]

    def flow_changes(
        self,
        flow: Floats,
        cost: sparse.sparray,
        rows: sparse.sparray | None = None,
        *,
        rough: bool = False,
    ) -> Floats:
        """The flow that sections lose for each column of changes in their costs, or ``rows`` @ it.

        As a map from changes of cost it is symmetric within each class, so it serves adjoints too.
        """
        choices, flow, _ = self._pairs(flow, rough)
        cost, size = sparse.csc_array(cost), cost.shape[1]
        out = np.empty((self.n_sections if rows is None else rows.shape[0], size))

        def task(block: int) -> None:
            costs, flows, own, touched = self._workspace()
            low, high = block * LANES, min((block + 1) * LANES, size)
            entries = slice(cost.indptr[low], cost.indptr[high])
            section, lane = cost.indices[entries], owners(cost.indptr[low : high + 1])
            costs[:], touched[:] = 0.0, False
            costs[section, lane], touched[section] = cost.data[entries] * self._theta[section], True
            _kernels.flow_slopes(choices, flow, costs, touched, 0, len(choices.trips), own, flows)
            out[:, low:high] = (flows if rows is None else rows @ flows)[:, : high - low]

        blocks = -(-size // LANES)
        if self.is_large:
            run_tasks(task, blocks)
        else:
            for block in range(blocks):
                task(block)
        return out

    def _pairs(self, flow: Floats, rough: bool) -> tuple[_kernels.Choices, Floats, list[int]]:
        """All pairs with their flows and cuts, or a sample if a huge network may be ``rough``."""
        if not rough or len(flow) <= 3 * _SAMPLE_ROUTES:
            return self.choices, flow, self._cuts
        choices, routes, weight = self._sample
        return choices, flow[routes] * weight, _cuts(choices.pair_ptr)

    @cached_property
    def _sample(self) -> tuple[_kernels.Choices, Ints, Floats]:
        """Pairs drawn in proportion to their trips, their routes, and each route's weight."""
        whole = self.choices
        all_pairs, chance = whole.pair_ptr.astype(np.int64), whole.trips
        for _ in range(20):
            chance = np.minimum(chance * _SAMPLE_ROUTES / (chance @ np.diff(all_pairs)), 1)
        pairs = np.flatnonzero(np.diff(np.floor(np.cumsum(chance)), prepend=0))
        pair_ptr, routes = take(all_pairs, pairs)
        route_ptr, legs = take(whole.route_ptr.astype(np.int64), routes)
        choices = whole._replace(
            pair_ptr=unsigned(pair_ptr),
            route_ptr=unsigned(route_ptr),
            leg_section=whole.leg_section[legs],
            leg_route=unsigned(owners(route_ptr)),
            trips=whole.trips[pairs] / chance[pairs],
        )
        return choices, routes, np.repeat(1 / chance[pairs], np.diff(pair_ptr))

    def _workspace(self) -> tuple[Floats, Floats, Floats, Bools]:
        """Each thread's own scratch arrays, with rows that start on a cache line."""
        if not hasattr(self._scratch, "arrays"):
            count = self.n_sections
            memory = np.empty((2 * count + self._most_routes + 2) * LANES)
            rows = memory[-memory.ctypes.data % 64 // 8 :][: len(memory) - LANES].reshape(-1, LANES)
            self._scratch.arrays = (*np.split(rows, [count, 2 * count]), np.empty(count, bool))
        return self._scratch.arrays
