"""The equilibrium conditions of the logit models, recomputed from flows and delays alone."""

from __future__ import annotations

import numpy as np

from .._models import model_of
from .._types import Floats
from ..network.routes._routes import Routes
from ..network.transit._network import Network
from ..network.transit._segments import Segments
from ..network.transit._service import Service, logit_shares, service_under, unit_delay
from ._certificate import Condition
from ._supply import supply_at


def segment_loads(routes: Routes, flows: Floats, share: Floats) -> Floats:
    sections = routes.sections
    return sections.loads(share * (flows @ routes.incidence)[sections.section])


def route_costs(routes: Routes, service: Service) -> Floats:
    return routes.fixed_cost + routes.incidence @ service.cost


def demand_met(routes: Routes, flows: Floats) -> Condition:
    """Flows are not negative and add up to the trips, relative to those trips."""
    trips, carried, least = routes.pairs.trips, routes.total(flows), routes.least(flows)

    def describe(w: int) -> tuple[str, str]:
        negative = f", one of them {least[w]:.8g}" if least[w] < 0 else ""
        return routes.pairs.name(w), f"flows add to {carried[w]:.8g} of {trips[w]:.8g}{negative}"

    return Condition("demand", np.maximum(np.abs(carried - trips), -least) / trips, describe)


def logit_split(network: Network, flows: Floats, shares: Floats) -> Condition:
    """Each route has its logit share, relative to the trips of its pair."""
    routes = network.routes
    trips = routes.pairs.trips[routes.pair]
    return Condition(
        "logit split",
        np.abs(flows / trips - shares),
        lambda r: (routes.name(r), f"flow {flows[r]:.8g}, logit gives {trips[r] * shares[r]:.8g}"),
    )


def strict_conditions(
    model: str,
    network: Network,
    flows: Floats,
    delays: Floats,
    stated_loads: Floats | None = None,
    *,
    departures: Floats | None = None,
) -> list[Condition]:
    """The conditions of a strict-capacity model. ``stated_loads`` is NaN where none is stated.

    They must hold at the frequencies and crowding costs that the flows themselves cause.
    """
    paid = np.maximum(delays, 0)
    network, of_supply = supply_at(model, network, flows, paid, departures)
    routes, segments = network.routes, network.segments
    service = service_under(model, network, paid)
    costs = route_costs(routes, service)
    shares, logsum = logit_shares(network, costs)
    load = segment_loads(routes, flows, service.share)
    room = 1 - load / segments.capacity
    z = np.copysign(unit_delay(model, network, np.abs(delays)), delays)

    def describe(a: int) -> tuple[str, str]:
        found = f"load {load[a]:.8g} of {segments.capacity[a]:.8g}, delay {delays[a]:.6g}"
        return segments.name(a), found + (" (delays are reported as ≥ 0)" if z[a] < 0 else "")

    conditions = [
        demand_met(routes, flows),
        logit_split(network, flows, shares),
        Condition("capacity", np.maximum(-room, 0), describe),
        Condition("complementarity", np.abs(np.minimum(z, np.maximum(room, 0))), describe),
        *of_supply,
    ]
    if model_of(model).queues_on_board:
        conditions.append(_duality_gap(network, flows, paid, costs, logsum))
    if np.isinf(costs).any():
        stranded = np.where(np.isinf(costs), flows / routes.pairs.trips[routes.pair], 0)
        found = "has flow, but none of its lines can be boarded"
        conditions.append(Condition("boarding", stranded, lambda r: (routes.name(r), found)))
    return conditions + loads_as_stated(segments, load, stated_loads)


def loads_as_stated(segments: Segments, load: Floats, stated: Floats | None) -> list[Condition]:
    """Loads that a result states, if it does, are those that its flows give."""
    if stated is None:
        return []
    scale = np.where(np.isfinite(segments.capacity), segments.capacity, np.maximum(load, 1))

    def describe(a: int) -> tuple[str, str]:
        return segments.name(a), f"load {stated[a]:.8g}, where the model gives {load[a]:.8g}"

    return [Condition("stated loads", np.nan_to_num(np.abs(stated - load) / scale), describe)]


def costs_as_stated(routes: Routes, service: Service, stated: Floats | None) -> list[Condition]:
    """Route costs that a result states, if it does, are the model's: all with delays, or none."""
    if stated is None:
        return []
    readings = (
        route_costs(routes, service),
        routes.fixed_cost + routes.incidence @ routes.sections.cost,
    )
    with np.errstate(invalid="ignore"):
        errors = [
            np.nan_to_num(np.abs(stated - due) / np.maximum(np.abs(due), 1)) for due in readings
        ]
    best = int(errors[1].max() < 1e-6 < errors[0].max())

    def describe(r: int) -> tuple[str, str]:
        return routes.name(
            r
        ), f"cost {stated[r]:.8g}, where the model gives {readings[best][r]:.8g}"

    return [Condition("stated costs", errors[best], describe)]


def entropy_objective(network: Network, flows: Floats) -> float:
    """Crowding enters by its integral, or as a constant cost where it is held."""
    routes, segments, unit = network.routes, network.segments, _common_unit(network)
    cost = routes.fixed_cost + routes.incidence @ network.sections.cost
    entropy = flows * (np.log(np.maximum(flows, 1e-300)) - 1)
    terms = cost * flows + entropy / network.pair_theta[routes.pair]
    objective = np.sum(unit[routes.pair] * terms)
    if segments.has_crowding:
        load = segment_loads(routes, flows, network.sections.share)
        objective += unit[0] * segments.crowding_integral(load).sum()
    return float(objective)


def dual_objective(network: Network, delays: Floats, logsum: Floats) -> float:
    trips, charged = network.routes.pairs.trips, delays > 0
    tolls = network.settings.wait_weight * delays[charged] * network.segments.capacity[charged]
    riders = _common_unit(network) * trips * (logsum + (np.log(trips) - 1) / network.pair_theta)
    return float(riders.sum() - tolls.sum())


def _common_unit(network: Network) -> Floats:
    """w / w_u for each pair: it makes a minute of delay weigh the same in every class's terms."""
    return network.settings.wait_weight / network.pair_wait_weight


def _duality_gap(
    network: Network, flows: Floats, delays: Floats, costs: Floats, logsum: Floats
) -> Condition:
    """Primal minus dual objective, relative to the riders' total cost."""
    trips, theta, unit = network.routes.pairs.trips, network.pair_theta, _common_unit(network)
    primal = entropy_objective(network, np.maximum(flows, 0))
    with np.errstate(invalid="ignore"):
        dual = dual_objective(network, delays, logsum)
        gap = abs(primal - dual) / (
            unit @ (network.routes.total(np.abs(costs * flows)) + trips / theta)
        )
    found = f"primal {primal:.10g}, dual {dual:.10g}"
    return Condition("duality gap", np.array([gap]), lambda _: ("whole program", found))
