"""Capacity as a cost: what crowding adds to a section in the models that may overload."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._models import (
    BPR_EQUILIBRIUM,
    BPR_WAIT,
    LOGIT,
    OCCUPANCY,
    QUEUE_WAIT,
    equations_of,
    model_of,
)
from ..._types import Floats
from ._network import Network
from ._sections import Sections
from ._service import Service, effective_frequency

_LEAST_ROOM = 0.01  # of capacity: keeps ρ finite where a vehicle arrives full


def boarding_places(sections: Sections) -> Floats:
    """The capacity of each section's attractive lines; inf if one of them is unlimited."""
    return sections.total(
        np.where(sections.share > 0, sections.segments.capacity[sections.first], 0)
    )


def section_occupancy(sections: Sections, load: Floats) -> Floats:
    """u: the load with which a section's attractive lines leave its first stop, over capacity."""
    return sections.total(load[sections.first] * (sections.share > 0)) / boarding_places(sections)


def free_room(through: Floats) -> Floats:
    """The share of places that is free on arrival, given the share taken by through riders."""
    return np.maximum(1 - through, _LEAST_ROOM)


def line_pressure(model: str, network: Network, load: Floats, boardings: Floats) -> Floats:
    """What lengthens the wait for a line: ρ for queue-wait, else the occupancy on arrival."""
    capacity = network.segments.capacity
    through = np.maximum(load - boardings, 0) / capacity
    queues = model_of(model).lowers_frequencies
    return boardings / capacity / free_room(through) if queues else through


def line_delay(model: str, network: Network, pressure: Floats) -> Floats:
    """The minutes added to the wait for each segment's line."""
    settings = network.settings
    if model_of(model).lowers_frequencies:
        series = np.polyval([1.0] * settings.queue_terms + [0.0], np.minimum(pressure, 1e4))
        return 60 / network.segments.departures * series  # nobody times a second wait
    if settings.effective_frequencies:
        return settings.bpr_factor * pressure**settings.bpr_power
    return np.zeros(len(pressure))


def line_shares(network: Network, delay: Floats) -> Floats:
    """Shares within the nominal attractive sets: by effective frequency, if that is switched on."""
    sections = network.sections
    if not network.settings.effective_frequencies:
        return sections.share
    seen = effective_frequency(network, delay)[sections.first] * (sections.share > 0)
    return seen / sections.total(seen)[sections.section]


def crowded_service(
    model: str, network: Network, sections: Sections, load: Floats, delay: Floats
) -> Service:
    """The service at some loads, and at the lines' added waits."""
    frequency = effective_frequency(network, delay)
    weight = sections.wait_scale / (60 * network.settings.alpha)
    added = equations_of(model, _ADDED_WAITS)(sections, load, frequency)
    share = line_shares(network, delay) if model_of(model).has_choice_sets else sections.share
    slower = sections.total((share - sections.share) * sections.minutes)
    return Service(sections.cost + slower + weight * added, share, added, frequency)


def _occupancy_wait(sections: Sections, load: Floats, _: Floats) -> Floats:
    weight = sections.wait_scale / (60 * sections.settings.alpha)
    return sections.settings.occupancy_weight * section_occupancy(sections, load) / weight


def _bpr_wait(sections: Sections, load: Floats, _: Floats) -> Floats:
    settings = sections.settings
    return settings.bpr_factor * section_occupancy(sections, load) ** settings.bpr_power


def _queue_wait(sections: Sections, _: Floats, frequency: Floats) -> Floats:
    rates = (frequency[sections.first], sections.frequency)
    seen, nominal = (sections.total(rate * (sections.share > 0)) for rate in rates)
    return 60 * sections.settings.alpha * (1 / seen - 1 / nominal)


# The minutes that each model adds to a section's wait, at some loads and effective frequencies.
_ADDED_WAITS: dict[str, Callable[[Sections, Floats, Floats], Floats]] = {
    LOGIT: lambda sections, *_: np.zeros(len(sections)),
    OCCUPANCY: _occupancy_wait,
    BPR_WAIT: _bpr_wait,
    BPR_EQUILIBRIUM: _bpr_wait,
    QUEUE_WAIT: _queue_wait,
}
