"""Other views of the sections, for the deterministic models."""

from __future__ import annotations

import dataclasses

import numpy as np

from ..._types import Floats
from .._ragged import pointers
from ._network import Network
from ._sections import TIE, Sections


def with_parallel_sections(sections: Sections) -> Sections:
    """De Cea and Fernández's network: lines left out of a section form further ones beside it."""
    layer = np.full(len(sections.first), -1)
    while (layer < 0).any():
        taken = sections.common_lines(sections.frequency * (layer < 0))[1] > 0
        layer[taken] = layer.max() + 1
    # Each layer takes the fastest of the lines that are left, so rides are already in order.
    opens = np.flatnonzero(np.diff(sections.section, prepend=-1) | np.diff(layer, prepend=-1))
    parent = sections.section[opens]
    return dataclasses.replace(
        sections,
        user_class=sections.user_class[parent],
        start=sections.start[parent],
        end=sections.end[parent],
        ride_ptr=pointers(np.diff(opens, append=len(layer))),
    )


def search_costs(network: Network) -> Floats:
    """Section costs for all-or-nothing's search: with the best ``max_common_lines`` of each.

    Dinkelbach's method finds them: take the lines that save most at the present cost, and repeat.
    """
    sections, most = network.sections, network.settings.max_common_lines
    if most is None:
        return sections.cost
    section, frequency, minutes = sections.section, sections.frequency, sections.minutes
    alone = minutes + sections.wait_scale[section] / frequency
    cost = np.minimum.reduceat(alone, sections.ride_ptr[:-1])
    chosen = np.arange(len(section)) - sections.ride_ptr[section] < most
    while most > 1:
        saving = frequency * (cost[section] - minutes)
        rate = np.zeros(len(section))
        best = np.lexsort((-saving, section))[chosen]
        rate[best] = frequency[best] * (saving[best] > 0)
        before, cost = (
            cost,
            (sections.wait_scale + sections.total(rate * minutes)) / sections.total(rate),
        )
        if (before - cost).max() < TIE:
            break
    return cost


def search_penalty(network: Network) -> float:
    """With ``fewest_transfers``: a cost per transfer that no saving of time can outweigh."""
    if not network.settings.fewest_transfers:
        return 0.0
    stay = network.stops.transfer_minutes
    on_foot = network.supply.chains.minutes.max(initial=0) + stay[np.isfinite(stay)].max()
    dearest = max(search_costs(network).max(initial=0), network.classes.walk_weight.max() * on_foot)
    dearest += np.abs(network.sections.change_cost).max(initial=0)
    return float(dearest * (2 * network.settings.max_transfers + 3))
