"""Walks: those listed, the zones' connectors, and the chains that they form."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from ..._limits import require_within
from ..._types import Bools, Floats, Ints
from ...scenario.transit._scenario import Scenario
from .._ragged import pointers
from ._sections import TIE
from ._segments import Segments, Stops

_CELLS_AT_ONCE = 1_000_000  # of the matrix of minutes from some places to all


@dataclass(frozen=True)
class Walks:
    """One-way walks, sorted by their two ends."""

    start: Ints
    end: Ints
    minutes: Floats

    def __len__(self) -> int:
        return len(self.start)

    def minutes_between(self, start: Ints, end: Ints, otherwise: float) -> Floats:
        own = pd.Index(self.start.astype(np.int64) << 32 | self.end)
        return np.append(self.minutes, otherwise)[own.get_indexer(start << 32 | end)]


@dataclass(frozen=True)
class Footpaths(Walks):
    """A scenario's walks and connectors."""

    generated: Bools  # by walk_radius
    rules: Walks  # the least minutes from one stop to another, by any way; inf forbids the change


@dataclass(frozen=True)
class Chains(Walks):
    """The quickest allowed way on foot from one place to another, as a row of walks.

    Chains from one place share their beginnings, so their steps are kept as a tree.
    """

    walks: Walks
    last_step: Ints  # by chain
    step_walk: Ints
    step_before: Ints  # −1 at a chain's first step

    def walks_of(self, chains: Ints) -> tuple[Ints, Ints]:
        """The walks of some chains in order of travel, and where those of each begin."""
        back, row, step = [], np.arange(len(chains)), self.last_step[chains]
        count = np.zeros(len(chains), np.int64)
        while len(row):
            back.append((row, self.step_walk[step]))
            count[row] += 1
            step = self.step_before[step]
            row, step = row[step >= 0], step[step >= 0]
        ptr = pointers(count)
        walks = np.empty(ptr[-1], np.int64)
        for depth, (row, walk) in enumerate(back):
            walks[ptr[row + 1] - 1 - depth] = walk
        return walks, ptr

    def unrolled(self, leg_ptr: Ints, legs: Ints, sections: int) -> tuple[Ints, Ints]:
        """Routes over sections and chains, as routes over sections and listed walks."""
        on_foot = legs >= sections
        if not on_foot.any():
            return leg_ptr, legs
        walks, ptr = self.walks_of(legs[on_foot] - sections)
        count = np.ones(len(legs), np.int64)
        count[on_foot] = np.diff(ptr)
        unrolled = np.repeat(legs, count)
        unrolled[np.repeat(on_foot, count)] = walks + sections
        return pointers(count)[leg_ptr], unrolled


def build_walks(scenario: Scenario, segments: Segments) -> Footpaths:
    stops, connectors, walks = segments.stops, scenario.all_connectors, scenario.all_walks

    def arrays(table: pd.DataFrame) -> tuple[Ints, Ints, Floats]:
        start, end = stops.index(table["from_stop"]), stops.index(table["to_stop"])
        return start, end, table["minutes"].to_numpy(float)

    zone, stop = stops.ends(connectors["zone"]), stops.index(connectors["stop"])
    minutes = connectors["minutes"].to_numpy(float)
    start, end, on_foot = arrays(walks)
    start, end = np.concatenate((start, zone, stop)), np.concatenate((end, stop, zone))
    minutes = np.concatenate((on_foot, minutes, minutes))
    generated = np.pad(walks["generated"].to_numpy(bool), (0, 2 * len(zone)))
    order = np.lexsort((end, start))
    rules = Walks(*arrays(scenario._frames.get("transfer_rules", walks[:0])))
    return Footpaths(start[order], end[order], minutes[order], generated[order], rules)


def single_walks(walks: Walks) -> Chains:
    """Each listed walk as a chain of its own."""
    each = np.arange(len(walks))
    return Chains(walks.start, walks.end, walks.minutes, walks, each, each, np.full(len(each), -1))


