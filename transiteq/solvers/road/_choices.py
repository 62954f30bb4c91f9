"""The choice sets of the stochastic model, which do not depend on θ.

A pair has its cheapest routes at the costs of the user equilibrium, and every route that this
equilibrium uses. The model can therefore tend to that equilibrium as θ grows. Under strict
capacities, the equilibrium is the one that respects them.
"""

from __future__ import annotations

import time
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..._models import USER_EQUILIBRIUM
from ..._progress import within
from ..._types import Floats
from ...network.road._network import RoadNetwork
from ...network.road._routes import RoadRoutes
from . import _paths
from ._shortfall import least_road_shortfall, price_bound
from ._solution import RoadSolution
from ._trees import Trees

_SMALL = 60_000  # legs of routes, up to which a linear program finds the least shortfall


class Choices(NamedTuple):
    routes: RoadRoutes
    equilibrium: RoadSolution
    impossible: Floats | None  # link prices offered as proof that the trips do not fit
    seconds: float


_KNOWN: WeakKeyDictionary[RoadNetwork, Choices] = WeakKeyDictionary()


def choices_of(network: RoadNetwork) -> Choices:
    if network not in _KNOWN:
        with within("Generating routes"):
            _KNOWN[network] = _generate(network)
    return _KNOWN[network]


def _generate(network: RoadNetwork) -> Choices:
    began, links, settings = time.perf_counter(), network.links, network.settings
    found = _paths.solve(network, USER_EQUILIBRIUM, tol=1e-10, max_iterations=200)
    assert found.routes is not None
    crowded = settings.strict_capacity and (found.by_origin.sum(axis=0) > links.room).any()
    small = len(found.routes.legs) <= _SMALL
    if crowded:
        proof = (links.room < 0).astype(float) if (links.room < 0).any() else None
        if proof is None and small:
            proof = least_road_shortfall(found.routes).prices
        within_limits, proof = (found, proof) if proof is not None else _limited(network, found)
        if proof is not None:
            return Choices(found.routes, found, proof, time.perf_counter() - began)
        found = within_limits
    assert found.routes is not None
    assert found.prices is not None
    trees, times = Trees(network), links.time(np.asarray(found.by_origin.sum(axis=0)))
    trees.grow(times + found.prices + network.fixed_cost(USER_EQUILIBRIUM))
    routes = trees.cheapest_routes(settings.max_routes, settings.detour).union(found.routes)
    if (
        crowded and small
    ):  # that equilibrium was not exact, so make sure that the trips fit on its routes
        routes = least_road_shortfall(routes).routes
    return Choices(routes, found, None, time.perf_counter() - began)


def _limited(network: RoadNetwork, found: RoadSolution) -> tuple[RoadSolution, Floats | None]:
    """The equilibrium within capacities. If there is none, its prices grow into a proof of that."""
    trees = Trees(network)
    for _ in range(30):
        found = _paths.solve(
            network, USER_EQUILIBRIUM, tol=1e-8, max_iterations=10, start=found, strict=True
        )
        if not found.stopped or found.prices is None:
            break
        short, proof = price_bound(network, trees, found.prices)
        if short > 1e-9 * network.pairs.trips.sum():
            return found, proof
    return found, None
