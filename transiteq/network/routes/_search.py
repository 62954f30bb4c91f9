"""Generate routes over sections and walks."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._limits import require_within
from ..._progress import report
from ..._threads import run_stoppable, thread_count
from ..._types import Bools, Floats, Ints
from .._ragged import pointers, take
from ..transit._demand import Pairs
from ..transit._sections import Sections
from ..transit._walks import Chains
from ._search_kernels import Graph, search_destination


class Found(NamedTuple):
    """Routes as lists of legs. A leg is a section, or the number of sections plus a walk."""

    pair: Ints
    leg_ptr: Ints
    legs: Ints

    def only(self, routes: Ints) -> Found:
        leg_ptr, positions = take(self.leg_ptr, routes)
        return Found(self.pair[routes], leg_ptr, self.legs[positions])

    def followed_by(self, other: Found) -> Found:
        return Found(
            np.concatenate((self.pair, other.pair)),
            np.concatenate((self.leg_ptr[:-1], other.leg_ptr + self.leg_ptr[-1])),
            np.concatenate((self.legs, other.legs), dtype=np.int32),
        )


NO_ROUTES = Found(np.empty(0, np.int64), np.zeros(1, np.int64), np.empty(0, np.int32))

Search = Callable[[Ints, Bools], tuple[Ints, Ints, Ints]]
"""For some pairs, in order of destination: each one's number of routes, their lengths and legs."""


def find_routes(
    sections: Sections,
    chains: Chains,
    pairs: Pairs,
    section_cost: Floats,
    *,
    max_routes: int = 1,
    detour: float = 0.0,
    penalty_factor: float = 0.0,
    extra_penalty: float = 0.0,
) -> Found:
    """Each pair's routes, best first: the cheapest ones, or those of the penalty search."""
    require_room(len(pairs) * max_routes)

    def search_for(user_class: int) -> Search:
        graph, leg_of_edge = _graph(sections, chains, user_class, section_cost, extra_penalty)

        def search(members: Ints, halt: Bools) -> tuple[Ints, Ints, Ints]:
            counts, lengths, edges = search_destination(
                graph,
                pairs.origin[members].astype(np.int64),
                int(pairs.destination[members[0]]),
                sections.settings.max_transfers + 1,
                max_routes,
                float(detour),
                float(penalty_factor),
                halt,
            )
            return counts, lengths, leg_of_edge[edges]

        return search

    return by_destination(sections, chains, pairs, search_for, "Finding routes")


def require_room(routes: int) -> None:
    remedy = "Lower max_routes, or merge stops into fewer zones."
    require_within("routes", routes, "routes (pairs × max_routes)", remedy)


def by_destination(
    sections: Sections,
    chains: Chains,
    pairs: Pairs,
    search_for: Callable[[int], Search],
    doing: str,
    at_once: int = 1,
) -> Found:
    """Run a search for each class, and for up to so many destinations ``at_once``, on all cores."""
    key = pairs.user_class * len(pairs.stops) + pairs.destination
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    user_class = pairs.user_class[order[starts]]
    searches = {int(own): search_for(int(own)) for own in np.unique(user_class)}
    width = min(at_once, len(starts) // (4 * thread_count()) + 1)
    leads = np.flatnonzero(
        (np.arange(len(starts)) - user_class.searchsorted(user_class)) % width == 0
    )
    groups = np.split(order, starts[leads])[1:]
    empty = np.empty(0, np.int64)
    parts: list[tuple[Ints, Ints, Ints]] = [(empty, empty, empty)] * (len(groups) + 1)

    def task(index: int, halt: Bools) -> None:
        report(f"{doing}: destination {leads[index] + 1:,} of {len(starts):,}")
        counts, lengths, legs = searches[user_class[leads[index]]](groups[index], halt)
        parts[index] = (np.repeat(groups[index], counts), lengths, legs)

    run_stoppable(task, len(groups))
    pair, lengths, legs = map(np.concatenate, zip(*parts, strict=True))
    found = Found(pair, *chains.unrolled(pointers(lengths), legs, len(sections)))
    return found.only(np.argsort(pair, kind="stable"))


def stay_cost(sections: Sections, user_class: int) -> Floats:
    """What the walk within each stop costs a rider who changes there; inf where none may."""
    minutes = sections.segments.stops.transfer_minutes
    weight = sections.classes.walk_weight[user_class]
    return np.multiply(weight, minutes, out=minutes.copy(), where=np.isfinite(minutes))


def _graph(
    sections: Sections, chains: Chains, user_class: int, section_cost: Floats, extra_penalty: float
) -> tuple[Graph, Ints]:
    segments, own = sections.segments, sections.of_class(user_class)
    leg = np.r_[own, len(sections) : len(sections) + len(chains)]
    tail = np.concatenate((sections.start, chains.start))[leg]
    leg = leg[np.argsort(tail, kind="stable")]
    attractive = np.flatnonzero(sections.share)
    per_leg = np.bincount(sections.section[attractive], minlength=len(sections) + len(chains))
    ride_ptr, positions = take(pointers(per_leg), leg)
    ride = attractive[positions]
    walk_cost = sections.classes.walk_weight[user_class] * chains.minutes
    graph = Graph(
        edge_ptr=pointers(np.bincount(tail, minlength=len(segments.stops))).astype(np.uint32),
        head=np.concatenate((sections.end, chains.end))[leg].astype(np.uint32),
        cost=np.concatenate((section_cost, walk_cost))[leg],
        is_walk=leg >= len(sections),
        change=np.pad(sections.change_cost + extra_penalty, (0, len(chains)))[leg],
        stay=stay_cost(sections, user_class),
        ride_ptr=ride_ptr,
        line=segments.line[sections.first[ride]],
        share=sections.share[ride],
        first=sections.first[ride],
        past=sections.past[ride],
        line_ptr=segments.line_ptr,
        minutes=segments.minutes,
    )
    return graph, leg.astype(np.int32)
