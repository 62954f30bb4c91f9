"""A period's transport as tables."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._types import Floats, Ints
from ...certificates.region._journeys import Choices, Trips
from ...certificates.region._path_sets import PathSets
from ...certificates.region._transport import Traffic
from ...network._ragged import owners, total
from ...network.multimodal._network import MultimodalNetwork, TravelTimes
from ...network.multimodal._paths import Demand
from ._columns import Keys, frame
from ._valuation import valuation_table

LEVELS = "ABCDEFGH"
_LEAST_SPEEDS = np.array([0.875, 0.7, 0.55, 0.425, 0.325, 0.25, 0.18])  # of A to G, as TRANUS's


@dataclass(frozen=True)
class Assigned:
    """A service, with all that the certificate worked out from it."""

    sets: PathSets
    demand: Demand
    service: TravelTimes
    chosen: Choices
    made: Trips
    traffic: Traffic
    empty_rates: Floats  # trips per unit of flow on the empty network

    @property
    def network(self) -> MultimodalNetwork:
        return self.sets.network

    @property
    def suppressed(self) -> Floats:
        """By [category, pair]: the trips that the empty network would add."""
        return self.demand.flows * (self.empty_rates - self.chosen.rates)

    @property
    def unassigned(self) -> Floats:
        """By [category, pair]: the trips that have no path in any mode open to them."""
        left = self.made.wanted - self.made.by_mode.sum(axis=2)
        return np.where(left > 1e-12 * self.made.wanted, left, 0.0)


def transport_tables(found: Assigned) -> dict[str, pd.DataFrame]:
    tables = {
        "trips": _trips(found),
        "pairs": _pairs(found),
        "legs": _legs(found),
        "links": _links(found),
        "routes": _routes(found),
        "_valuation": valuation_table(found.sets, found.demand, found.chosen, found.made),
    }
    return tables | (_paths(found) if found.network.settings.list_paths else {})


def _ends(network: MultimodalNetwork, pair: Ints) -> Keys:
    origin, destination = np.divmod(pair, len(network.zones))
    return {"origin": (network.zones, origin), "destination": (network.zones, destination)}


def _trips(found: Assigned) -> pd.DataFrame:
    network, costs = found.network, found.chosen.mode_costs
    category, pair, mode = at = np.nonzero(np.isfinite(costs))
    keys = {"category": (network.categories, category), **_ends(network, pair)}
    values = {"trips": found.made.by_mode[at], "disutility": costs[at]}
    return frame(keys | {"mode": (network.modes, mode)}, None, **values)


def _pairs(found: Assigned) -> pd.DataFrame:
    network, chosen = found.network, found.chosen
    joined = np.isfinite(chosen.costs)
    category, pair = at = np.nonzero(joined | (found.made.wanted > 0))
    return frame(
        {"category": (network.categories, category), **_ends(network, pair)},
        ("category",),
        flow=found.demand.flows[at],
        trips=found.made.by_mode.sum(axis=2)[at],
        suppressed=found.suppressed[at],
        unassigned=found.unassigned[at],
        disutility=np.where(joined, chosen.costs, np.nan)[at],
        money=np.where(joined, chosen.money, np.nan)[at],
    )


def leg_frame(network: MultimodalNetwork, at: Ints, **values: np.ndarray) -> pd.DataFrame:
    legs, links = network.legs, network.links
    keys = {
        "operator": (network.operators, legs.operator[at]),
        "route": (network.routes, legs.route[at]),
    }
    table = frame(keys, None, **values)
    table.insert(0, "to_node", links.to_node[legs.link[at]])
    table.insert(0, "from_node", links.from_node[legs.link[at]])
    return table


def _legs(found: Assigned) -> pd.DataFrame:
    traffic, limited = found.traffic, np.isfinite(found.traffic.capacity)
    return leg_frame(
        found.network,
        np.arange(len(found.network.legs)),
        load=traffic.load,
        capacity=np.where(limited, traffic.capacity, np.nan),
        vehicles=traffic.vehicles,
        boardings=traffic.boardings,
        wait=found.service.wait,
        delay=np.maximum(found.service.wait - traffic.base_wait, 0.0),
        occupancy=np.where(limited, traffic.load / traffic.capacity, np.nan),
        hours=found.chosen.running.hours,
    )


def _links(found: Assigned) -> pd.DataFrame:
    links, traffic, service = found.network.links, found.traffic, found.service
    capacity = np.where(np.isinf(links.capacity), np.nan, links.capacity * links.capacity_factor)
    columns = {
        **{name: links[name] for name in ("from_node", "to_node", "link_type", "length")},
        "flow": traffic.flow,
        "capacity": capacity,
        "saturation": (traffic.flow + traffic.spillback) / capacity,
        "free_speed": links.free_speed,
        "speed": links.free_speed / service.slowdown,
        "queue_time": service.queue,
        "queued_vehicles": service.queue * traffic.flow,
        "spillback": traffic.spillback,
        "level_of_service": level_of_service(1 / service.slowdown),
    }
    return pd.DataFrame(columns)


def level_of_service(speed: Floats) -> np.ndarray:
    """The letter of each ``speed``, which is a share of the free speed."""
    return np.array(list(LEVELS), object)[(speed[:, None] < _LEAST_SPEEDS).sum(axis=1)]


def _routes(found: Assigned) -> pd.DataFrame:
    network, traffic, routes = found.network, found.traffic, found.network.routes
    on = np.flatnonzero(network.legs.route >= 0)
    route = network.legs.route[on]

    def largest(values: Floats) -> Floats:
        most = np.zeros(len(routes))
        np.maximum.at(most, route, values[on])
        return most

    return frame(
        {
            "route": (routes, np.arange(len(routes))),
            "operator": (network.operators, routes.operator),
        },
        frequency=largest(traffic.frequency),
        fleet=total(route, (traffic.frequency * found.chosen.running.hours)[on], len(routes)),
        boardings=total(route, traffic.boardings[on], len(routes)),
        max_occupancy=largest(traffic.load / traffic.capacity),
        max_wait=largest(found.service.wait * (traffic.boardings >= 0.5)),
        income=total(route, traffic.income[on], len(routes)),
    )


def _paths(found: Assigned) -> dict[str, pd.DataFrame]:
    network, sets, paths = found.network, found.sets, found.sets.paths
    pair, mode = np.divmod(sets.set, len(network.modes))
    rank = np.arange(sets.count) - paths.set_ptr[sets.set] + 1

    def keys(path: Ints) -> Keys:
        return {"mode": (network.modes, mode[path]), **_ends(network, pair[path])}

    path = owners(paths.step_ptr)
    step = np.arange(len(path)) - paths.step_ptr[path] + 1
    steps = frame(keys(path), (), path=rank[path], step=step)
    legs = leg_frame(network, network.moves.target[paths.move], overlap=paths.overlap.astype(int))
    category, path = at = np.nonzero(np.isfinite(found.chosen.path_costs))
    choice = frame(
        {"category": (network.categories, category), **keys(path)},
        (),
        path=rank[path],
        cost=found.chosen.path_costs[at],
        share=found.chosen.path_shares[at],
        trips=found.made.by_path[at],
    )
    return {"paths": pd.concat([steps, legs], axis=1), "path_choice": choice}
