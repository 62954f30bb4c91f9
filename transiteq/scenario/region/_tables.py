"""The tables of a region."""

from __future__ import annotations

from math import inf, nan

from ._schema import Column, Id, Number, Schema, Switch, Text

KINDS = ("private", "public", "routes", "walk")
CHANGEABLE = ("exogenous", "exogenous_demand", "min", "max")
"""What a region-wide increment can change."""
ATTRACTING = (*CHANGEABLE, "production", "price", "spare", "access")

_ZERO, _ONE, _SIGNED = Number(0.0), Number(1.0), Number(0.0, low=-1e12)
_CHANGE, _FACTOR = Number(nan, low=-1e12), Number(1.0, positive=True)
_SECTOR, _ZONE, _OPERATOR, _CATEGORY = map(Id, ("sectors", "zones", "operators", "categories"))
_LINK = {"from_node": Id(), "to_node": Id()}


def _share(default: float) -> Number:
    return Number(default, high=1.0)


PERIODS = Schema(1, {"period": Id(), "name": Text(), "previous": Id("periods", "")})

_ZONES: dict[str, Column] = {
    "zone": Id(),
    "name": Text(),
    "external": Switch(),
    "intrazonal": _share(0.5),
    "x": _CHANGE,
    "y": _CHANGE,
}

LAND_USE = {
    "sectors": Schema(
        1,
        {
            "sector": Id(),
            "name": Text(),
            "dispersion": _ZERO,
            "price_weight": _ONE,
            "scale": _share(0.0),
            "attractor_power": Number(1.0, high=20),
        },
        closed=True,
    ),
    "inputs": Schema(
        2,
        {
            "consumer": _SECTOR,
            "input": _SECTOR,
            "min": Number(),
            "max": _ZERO,
            "elasticity": _ZERO,
        },
    ),
    "substitutes": Schema(
        2,
        {
            "consumer": _SECTOR,
            "input": _SECTOR,
            "group": Text(),
            "penalty": _FACTOR,
            "dispersion": Number(),
            "scale": _share(0.0),
        },
    ),
    "activities": Schema(
        2,
        {
            "sector": _SECTOR,
            "zone": _ZONE,
            "exogenous": _ZERO,
            "induced": _ZERO,
            "exogenous_demand": _ZERO,
            "price": _ZERO,
            "value_added": _ZERO,
            "attractor": _ONE,
            "min": _ZERO,
            "max": Number(inf, high=inf),
        },
    ),
    "shadow_prices": Schema(2, {"sector": _SECTOR, "zone": _ZONE, "shadow_price": _CHANGE}),
    "attractors": Schema(2, {"sector": _SECTOR, "attracting": _SECTOR, "weight": Number(1, -1e12)}),
    "growth_attractors": Schema(
        2,
        {
            "sector": _SECTOR,
            "attracting": _SECTOR,
            "weight": _ONE,
            "production": Number(1.0, low=-1e12),
            "price": _SIGNED,
            "spare": _SIGNED,
        },
    ),
    "increments": Schema(
        0,
        {
            "sector": _SECTOR,
            "zone": Id("zones", ""),
            **dict.fromkeys((*CHANGEABLE, "attractor", "value_added"), _CHANGE),
        },
        inherited=False,
    ),
    "allocations": Schema(
        1,
        {
            "allocation": Id(),
            "sector": _SECTOR,
            "variable": Text(None, CHANGEABLE),
            "amount": Number(low=-1e12),
            "form": Text("linear", ("linear", "power", "exponential")),
            "constant": _SIGNED,
        },
        inherited=False,
    ),
    "allocation_terms": Schema(
        0,
        {
            "allocation": Id("allocations"),
            "sector": _SECTOR,
            "variable": Text(None, ATTRACTING),
            "parameter": Number(low=-1e12),
        },
        inherited=False,
    ),
    "costs": Schema(
        3,
        {
            "sector": _SECTOR,
            "consumer_zone": _ZONE,
            "producer_zone": _ZONE,
            "disutility": Number(high=inf),
            "money": Number(0.0, high=inf),
        },
    ),
}

