"""The choice sets of the stochastic model, which do not depend on θ.

A pair has its cheapest routes at the costs of the user equilibrium, and every route that this
equilibrium uses. The model can therefore tend to that equilibrium as θ grows. Under strict
capacities, the equilibrium is the one that respects them.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from .._progress import within
from .._types import Floats
from ..network._road import USER_EQUILIBRIUM, RoadNetwork
from ..network._road_routes import RoadRoutes
from . import _road_paths
from ._road_solution import RoadSolution
from ._road_trees import Trees


class Choices(NamedTuple):
    routes: RoadRoutes
    equilibrium: RoadSolution
    impossible: Floats | None  # link prices offered as proof that the trips do not fit
    seconds: float


def choices_of(network: RoadNetwork) -> Choices:
    if "choices" not in network.cache:
        with within("Generating routes"):
            network.cache["choices"] = _generate(network)
    return network.cache["choices"]


def _generate(network: RoadNetwork) -> Choices:
    from ._road_shortfall import least_road_shortfall

    began, links, settings = time.perf_counter(), network.links, network.settings
    found = _road_paths.solve(network, USER_EQUILIBRIUM, tol=1e-10, max_iterations=200)
    assert found.routes is not None
    crowded = settings.strict_capacity and (found.by_origin.sum(axis=0) > links.room).any()
    if crowded:
        overfull = links.room < 0
        proof = overfull * 1.0 if overfull.any() else least_road_shortfall(found.routes).prices
        if proof is not None:
            return Choices(found.routes, found, proof, time.perf_counter() - began)
        found = _road_paths.solve(
            network, USER_EQUILIBRIUM, tol=1e-9, max_iterations=300, start=found, strict=True
        )
    assert found.routes is not None
    assert found.prices is not None
    trees, times = Trees(network), links.time(np.asarray(found.by_origin.sum(axis=0)))
    trees.grow(times + found.prices + network.fixed_cost(USER_EQUILIBRIUM))
    routes = trees.cheapest_routes(settings.max_routes, settings.detour).union(found.routes)
    if crowded:  # that equilibrium was not exact, so make sure that the trips fit on its routes
        routes = least_road_shortfall(routes).routes
    return Choices(routes, found, None, time.perf_counter() - began)
