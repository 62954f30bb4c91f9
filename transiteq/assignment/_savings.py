"""What riders could save by a route that is not in their choice set."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Ints
from ..network.routes._routes import assemble_routes
from ..network.routes._search import NO_ROUTES, Found
from ..network.transit._network import Network

WORTH_ADDING = 0.5  # minutes
_NOTICED = 0.1  # minutes: smaller savings are not looked for
_MUCH = 5.0  # minutes
_DEAREST = 1e12  # stands for a section that nobody can board
_PRICE_SCALE, _PRICE_MARGIN = 1e9, 1e-5


class Savings(NamedTuple):
    """For the pairs of ``network.routes``."""

    minutes: Floats  # against the best of the pair's set; 0 where no route is cheaper
    routes: Found  # that have a saving
    each: Floats  # the saving of each of those
    least: Floats  # the cost of each pair's cheapest route, in its set or not, when last searched

    def to_add(self, network: Network) -> Found:
        wanted = (self.each > WORTH_ADDING) & network.generated[self.routes.pair]
        return self.routes.only(np.flatnonzero(wanted))

    def facts(self, network: Network) -> dict[str, Any]:
        trips = network.routes.pairs.trips
        return {
            "largest": float(self.minutes.max()),
            "mean": float(trips @ self.minutes / trips.sum()),
            "trips_over_5_minutes": float(trips[self.minutes > _MUCH].sum()),
        }


def savings_at(
    network: Network,
    section_cost: Floats,
    among: Ints | None = None,
    *,
    since: Savings | None = None,
    brief: bool = False,
) -> Savings:
    """Search at some section costs, for all pairs or ``among`` some.

    ``since`` an earlier search, it covers the pairs whose cheapest route has grown dearer.
    Extra minutes, and so path size, are left out.
    """
    routes, sections = network.routes, network.sections
    cost, fixed = np.minimum(section_cost, _DEAREST), routes.fixed_cost - routes.extra_minutes
    best = routes.least(fixed + routes.incidence @ cost)
    limit, least = best * (1 - 1e-9) - _NOTICED, best
    if since is not None:
        moved = best > since.least + WORTH_ADDING - _NOTICED
        among, least = np.flatnonzero(moved), np.where(moved, best, np.minimum(best, since.least))
    elif network.supply.reasonable:  # a generated set holds the cheapest route of the empty network
        fall = (sections.cost - cost).max(initial=0) * (network.settings.max_transfers + 1)
        floor = routes.least(fixed + routes.incidence @ sections.cost) - fall
        limit[network.generated & (limit < floor)] = -np.inf
    open_ = np.flatnonzero(limit >= 0) if among is None else among[limit[among] >= 0]
    found, each, minutes = NO_ROUTES, np.empty(0), np.zeros(len(best))
    if len(open_):
        pairs = routes.pairs.only(open_)
        found = network.supply.search.cheapest(pairs, cost, limit[open_], brief=brief)
        found = found._replace(pair=open_[found.pair])
    if len(found.pair):
        cheaper = assemble_routes(found, routes.pairs, sections, network.walks)
        each = best[found.pair] - cheaper.fixed_cost - cheaper.incidence @ cost
        np.maximum.at(minutes, found.pair, each)
    return Savings(minutes, found, each, least - minutes)


def routes_with_room(network: Network, section_price: Floats) -> Found:
    """The routes that would lessen a shortfall, given the prices of its linear program."""
    routes = network.routes
    paid = np.minimum(routes.least(routes.incidence @ section_price), 1)
    limit = np.where(network.generated, _PRICE_SCALE * (paid - _PRICE_MARGIN), -np.inf)
    open_ = np.flatnonzero(limit >= 0)
    if not len(open_):
        return NO_ROUTES
    cost = _PRICE_SCALE * section_price + network.sections.cost
    found = network.supply.search.cheapest(routes.pairs.only(open_), cost, limit[open_])
    return found._replace(pair=open_[found.pair])
