"""The least demand that strict link capacities cannot carry, over every route of the network."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from .._progress import report
from .._types import Floats
from ..network._road_routes import RoadRoutes
from ._road_trees import Trees

_LARGE = 8000  # routes, past which any bound above 0 will do
_ROUNDS = 200


class Shortfall(NamedTuple):
    routes: RoadRoutes  # those given, and any others that were needed
    prices: Floats | None  # of each link, if trips are left behind: the proof that some must be


def least_road_shortfall(routes: RoadRoutes) -> Shortfall:
    """Column generation: add each pair's cheapest route at the linear program's prices."""
    network = routes.network
    links, pairs, trees = network.links, network.pairs, Trees(network)
    limited, room = np.flatnonzero(np.isfinite(links.room)), np.maximum(links.room, 0)
    negligible = 1e-9 * pairs.trips.sum()
    tie_break = 1e-9 * (links.free_flow_time / (links.free_flow_time.max() or 1) + 0.01)

    def at(prices: Floats) -> Floats:
        return np.tile(prices, (len(pairs.classes), 1))

    def bound(prices: Floats) -> float:
        paid = np.sum(pairs.trips * np.minimum(trees.grow(at(prices)), 1))
        return paid - np.sum(prices[limited] * room[limited])

    if len(routes) > _LARGE and bound(cut := _overloaded_ends(routes)) > negligible:
        return Shortfall(routes, cut)
    for _ in range(_ROUNDS):
        report(f"Looking for bottlenecks among {len(routes):,} routes")
        of_pair = sparse.csr_array((np.ones(len(routes)), np.arange(len(routes)), routes.pair_ptr))
        rows = sparse.vstack((routes.incidence.T.tocsr()[limited], of_pair))
        most = optimize.linprog(
            -np.ones(len(routes)), rows, np.concatenate((room[limited], pairs.trips))
        )
        if not most.success or pairs.trips.sum() + most.fun <= negligible:
            break
        prices = np.zeros(len(links))
        prices[limited] = np.maximum(-most.ineqlin.marginals[: len(limited)], 0)
        proven, left = bound(prices), pairs.trips.sum() + most.fun
        trees.grow(at(prices + tie_break))
        more = routes.union(trees.routes())
        settled = proven >= left * (1 - 1e-9) or len(more) == len(routes)
        if settled or (proven > negligible and len(routes) > _LARGE):
            return Shortfall(routes, prices if proven > negligible else None)
        routes = more
    return Shortfall(routes, None)


def _overloaded_ends(routes: RoadRoutes) -> Floats:
    """A price of 1 on links that some pairs cannot avoid: the only ways out of a busy origin."""
    links, pairs = routes.network.links, routes.pairs
    sent = np.bincount(pairs.origin, pairs.trips, len(links.nodes))
    way_out = np.bincount(links.tail, np.maximum(links.room, 0), len(links.nodes))
    return (sent > way_out)[links.tail].astype(float)
