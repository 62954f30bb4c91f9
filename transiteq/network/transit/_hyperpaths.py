"""The graph on which riders follow strategies.

A segment has one node: *aboard*, as the vehicle leaves. A stop has four: *waiting*, *alighted*,
*origin* and *destination*. Only the links that leave a waiting node have a frequency. A walk leads
from an origin or an alighted node to a waiting node or a destination, so no path takes two chains
of walks in a row or passes through a zone. The link from alighted to waiting carries the transfer
penalty.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ..._errors import InputError
from ..._types import Bools, Floats, Ints
from .._ragged import pointers, ranges, total
from ._network import Network

STOP_NODES = ("waiting", "alighted", "destination", "origin")
WAITING, ALIGHTED, DESTINATION, ORIGIN = range(4)

LEAST_FREQUENCY = 1e-9
"""The share of its frequency that a full line keeps, so that every iterate has a finite cost."""


@dataclass(frozen=True)
class Links:
    """Links, sorted by head and then by tail."""

    tail: Ints
    head: Ints
    rides: Ints  # the segment ridden, or -1
    boards: Ints  # the segment boarded, or -1
    walk: Floats  # minutes
    transfer: Bools
    penalty: Floats
    dwell: Floats  # minutes

    def __len__(self) -> int:
        return len(self.tail)


class Hyperpaths:
    """Nodes, links and trips, numbered so that nothing depends on the order of input rows.

    Segments are sorted by the id of their line, and segment ``a`` is node ``a``. The pairs that can
    be travelled are sorted by destination: those bound for ``targets[d]`` are
    ``pair_ptr[d]:pair_ptr[d + 1]``.
    """

    def __init__(self, network: Network) -> None:
        self.network, segments = network, network.segments
        lines = np.argsort(segments.line_ids)
        self.segment = ranges(segments.line_ptr[lines], np.diff(segments.line_ptr)[lines])
        self.minutes = segments.minutes[self.segment].astype(float)
        self.frequency = segments.frequency[self.segment].astype(float)
        self.capacity = segments.capacity[self.segment]
        self.nodes = len(segments) + len(STOP_NODES) * len(network.stops)
        self.links = self._links()

        pairs = network.pairs
        origin, target = self.node(ORIGIN, pairs.origin), self.node(DESTINATION, pairs.destination)
        order = np.argsort(target * self.nodes + origin)
        joined = np.zeros(len(pairs), bool)
        for rows in np.split(order, np.flatnonzero(np.diff(target[order])) + 1):
            if len(rows):
                joined[rows] = self.leading_to(target[rows[0]])[origin[rows]]
        self.assigned = pairs.only(joined)
        network.require_some(self.assigned)
        order = order[joined[order]]
        self.row = (np.cumsum(joined) - 1)[order]  # of each pair, in `assigned`
        self.origin, self.trips = origin[order], pairs.trips[order]
        self.targets, counts = np.unique(target[order], return_counts=True)
        self.pair_ptr = pointers(counts)

    def node(self, kind: int, stop: Ints) -> Ints:
        return len(self.segment) + kind * len(self.network.stops) + stop

    def node_name(self, node: int) -> str:
        if node < len(self.segment):
            line, start, end = self.network.segments.keys[self.segment[node]]
            return f"aboard {line!r} {start!r} → {end!r}"
        kind, stop = divmod(node - len(self.segment), len(self.network.stops))
        return f"{STOP_NODES[kind]} {self.network.stops.ids[stop]!r}"

    def destination_name(self, destination: int) -> str:
        stops = self.network.stops
        return stops.ids[(self.targets[destination] - len(self.segment)) % len(stops)]

    def pairs_of(self, destinations: range) -> slice:
        return slice(self.pair_ptr[destinations.start], self.pair_ptr[destinations.stop])

    def leading_to(self, node: int) -> Bools:
        """The nodes from which ``node`` can be reached."""
        return self._reached(self._backwards, node)

    def usable(self, destination: int) -> Bools:
        """The nodes on some path of the trips bound for a destination."""
        origins = self.origin[self.pairs_of(range(destination, destination + 1))]
        tail = np.concatenate((self.links.tail, np.full(len(origins), origins[0])))
        forwards = self._matrix(tail, np.concatenate((self.links.head, origins)))
        return self._reached(forwards, origins[0]) & self.leading_to(self.targets[destination])

    def link_costs(self, ride_minutes: Floats) -> Floats:
        """The cost of each link, waiting aside."""
        walking = self.network.settings.walk_weight * self.links.walk
        return self.on_rides(ride_minutes) + walking + self.links.penalty + self.links.dwell

    def on_rides(self, values: Floats) -> Floats:
        """A value of each segment, on the links that ride it; 0 elsewhere."""
        return np.append(values, 0.0)[self.links.rides]

    def link_frequencies(self, frequency: Floats) -> Floats:
        """The frequency of each link; inf for one that needs no wait."""
        return np.append(frequency, np.inf)[self.links.boards]

    def loads(self, volume: Floats) -> Floats:
        return total(self.links.rides + 1, volume, len(self.segment) + 1)[1:]

    def boardings(self, volume: Floats) -> Floats:
        return total(self.links.boards + 1, volume, len(self.segment) + 1)[1:]

    def alightings(self, volume: Floats) -> Floats:
        return self.loads(volume * (self.links.head >= len(self.segment)))

    def require_at_most(self, flows: int, method: str, remedy: str) -> None:
        """Refuse a method that would have to hold too many flows."""
        size = len(self.links) * len(self.targets)
        if size > flows:
            raise InputError(
                f"{self.network.name} is too large for {method}: {len(self.links):,} links for "
                f"each of {len(self.targets):,} destinations make {size:,} flows, and it takes "
                f"{flows:,}. {remedy}"
            )

    @cached_property
    def _backwards(self) -> sparse.csr_array:
        return self._matrix(self.links.head, self.links.tail)

    def _matrix(self, tail: Ints, head: Ints) -> sparse.csr_array:
        ends = tail.astype(np.int32), head.astype(np.int32)
        return sparse.csr_array((np.ones(len(tail)), ends), shape=(self.nodes, self.nodes))

    def _reached(self, matrix: sparse.csr_array, node: int) -> Bools:
        reached = np.zeros(self.nodes, bool)
        reached[breadth_first_order(matrix, node, return_predecessors=False)] = True
        return reached

    def _links(self) -> Links:
        segments, walks, stops = (
            self.network.segments,
            self.network.supply.chains,
            self.network.stops,
        )
        at, node, parts = self.segment, self.node, []

        def add(
            tail: Ints,
            head: Ints,
            *,
            rides: Ints | int = -1,
            boards: Ints | int = -1,
            walk: Floats | float = 0.0,
            penalty: Floats | None = None,
            dwell: Floats | float = 0.0,
        ) -> None:
            transfer = (False, 0.0) if penalty is None else (True, penalty)
            parts.append(np.broadcast_arrays(tail, head, rides, boards, walk, *transfer, dwell))

        board = np.flatnonzero(segments.can_board[at])
        alight = np.flatnonzero(segments.can_alight[at])
        stay = np.flatnonzero(np.diff(segments.line[at]) == 0)
        add(node(WAITING, segments.start[at[board]]), board, boards=board)
        add(stay, stay + 1, rides=stay, dwell=segments.dwell[at[stay + 1]])
        add(alight, node(ALIGHTED, segments.end[at[alight]]), rides=alight)

        # Staying at a stop is a walk of no minutes, or of its transfer_minutes between two rides.
        here = np.arange(len(stops))
        start, end = np.append(here, walks.start), np.append(here, walks.end)
        minutes = np.append(np.zeros(len(here)), walks.minutes)
        pairs = self.network.pairs
        leaves, arrives = np.isin(start, pairs.origin), np.isin(end, pairs.destination)
        whole = leaves & arrives & (start != end)
        for keep, tail, head in (
            (leaves, ORIGIN, WAITING),
            (arrives, ALIGHTED, DESTINATION),
            (whole, ORIGIN, DESTINATION),
        ):
            add(node(tail, start[keep]), node(head, end[keep]), walk=minutes[keep])
        minutes = np.append(stops.transfer_minutes, walks.minutes)
        allowed = np.isfinite(minutes)
        start, end, minutes = start[allowed], end[allowed], minutes[allowed]
        penalty = self.network.settings.transfer_penalty + stops.own_penalty[end]
        add(node(ALIGHTED, start), node(WAITING, end), walk=minutes, penalty=penalty)

        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.lexsort((columns[4], columns[0], columns[1]))
        return Links(*(column[order] for column in columns))


@dataclass(frozen=True, kw_only=True)
class Strategies:
    """Flows, and the expected times that are to prove them optimal.

    What belongs to one destination is asked for a few destinations at a time and comes as a row for
    each, because a city's would not fit in memory at once. The time of a node is inf if it does not
    lead to the destination, and may be -inf if no trip can get to it.
    """

    graph: Hyperpaths
    volume: Floats  # of each link, over all destinations
    flows: Callable[[range], Floats]  # of each link
    times: Callable[[range], Floats]  # from each node
    unserved: Floats | None = None  # of each pair, where riders may give up
    uncongested_times: Callable[[range], Floats] | None = None  # which set the cost of giving up
    tolls: Floats | None = None  # of each segment: offered as proof that the trips cannot fit
