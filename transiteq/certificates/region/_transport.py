"""The conditions of the transport model, recomputed from speeds, queues and waits alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._types import Floats
from ...network._ragged import total
from ...network.multimodal._network import (
    LONGEST_WAIT,
    PUBLIC,
    ROUTES,
    MultimodalNetwork,
    TravelTimes,
)
from .._certificate import Condition
from ._choice import equal
from ._journeys import Choices, Trips

_SHORT_WAIT = 0.01  # hours: errors count against this, where a wait is shorter


@dataclass(frozen=True)
class Traffic:
    """What the trips put on the network over the whole period, and how it answers."""

    load: Floats  # of each leg, as are the next six
    boardings: Floats
    income: Floats
    frequency: Floats  # per hour; 0 where there is none
    vehicles: Floats
    capacity: Floats  # infinite off the routes
    base_wait: Floats  # if there is room for all
    flow: Floats  # of each link, in equivalent vehicles, as is the next
    spillback: Floats
    service: TravelTimes  # under the strict wait, its waits are the base waits


def traffic(network: MultimodalNetwork, chosen: Choices, made: Trips, ramp: float) -> Traffic:
    legs, links, moves = network.legs, network.links, network.moves
    own, passengers = network.operators.take(legs.operator), made.by_move.sum(axis=0)
    load, boardings, income = (
        total(moves.target, amounts, len(legs))
        for amounts in (passengers, passengers * moves.boards, (made.by_move * chosen.fares).sum(0))
    )
    frequency = _frequency(network, load, income, chosen.running.hours)
    routed = own.kind == ROUTES
    runs = np.where(routed, frequency * own.service_hours, 0.0)
    driven = passengers / own.occupancy[moves.target] + made.empties
    driven *= own.kind[moves.target] <= PUBLIC
    vehicles = runs + total(moves.target, driven, len(legs))
    flow = total(legs.link, vehicles * legs.equivalent_vehicles, len(links))

    roads, queue = np.isfinite(links.capacity) & (links.free_speed > 0), np.zeros(len(links))
    road = links.take(roads)
    services = road.speed_drop * road.free_speed / road.length
    queue[roads] = _poisson(flow[roads] / road.capacity_factor, services, road.capacity, 0.0)
    on = ~moves.boards
    through = (driven + runs[moves.target]) * legs.equivalent_vehicles[moves.target]
    held = through * queue[legs.link[moves.target]]
    spillback = total(legs.link[moves.source[on]], held[on], len(links))

    ratio = (flow + spillback)[roads] / road.capacity / road.capacity_factor
    rho, last = np.arccosh(1 / (1 - road.speed_drop)), np.arccosh(1 / (1 - road.max_drop))
    slowdown = np.ones(len(links))
    with np.errstate(over="ignore"):
        curve = np.cosh(rho * ratio ** (np.log(last / rho) / np.log(road.max_drop_at)))
    slowdown[roads] = np.minimum(curve, road.free_speed / 1e-5)

    unscheduled = (frequency > 0) & ~np.append(network.routes.scheduled, False)[legs.route]
    base = own.min_wait.copy()
    base[unscheduled] += 1 / (2 * frequency[unscheduled])
    capacity, wait = np.where(routed, runs * own.occupancy, np.inf), base.copy()
    free = np.maximum(capacity - load + boardings, runs)[routed]  # one place a vehicle at least
    hours, often = own.service_hours[routed], frequency[routed]
    if network.settings.wait == "tranus":
        wait[routed] += _poisson(boardings[routed] / hours, often, free / hours, ramp)
    elif network.settings.wait == "queue":
        headways = sum((boardings[routed] / free) ** k for k in range(1, 11))
        wait[routed] += np.minimum(headways / often, LONGEST_WAIT)
    by_leg = load, boardings, income, frequency, vehicles, capacity, base
    return Traffic(*by_leg, flow, spillback, TravelTimes(slowdown, queue, wait))


def conditions(network: MultimodalNetwork, found: TravelTimes, then: Traffic) -> list[Condition]:
    links, wanted, link, leg = network.links, then.service, network.link_name, network.leg_name
    free_hours = links.length / np.maximum(links.free_speed, 1e-200)
    speeds = (links.free_speed / service.slowdown for service in (found, wanted))
    listed = [
        equal("speeds follow flows", next(speeds), next(speeds), 0.0, link),
        equal("queues follow flows", found.queue, wanted.queue, free_hours, link),
    ]
    if network.settings.wait != "strict":
        return [*listed, equal("waits follow loads", found.wait, wanted.wait, _SHORT_WAIT, leg)]

    delay, room = found.wait - then.base_wait, 1 - then.load / then.capacity

    def describe(i: int) -> tuple[str, str]:
        places = f"{then.load[i]:.9g} passengers on {then.capacity[i]:.9g} places"
        return leg(i), f"{places}, and a delay of {delay[i]:.6g} h"

    slack = np.minimum(delay / np.maximum(found.wait, _SHORT_WAIT), np.maximum(room, 0.0))
    return [
        *listed,
        Condition("loads fit", np.maximum(-room, 0.0), describe),
        Condition("only full legs delay", np.abs(slack), describe),
    ]


def _frequency(network: MultimodalNetwork, load: Floats, income: Floats, hours: Floats) -> Floats:
    legs, routes, operators = network.legs, network.routes, network.operators
    once = 1 / operators.service_hours
    needed, frequency = load * (once / operators.occupancy)[legs.operator], np.zeros(len(legs))
    for r, o in enumerate(routes.operator):
        on, least, most = legs.route == r, routes.min_frequency[r], routes.max_frequency[r]
        if least == most or not on.any():
            frequency[on] = least
            continue
        weights = (
            income[on] if income[on].sum() > 0 else load[on] * (not network.settings.tranus_quirks)
        )
        mean = (weights * needed[on]).sum() / max(weights.sum(), 1e-300)
        wanted = (mean if least > 0 else needed[on].max()) / routes.target_occupancy[r]
        frequency[on] = min(max(wanted, least or once[o]), most, routes.fleet[r] / hours[on].sum())
    for o in np.flatnonzero((operators.kind == PUBLIC) & network.settings.needed_frequency):
        frequency[legs.operator == o] = needed[legs.operator == o].max(initial=once[o])
    return frequency


def _poisson(demand: Floats, services: Floats, places: Floats, ramp: float) -> Floats:
    """The program's queue for hourly rates, in hours. A service holds 8 at most, by halving."""

    def missed(mean: Floats, size: Floats) -> Floats:
        mean = np.minimum(mean, 90.0)
        chance, so_far, waited = np.exp(-mean), np.zeros(len(mean)), np.zeros(len(mean))
        for k in range(1, 151):
            chance = chance * mean / k
            n, beyond = np.divmod(k / size + 1e-9, 1.0)
            rise = np.maximum(beyond - 1 + ramp, 0.0) / ramp if ramp else 0.0
            so_far += chance * (n * (n - 1) / 2 + n * rise)
            waited += so_far / k
        return waited

    parts = 2 ** np.maximum(np.ceil(np.log2(places / services / 8)), 0.0)
    mean, size = demand / services / parts, places / services / parts
    waited = missed(mean, size)
    if ramp:
        waited += (
            np.maximum(size / 8 - 1 + ramp, 0.0) / ramp * (missed(mean / 2, size / 2) - waited)
        )
    return waited / services
