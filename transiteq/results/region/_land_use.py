"""A period's land use as tables."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...certificates.region._land_use import Implied
from ...network.region._market import LandUse, Market, SectorCosts
from ...scenario.region._checks import transportable
from ...scenario.region._periods import Period
from ...scenario.region._rows import named
from ._columns import frame, ratio


def land_use_tables(
    market: Market, point: LandUse, then: Implied, tol: float
) -> dict[str, pd.DataFrame]:
    sectors, zones, given = market.sectors, market.zones, market.given
    rent, total = point.price - then.cost, given.exogenous + point.induced
    worth = np.abs([point.price, point.shadow_price]).sum(axis=0)
    rent[np.abs(rent) <= tol * np.maximum(worth, worth.mean(axis=1, keepdims=True))] = 0.0
    columns = {
        "exogenous": given.exogenous,
        "induced": point.induced,
        "price": point.price,
        "shadow_price": point.shadow_price,
        "rent": rent,
        "production": total,
        "production_cost": then.cost,
        "demand": then.demand,
        "consumption_cost": then.paid,
        "disutility": then.disutility,
        "min": given.min,
        "max": given.max,
        "value_added": given.value_added,
    }
    sector, zone = np.indices(total.shape).reshape(2, -1)
    k, consumer, producer = at = np.nonzero(then.flows)
    made = total.sum(axis=1)
    return {
        "land_use": frame(
            {"sector": (sectors, sector), "zone": (zones, zone)},
            None,
            **{name: values.ravel() for name, values in columns.items()},
        ),
        "sector_totals": frame(
            {"sector": (sectors, np.arange(len(sectors)))},
            production=made,
            price=ratio((total * point.price).sum(axis=1), made),
            rent=ratio((total * rent).sum(axis=1), made),
        ),
        "flows": frame(
            {
                "sector": (sectors, market.moving[k]),
                "consumer_zone": (zones, consumer),
                "producer_zone": (zones, producer),
            },
            ("sector",),
            flow=then.flows[at],
        ),
    }


def costs_table(period: Period, costs: SectorCosts) -> pd.DataFrame:
    """With the columns of a region's table of costs."""
    sectors, zones = named(period.sectors, "sector"), named(period.zones, "zone")
    moves = np.broadcast_to(transportable(period)[:, None, None], costs.money.shape)
    sector, consumer, producer = at = np.nonzero(moves)
    keys = {"consumer_zone": (zones, consumer), "producer_zone": (zones, producer)}
    values = {"disutility": costs.disutility[at], "money": costs.money[at]}
    return frame({"sector": (sectors, sector), **keys}, ("sector",), **values)


def zones_table(period: Period) -> pd.DataFrame:
    zones = named(period.zones, "zone")
    keys = {"zone": (zones, np.arange(len(zones)))}
    return frame(keys, external=zones.external, x=zones.x, y=zones.y)
