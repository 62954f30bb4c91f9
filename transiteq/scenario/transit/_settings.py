"""The settings of a scenario: their defaults and their ranges."""

from __future__ import annotations

from dataclasses import dataclass

from .._parsers import number, one_of, or_off, setting, switch, whole


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The parameters of a scenario. Costs are in in-vehicle minutes.

    Give them as keywords to `load`, `Scenario` or ``scenario.replace``, which check them, and read
    them from ``scenario.settings``. The manual's page of settings says which model uses which.

    Parameters
    ----------
    theta : float
        Trips split over routes in proportion to ``exp(-theta * cost)``.
    alpha : float
        The wait, as a share of the combined headway of the lines that a rider would take.
    wait_weight, walk_weight : float
        The cost of a minute of waiting, and of walking.
    transfer_penalty : float
        The cost of each boarding after the first.
    demand_factor, frequency_factor, capacity_factor : float
        Multiply all trips, every line's frequency, and every vehicle's places.
    give_up : float or None
        What not travelling costs, above the pair's best trip on the empty network.
    max_transfers, max_routes, detour : int, int, float
        Limits on the generated routes: their transfers, their number for each pair, and their cost
        above the best.
    value_of_time : float or None
        Money an hour in the vehicle. Without it, fares sway nobody.
    transfer_discount : float
        Money off the fare at each boarding after the first.
    route_search : {"reasonable", "cheapest", "penalty"}
        How routes are generated. Under the last two, walks do not chain and sets do not grow.
    penalty_factor : float
        The search "penalty" multiplies a found route's ride times by this, and looks again.
    grow_routes : bool
        Add the routes that congestion makes cheapest.
    path_size : float
        The strength of the correction for routes that overlap: 0 is none, and 1 is usual.
    max_walk, walk_speed : float
        The minutes of the longest chain of walks, and km/h along the straight line.
    connector_radius, walk_radius : float
        Metres within which a zone is joined to stops, and stops to each other.
    slice_minutes : float
        The length of a slice of time, under ``peak``.
    annual_factor : float or None
        For `diff`: how many times a year the modelled hour or peak counts.
    crowding_weight : float
        The extra cost of a minute in a full vehicle.
    door_seconds : float
        The time for which one rider holds a vehicle, which lowers its line's frequency.
    long_headway, long_headway_factor : float or None, float
        The minutes past which a headway counts only in part, and that part.
    effective_frequencies : bool
        Where capacity is a cost, share a section's riders among its lines by effective frequency.
    occupancy_weight : float
        Under ``occupancy``: the cost of boarding at full occupancy.
    bpr_factor, bpr_power : float
        Under the BPR models, the added wait is ``bpr_factor * occupancy ** bpr_power`` minutes.
    queue_terms : int
        Under ``queue-wait``: the terms of the queue's series.
    max_common_lines, fewest_transfers : int or None, bool
        Under ``all-or-nothing``: cost a section by at most so many lines; minimise transfers first.
    crowding_factor, crowding_power : float
        Under ``crowded-strategies``, ride times grow by the share
        ``crowding_factor * occupancy ** crowding_power``.
    frequency_power : float
        Under ``capacitated-strategies``, riders see a line's frequency times
        ``1 - (boardings / room) ** frequency_power``.

    Examples
    --------
    >>> import transiteq as te
    >>> te.load("fictitious-2", theta=0.5).settings.theta
    0.5
    """

    theta: float = setting(0.123, number(0, above=True))
    alpha: float = setting(0.5, number(0, above=True))
    wait_weight: float = setting(1.0, number(0, above=True))
    walk_weight: float = setting(1.0, number(0))
    transfer_penalty: float = setting(0.0, number(0))
    give_up: float | None = setting(None, or_off(number(0)))
    max_transfers: int = setting(2, whole(0, 20))
    max_routes: int = setting(6, whole(1, 1000))
    detour: float = setting(15.0, number(0))
    route_search: str = setting("reasonable", one_of("reasonable", "cheapest", "penalty"))
    penalty_factor: float = setting(1.2, number(1, high=100))
    demand_factor: float = setting(1.0, number(0, above=True))
    frequency_factor: float = setting(1.0, number(1e-3, high=1000), "policy")
    capacity_factor: float = setting(1.0, number(1e-3, high=1000), "policy")
    max_walk: float = setting(20.0, number(0))
    grow_routes: bool = setting(True, switch)
    slice_minutes: float = setting(5.0, number(0, above=True, high=1440))
    path_size: float = setting(0.0, number(0, high=100))

    value_of_time: float | None = setting(None, or_off(number(0, above=True)))
    transfer_discount: float = setting(0.0, number(0), "policy")
    annual_factor: float | None = setting(None, or_off(number(0, above=True)), "neutral")
    connector_radius: float = setting(800.0, number(0))
    walk_radius: float = setting(0.0, number(0))
    walk_speed: float = setting(4.0, number(0, above=True))

    crowding_weight: float = setting(0.0, number(0, high=100))
    door_seconds: float = setting(0.0, number(0, high=3600), "policy")
    long_headway: float | None = setting(None, or_off(number(0, above=True)))
    long_headway_factor: float = setting(0.25, number(0, high=1))

    effective_frequencies: bool = setting(False, switch)
    occupancy_weight: float = setting(0.216 / 0.123, number(0))
    bpr_factor: float = setting(1.5, number(0))
    bpr_power: float = setting(6.0, number(1, high=20))
    queue_terms: int = setting(10, whole(1, 50))
    max_common_lines: int | None = setting(None, or_off(whole(0, 1000)))
    fewest_transfers: bool = setting(False, switch)
    crowding_factor: float = setting(0.15, number(0))
    crowding_power: float = setting(4.0, number(1, high=20))
    frequency_power: float = setting(0.2, number(0, above=True, high=20))
