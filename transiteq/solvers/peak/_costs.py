"""Cost the routes backwards in time.

The kernels work with X = V − V₀, the cost beyond that of the empty network, which is 0 once the
last queue on a tail has cleared.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._threads import kernel, lean_kernel, run_tasks
from ..._types import Bools, Floats, Ints
from ...network._ragged import pointers, take
from ...network.peak._peak import Peak
from ._platform import Platforms
from ._queues import Queues
from ._tails import tails_of

_ROUTES_PER_BLOCK = 300  # or more. The X of a block's tails then stays in the processor's cache
_ROUTES_PER_TASK = 15_000


class Blocks(NamedTuple):
    """Pairs and routes in blocks of a few destinations, each with tails of its own."""

    pair_ptr: Ints  # by block
    tail_ptr: Ints  # by block
    section: Ints  # this and the next are by tail
    rest: Ints
    gap: Ints
    route_ptr: Ints  # by pair
    head: Ints  # this and the next are by route
    head_gap: Ints


class Coster:
    """Its pairs are in the order ``pairs``, and its routes in the order ``routes``."""

    def __init__(self, peak: Peak, platforms: Platforms) -> None:
        routes, pairs, self._platforms = peak.routes, peak.routes.pairs, platforms
        goal = pairs.user_class * len(pairs.stops) + pairs.destination
        self.pairs = np.argsort(goal, kind="stable")
        route_ptr, self.routes = take(routes.pair_ptr, self.pairs)
        opens = np.flatnonzero(np.diff(goal[self.pairs], prepend=-1))
        opens = opens[np.unique(route_ptr[opens] // _ROUTES_PER_BLOCK, return_index=True)[1]]
        block = np.empty(len(pairs), np.int64)
        block[self.pairs] = np.searchsorted(opens, np.arange(len(pairs)), "right") - 1
        tails = tails_of(peak, block[routes.pair])
        tails = tails.in_order(tails.group)
        self.blocks = Blocks(
            np.append(opens, len(pairs)),
            pointers(np.bincount(tails.group, minlength=len(opens))),
            tails.section,
            tails.rest,
            tails.gap,
            route_ptr,
            tails.head[self.routes],
            tails.head_gap[self.routes],
        )
        section_cost = np.zeros(len(routes.uses))
        section_cost[platforms.sections] = platforms.open_cost
        self.open_cost = (routes.fixed_cost + routes.incidence @ section_cost)[self.routes]
        starts = np.unique(route_ptr[opens] // _ROUTES_PER_TASK, return_index=True)[1]
        self._tasks, self.slices = np.append(starts, len(opens)), peak.departures.slices

    @property
    def tasks(self) -> int:
        return len(self._tasks) - 1

    def for_pairs(self, work: Callable[[int, int, int], object]) -> None:
        """Call ``work(task, first pair, past pair)`` on all cores."""
        ptr = self.blocks.pair_ptr[self._tasks]
        run_tasks(lambda k: work(k, ptr[k], ptr[k + 1]), self.tasks)

    def fill(self, queues: Queues, excess: Floats, delayed: Bools) -> None:
        """Write X(1, t + g₁) by route and slice, for each pair that is or becomes ``delayed``."""
        given, tasks = (self._platforms, self.blocks, queues), self._tasks
        run_tasks(lambda k: _routes(*given, tasks[k], tasks[k + 1], excess, delayed), self.tasks)

    def excess(self, queues: Queues) -> Floats:
        """The same as a new array."""
        excess = np.zeros((len(self.routes), self.slices))
        self.fill(queues, excess, np.zeros(len(self.pairs), bool))
        return excess


@kernel
def _routes(
    net: Platforms, sets: Blocks, queues: Queues, low: int, high: int, out: Floats, delayed: Bools
) -> None:
    tails = 0
    for block in range(low, high):
        tails = max(tails, sets.tail_ptr[block + 1] - sets.tail_ptr[block])
    excess, until = np.empty((tails, queues.left.shape[1])), np.empty(tails, np.int64)
    for block in range(low, high):
        _excess(net, sets, queues, sets.tail_ptr[block], sets.tail_ptr[block + 1], excess, until)
        _heads(sets, block, excess, until, out, delayed)


@lean_kernel
def _heads(
    sets: Blocks, block: int, excess: Floats, until: Ints, out: Floats, delayed: Bools
) -> None:
    base, slices = sets.tail_ptr[block], out.shape[1]
    for w in range(sets.pair_ptr[block], sets.pair_ptr[block + 1]):
        for r in range(sets.route_ptr[w], sets.route_ptr[w + 1]):
            tail, gap, own = sets.head[r] - base, sets.head_gap[r], out[r]
            count = min(max(until[tail] - gap, 0), slices) if tail >= 0 else 0
            if count:
                delayed[w], ahead = True, excess[tail, gap:]
                for t in range(count):
                    own[t] = ahead[t]
            if delayed[w]:
                for t in range(count, slices):
                    own[np.uint64(t)] = 0.0


@lean_kernel
def _excess(
    net: Platforms, sets: Blocks, queues: Queues, base: int, past: int, excess: Floats, until: Ints
) -> None:
    """X of each tail of a block, in the slices before its ``until``."""
    for j in range(base, past):
        s, rest, own = sets.section[j], sets.rest[j] - base, excess[j - base]
        queued, later = queues.until[s], until[rest] if rest >= 0 else 0
        until[j - base] = count = max(queued, later - 1)
        if count == 0:
            continue
        row, low = queues.row[s], net.ride_ptr[s]
        for t in range(count):
            own[t] = queues.extra[row, t] if queued else 0.0
        for i in range(low, net.ride_ptr[s + 1]):
            takes = max(1, net.slices[i] + sets.gap[j])
            if later <= takes:
                continue
            ahead = excess[rest, takes:later]
            if queued:
                boards = queues.boards[queues.ride_row[s] + i - low]
                for t in range(len(ahead)):
                    own[t] += boards[t] * ahead[t]
            elif net.open_boards[i] > 0:
                share = net.open_boards[i]
                for t in range(len(ahead)):
                    own[t] += share * ahead[t]
        carried = own[queued] if 0 < queued < count else 0.0
        for t in range(queued - 1, -1, -1):
            own[t] = carried = own[t] + queues.left[row, t] * carried
