"""The tables of a transit scenario, their columns, and where each kind of id stands."""

from __future__ import annotations

from collections.abc import Container
from typing import Any

from ..tables._similar_ids import Places

COLUMNS = {
    "lines": ("line", "vehicle_capacity"),
    "line_stops": ("line", "stop", "minutes"),
    "demand": ("origin", "destination", "trips"),
    "walks": ("from_stop", "to_stop", "minutes"),
    "stops": ("stop",),
    "routes": ("origin", "destination", "route"),
    "zones": ("zone",),
    "connectors": ("zone", "stop", "minutes"),
    "classes": ("user_class",),
    "transfer_rules": ("from_stop", "to_stop", "minutes"),
    "profile": ("start", "end"),
}
REQUIRED = ("lines", "line_stops", "demand")

# What the format has beyond version 1. Each number has its limits.
PLANNING_TABLES = ("zones", "connectors", "classes", "transfer_rules", "profile")
PLANNING_LABELS = {"lines": ("mode", "group"), "demand": ("user_class",), "routes": ("user_class",)}
_ABOVE_ZERO, _OR_INFINITE = {"positive": True, "high": 1e9}, {"high": float("inf")}
PLANNING_NUMBERS: dict[str, dict[str, dict[str, Any]]] = {
    "lines": {
        "fare": {},
        "boarding_penalty": {},
        "time_weight": _ABOVE_ZERO,
        "seats": {},
        "door_seconds": {},
        "layover": {},
        "cost_per_hour": {},
        "cost_per_km": {},
        "min_frequency": _ABOVE_ZERO,
        "max_frequency": _ABOVE_ZERO,
    },
    "line_stops": {"fare": {}, "dwell": {}, "km": {}},
    "zones": {"connector_radius": {}},
    "stops": {"transfer_minutes": _OR_INFINITE},
    "classes": {
        "theta": _ABOVE_ZERO,
        "wait_weight": _ABOVE_ZERO,
        "walk_weight": {},
        "transfer_penalty": {},
        "value_of_time": _ABOVE_ZERO,
        "give_up": _OR_INFINITE,
    },
}
# Those of them that version 2 had. Any other table or column above came with version 3.
_VERSION_2 = {
    "lines": ("mode", "fare", "boarding_penalty", "time_weight"),
    "line_stops": ("fare", "dwell"),
    "stops": ("transfer_minutes",),
    "demand": ("user_class",),
    "routes": ("user_class",),
    "classes": (
        "theta",
        "wait_weight",
        "walk_weight",
        "transfer_penalty",
        "value_of_time",
        "give_up",
    ),
}
_TABLES_OF_VERSION_2 = ("zones", "connectors", "classes")

_OPTIONAL = {
    "lines": ("frequency", "headway"),
    "line_stops": ("sequence", "can_board", "can_alight"),
    "stops": ("name", "lat", "lon", "transfer_penalty"),
    "routes": ("extra_minutes",),
    "zones": ("name", "lat", "lon"),
    "profile": ("factor", "origin", "destination", "user_class", "trips"),
}
# What a column that is not used may have been meant for.
HINTS = {
    **dict.fromkeys(("class", "purpose", "segment"), "user_class"),
    **dict.fromkeys(("latitude", "y"), "lat"),
    **dict.fromkeys(("longitude", "lng", "x"), "lon"),
    "dwell": "A stop's dwell belongs in line_stops.",
    "alpha": "alpha is a setting, the same for every line.",
}
_ENDS = tuple(
    (table, end) for table in ("demand", "routes", "profile") for end in ("origin", "destination")
)
_RULE_ENDS = (("transfer_rules", "from_stop"), ("transfer_rules", "to_stop"))
STOP_PLACES = (
    *(("line_stops", "stop"), ("walks", "from_stop"), ("walks", "to_stop"), ("stops", "stop")),
)
ZONE_PLACES = (("zones", "zone"), ("connectors", "zone"))


def planning_columns(table: str) -> tuple[str, ...]:
    return (*PLANNING_LABELS.get(table, ()), *PLANNING_NUMBERS.get(table, ()))


def first_version(table: str, column: str | None = None) -> int:
    """The version of the format that gave a planning table or column its meaning."""
    known = table in _TABLES_OF_VERSION_2 if column is None else column in _VERSION_2.get(table, ())
    return 2 if known else 3


def known_columns(table: str) -> tuple[str, ...]:
    return (*COLUMNS[table], *_OPTIONAL.get(table, ()), *planning_columns(table))


def is_zoned(tables: Container[str]) -> bool:
    """Whether demand is between zones, which have ids of their own."""
    return "zones" in tables or "connectors" in tables


def id_places(tables: Container[str]) -> Places:
    """The first spelling of an id that is met in these places is the one that others merge into."""
    zoned = is_zoned(tables)
    return {
        "line": (("lines", "line"), ("line_stops", "line")),
        "stop": (*STOP_PLACES, ("connectors", "stop"), *_RULE_ENDS, *(() if zoned else _ENDS)),
        "zone": (*ZONE_PLACES, *_ENDS) if zoned else (),
        "user_class": tuple(
            (table, "user_class")
            for table in ("classes", "demand", "routes", "profile")
            if "classes" in tables
        ),
    }
