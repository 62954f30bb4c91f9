"""The frequencies and crowding costs that some flows cause, and the condition on the former."""

from __future__ import annotations

import numpy as np

from .._types import Floats
from ..network.transit._network import Network
from ..network.transit._responsive import (
    LEAST_FREQUENCY,
    Running,
    departures_after,
    held,
    line_boardings,
)
from ..network.transit._service import service_under
from ._certificate import Condition

_SETTLED = 1e-13  # of a line's frequency


def supply_at(
    model: str, network: Network, flows: Floats, delays: Floats, departures: Floats | None = None
) -> tuple[Network, list[Condition]]:
    """The network held at the supply that the flows cause.

    Frequencies set the shares that set the boardings. They are solved for, unless ``departures``
    states them, and either way must meet the condition that comes back.
    """
    segments, sections = network.segments, network.sections
    if not segments.responds:
        return network, []
    riders = (flows @ network.routes.incidence)[sections.section]
    if not segments.has_doors:
        departures = None
    elif departures is None:
        departures = _departures(model, network, riders, delays)
    running = held(network, Running(departures))
    ride_flow, found = riders * service_under(model, running, delays).share, []
    if departures is not None:
        due = departures_after(network, line_boardings(network, ride_flow))
        first = segments.line_ptr[:-1]

        def describe(line: int) -> tuple[str, str]:
            a = first[line]
            runs = f"it runs {departures[a]:.8g} an hour, and its boardings leave {due[a]:.8g}"
            return f"line {segments.line_ids[line]}", runs

        errors = np.maximum.reduceat(np.abs(departures - due) / departures, first)
        found.append(Condition("frequencies", errors, describe))
    if segments.has_crowding:
        crowding = running.segments.crowding_at(sections.loads(ride_flow))
        running = held(running, Running(crowding=crowding))
    return running, found


def _departures(model: str, network: Network, riders: Floats, delays: Floats) -> Floats:
    from scipy.optimize import root

    segments = network.segments
    nominal = segments.departures[segments.line_ptr[:-1]]

    def at(slowing: Floats) -> Floats:
        return nominal * np.exp(-np.clip(np.nan_to_num(slowing), -1, -np.log(LEAST_FREQUENCY)))

    def residual(slowing: Floats) -> Floats:
        """In ln(f₀/f), by f₀/f = 1 + loss·B/f, which keeps f above 0."""
        running = held(network, Running(at(slowing)[segments.line]))
        boardings = line_boardings(network, riders * service_under(model, running, delays).share)
        return slowing - np.log1p(segments.door_loss * boardings.clip(0) / at(slowing))

    options = {"fatol": _SETTLED, "ftol": 0, "maxfev": 200}
    with np.errstate(all="ignore"):
        found = root(residual, np.zeros(len(nominal)), method="df-sane", options=options)
        if not found.success and len(nominal) <= 100:  # a slow line on the verge of being taken
            found = root(residual, found.x, method="hybr", options={"xtol": _SETTLED})
    return at(found.x)[segments.line]
