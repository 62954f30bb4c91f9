"""What must hold between the rows and the tables of one period."""

from __future__ import annotations

import numpy as np

from ..._errors import Problem
from ..._types import Bools
from ._periods import Period
from ._rows import Rows, positions
from ._settings import RegionSettings
from ._tables import CHANGEABLE

MOST_ZONES = 2000
"""Costs and flows are held for every pair of zones, in every period."""


def halves(period: Period, settings: RegionSettings) -> tuple[bool, bool]:
    """Whether the period solves its land use, and its transport."""
    return (
        len(period.sectors) > 0 and settings.only != "transport",
        len(period.links) > 0 and settings.only != "land-use",
    )


def transportable(period: Period) -> Bools:
    """Of each sector: it has a dispersion, and something consumes it."""
    sectors, base, more = period.sectors, period.activities, period.increments
    wanted = {*period.inputs.input, *base.sector[base.exogenous_demand > 0]}
    wanted |= {*more.sector[more.exogenous_demand > 0]}
    return (sectors.dispersion > 0) & (positions(wanted, sectors.sector) >= 0)


def check_period(period: Period, settings: RegionSettings, problems: list[Problem]) -> None:
    land_use, transport = halves(period, settings)
    if period.zones.external.all():
        problems.append(Problem("the region has no internal zone. List its zones.", "zones"))
    elif (zones := len(period.zones)) > MOST_ZONES:
        message = (
            f"a region can have {MOST_ZONES:,} zones, and this one has {zones:,}: costs and flows "
            "are kept for every pair of them. Merge zones, or model a smaller area."
        )
        problems.append(period.zones.problem(MOST_ZONES, message))
        return
    elif not (land_use or transport):
        needs = {"land-use": "sectors", "transport": "links"}.get(settings.only or "")
        problems.append(Problem(f"there is nothing to solve. Give {needs or 'sectors or links'}."))
    if land_use:
        _check_inputs(period, problems)
        _check_activities(period, problems)
        _check_increments(period, problems)
        _check_costs(period, transport, problems)
    if transport:
        _check_supply(period, problems)
        _check_network(period, problems)
        _check_demand(period, land_use, problems)


def _require_order(
    rows: Rows, low: str, high: str, found: list[Problem], unset: bool = False
) -> None:
    """``unset``: a ``high`` of 0 stands for the same as ``low``."""
    rows.flag(
        (rows[high] < rows[low]) & ((rows[high] > 0) | (not unset)),
        lambda i: f"{high} is {rows[high][i]:g}, below {low}, {rows[low][i]:g}. Raise it.",
        found,
    )


def _check_inputs(period: Period, problems: list[Problem]) -> None:
    inputs, rivals = period.inputs, period.substitutes
    _require_order(inputs, "min", "max", problems, unset=True)
    rivals.flag(
        positions(inputs.keys("consumer", "input"), rivals.keys("consumer", "input")) < 0,
        lambda i: (
            f"sector '{rivals.consumer[i]}' has no demand for '{rivals.input[i]}'. Add the pair to "
            "the inputs, or remove it here."
        ),
        problems,
    )
    groups = rivals.keys("consumer", "group")
    last = positions(groups, groups)
    rivals.flag(
        (rivals.dispersion != rivals.dispersion[last]) | (rivals.scale != rivals.scale[last]),
        lambda i: (
            f"dispersion and scale differ from row {rivals.line[last[i]]}, of the same group. Make "
            "them alike, or name another group."
        ),
        problems,
    )


def _check_activities(period: Period, problems: list[Problem]) -> None:
    rows, zones, sectors = period.activities, period.zones, period.sectors
    if not len(rows):
        problems.append(sectors.problem(0, "the sectors have no activities. Give that table."))
    _require_order(rows, "min", "max", problems)
    outside = zones.external[positions(zones.zone, rows.zone)]
    moves = sectors.dispersion[positions(sectors.sector, rows.sector)] > 0
    imports = (rows.min > 0) | (rows.induced > 0)
    for bad, what in (
        (rows.exogenous > 0, "has no exogenous production. Give imports as min and max"),
        (
            imports & np.isinf(rows.max),
            "needs a max for its imports, which is also their attractor",
        ),
        (
            (imports | (rows.exogenous_demand > 0)) & ~moves,
            "trades only in transportable sectors. Give this one a dispersion",
        ),
    ):
        rows.flag(outside & bad, f"an external zone {what}.".format, problems)


def _check_increments(period: Period, problems: list[Problem]) -> None:
    rows, zones, terms = period.increments, period.zones, period.allocation_terms
    shared = np.any([np.nan_to_num(rows[name]) != 0 for name in CHANGEABLE], axis=0)
    rows.flag(
        shared & (rows.zone == "") & (positions(period.growth_attractors.sector, rows.sector) < 0),
        lambda i: (
            f"sector '{rows.sector[i]}' has no growth attractors, by which to share this among "
            "the zones. Give it some, or name a zone."
        ),
        problems,
    )
    outside = positions(zones.zone[zones.external], rows.zone) >= 0
    message = "an external zone has no exogenous production. Change its imports by min and max."
    rows.flag(outside & (np.nan_to_num(rows.exogenous) != 0), lambda _: message, problems)
    moving = period.sectors.sector[transportable(period)]
    terms.flag(
        (terms.variable == "access") & (positions(moving, terms.sector) < 0),
        lambda i: f"sector '{terms.sector[i]}' does not move, so it has no access. Change it.",
        problems,
    )


