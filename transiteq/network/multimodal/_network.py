"""The supply of transport and those who use it, as arrays.

A *leg* is one route, or one operator that has no routes, on one link. A *move* leads from a leg to
the next, or from a zone to a first leg. Moves are the arcs of the dual graph in which paths are
sought, so turns and transfers need no extra nodes.

Each table has the columns of the region's table of that name. A column that names a row of another
table holds that row's position, and a table's own ids are in ``id``.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._types import Bools, Floats, Ints
from ...scenario.region import _tables as tables
from ...scenario.region._periods import Period
from ...scenario.region._rows import Rows, label, named, positions, stacked
from ...scenario.region._settings import RegionSettings
from .._ragged import owners, pointers, take

PRIVATE, PUBLIC, ROUTES, WALK = range(len(tables.KINDS))
THROUGH, EARLY = 1, 2
"""Riders leave their route at a banned turn, and board it again. On a pair's cheapest path TRANUS
has them do so one leg early, and then ride through the turn. Each takes a twin of a move."""
LONGEST_WAIT = 1e4
"""Hours. The strict wait and the queue's series stop here: whoever still boards has no choice."""


@dataclass(frozen=True)
class TravelTimes:
    """What travellers meet, in hours: what a solver finds, and the certificate judges."""

    slowdown: Floats  # of each link: its free speed over its speed
    queue: Floats  # of each link
    wait: Floats  # of each leg, for those who board it


class Links(tables.Links, tables.LinkTypes):
    free_speed: Floats
    tail: Ints
    head: Ints
    origin: Ints  # the zone that it leaves, or −1
    destination: Ints


class Legs(tables.LinkOperators):
    link: Ints
    route: Ints  # −1 for an operator without routes
    stops: Bools


class Moves(Rows):
    target: Ints  # a leg, as is `source`, which is len(legs) + the zone where a path starts
    boards: Bools
    fare: Floats
    delay: Floats
    twin: Ints  # 0, or for a copy that only a cheapest path takes, THROUGH or EARLY


@dataclass(frozen=True)
class MultimodalNetwork:
    zones: tables.Zones
    modes: tables.Modes
    public: Bools  # of each mode
    operators: tables.Operators  # `kind` is one of the four constants
    routes: tables.Routes
    administrators: tables.Administrators
    categories: tables.Categories
    links: Links
    legs: Legs
    moves: Moves
    allowed: Bools  # [category, mode]
    penalty: Floats  # [category, operator], as are the next two
    fare_factor: Floats
    constant: Floats
    settings: RegionSettings

    def empty(self) -> TravelTimes:
        """Free speeds, no queues, and each operator's least wait."""
        links, wait = len(self.links), self.operators.min_wait[self.legs.operator]
        return TravelTimes(np.ones(links), np.zeros(links), wait)

    def link_name(self, link: int) -> str:
        return f"link {self.links.from_node[link]} → {self.links.to_node[link]}"

    def leg_name(self, leg: int) -> str:
        route, link = self.legs.route[leg], self.link_name(self.legs.link[leg])
        if route >= 0:
            return f"route {label(self.routes, route)} on {link}"
        return f"operator {label(self.operators, self.legs.operator[leg])} on {link}"


def build_network(period: Period, settings: RegionSettings) -> MultimodalNetwork:
    """The arrays of a period whose transport tables have passed their checks."""
    operators, routes = _operators(period, settings), period.routes
    modes, categories = period.modes, named(period.categories, "category")
    public = np.isin(np.arange(len(modes)), operators.mode[operators.kind != PRIVATE])
    routes = named(
        routes,
        "route",
        operator=positions(operators.id, routes.operator),
        max_frequency=np.maximum(routes.max_frequency, routes.min_frequency),
    )
    links = _links(period)
    legs = _legs(period, links, operators, routes)

    listed, allowed = period.category_modes, np.ones((len(categories), len(modes)), bool)
    rows = positions(categories.id, listed.category)
    allowed[rows] = False
    allowed[rows, positions(modes.mode, listed.mode)] = True

    tastes, factors = period.category_operators, {}
    at = positions(categories.id, tastes.category), positions(operators.id, tastes.operator)
    for name, default in (("penalty", 1.0), ("fare_factor", 1.0), ("constant", 0.0)):
        factors[name] = np.full((len(categories), len(operators)), default)
        factors[name][at] = tastes[name]

    return MultimodalNetwork(
        zones=named(period.zones, "zone"),
        modes=named(modes, "mode"),
        public=public,
        operators=operators,
        routes=routes,
        administrators=named(period.administrators, "administrator"),
        categories=categories,
        links=links,
        legs=legs,
        moves=_moves(period, links, legs, operators, settings.tranus_quirks),
        allowed=allowed,
        settings=settings,
        **factors,
    )


def _operators(period: Period, settings: RegionSettings) -> tables.Operators:
    rows, modes = period.operators, period.modes
    kind = positions(tables.KINDS, rows.kind)
    factor = np.where(np.isin(kind, (PUBLIC, ROUTES)), settings.fare_factor, 1.0)
    fares = ("boarding_fare", "fare_per_hour", "fare_per_length")
    return named(
        rows,
        "operator",
        mode=positions(modes.mode, rows.mode),
        kind=kind,
        fare_factor=factor,
        energy_price=rows.energy_price * settings.energy_price_factor,
        **{name: rows[name] * np.where(np.isinf(rows[name]), 1.0, factor) for name in fares},
    )


