"""The settings of a road scenario."""

from __future__ import annotations

from dataclasses import dataclass

from .._parsers import number, or_off, setting, switch, whole


@dataclass(frozen=True, kw_only=True)
class RoadSettings:
    """The parameters of a road scenario. Costs are in the unit of ``free_flow_time``."""

    toll_weight: float = setting(1.0, number(0))
    distance_weight: float = setting(0.0, number(0))
    x_slope: float | None = setting(None, or_off(number(0)))
    demand_factor: float = setting(1.0, number(0, above=True))

    theta: float = setting(0.5, number(0, above=True, high=1e6))
    strict_capacity: bool = setting(False, switch)
    max_routes: int = setting(6, whole(1, 1000))
    detour: float = setting(15.0, number(0))


STOCHASTIC_SETTINGS = ("theta", "strict_capacity", "max_routes", "detour")