def _check_costs(period: Period, transport: bool, problems: list[Problem]) -> None:
    sectors, costs, zones = period.sectors, period.costs, period.zones
    inside, links = set(zones.zone[~zones.external]), period.category_sectors
    carried = set(links.sector[links.volume_factor * (links.to_producer + links.to_consumer) > 0])
    for n in np.flatnonzero(transportable(period)).tolist():
        sector, own = sectors.sector[n], costs.take(costs.sector == sectors.sector[n])
        if len(own) and len(own) < len(zones) ** 2:
            given = set(own.keys("consumer_zone", "producer_zone"))
            pairs = ((i, j) for i in zones.zone for j in zones.zone if {i, j} & inside)
            if pair := next((pair for pair in pairs if pair not in given), None):
                message = (
                    f"sector '{sector}' has no cost for consumer_zone '{pair[0]}' and "
                    f"producer_zone '{pair[1]}'. Give every pair, with inf where there is no way."
                )
                problems.append(Problem(message, own.source[0]))
        elif not len(own) and (len(costs) or not transport):
            message = (
                f"sector '{sector}' is transportable, but has no costs of transport. Give them as "
                "the table costs (--costs FILE), or run it with a network and no such table."
            )
            problems.append(sectors.problem(n, message))
        elif not len(own) and sector not in carried:
            message = (
                f"sector '{sector}' is transportable, but no category carries it. Add it to the "
                "category sectors, with a volume in some direction, or set its dispersion to 0."
            )
            problems.append(sectors.problem(n, message))


def _check_supply(period: Period, problems: list[Problem]) -> None:
    routes, operators, types = period.routes, period.operators, period.link_types
    modes = period.modes
    modes.flag(modes.max_paths % 1 != 0, lambda _: "max_paths must be a whole number.", problems)
    _require_order(routes, "min_frequency", "max_frequency", problems, unset=True)
    message = "the route has no frequency. Give min_frequency or max_frequency above 0."
    routes.flag(routes.min_frequency + routes.max_frequency == 0, lambda _: message, problems)
    kind = operators.kind[positions(operators.operator, routes.operator)]
    routes.flag(
        kind != "routes",
        lambda i: (
            f"operator '{routes.operator[i]}' is of kind {kind[i]}, which has no routes. Make it "
            "of kind routes (TRANUS's type 3), or remove the route."
        ),
        problems,
    )
    curved = (types.speed_drop < types.max_drop) & (types.max_drop < 1) & (types.max_drop_at > 1)
    curve = "the speed curve needs speed_drop < max_drop < 1, and max_drop_at above 1."
    types.flag(~curved, lambda _: curve, problems)


def _check_network(period: Period, problems: list[Problem]) -> None:
    links, along, uses = period.links, period.route_links, period.link_operators
    turns, routes, ends = period.turns, period.routes, links.keys("from_node", "to_node")
    links.flag(links.from_node == links.to_node, lambda _: "ends where it starts.", problems)
    link = positions(ends, along.keys("from_node", "to_node"))
    along.flag(
        link < 0,
        lambda i: f"no link leads from '{along.from_node[i]}' to '{along.to_node[i]}'. Add it.",
        problems,
    )
    kind, operator = links.link_type[link], routes.operator[positions(routes.route, along.route)]
    allowed = uses.take(uses.speed > 0).keys("link_type", "operator")
    along.flag(
        (link >= 0) & (positions(allowed, zip(kind, operator, strict=True)) < 0),
        lambda i: (
            f"route '{along.route[i]}' cannot run here: operator '{operator[i]}' has no speed on "
            f"link type '{kind[i]}'. Give it one."
        ),
        problems,
    )
    into, out = turns.keys("from_node", "via_node"), turns.keys("via_node", "to_node")
    turns.flag(
        (positions(ends, into) < 0) | (positions(ends, out) < 0),
        lambda i: f"no way leads from '{into[i][0]}' by '{out[i][0]}' to '{out[i][1]}'. Add them.",
        problems,
    )
    if not set(period.zones.zone) & set(links.from_node):
        message = "no link starts at a zone. A zone is the node that bears its id: connect those."
        problems.append(Problem(message, links.source[0]))
    if not allowed:
        message = "no operator has a speed on any link type. Give the table link_operators."
        problems.append(Problem(message, links.source[0]))


def _check_demand(period: Period, land_use: bool, problems: list[Problem]) -> None:
    categories, trips, listed = period.categories, period.given_trips, period.category_modes
    _require_order(categories, "min_rate", "max_rate", problems)
    if not len(trips) and not (land_use and len(period.category_sectors)):
        message = "nobody travels. Give given_trips (--trips FILE), or category_sectors."
        problems.append(Problem(message, period.links.source[0]))
    barred = positions(listed.keys("category", "mode"), trips.keys("category", "mode")) < 0
    trips.flag(
        barred & (trips.mode != "") & (positions(listed.category, trips.category) >= 0),
        lambda i: (
            f"category '{trips.category[i]}' may not use mode '{trips.mode[i]}'. Allow it, or "
            "leave the mode blank."
        ),
        problems,
    )
