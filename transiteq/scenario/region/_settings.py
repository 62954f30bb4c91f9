"""The settings of a region."""

from __future__ import annotations

from dataclasses import dataclass

from .._parsers import number, one_of, or_off, setting, switch, whole

WAITS = ("tranus", "queue", "strict")
UP_TO_VERSION_2 = {"calibrate_on": "empty", "path_ties": "rows"}
"""What a folder of format version 2 or older means, unless it says otherwise."""
AS_THE_PROGRAM = {**UP_TO_VERSION_2, "tranus_quirks": True}
"""The same, for a TRANUS project."""


@dataclass(frozen=True, kw_only=True)
class RegionSettings:
    """The parameters of a region that are not in its tables."""

    only: str | None = setting(None, or_off(one_of("land-use", "transport")))
    calibrate_on: str = setting("loaded", one_of("loaded", "empty"))
    composite: str = setting("tranus", one_of("tranus", "published"))
    wait: str = setting("tranus", one_of(*WAITS))
    walk_paths: bool = setting(False, switch)
    searches: int = setting(1, whole(1, 20))
    needed_frequency: bool = setting(False, switch)
    path_ties: str = setting("ids", one_of("ids", "rows"))
    tranus_quirks: bool = setting(False, switch)
    list_paths: bool = setting(False, switch, "neutral")

    growth_factor: float = setting(1.0, number(0, high=1000))
    fare_factor: float = setting(1.0, number(0, high=1000), "policy")
    energy_price_factor: float = setting(1.0, number(0, high=1000), "policy")
    demand_factor: float = setting(1.0, number(0, above=True))

    land_use_smoothing: float = setting(2.0, number(0, high=1000), "neutral")
    transport_smoothing: float = setting(1.0, number(0, above=True, high=1000), "neutral")
