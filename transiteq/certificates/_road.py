"""The conditions of the road models, recomputed from flows alone with NumPy and SciPy."""

from __future__ import annotations

from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from .._models import model_of
from .._types import Floats
from ..network.road._distances import least_costs
from ..network.road._network import RoadNetwork
from ..network.transit._service import logit_shares
from ._certificate import Condition
from ._logit import demand_met, logit_split


class Traffic:
    """The times and costs that follow from link flows by origin.

    ``prices`` are queueing delays under strict capacities. In the system optimum they are the part
    of the marginal cost's step that is charged, which is a matter of choice only at a knee.
    """

    def __init__(
        self, network: RoadNetwork, model: str, by_origin: sparse.csr_array, prices: Floats | None
    ) -> None:
        self.network, self.model, self.by_origin = network, model, by_origin
        links, pairs = network.links, network.pairs
        member = pairs.group_class == np.arange(len(pairs.classes))[:, None]
        self.by_class = member.astype(float) @ by_origin
        self.flow = self.by_class.sum(axis=0)
        self.time = links.time(self.flow)
        self.surcharge, self._doubt = np.zeros(len(links)), 0.0
        if model_of(model).minimizes_total_time:
            over = np.where(links.jump > 0, self.flow + links.background - links.knee, 0.0)
            paid = links.jump * (over > 0) if prices is None else np.clip(prices, 0, links.jump)
            self.surcharge = np.maximum(links.smooth_toll(self.flow) + paid, 0)
            self._doubt = float(np.sum(links.jump * np.maximum(over, 0) - paid * over))
        elif (
            model_of(model).has_choice_sets
            and network.settings.strict_capacity
            and prices is not None
        ):
            self.surcharge = np.where(np.isfinite(links.capacity), np.maximum(prices, 0), 0.0)
        self.fixed = network.fixed_cost(model)
        self.cost = self.time + self.surcharge + self.fixed
        self.spent = float(np.sum(self.by_class * self.cost))

    @cached_property
    def least(self) -> Floats:
        if not np.isfinite(self.cost).all():
            return np.full(len(self.network.pairs), np.nan)
        return self.network.least_costs(self.cost)

    @cached_property
    def gap(self) -> float:
        """The share of all cost that would be saved if every trip cost its pair's least."""
        excess = self.spent - np.sum(self.network.pairs.trips * self.least) + self._doubt
        return float(abs(excess) / max(self.spent, 1e-300))

    @property
    def objective(self) -> float:
        """Beckmann's, or the system's total cost."""
        links, optimum = self.network.links, model_of(self.model).minimizes_total_time
        by_link = self.flow * self.time if optimum else links.integral(self.flow)
        return float(np.sum(by_link) + np.sum(self.by_class * self.fixed))


def wardrop_conditions(traffic: Traffic) -> list[Condition]:
    trips = traffic.network.pairs.trips
    found = f"trips cost {traffic.spent:.12g}, least {np.sum(trips * traffic.least):.12g}"
    gap = Condition("relative gap", np.array([traffic.gap]), lambda _: ("whole network", found))
    return [*_feasibility(traffic), gap]


def _feasibility(traffic: Traffic) -> list[Condition]:
    """Each origin's flows carry its trips and pass through no zone, relative to those trips."""
    links, pairs = traffic.network.links, traffic.network.pairs
    sent, origin = np.bincount(pairs.group, pairs.trips), pairs.group_origin
    flows, shape = traffic.by_origin.tocoo(), (len(sent), len(links.nodes))

    def at_nodes(values: Floats, group: Any, node: Any) -> sparse.csr_array:
        return sparse.csr_array((values, (group, node)), shape)

    def net(values: Floats, group: Any, start: Any, end: Any) -> sparse.csr_array:
        return at_nodes(values, group, end) - at_nodes(values, group, start)

    tail = links.tail[flows.col]
    arrived = net(flows.data, flows.row, tail, links.head[flows.col])
    off = (arrived - net(pairs.trips, pairs.group, pairs.origin, pairs.destination)).tocoo()
    barred = ~links.through[tail] & (tail != origin[flows.row])

    def node(i: int) -> tuple[str, str]:
        whose = f"the trips from {links.nodes[origin[off.row[i]]]}"
        return f"node {links.nodes[off.col[i]]}", f"{whose} are out of balance by {off.data[i]:.6g}"

    def link(i: int) -> tuple[str, str]:
        found = f"flow {flows.data[i]:.6g} from {links.nodes[origin[flows.row[i]]]}"
        return links.name(flows.col[i]), found + " passes through a zone" * bool(barred[i])

    wrong = np.where(barred, np.abs(flows.data), np.maximum(-flows.data, 0))
    return [
        Condition("conservation", np.abs(off.data) / sent[off.row], node),
        Condition("permitted flows", wrong / sent[flows.row], link),
    ]


def stochastic_conditions(
    traffic: Traffic, routes: Any, flows: Floats, delays: Floats
) -> tuple[list[Condition], Floats, float]:
    """The conditions, each pair's logsum, and the relative duality gap."""
    links, settings = traffic.network.links, traffic.network.settings
    theta = np.full(len(routes.pairs), settings.theta)
    choices: Any = SimpleNamespace(routes=routes, pair_theta=theta)  # all that logit looks at
    costs = routes.costs(traffic.cost)
    shares, logsum = logit_shares(choices, costs)
    conditions = [
        demand_met(routes, flows),
        *_feasibility(traffic),
        logit_split(choices, flows, shares),
    ]
    log_share = np.log(np.maximum(flows / routes.pairs.trips[routes.pair], 1e-300))
    excess = np.sum(flows * (costs + log_share / settings.theta - logsum[routes.pair]))
    if settings.strict_capacity:
        volume = traffic.flow + links.background
        room = 1 - volume / links.capacity

        def describe(a: int) -> tuple[str, str]:
            found = f"flow {volume[a]:.8g} of {links.capacity[a]:.8g}, delay {delays[a]:.6g}"
            return links.name(a), found

        slack = np.abs(np.minimum(settings.theta * delays, np.maximum(room, 0)))
        conditions += [
            Condition("capacity", np.maximum(-room, 0), describe),
            Condition("complementarity", slack, describe),
        ]
        queued = traffic.surcharge > 0
        excess += np.sum(traffic.surcharge[queued] * (links.capacity - volume)[queued])
    return conditions, logsum, float(abs(excess) / max(traffic.spent, 1e-300))


def proven_shortfall(network: RoadNetwork, prices: Floats) -> float:
    """A lower bound on the trips that strict capacities cannot carry, from any prices ≥ 0.

    A trip either stays behind, at a price of 1, or pays at least its cheapest route's prices; and
    those who travel can pay no more than the price of all the room there is.
    """
    links, pairs = network.links, network.pairs
    least = least_costs(links, prices, pairs.origin, pairs.destination)
    takings = np.sum(prices[prices > 0] * np.maximum(links.room[prices > 0], 0))
    return float(np.sum(pairs.trips * np.minimum(least, 1)) - takings)