TRANSPORT = {
    "modes": Schema(
        1,
        {
            "mode": Id(),
            "name": Text(),
            "max_paths": Number(4, low=1, high=100),
            "overlap": Number(0.3, high=1000),
            "constant": _SIGNED,
        },
    ),
    "operators": Schema(
        1,
        {
            "operator": Id(),
            "name": Text(),
            "mode": Id("modes"),
            "kind": Text(None, KINDS),
            "occupancy": _FACTOR,
            "service_hours": _FACTOR,
            "penalty": _FACTOR,
            "min_wait": _ZERO,
            "search_constant": _SIGNED,
            **dict.fromkeys(("boarding_fare", "fare_per_hour", "fare_per_length"), _ZERO),
            **dict.fromkeys(("cost_share", "fixed_cost", "cost_per_hour"), _ZERO),
            **dict.fromkeys(("min_energy", "max_energy", "energy_slope", "energy_price"), _ZERO),
            "empty_returns": Switch(),
            "consolidation": _share(0.0),
        },
    ),
    "routes": Schema(
        1,
        {
            "route": Id(),
            "name": Text(),
            "operator": _OPERATOR,
            "min_frequency": Number(),
            "max_frequency": Number(0.0, high=inf),
            "target_occupancy": Number(1.0, high=1.0, positive=True),
            "fleet": Number(inf, high=inf, positive=True),
            "scheduled": Switch(),
        },
    ),
    "route_links": Schema(3, {"route": Id("routes"), **_LINK, "stops": Switch(True)}),
    "administrators": Schema(1, {"administrator": Id(), "name": Text()}),
    "link_types": Schema(
        1,
        {
            "link_type": Id(),
            "name": Text(),
            "administrator": Id("administrators", ""),
            "maintenance": _ZERO,
            "speed_drop": Number(0.5, high=1.0, positive=True),
            "max_drop": Number(0.9, high=1.0, positive=True),
            "max_drop_at": Number(2.0, low=1.0),
            "capacity_factor": _FACTOR,
        },
    ),
    "link_operators": Schema(
        2,
        {
            "link_type": Id("link_types"),
            "operator": _OPERATOR,
            "speed": Number(),
            "equivalent_vehicles": _ONE,
            **dict.fromkeys(("cost_per_length", "toll", "maintenance"), _ZERO),
            "penalty": _FACTOR,
            "overlap": Number(0.0, high=1000),
        },
    ),
    "links": Schema(
        2,
        {
            **_LINK,
            "link_type": Id("link_types"),
            "length": Number(positive=True),
            "capacity": Number(inf, high=inf, positive=True),
            "delay": _ZERO,
        },
    ),
    "turns": Schema(
        3,
        {"from_node": Id(), "via_node": Id(), "to_node": Id(), "delay": _ZERO, "banned": Switch()},
    ),
    "transfers": Schema(
        2,
        {
            "from_operator": _OPERATOR,
            "to_operator": _OPERATOR,
            "fare": _ZERO,
            "forbidden": Switch(),
        },
    ),
    "categories": Schema(
        1,
        {
            "category": Id(),
            "name": Text(),
            "value_of_time": Number(),
            "value_of_waiting": Number(),
            "min_rate": _ONE,
            "max_rate": _ONE,
            "elasticity": _ZERO,
            "car_availability": _share(1.0),
            "mode_dispersion": Number(3.0),
            "mode_scale": _share(1.0),
            "path_dispersion": Number(5.0),
            "path_scale": _share(1.0),
        },
    ),
    "category_modes": Schema(2, {"category": _CATEGORY, "mode": Id("modes")}),
    "category_operators": Schema(
        2,
        {
            "category": _CATEGORY,
            "operator": _OPERATOR,
            "penalty": _FACTOR,
            "fare_factor": _ONE,
            "constant": _SIGNED,
        },
    ),
    "category_sectors": Schema(
        2,
        {
            "category": _CATEGORY,
            "sector": _SECTOR,
            "habitual": Switch(),
            "time_factor": _FACTOR,
            "volume_factor": _ONE,
            "to_producer": _ONE,
            "to_consumer": _ONE,
        },
    ),
    "given_trips": Schema(
        4,
        {
            "category": _CATEGORY,
            "origin": _ZONE,
            "destination": _ZONE,
            "mode": Id("modes", ""),
            "trips": Number(),
        },
    ),
}

SCHEMAS = {"zones": Schema(1, _ZONES, closed=True), **LAND_USE, **TRANSPORT}
"""All but the periods, which have no period of their own."""
EVERY = {"periods": PERIODS, **SCHEMAS}
