"""Skims for the pairs that have no trips, at the service that the others cause."""

from __future__ import annotations

import dataclasses

import numpy as np
import pandas as pd

from .._limits import require_within
from .._progress import within
from .._types import Ints
from ..certificates._road import Traffic
from ..network.road._network import RoadPairs, road_network_of
from ..network.transit._demand import Pairs
from ..network.transit._network import Network, NoRouteError
from ..results._exports import road_zones
from ..scenario.road._scenario import RoadScenario
from ..solvers.road._solution import RoadSolution
from .judges._judgement import Judgement


def require_room_for_all_pairs(network: Network) -> None:
    size = len(_ends(network)) ** 2 * len(network.classes) * network.settings.max_routes
    remedy = "Leave out all_pairs, or merge stops into zones."
    require_within("routes", size, "routes for all pairs", remedy)


def with_all_pairs(network: Network, judgement: Judgement) -> Judgement:
    ends, size = _ends(network), len(network.stops)
    origin, destination = (axis.ravel() for axis in np.meshgrid(ends, ends, indexing="ij"))
    keys = (origin * size + destination)[origin != destination]
    keys = np.add.outer(np.arange(len(network.classes)) * size**2, keys).ravel()
    keys = np.setdiff1d(keys, network.pairs.key)
    if not len(keys) or judgement.skim is None:
        return judgement
    idle = Pairs.from_keys(network.stops, network.classes, keys, np.ones(len(keys)))
    known = judgement.tables["pairs"]
    try:
        with within("Skimming the pairs without trips"):
            more = judgement.skim(network.for_pairs(idle))
    except NoRouteError:
        return judgement
    pairs = pd.concat([known, more.assign(trips=0.0, unserved=0.0)], ignore_index=True)
    return dataclasses.replace(judgement, tables=judgement.tables | {"pairs": pairs})


def with_all_road_pairs(
    scenario: RoadScenario, model: str, run: RoadSolution, judgement: Judgement
) -> Judgement:
    """A pair without trips costs what its cheapest route does."""
    network, known = road_network_of(scenario), judgement.tables["pairs"]
    pairs, nodes = network.pairs, pd.Index(network.links.nodes, dtype=object)
    zones = nodes.get_indexer(road_zones(scenario))
    zones, shape = zones[zones >= 0], (len(pairs.classes), len(nodes), len(nodes))
    require_within("rows", shape[0] * len(zones) ** 2, "pairs of zones", "Leave out all_pairs.")
    every = np.ravel_multi_index(np.ix_(range(shape[0]), zones, zones), shape)
    taken = np.ravel_multi_index((pairs.user_class, pairs.origin, pairs.destination), shape)
    user_class, origin, destination = np.unravel_index(np.setdiff1d(every, taken), shape)
    none = np.zeros(len(origin))
    idle = RoadPairs(pairs.nodes, pairs.classes, user_class, origin, destination, none)
    link_cost = Traffic(network, model, run.by_origin, run.prices).cost
    cost = dataclasses.replace(network, pairs=idle).least_costs(link_cost)
    more = idle.labels().assign(trips=0.0, cost=cost)[np.isfinite(cost) & (origin != destination)]
    table = pd.concat([known, more], ignore_index=True) if len(more) else known
    return dataclasses.replace(judgement, tables=judgement.tables | {"pairs": table})


def _ends(network: Network) -> Ints:
    """All zones or, where there are none, the stops that the demand names."""
    zones = np.flatnonzero(network.stops.is_zone)
    return zones if len(zones) else network.supply.trip_ends
