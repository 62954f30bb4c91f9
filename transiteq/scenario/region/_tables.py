"""The tables of a region. Each column is declared with its kind, and is an array once read."""

from __future__ import annotations

from math import inf, nan

from ._rows import Rows
from ._schema import Id, Number, Schema, Switch, Text

KINDS = ("private", "public", "routes", "walk")
CHANGEABLE = ("exogenous", "exogenous_demand", "min", "max")
"""What a region-wide increment can change."""
ATTRACTING = (*CHANGEABLE, "production", "price", "spare", "access")

_ZERO, _ONE, _SIGNED = Number(0.0), Number(1.0), Number(0.0, low=-1e12)
_CHANGE, _FACTOR = Number(nan, low=-1e12), Number(1.0, positive=True)
_NO_SHARE, _FULL_SHARE = Number(0.0, high=1.0), Number(1.0, high=1.0)
_SECTOR, _ZONE, _OPERATOR, _CATEGORY = map(Id, ("sectors", "zones", "operators", "categories"))


class Periods(Rows):
    period, name, previous = Id(), Text(), Id("periods", "")


class Zones(Rows):
    zone, name, external, intrazonal = Id(), Text(), Switch(), Number(0.5, high=1.0)
    x = y = _CHANGE


class Nodes(Rows):
    node = Id()
    x = y = Number(low=-1e12)


class Sectors(Rows):
    sector, name, dispersion, price_weight = Id(), Text(), _ZERO, _ONE
    scale, attractor_power = _NO_SHARE, Number(1.0, high=20)


class Inputs(Rows):
    consumer = input = _SECTOR
    min = Number()
    max = elasticity = _ZERO


class Substitutes(Rows):
    consumer = input = _SECTOR
    group, penalty, dispersion, scale = Text(), _FACTOR, Number(), _NO_SHARE


class Activities(Rows):
    sector, zone = _SECTOR, _ZONE
    exogenous = induced = exogenous_demand = price = value_added = _ZERO
    attractor, min, max = _ONE, _ZERO, Number(inf, high=inf)


class ShadowPrices(Rows):
    sector, zone, shadow_price = _SECTOR, _ZONE, _CHANGE


class Attractors(Rows):
    sector = attracting = _SECTOR
    weight = Number(1, -1e12)


class GrowthAttractors(Rows):
    sector = attracting = _SECTOR
    weight, production = _ONE, Number(1.0, low=-1e12)
    price = spare = _SIGNED


class Increments(Rows):
    sector, zone = _SECTOR, Id("zones", "")
    exogenous = exogenous_demand = min = max = attractor = value_added = _CHANGE


class Allocations(Rows):
    allocation, sector, variable, amount = Id(), _SECTOR, Text(None, CHANGEABLE), Number(low=-1e12)
    form, constant = Text("linear", ("linear", "power", "exponential")), _SIGNED


class AllocationTerms(Rows):
    allocation, sector = Id("allocations"), _SECTOR
    variable, parameter = Text(None, ATTRACTING), Number(low=-1e12)


class Costs(Rows):
    sector, consumer_zone, producer_zone = _SECTOR, _ZONE, _ZONE
    disutility, money = Number(high=inf), Number(0.0, high=inf)


class Modes(Rows):
    mode, name, max_paths = Id(), Text(), Number(4, low=1, high=100)
    overlap, constant = Number(0.3, high=1000), _SIGNED


class Operators(Rows):
    operator, name, mode, kind = Id(), Text(), Id("modes"), Text(None, KINDS)
    occupancy = service_hours = _FACTOR
    penalty, min_wait, search_constant = _ONE, _ZERO, _SIGNED
    boarding_fare = Number(0.0, high=inf)
    fare_per_hour = fare_per_length = _SIGNED
    cost_share = fixed_cost = cost_per_hour = _ZERO
    min_energy = max_energy = energy_slope = energy_price = _ZERO
    empty_returns, consolidation = Switch(), _NO_SHARE


class Routes(Rows):
    route, name, operator = Id(), Text(), _OPERATOR
    min_frequency, max_frequency = Number(), Number(0.0, high=inf)
    target_occupancy = Number(1.0, high=1.0, positive=True)
    fleet, scheduled = Number(inf, high=inf, positive=True), Switch()


