"""Proofs that a strict-capacity model has no solution. Each is a linear program that falls short.

1. The vehicles cannot carry the demand on any split over the routes.
2. Riders whom no delay can reach take the room that others need. A segment that can never be full
   has no delay, so a route that boards only such segments keeps its cost while its rivals can
   only get dearer. It carries at least its uncongested flow in every equilibrium.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._models import model_of
from ..._types import Bools, Floats
from ...network._ragged import pointers, total
from ...network.transit._network import Network
from ...network.transit._responsive import at_best
from ...network.transit._service import logit_shares, service_under
from ._shortfall import Demand, Shortfall, least_shortfall, section_prices


@dataclass(frozen=True)
class Impossibility:
    """Why no solution exists."""

    crowded_out: bool  # by proof 2; otherwise the vehicles are simply too few
    left: Floats  # trips of each pair that are not carried, in one best split
    price: Floats  # above 0 on the bottleneck segments
    section_price: Floats
    aboard: Floats  # by proof 2: the riders whom no delay reaches, as each segment's line arrives


def prove_none_exists(model: str, network: Network) -> Impossibility | None:
    """None means that no proof was found, and so that a solution may exist."""
    if network.routes.unserved.sum() == len(network.routes.pairs):
        return None
    # Doors move shares and lower capacities. Either effect makes any route dearer, which voids 2.
    doors, responds = network.segments.has_doors, network.segments.responds
    network = at_best(network)
    routes, sections = network.routes, network.sections
    trips = routes.pairs.trips
    demand = Demand(routes.pair_ptr, routes.incidence, trips, np.ones(len(trips)))
    any_line = np.full(len(sections), model_of(model).queues_shift_shares or doors)
    found, crowded_out = least_shortfall(sections, demand, any_line), False
    pair, aboard = np.arange(len(trips)), np.zeros(len(network.segments))
    if not _falls_short(found, trips) and not (model_of(model).queues_on_board or responds):
        settled, delayable = _settled_flows(model, network)
        pair = np.concatenate((pair, routes.pair[settled > 0]))
        found = least_shortfall(sections, _with(demand, settled, network), any_line & delayable)
        riders = sections.share * (settled @ routes.incidence)[sections.section]
        aboard = sections.loads(riders) - total(sections.first, riders, len(aboard))
        crowded_out = True
    if found is None or not _falls_short(found, trips):
        return None
    left, price = total(pair, found.left, len(trips)), found.price
    return Impossibility(
        crowded_out, left, price, section_prices(sections, any_line, price)[0], aboard
    )


def _falls_short(found: Shortfall | None, trips: Floats) -> bool:
    return found is not None and found.left.sum() > max(1e-8 * trips.sum(), 1e-6)


def _with(demand: Demand, settled: Floats, network: Network) -> Demand:
    """Make each settled flow a group of its own, which is left behind only as a last resort."""
    routes, fixed = network.routes, np.flatnonzero(settled)
    counts = np.concatenate((np.diff(demand.ptr), np.ones(len(fixed), int)))
    return Demand(
        pointers(counts),
        demand.routes[np.concatenate((np.arange(len(routes)), fixed))],
        np.concatenate(((demand.trips - routes.total(settled)).clip(1e-300), settled[fixed])),
        np.concatenate((demand.weight, np.full(len(fixed), 4.0))),
    )


def _settled_flows(model: str, network: Network) -> tuple[Floats, Bools]:
    """The least flow of each route in any equilibrium, and the sections that a delay can reach."""
    routes, sections, capacity = network.routes, network.sections, network.segments.capacity
    service = service_under(model, network, np.zeros(len(capacity)))
    share = logit_shares(network, routes.fixed_cost + routes.incidence @ service.cost)[0]
    trips = routes.pairs.trips[routes.pair]
    may_fill = np.isfinite(capacity)
    while True:
        delayable = sections.total(may_fill[sections.first] & (service.share > 1e-12)) > 0
        safe = routes.incidence @ delayable.astype(float) == 0
        # At most, a route has what it would if every other delayable route were closed.
        rivals = routes.total(share * safe)[routes.pair] + share * ~safe
        most = trips * np.divide(share, rivals, np.ones(len(share)), where=rivals > 1e-200)
        split = service.share
        if model_of(model).queues_shift_shares:
            split = np.where(delayable[sections.section], 1.0, split)
        highest = sections.loads(split * (most @ routes.incidence)[sections.section])
        still = may_fill & (highest >= capacity * (1 - 1e-9))
        if still.sum() == may_fill.sum():
            return trips * share * safe, delayable
        may_fill = still
