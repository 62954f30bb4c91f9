"""What each line's frequency and places, and each segment's places and minutes, are worth."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._types import Bools, Floats, Ints
from ...network._ragged import ranges, total
from ...network.transit._network import Network
from ._graph import pick
from ._linearization import Linearization
from ._sides import Directions, Sides, Slopes

NEAR = 0.01
"""The change in a section's wait within which a line's joining or leaving it counts as near."""

_TIED = 1e-7  # minutes
_INPUTS = ("frequency", "felt", "places", "minutes", "door_loss")


class Worth(NamedTuple):
    frequency: Slopes
    vehicle_place: Slopes
    place: Slopes
    minute: Slopes
    group: Slopes  # by a factor on all its frequencies
    near_ties: Ints  # the sections in use whose attractive lines are about to change
    skipped: int  # one-sided slopes that were not worked out


def worth_of_service(linear: Linearization, cycle: Floats, group: Ints) -> Worth:
    """``cycle`` is each line's minutes from end to end, with its dwell and its layover."""
    network, sides = linear.network, Sides(linear, _INPUTS)
    segments, diagonal = network.segments, _diagonal
    departures = segments.departures[segments.line_ptr[:-1]]
    places = np.nan_to_num(segments.capacity, posinf=0)
    lines, each = pick(segments.line, len(cycle)), diagonal(np.ones(len(segments)))

    more = {"frequency": diagonal(np.ones(len(cycle)))}
    fewer = more | {"felt": diagonal(-1 / departures)} if network.settings.long_headway else None
    frequency = sides.slopes(Directions(departures, more, fewer))
    together = Slopes(*(total(group, side * departures, group.max() + 1) for side in frequency))
    if len(together.up) < len(group):  # one-sided slopes do not add up
        members = diagonal(departures) @ pick(group, len(together.up))
        up, down = (
            {k: sparse.csc_array(m @ members) for k, m in own.items()}
            for own in (more, fewer or more)
        )
        together = sides.slopes(Directions(np.ones(len(together.up)), up, down))
    larger = {"places": sparse.csc_array(diagonal(segments.departures) @ lines)}
    vehicle_place = sides.slopes(Directions(places[segments.line_ptr[:-1]] / departures, larger))
    place = sides.slopes(Directions(places, {"places": each}))
    # A longer run needs more vehicles for its frequency, and the doors hold up a smaller share.
    eased = diagonal(-segments.door_loss / np.where(cycle > 0, cycle, 1)) @ lines.T
    slower = {"minutes": each, "door_loss": sparse.csc_array(eased)}
    minute = sides.slopes(Directions(np.full(len(segments), 10.0), slower))

    if linear.is_strict and network.settings.crowding_weight:
        # The first standing place of a full vehicle is fully crowded.
        jumps = np.isin(np.arange(len(segments)), linear.binding) & np.isinf(segments.standing_room)
        place.up[jumps] = vehicle_place.up[segments.line[jumps]] = np.nan
    near = np.empty(0, int)
    if linear.state.hesitation is None or network.settings.path_size:
        near, tied, rivals = _ties(network)
        frequency.down[segments.line[rivals]] = minute.up[rivals] = minute.down[tied] = np.nan
        together.down[group[segments.line[rivals]]] = np.nan
    elif segments.has_crowding:  # the rule is smooth, but swiftly moves riders to other crowds
        near = _ties(network)[0]
    return Worth(frequency, vehicle_place, place, minute, together, near, sides.skipped)


def _diagonal(values: Floats) -> sparse.csc_array:
    size = len(values)
    return sparse.csc_array((values, np.arange(size), np.arange(size + 1)), (size, size))


def _ties(network: Network) -> tuple[Ints, Bools, Bools]:
    """Near ties; and the segments of rides that are exactly as dear as waiting, and their rivals'.

    Such a ride is not taken. It would be, with a whole share, if the section cost any more.
    """
    sections = network.sections
    ride = np.flatnonzero(network.routes.uses[sections.section])
    section, share = sections.section[ride], sections.share[ride]
    gap = sections.minutes[ride] - sections.cost[section]
    combined = np.bincount(section, sections.frequency[ride] * (share > 0))[section]
    near = np.unique(section[abs(gap) < NEAR * sections.wait_scale[section] / combined])
    tied = (share == 0) & (gap < _TIED)

    def covered(rides: Ints) -> Bools:
        along = ranges(sections.first[rides], (sections.past - sections.first)[rides])
        return np.bincount(along, minlength=len(network.segments)) > 0

    return near, covered(ride[tied]), covered(ride[(share > 0) & np.isin(section, section[tied])])
