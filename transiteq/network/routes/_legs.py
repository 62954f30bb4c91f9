"""One class's sections and chains of walks, as the search for reasonable routes reads them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Floats, Ints
from .._ragged import pointers
from ..transit._sections import Sections
from ..transit._walks import Chains
from ._search import stay_cost

# Routes of equal cost are ranked by these, in minutes, so that the stops' ids seldom decide.
_PER_RIDE, _PER_WALK, _PER_SEGMENT = 1e-6, 2e-7, 1e-10


class Legs(NamedTuple):
    """Legs are the sections and then the chains, each sorted by their two ends."""

    ride_ptr: Ints  # the sections that leave each stop
    walk_ptr: Ints  # the chains that do
    head: Ints
    cost: Floats  # to search by
    nominal: Floats  # on the empty network
    change: Floats  # what a section costs more after an earlier ride
    stay: Floats  # of changing within each stop
    rebate: float  # the most that a section costs less after an earlier ride
    # A section's attractive lines are line_ptr[s]:line_ptr[s + 1] of the next three.
    line_ptr: Ints
    line: Ints
    first: Ints
    past: Ints
    tag: Ints  # equal for sections with the same attractive lines
    mask: Ints  # a bit for each attractive line: sections with no common bit share none
    segment_end: Ints
    last_step: Ints  # by chain
    step_before: Ints  # or −1
    step_end: Ints  # where each step's walk leads


def legs_of(sections: Sections, chains: Chains, user_class: int) -> Legs:
    segments, own = sections.segments, sections.of_class(user_class)
    stops, count = len(segments.stops), own.stop - own.start
    rides = np.arange(sections.ride_ptr[own.start], sections.ride_ptr[own.stop])
    rides = rides[sections.share[rides] > 0]
    line_ptr = pointers(np.bincount(sections.section[rides] - own.start, minlength=count))
    line = segments.line[sections.first[rides]]
    tags = np.random.default_rng(0).integers(1 << 56, size=len(segments.line_ids))
    nominal = np.concatenate(
        (sections.cost[own], sections.classes.walk_weight[user_class] * chains.minutes)
    )
    legs = Legs(
        ride_ptr=pointers(np.bincount(sections.start[own], minlength=stops)),
        walk_ptr=pointers(np.bincount(chains.start, minlength=stops)) + count,
        head=np.concatenate((sections.end[own], chains.end)).astype(np.uint32),
        cost=nominal,
        nominal=nominal,
        change=sections.change_cost[own],
        stay=stay_cost(sections, user_class),
        rebate=-float(sections.change_cost[own].min(initial=0)),
        line_ptr=line_ptr,
        line=line,
        first=sections.first[rides],
        past=sections.past[rides],
        tag=np.add.reduceat(tags[line], line_ptr[:-1]),
        mask=np.bitwise_or.reduceat(1 << (line % 63), line_ptr[:-1]),
        segment_end=segments.end,
        last_step=chains.last_step,
        step_before=chains.step_before,
        step_end=chains.walks.end[chains.step_walk],
    )
    return at_costs(legs, sections.cost[own])


def at_costs(legs: Legs, section_cost: Floats) -> Legs:
    """The same legs, to be searched at other costs of the class's sections."""
    ridden = (legs.past - legs.first)[legs.line_ptr[:-1]]
    rides = section_cost + _PER_RIDE + _PER_SEGMENT * ridden
    return legs._replace(cost=np.concatenate((rides, legs.nominal[len(rides) :] + _PER_WALK)))
