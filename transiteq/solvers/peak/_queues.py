"""What each section costs in each slice beyond its cost on the empty network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._threads import kernel
from ..._types import Floats, Ints
from ...network._ragged import pointers
from ._platform import Platforms, platform


class Queues(NamedTuple):
    """The sections that are ever unlike those of the empty network, by slice."""

    until: Ints  # by section: from this slice on it is as on the empty network
    row: Ints  # by section
    ride_row: Ints  # by section: that of its first ride
    left: Floats  # λ
    extra: Floats  # κ − (1 − λ)·V₀, with crowding
    boards: Floats  # β


def queues_at(net: Platforms, chance: Floats, crowding: Floats | None) -> Queues:
    """``chance`` and each segment's ``crowding`` cost are by slice and segment."""
    slices = len(chance)
    until = ((chance < 1) * np.arange(1, slices + 1)[:, None]).max(axis=0, initial=0)[net.first]
    running = np.empty((0, 0))
    if crowding is not None:
        running, crowded = _by_run(net, crowding)
        until = np.where(crowded[net.last + 1] > crowded[net.first], slices, until)
    until = np.maximum.reduceat(until, net.ride_ptr[:-1]) if len(until) else until
    kept = (until > 0).astype(np.int64)
    row, ride_row = pointers(kept), pointers(kept * np.diff(net.ride_ptr))
    size = int(until.max(initial=0))
    left, extra = np.empty((2, row[-1], size))
    queues = Queues(until, row, ride_row, left, extra, np.empty((ride_row[-1], size)))
    _fill(net, queues, chance, running, np.empty(len(net.first)))
    return queues


def _by_run(net: Platforms, crowding: Floats) -> tuple[Floats, Ints]:
    """What each run has cost up to each segment's end, and how many crowded segments precede it.

    Column t + max n − n(a) belongs to the run that is on segment a in slice t.
    """
    lead, slices = int(net.offset.max()), len(crowding)
    running = np.zeros((len(net.line) + len(net.line_ptr), slices + lead))
    crowded = crowding.any(axis=0)
    for a in np.flatnonzero(crowded):
        start = lead - net.offset[a]
        running[a + net.line[a] + 1, start : start + slices] = crowding[:, a]
    for line in np.unique(net.line[crowded]):
        own = running[net.line_ptr[line] + line : net.line_ptr[line + 1] + line + 1]
        np.cumsum(own, axis=0, out=own)
    return running, pointers(np.where(crowded, 1, 0))


@kernel
def _fill(net: Platforms, queues: Queues, chance: Floats, running: Floats, boards: Floats) -> None:
    lead = running.shape[1] - len(chance)
    for s in range(len(net.sections)):
        if queues.until[s] == 0:
            continue
        low, high, row = net.ride_ptr[s], net.ride_ptr[s + 1], queues.row[s]
        for t in range(queues.left.shape[1]):
            least, left, extra = 1.0, 0.0, 0.0
            for i in range(low, high):
                least = min(least, chance[t, net.first[i]])
                boards[i] = net.open_boards[i]
            if least < 1:
                left, paid, _ = platform(net, s, chance[t], boards, -1)
                extra = paid - (1 - left) * net.open_cost[s]
            for i in range(low, high):
                queues.boards[queues.ride_row[s] + i - low, t] = boards[i]
                if len(running):
                    a, line = net.first[i], net.line[net.first[i]]
                    run = t + lead - net.offset[a]
                    extra += boards[i] * (
                        running[net.last[i] + line + 1, run] - running[a + line, run]
                    )
            queues.left[row, t], queues.extra[row, t] = left, extra


def section_excess(queues: Queues) -> Floats:
    """X of a ride that ends the trip, for each section that has a row, by slice."""
    excess = queues.extra.copy()
    for t in range(excess.shape[1] - 2, -1, -1):
        excess[:, t] += queues.left[:, t] * excess[:, t + 1]
    return excess
