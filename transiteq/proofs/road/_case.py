"""The pair of a solved road scenario that Beckmann's proof follows, in symbols and in numbers."""

from __future__ import annotations

import dataclasses

import numpy as np
import sympy

from ..._errors import InputError
from ..._models import USER_EQUILIBRIUM
from ..._types import Floats
from ...formulations._road import route_program
from ...formulations._road_lookups import RouteLookups
from ...network._ragged import take
from ...network.road._links import Links
from ...network.road._network import RoadNetwork
from ...network.road._routes import RoadRoutes
from ...solvers.road._solution import RoadSolution
from ...solvers.road._trees import Trees
from .._symbolic import Expr, Program, with_named_parameters

_LETTERS = {"demand": "u", "link_flow": "lambda", "t0": "t"}


class RoadCase:
    """One pair with its used routes and a dearer one. All other flow is held as background."""

    def __init__(
        self, network: RoadNetwork, run: RoadSolution, ends: tuple[str, str] | None
    ) -> None:
        assert run.routes is not None
        assert run.route_flows is not None
        w = _chosen_pair(run.routes, run.route_flows, ends)
        flow, own = np.asarray(run.by_origin.sum(axis=0)), np.flatnonzero(run.routes.pair == w)
        own = own[run.route_flows[own] > 0]
        others = np.maximum(flow - run.route_flows[own] @ run.routes.incidence[own], 0)
        pairs = network.pairs
        names = ("user_class", "origin", "destination", "trips")
        alone = dataclasses.replace(
            network,
            links=_on_one_branch(network.links, flow, others),
            pairs=dataclasses.replace(pairs, **{name: getattr(pairs, name)[[w]] for name in names}),
        )
        self.name, self.whole = pairs.name(w), len(pairs) == 1
        self.time = network.links.time(flow)
        cost = self.time + network.fixed_cost(USER_EQUILIBRIUM)

        ptr, places = take(run.routes.leg_ptr, own)
        used = RoadRoutes(alone, np.array([0, len(own)]), ptr, run.routes.legs[places])
        trees = Trees(alone)
        trees.grow(cost)
        routes = used.union(trees.cheapest_routes(len(own) + 1, 1e300))
        self.data = data = RouteLookups(routes, USER_EQUILIBRIUM)
        self.program = Program(
            with_named_parameters(lambda: route_program(data, USER_EQUILIBRIUM)), _LETTERS
        )
        flows = np.append(run.route_flows[own], np.zeros(len(routes) - len(own)))
        numbers = {
            "h": flows,
            "f": (flows @ routes.incidence)[data.link_index],
            "link_flow": self.time[data.link_index],
            "demand": alone.least_costs(cost),  # by SciPy, over every route of the network
        }
        self.values = {
            symbol: float(value)
            for name, values in numbers.items()
            for symbol, value in zip(self.program[name].values(), values, strict=True)
        }

    def value(self, expression: Expr) -> float:
        return self.program.value(expression, self.values)

    def slope(self, variable: Expr) -> Expr:
        """∂L/∂x, with yⁿ⁺¹/y cancelled so that it is defined where a link has no flow."""
        terms = sympy.Add.make_args(self.program.lagrangian)
        slope = sympy.Add(*(term.diff(variable) for term in terms if term.has(variable)))
        return slope.replace(
            lambda e: e.is_Pow and e.exp.is_Add, lambda e: e.base ** (e.exp - 1) * e.base
        )


def _chosen_pair(routes: RoadRoutes, flows: Floats, ends: tuple[str, str] | None) -> int:
    """Of the pairs that split their trips, the one whose routes have fewest links."""
    pairs, used = routes.pairs, flows > 1e-6 * routes.pairs.trips[routes.pair]
    allowed = np.arange(len(pairs))
    if ends is not None:
        named = pairs.labels()
        allowed = np.flatnonzero((named["origin"] == ends[0]) & (named["destination"] == ends[1]))
        if not len(allowed):
            raise InputError(
                f"no trips are assigned from '{ends[0]}' to '{ends[1]}'. Name a pair that has "
                f"some, such as {named['origin'].iloc[0]} {named['destination'].iloc[0]}."
            )
    legs, splits = (
        routes.total(np.diff(routes.leg_ptr) * used),
        routes.total(used.astype(float)) > 1,
    )
    return int(allowed[np.lexsort((legs[allowed], ~splits[allowed]))[0]])


def _on_one_branch(links: Links, flow: Floats, others: Floats) -> Links:
    """Each link with only the branch that its flow is on. A linear one is BPR of power 1."""
    past = flow + links.background > links.knee
    at_knee = np.maximum(links.free_flow_time * (1 + links.b), 1e-12)
    return dataclasses.replace(
        links,
        free_flow_time=np.where(past, at_knee, links.free_flow_time),
        b=np.where(past, links.x_slope / at_knee, links.b),
        power=np.where(past, 1.0, links.power),
        background=links.background + others - np.where(past, links.capacity, 0),
        x_slope=np.full(len(links), np.nan),
    )
