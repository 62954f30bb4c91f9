"""Every trip takes the cheapest route of its pair, and then all its sections' attractive lines."""

from __future__ import annotations

import time

import numpy as np

from ..._types import Floats
from ...network.routes._routes import assemble_routes
from ...network.routes._search import Found, find_routes
from ...network.transit._demand import Pairs
from ...network.transit._network import Network
from ...network.transit._sections import Sections
from ...network.transit._variants import search_costs, search_penalty
from .._solution import OwnRoutes


def solve(network: Network, model: str, *, tol: float) -> OwnRoutes:
    began, sections, pairs = time.perf_counter(), network.sections, network.pairs
    cheapest(network, sections, pairs.only(np.arange(len(pairs))[:1]), sections.cost)  # compiles
    built = time.perf_counter()
    found = cheapest(network, sections, pairs, search_costs(network), search_penalty(network))
    routes = assemble_routes(found, pairs, sections, network.walks)
    network.require_some(routes.pairs)
    return OwnRoutes(
        routes=routes,
        flows=routes.pairs.trips,
        iterations=1,
        history={"iteration": [], "residual": []},
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
    )


def cheapest(
    network: Network, sections: Sections, pairs: Pairs, cost: Floats, extra_penalty: float = 0.0
) -> Found:
    return find_routes(sections, network.supply.chains, pairs, cost, extra_penalty=extra_penalty)
