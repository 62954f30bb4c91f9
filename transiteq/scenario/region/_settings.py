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
    """The parameters of a region that are not in its tables.

    Write them in ``scenario.toml``, or give them to `load_region`, `Region` or `Region.replace`.

    Parameters
    ----------
    only : {None, "land-use", "transport"}
        Run that half alone.
    calibrate_on : {"loaded", "empty"}
        The network whose costs a base period's land use is calibrated on. Under ``"empty"``, as
        in TRANUS, the first forecast moves households even if nothing changes.
    composite : {"tranus", "published"}
        Whether a scaled logit's composite cost is the TRANUS program's, or that of its text.
    wait : {"tranus", "queue", "strict"}
        The delay at a crowded stop. Only ``"strict"`` never overloads a vehicle.
    walk_paths : bool
        Give every pair of zones its best path on foot.
    searches : int
        How often paths are sought. After the first time, it is at the loaded speeds and waits.
    needed_frequency : bool
        Public operators without routes run as often as their fullest leg needs.
    path_ties : {"ids", "rows"}
        What decides between paths of equal cost: their ids, or the order of the tables' rows.
    tranus_quirks : bool
        Follow the TRANUS program on routes with no income, on banned turns along a route, and
        on zones with only exogenous production.
    list_paths : bool
        Add the large tables ``paths`` and ``path_choice`` to each result.
    growth_factor : float
        Multiplies the increments of production, demand and limits.
    fare_factor, energy_price_factor, demand_factor : float
        Multiply public fares, energy prices, and flows and given trips, in every period but one
        that is calibrated.
    land_use_smoothing, transport_smoothing : float
        The weight of the old value against the new in each step of the solver ``tranus``.

    Examples
    --------
    >>> import transiteq as te
    >>> settings = te.load_region("riverside", wait="strict").settings
    >>> settings.wait, settings.calibrate_on
    ('strict', 'loaded')
    """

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
