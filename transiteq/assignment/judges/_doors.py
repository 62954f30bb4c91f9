"""What to say when riders at the doors leave a line too few vehicles."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._display import listing, number
from ..._types import Floats, Ints
from ...network.transit._network import Network
from ...network.transit._responsive import captive_boardings, departures_after

_REMEDY = "Lower door_seconds, run more vehicles, or set give_up so that riders can go unserved."
_STOPPED = 0.01  # of a line's frequency


def whole_fleet(network: Network) -> str:
    """Says so, if the riders who have no other line would bring some line to a stop."""
    segments, first = network.segments, network.segments.line_ptr[:-1]
    if not segments.has_doors:
        return ""
    boardings = captive_boardings(network)
    if not len(stopped := np.flatnonzero(departures_after(network, boardings)[first] <= 0)):
        return ""
    line, others = stopped[0], listing(list(segments.line_ids[stopped[1:]]))
    most = segments.departures[first[line]] / segments.door_loss[line]
    return (
        f"The doors would take the whole fleet of line {segments.line_ids[line]}: "
        f"{number(boardings[line])} riders an hour have no other line in their choice sets, and "
        f"{number(most)} would keep all its vehicles standing. "
        + (f"The same goes for {others}. " if len(stopped) > 1 else "")
        + _REMEDY
    )


def slowed_lines(network: Network, bottlenecks: Ints) -> str:
    """The frequencies at which a shortfall was found, where doors have lowered them."""
    segments, first = network.segments, network.segments.line_ptr[:-1]
    if not segments.has_doors:
        return ""
    left = departures_after(network, captive_boardings(network))
    names = [
        f"{segments.line_ids[segments.line[a]]} to {number(left[a])}"
        for a in first[np.unique(segments.line[bottlenecks])]
        if left[a] < segments.departures[a]
    ]
    sentence = (
        "These figures are at the vehicles an hour that would be left if all the riders who have "
        f"no other line boarded: their time at the doors slows {listing(names)}."
    )
    return sentence if names else ""


def doors_hint(network: Network, departures: Floats) -> dict[str, Any]:
    """For a failed run: the lines that its last iterate has nearly stopped."""
    segments = network.segments
    lines = np.unique(segments.line[departures < _STOPPED * segments.departures])
    if not len(lines):
        return {}
    names = listing(list(segments.line_ids[lines]))
    return {"hint": f"The doors take the whole fleet of {names} in that iterate. {_REMEDY}"}