class RouteLinks(Rows):
    route, from_node, to_node, stops = Id("routes"), Id(), Id(), Switch(True)


class Administrators(Rows):
    administrator, name = Id(), Text()


class LinkTypes(Rows):
    link_type, name, administrator, maintenance = Id(), Text(), Id("administrators", ""), _ZERO
    speed_drop = Number(0.5, high=1.0, positive=True)
    max_drop = Number(0.9, high=1.0, positive=True)
    max_drop_at, capacity_factor = Number(2.0, low=1.0), _FACTOR


class LinkOperators(Rows):
    link_type, operator, speed, equivalent_vehicles = Id("link_types"), _OPERATOR, Number(), _ONE
    cost_per_length = toll = _SIGNED
    maintenance, penalty, overlap = _ZERO, _ONE, Number(0.0, high=1000)


class Links(Rows):
    from_node, to_node, link_type, length = Id(), Id(), Id("link_types"), Number(positive=True)
    capacity, delay = Number(inf, high=inf, positive=True), _ZERO


class Turns(Rows):
    from_node = via_node = to_node = Id()
    delay, banned = _ZERO, Switch()


class Transfers(Rows):
    from_operator = to_operator = _OPERATOR
    fare, forbidden = _ZERO, Switch()


class Categories(Rows):
    category, name = Id(), Text()
    value_of_time = value_of_waiting = Number()
    min_rate = max_rate = _ONE
    elasticity, car_availability = _ZERO, _FULL_SHARE
    mode_dispersion, mode_scale = Number(3.0), _FULL_SHARE
    path_dispersion, path_scale = Number(5.0), _FULL_SHARE


class CategoryModes(Rows):
    category, mode = _CATEGORY, Id("modes")


class CategoryOperators(Rows):
    category, operator = _CATEGORY, _OPERATOR
    penalty, fare_factor, constant = _ONE, _ONE, _SIGNED


class CategorySectors(Rows):
    category, sector, habitual, time_factor = _CATEGORY, _SECTOR, Switch(), _FACTOR
    volume_factor = to_producer = to_consumer = _ONE


class GivenTrips(Rows):
    category, origin, destination, mode, trips = _CATEGORY, _ZONE, _ZONE, Id("modes", ""), Number()


class Tables:
    """All but the periods, each with the number of its first columns that identify a row."""

    zones = Schema(Zones, 1, closed=True)
    nodes = Schema(Nodes, 1)
    sectors = Schema(Sectors, 1, closed=True)
    inputs = Schema(Inputs, 2)
    substitutes = Schema(Substitutes, 2)
    activities = Schema(Activities, 2)
    shadow_prices = Schema(ShadowPrices, 2)
    attractors = Schema(Attractors, 2)
    growth_attractors = Schema(GrowthAttractors, 2)
    increments = Schema(Increments, 0, inherited=False)
    allocations = Schema(Allocations, 1, inherited=False)
    allocation_terms = Schema(AllocationTerms, 0, inherited=False)
    costs = Schema(Costs, 3)

    modes = Schema(Modes, 1)
    operators = Schema(Operators, 1)
    routes = Schema(Routes, 1)
    route_links = Schema(RouteLinks, 3)
    administrators = Schema(Administrators, 1)
    link_types = Schema(LinkTypes, 1)
    link_operators = Schema(LinkOperators, 2)
    links = Schema(Links, 2)
    turns = Schema(Turns, 3)
    transfers = Schema(Transfers, 2)
    categories = Schema(Categories, 1)
    category_modes = Schema(CategoryModes, 2)
    category_operators = Schema(CategoryOperators, 2)
    category_sectors = Schema(CategorySectors, 2)
    given_trips = Schema(GivenTrips, 4)


SCHEMAS = {name: schema for name, schema in vars(Tables).items() if isinstance(schema, Schema)}
EVERY = {"periods": Schema(Periods, 1), **SCHEMAS}
SUPPLY = list(SCHEMAS)[list(SCHEMAS).index("modes") : list(SCHEMAS).index("category_sectors")]
"""The tables on which, with the zones, the network and its paths depend."""