def _links(period: Period) -> Links:
    links, types, uses = period.links, period.link_types, period.link_operators
    fastest = np.zeros(len(types))
    np.maximum.at(fastest, positions(types.link_type, uses.link_type), uses.speed)
    kind, zones = positions(types.link_type, links.link_type), period.zones.zone
    nodes = pd.factorize(np.append(links.from_node, links.to_node))[0]
    owner = positions(period.administrators.administrator, types.administrator)
    return Links(
        **vars(types.assign(administrator=owner, free_speed=fastest).take(kind)) | vars(links),
        tail=nodes[: len(links)],
        head=nodes[len(links) :],
        origin=positions(zones, links.from_node),
        destination=positions(zones, links.to_node),
    )


def _legs(period: Period, links: Links, operators: tables.Operators, routes: tables.Routes) -> Legs:
    """In the order of the links; on each, the routes and then the operators that have none."""
    along, uses, types = period.route_links, period.link_operators, period.link_types
    row = np.full((len(types), len(operators)), -1)
    at = positions(types.link_type, uses.link_type), positions(operators.id, uses.operator)
    row[at] = np.where(uses.speed > 0, np.arange(len(uses)), -1)
    row = row[positions(types.link_type, links.link_type)]
    link, operator = np.nonzero((row >= 0) & (operators.kind != ROUTES))
    route = positions(routes.id, along.route)
    ends = links.keys("from_node", "to_node")
    own = Legs(
        link=np.append(positions(ends, along.keys("from_node", "to_node")), link),
        operator=np.append(routes.operator[route], operator),
        route=np.append(route, np.full(len(link), -1)),
        stops=np.append(along.stops, np.ones(len(link), bool)),
    )
    legs = Legs(**vars(uses.take(row[own.link, own.operator])) | vars(own))
    return legs.take(np.lexsort((legs.operator, legs.route, legs.route < 0, legs.link)))


def _moves(
    period: Period, links: Links, legs: Legs, operators: tables.Operators, quirks: bool
) -> Moves:
    """Every move within a mode, in the order of its target. None turns back or crosses a zone."""
    tail, head = links.tail[legs.link], links.head[legs.link]
    nodes = int(max(links.tail.max(), links.head.max())) + 1
    ptr, at = take(pointers(np.bincount(head, minlength=nodes)), tail)
    source, target = np.argsort(head, kind="stable")[at], owners(ptr)
    mode, origin = operators.mode[legs.operator], links.origin[legs.link]
    keep = (mode[source] == mode[target]) & (tail[source] != head[target]) & (origin[target] < 0)
    source, target = source[keep], target[keep]
    banned, delay = _turns(period.turns, links, legs.link[source], legs.link[target])

    transfers, fares = period.transfers, np.tile(operators.boarding_fare, (len(operators), 1))
    left, entered = (positions(operators.id, transfers[f"{e}_operator"]) for e in ("from", "to"))
    paid = transfers.fare * operators["fare_factor"][entered]
    fares[left, entered] = np.where(transfers.forbidden, np.inf, paid)
    to_start = np.where(np.isinf(fares.diagonal()), operators.boarding_fare, fares.diagonal())

    left, entered = legs.operator[source], legs.operator[target]
    changes = (left != entered) | (legs.route[source] != legs.route[target])
    boards = banned | changes
    fare = np.where(boards, fares[left, entered], 0.0)
    fare[boards & ~(legs.stops[source] & legs.stops[target])] = np.inf
    fare[banned & (operators.kind[entered] <= PUBLIC)] = np.inf

    first = np.flatnonzero(origin >= 0)
    moves = Moves(
        source=np.append(source, len(legs) + origin[first]),
        target=np.append(target, first),
        boards=np.append(boards, np.ones(len(first), bool)),
        fare=np.append(fare, to_start[legs.operator[first]]),
        delay=np.append(delay, np.zeros(len(first))),
        twin=np.zeros(len(source) + len(first), np.int64),
    )
    if quirks:
        at = np.flatnonzero(banned & (fare < np.inf))
        through = moves.take(at).assign(boards=changes[at], fare=fare[at] * changes[at])
        early = moves.take(~moves.boards & np.isin(moves.target, source[at]))
        early = early.assign(
            boards=~early.boards, fare=fares.diagonal()[legs.operator[early.target]]
        )
        twins = (m.assign(twin=m.twin + kind) for m, kind in ((through, THROUGH), (early, EARLY)))
        moves = stacked([moves, *twins])
    moves = moves.take(moves.fare < np.inf)
    return moves.take(np.argsort(moves.target, kind="stable"))


def _turns(turns: tables.Turns, links: Links, left: Ints, entered: Ints) -> tuple[Bools, Floats]:
    """Whether each turn from a link to the next is banned, and its delay."""
    ends = links.keys("from_node", "to_node")
    before = positions(ends, turns.keys("from_node", "via_node"))
    listed = pd.Index(before * len(links) + positions(ends, turns.keys("via_node", "to_node")))
    turn = listed.get_indexer(left * len(links) + entered)
    banned = np.append(turns.banned, False)[turn]
    return banned, np.where(banned, 0.0, np.append(turns.delay, 0.0)[turn])
