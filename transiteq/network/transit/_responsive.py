"""Supply that responds to riders: standing costs them, and their time at the doors slows a line.

A network whose supply is *held* has fixed frequencies and crowding costs in their place, so any
solver of a strict model can work on it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._types import Floats
from .._ragged import total
from ._network import Network

LEAST_FREQUENCY = 1e-12
"""The share of its frequency that a line keeps, so that every iterate has finite costs."""


class Running(NamedTuple):
    """How the lines run, by segment. None leaves that part of the supply as it is."""

    departures: Floats | None = None
    crowding: Floats | None = None


def held(network: Network, running: Running) -> Network:
    """The network with its supply fixed. Attractive lines and the cost of giving up are kept."""
    if running.departures is None and running.crowding is None:
        return network
    sections, segments = network.sections, network.segments
    if running.crowding is not None:
        segments = replace(segments, held_crowding=running.crowding)
    if running.departures is None:
        stated = sections.uncrowded
    else:
        capacity = segments.capacity * (running.departures / segments.departures)
        segments = segments.with_lines(running.departures, capacity)
        segments = replace(segments, door_loss=np.zeros_like(segments.door_loss))
        stated = sections.on_attractive_lines(segments.frequency[sections.first])
    return network.with_sections(replace(sections, segments=segments, stated=stated))


def running_in(segments: pd.DataFrame) -> Running:
    """The supply that a result's table of segments states."""
    return Running(
        *(segments[c].to_numpy() if c in segments else None for c in ("frequency", "crowding"))
    )


def line_boardings(network: Network, ride_flow: Floats) -> Floats:
    segments = network.segments
    return total(segments.line[network.sections.first], ride_flow, len(segments.line_ids))


def departures_after(network: Network, boardings: Floats) -> Floats:
    """f = f₀ − door_seconds·B / (60 T) on each segment. Below 0, the fleet is too small."""
    segments = network.segments
    return segments.departures - (segments.door_loss * boardings)[segments.line]


def captive_boardings(network: Network) -> Floats:
    """Each line's boardings by riders who have no other line on any route of their set."""
    routes, sections, segments = network.routes, network.sections, network.segments
    alone = np.flatnonzero(np.diff(sections.ride_ptr) == 1)
    line = segments.line[sections.first[sections.ride_ptr[alone]]]
    shape = len(sections), len(segments.line_ids)
    boards = (routes.incidence @ sparse.csr_array((np.ones(len(line)), (alone, line)), shape)) > 0
    pairs = sparse.csr_array((np.ones(len(routes)), np.arange(len(routes)), routes.pair_ptr))
    counts = sparse.coo_array(pairs @ boards)
    always = counts.data == np.diff(routes.pair_ptr)[counts.row]
    return total(counts.col[always], routes.pairs.trips[counts.row[always]], shape[1])


def at_best(network: Network) -> Network:
    """The network at the highest frequencies that an equilibrium could have."""
    if not network.segments.has_doors:
        return network
    most = departures_after(network, captive_boardings(network))
    slowed = held(network, Running(np.maximum(most, LEAST_FREQUENCY * network.segments.departures)))
    capacity = np.where(most > 0, slowed.segments.capacity, 1e-6)  # even if it had no limit
    return slowed.with_lines(slowed.segments.departures, capacity)


def has_program(network: Network) -> bool:
    """Whether one objective can hold both crowding and the queue.

    All classes mind crowding alike, and the queue by their own wait weights. The two costs can be
    put in one unit only if those weights are equal.
    """
    return not network.segments.has_crowding or not np.ptp(network.classes.wait_weight)
