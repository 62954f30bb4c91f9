"""A road scenario as arrays: links, and the pairs that can be assigned."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..._errors import InputError, Problem
from ..._models import model_of
from ..._types import Floats, Ints, Texts
from ...scenario.road._checks import ONE_CLASS
from ...scenario.road._scenario import RoadScenario
from ...scenario.road._settings import RoadSettings
from .._ragged import owners
from ._distances import least_costs
from ._links import Links

SAME_NODE = "origin and destination are the same node"
NOT_JOINED = "no route joins them"


@dataclass(frozen=True)
class RoadPairs:
    """Pairs with trips, sorted into groups: a group is one class leaving one origin."""

    nodes: Texts
    classes: Texts
    user_class: Ints
    origin: Ints
    destination: Ints
    trips: Floats

    def __len__(self) -> int:
        return len(self.trips)

    @cached_property
    def group_ptr(self) -> Ints:
        key = self.user_class * len(self.nodes) + self.origin
        return np.flatnonzero(np.diff(key, prepend=-1, append=-1))

    @cached_property
    def group(self) -> Ints:
        return owners(self.group_ptr)

    @property
    def group_class(self) -> Ints:
        return self.user_class[self.group_ptr[:-1]]

    @property
    def group_origin(self) -> Ints:
        return self.origin[self.group_ptr[:-1]]

    def labels(self, pair: Ints | slice = slice(None)) -> pd.DataFrame:
        """The columns that name the given pairs in a table."""
        ends = {"origin": self.origin, "destination": self.destination}
        columns = {name: self.nodes[node[pair]] for name, node in ends.items()}
        return pd.DataFrame(columns | {"user_class": self.classes[self.user_class[pair]]})

    def name(self, w: int) -> str:
        user_class = f" ({self.classes[self.user_class[w]]})" if len(self.classes) > 1 else ""
        return f"{self.nodes[self.origin[w]]} → {self.nodes[self.destination[w]]}{user_class}"


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    settings: RoadSettings
    links: Links
    pairs: RoadPairs
    toll_weight: Floats  # of each class
    unassigned: pd.DataFrame
    pce: Floats  # of each class. The pairs' trips, and so all flows, are in car units

    @property
    def vehicles(self) -> Floats:
        """The trips of each pair, as the demand counts them."""
        return self.pairs.trips / self.pce[self.pairs.user_class]

    def fixed_cost(self, model: str) -> Floats:
        """Each class's cost of each link, time aside. To the system, a toll is only a transfer."""
        weight = self.toll_weight * (not model_of(model).minimizes_total_time)
        return self.links.distance_cost + np.outer(weight, self.links.toll)

    def least_costs(self, cost: Floats) -> Floats:
        """Each pair's least cost, given each class's cost of each link."""
        pairs, least = self.pairs, np.empty(len(self.pairs))
        for k in np.unique(pairs.user_class):
            own = pairs.user_class == k
            least[own] = least_costs(self.links, cost[k], pairs.origin[own], pairs.destination[own])
        return least


def road_network_of(scenario: RoadScenario) -> RoadNetwork:
    if "network" not in scenario._cache:
        scenario._cache["network"] = _build(scenario)
    return scenario._cache["network"]


def _build(scenario: RoadScenario) -> RoadNetwork:
    settings, demand = scenario.settings, scenario.demand
    if "user_class" not in demand:
        demand["user_class"] = ONE_CLASS
    demand = demand[demand["trips"] > 0]
    key = ["origin", "destination", "user_class"]
    demand = demand.groupby(key, sort=False, as_index=False)["trips"].sum()
    demand["trips"] *= settings.demand_factor
    links = _links(scenario, demand)

    index = pd.Index(links.nodes)
    origin, destination = (index.get_indexer(demand[end]) for end in key[:2])
    user_class, classes = pd.factorize(demand["user_class"].to_numpy(object))
    same = origin == destination
    left = same | np.isinf(least_costs(links, np.ones(len(links)), origin, destination))
    if left.all():
        message = (
            "no route joins any pair that has trips. Links are one-way, from from_node to "
            "to_node: check their direction."
        )
        raise InputError(Problem(message, scenario.name))
    order = np.lexsort((origin, user_class))
    order = order[~left[order]]
    trips = demand["trips"].to_numpy(float)
    weight, pce = np.full(len(classes), settings.toll_weight), np.ones(len(classes))
    if (given := scenario.classes) is not None:
        own = given.set_index("user_class")["toll_weight"].reindex(classes).to_numpy(float)
        weight = np.where(np.isnan(own), weight, own)
        if "pce" in given:
            pce = given.set_index("user_class")["pce"].reindex(classes).to_numpy(float)
    trips = trips * pce[user_class]
    pairs = RoadPairs(
        links.nodes, classes, user_class[order], origin[order], destination[order], trips[order]
    )
    unassigned = demand.assign(reason=np.where(same, SAME_NODE, NOT_JOINED))[left]
    return RoadNetwork(settings, links, pairs, weight, unassigned.reset_index(drop=True), pce)


def _links(scenario: RoadScenario, demand: pd.DataFrame) -> Links:
    table, listed, settings = scenario.links, scenario.nodes, scenario.settings
    ends = [table["from_node"], table["to_node"], demand["origin"], demand["destination"]]
    codes, nodes = pd.factorize(np.concatenate([end.to_numpy(object) for end in ends]))
    zones = [] if listed is None else listed["node"][~listed["through"]]

    def column(name: str, blank: float = np.nan) -> Floats:
        return table[name].fillna(blank).to_numpy(float, copy=True)

    capacity = column("capacity", np.inf)
    return Links(
        nodes=nodes,
        through=~pd.Index(nodes).isin(zones),
        tail=codes[: len(table)],
        head=codes[len(table) : 2 * len(table)],
        free_flow_time=column("free_flow_time"),
        capacity=capacity,
        b=np.where(np.isinf(capacity), 0.0, column("b")),
        power=column("power"),
        background=column("background"),
        x_slope=column("x_slope", np.nan if settings.x_slope is None else settings.x_slope),
        distance_cost=settings.distance_weight * column("length"),
        toll=column("toll"),
    )