def chain_walks(walks: Footpaths, segments: Segments, trip_ends: Ints, max_walk: float) -> Chains:
    """Join walks up to ``max_walk`` minutes, between stops and the ends of trips.

    Nobody walks through a zone, or through an end of trips at which no line calls.
    """
    stops = segments.stops
    served = np.zeros(len(stops), bool)
    served[segments.start] = served[segments.end] = True
    terminal = served | stops.is_zone
    terminal[trip_ends] = True
    own = single_walks(walks)
    start, end, minutes, last, step_walk, step_before = map(
        np.concatenate,
        zip(
            (own.start, own.end, own.minutes, own.last_step, own.step_walk, own.step_before),
            *_longer_chains(walks, stops, terminal, terminal & ~served, max_walk),
            strict=True,
        ),
    )
    # Of a listed walk and a chain with the same ends, the chain must be quicker to be kept.
    key = start * len(stops) + end
    order = np.lexsort((minutes + TIE * (last >= len(walks)), key))
    order = order[(np.diff(key[order], prepend=-1) != 0) & (terminal[start] & terminal[end])[order]]
    chains = start[order], end[order], minutes[order]
    return Chains(*chains, walks, last[order], step_walk, step_before)


def _longer_chains(
    walks: Footpaths, stops: Stops, terminal: Bools, closed: Bools, max_walk: float
) -> Iterator[tuple[Ints, Ints, Floats, Ints, Ints, Ints]]:
    """Shortest paths of two walks or more, as the fields of `Chains`, some origins at a time."""
    sources = np.intersect1d(walks.start, np.flatnonzero(terminal))
    if not len(sources):
        return
    from scipy.sparse.csgraph import dijkstra

    # Walks arrive at a copy of each closed place, which has no way out.
    place = np.concatenate((np.arange(len(stops)), np.flatnonzero(closed)))
    head = np.where(closed, len(stops) + np.cumsum(closed) - 1, place[: len(stops)])[walks.end]
    ends = walks.start.astype(np.int32), head.astype(np.int32)
    graph = sparse.csr_array((walks.minutes, ends), shape=(len(place), len(place)))
    walk_of, steps = pd.Index(walks.start * len(stops) + walks.end), len(walks)
    blocks = min(len(sources), len(sources) * len(place) // _CELLS_AT_ONCE + 1)
    for block in np.array_split(sources, blocks):
        reach, before = dijkstra(
            graph, indices=block, limit=max_walk + TIE, return_predecessors=True
        )
        row, node = np.nonzero(before >= 0)  # a step for each
        start, end, minutes = block[row], place[node], reach[row, node]
        tail = before[row, node].astype(np.int64)
        walk = walk_of.get_indexer(tail * len(stops) + end)
        earlier = np.searchsorted(row * len(place) + node, row * len(place) + tail)
        earlier[tail == start] = -1
        keep = terminal[end] & (end != start) & (earlier >= 0)
        keep[keep] = ~_evades(walks, np.flatnonzero(keep), start, end, minutes, walk, earlier)
        needed, front = keep.copy(), earlier[keep]
        while len(front := np.unique(front[(front >= 0) & ~needed[front]])):
            needed[front], front = True, earlier[front]
        number = np.append(steps + np.cumsum(needed) - 1, -1)
        steps += int(needed.sum())
        require_within("rows", steps, "or more walks within max_walk", "Lower max_walk.")
        chains = start[keep], end[keep], minutes[keep], number[:-1][keep]
        yield *chains, walk[needed], number[earlier[needed]]


def _evades(
    walks: Footpaths, last: Ints, start: Ints, end: Ints, minutes: Floats, walk: Ints, earlier: Ints
) -> Bools:
    """Which chains get round a transfer rule, or round a listed walk by way of a generated one."""
    start, end = start[last], end[last]
    evades = minutes[last] < walks.rules.minutes_between(start, end, 0.0) - TIE
    if walks.generated.any():
        own = ~walks.generated
        listed = Walks(walks.start[own], walks.end[own], walks.minutes[own])
        row = np.flatnonzero(np.isfinite(listed.minutes_between(start, end, np.inf)))
        step = last[row]
        while len(row):
            evades[row] |= walks.generated[walk[step]]
            row, step = row[earlier[step] >= 0], earlier[step][earlier[step] >= 0]
    return evades
