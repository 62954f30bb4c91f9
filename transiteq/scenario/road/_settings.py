"""The settings of a road scenario."""

from __future__ import annotations

from dataclasses import dataclass

from .._parsers import number, or_off, setting, switch, whole


@dataclass(frozen=True, kw_only=True)
class RoadSettings:
    """The settings of a road scenario. Costs are in the unit of ``free_flow_time``.

    Give them as keywords to `load_road` or `RoadScenario`, or write them in scenario.toml.

    Parameters
    ----------
    toll_weight : float, default 1
        The time that one unit of toll is worth.
    distance_weight : float, default 0
        The time that one unit of length is worth.
    x_slope : float or None, default None
        If set, the time that each further capacity's worth of flow adds past a link's capacity.
    demand_factor : float, default 1
        Multiplies all trips.
    theta : float, default 0.5
        The logit parameter of the stochastic model, per unit of time.
    strict_capacity : bool, default False
        Whether the stochastic model keeps every link within its capacity.
    max_routes : int, default 6
        The routes generated for a pair, in the stochastic model.
    detour : float, default 15
        How much dearer than the best those routes may be.

    Examples
    --------
    >>> import transiteq as te
    >>> te.load_road("braess", theta=0.2).settings.theta
    0.2
    """

    toll_weight: float = setting(1.0, number(0))
    distance_weight: float = setting(0.0, number(0))
    x_slope: float | None = setting(None, or_off(number(0)))
    demand_factor: float = setting(1.0, number(0, above=True))

    theta: float = setting(0.5, number(0, above=True, high=1e6))
    strict_capacity: bool = setting(False, switch)
    max_routes: int = setting(6, whole(1, 1000))
    detour: float = setting(15.0, number(0))


STOCHASTIC_SETTINGS = ("theta", "strict_capacity", "max_routes", "detour")
