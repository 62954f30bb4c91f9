"""Between land use and transport: sectors' flows become categories' flows, and costs return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ..._types import Floats
from ...scenario.region._periods import Period
from ...scenario.region._rows import positions
from ..region._market import SectorCosts
from ._paths import Demand


def demand_of(period: Period, sector_flows: Mapping[int, Floats], factor: float) -> Demand:
    """The given trips, and the flows made by each sector's, by [consumer, producer]."""
    zones, categories = period.zones.zone, period.categories.category
    flows, links = np.zeros((len(categories), len(zones), len(zones))), period.category_sectors
    for i, category, sector in _carried(period):
        if (bought := sector_flows.get(sector)) is not None:
            volume = links.volume_factor[i] / (1.0 if links.habitual[i] else links.time_factor[i])
            flows[category] += volume * links.to_producer[i] * bought
            flows[category] += volume * links.to_consumer[i] * bought.T
    flows *= factor * (1 - np.eye(len(zones)))

    given = period.given_trips
    given = given.take(given.origin != given.destination)
    pair = positions(zones, given.origin) * len(zones) + positions(zones, given.destination)
    mode = positions(period.modes.mode, given.mode)  # −1, the last, if it is not given
    trips = np.zeros((len(categories), len(zones) ** 2, len(period.modes) + 1))
    trips[positions(categories, given.category), pair, mode] = factor * given.trips
    return Demand(flows.reshape(len(categories), -1), trips[..., -1].copy(), trips[..., :-1].copy())


def sector_costs(period: Period, disutility: Floats, money: Floats) -> SectorCosts:
    """What a unit of each sector costs to move, from the costs by [category, pair]."""
    money = np.where(np.isinf(disutility), np.inf, money)
    return SectorCosts(_by_sector(period, disutility), _by_sector(period, money))


def _by_sector(period: Period, costs: Floats) -> Floats:
    zones, links = period.zones, period.category_sectors
    total = np.zeros((len(period.sectors), len(zones), len(zones)))
    for i, category, sector in _carried(period):
        cost = costs[category].reshape(len(zones), len(zones))
        volume = links.volume_factor[i] * (links.time_factor[i] if links.habitual[i] else 1.0)
        for share, one_way in ((links.to_producer[i], cost), (links.to_consumer[i], cost.T)):
            if share * volume > 0:
                total[sector] += share * volume * one_way

    # Within a zone, a share of the cost to its nearest neighbour. Nothing, where it has none.
    others, own = ~np.eye(len(zones), dtype=bool) & ~zones.external, np.arange(len(zones))
    nearest = total.min(axis=2, where=others, initial=np.inf)
    total[:, own, own] = zones.intrazonal * np.where(zones.external | np.isinf(nearest), 0, nearest)
    return total


def _carried(period: Period) -> Iterator[tuple[int, int, int]]:
    """Each row of the category sectors, with the positions of its category and its sector."""
    links = period.category_sectors
    categories = positions(period.categories.category, links.category).tolist()
    sectors = positions(period.sectors.sector, links.sector).tolist()
    return zip(range(len(links)), categories, sectors, strict=True)
