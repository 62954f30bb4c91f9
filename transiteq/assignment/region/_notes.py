"""What a planner should know of a certified period: doubtful input, and results past belief."""

from __future__ import annotations

import numpy as np

from ..._display import count, listing, number
from ...certificates.region._land_use import Implied
from ...network.multimodal._network import ROUTES, WALK, MultimodalNetwork
from ...network.region._build import NOISE
from ...network.region._market import LandUse, Market
from ...results.region._accounts import OVERLOADED
from ...results.region._transport import Assigned
from ...scenario.region._periods import Period
from ...scenario.region._rows import label
from ._gaps import gap_notes

ADD_WALKS = "Set walk_paths = true, so that every pair has a path on foot, or add capacity."
_LONG_DELAY = 1.0  # hours
_GRIDLOCK = 20.0  # times the free travel time


def period_notes(period: Period, land_use: bool, transport: bool) -> list[str]:
    notes, trips = gap_notes(period) if transport else [], period.given_trips
    if land_use and transport and len(period.costs):
        notes.append(
            "Land use runs on the given costs, so the network cannot move it. To link the two, "
            "remove the table costs."
        )
    if transport and (within := trips.trips[trips.origin == trips.destination].sum()):
        notes.append(f"Not assigned: {number(within)} given trips that stay within their zone.")
    return notes


def land_use_notes(market: Market, point: LandUse, then: Implied) -> list[str]:
    notes = _doubtful_data(market, point, then) if market.base else []
    signal = point.price + point.shadow_price
    scaled = np.flatnonzero(market.free_level & (market.sectors.scale > 0))
    if len(scaled):
        notes.append(
            "The observations do not fix the level of the shadow prices of sector "
            f"{listing([label(market.sectors, n) for n in scaled.tolist()])}, yet with a scale "
            "above 0 that level sways the base year's flows and trips, and the forecasts. Their "
            "mean is set to 0, where TRANUS's depends on its smoothing. To repeat a TRANUS run, "
            "give its shadow prices with --shadow-prices FILE: a table of sector, zone and "
            "shadow_price, which is the price times IMPLOC's Adjust, over 100."
        )
    total, mean = market.given.exogenous + point.induced, signal.mean(axis=1, keepdims=True)
    at_floor = ~market.calibrated & (signal - market.floor <= 1e-9 * mean) & (mean > 0)
    if len(idle := np.flatnonzero(at_floor & (total < market.low * (1 - 1e-6)))):
        notes.append(
            f"Production stays under its minimum in {count(len(idle), 'place')}, such as "
            f"{market.cell_name(int(idle[0]))}, though the price there is as low as it can go."
        )
    held = at_floor & (point.shadow_price < 0) & ~market.local[:, None]
    if len(cells := np.flatnonzero(held)):
        notes.append(
            f"The price plus the shadow price is held at 0 for {market.cell_name(int(cells[0]))}, "
            "so the level of that sector's shadow prices sways this forecast. For another level, "
            "give your own (--shadow-prices FILE)."
        )
    return notes


def _adjusted(market: Market) -> list[str]:
    """What the calibration made of observations that could not stand as they were."""
    notes, stated = [], market.start.induced if market.stated is None else market.stated
    miss = np.abs(
        market.start.induced / np.where(market.observed, stated, np.inf) - market.observed
    )
    if len(sectors := np.flatnonzero(miss.max(axis=1) > NOISE)):
        n, zone = np.unravel_index(cell := int(miss.argmax()), miss.shape)
        where, at = market.cell_name(cell), np.arange(len(market.zones)) == zone
        if not market.local[n]:
            where, at = f"sector {label(market.sectors, int(n))} in all", market.observed[n]
        notes.append(
            f"The observations of {count(len(sectors), 'sector')} miss the demand by up to "
            f"{miss.max():.2%}. That is taken for rounding, and they are rescaled: {where}, from "
            f"{stated[n, at].sum():,.6g} to {market.start.induced[n, at].sum():,.6g}."
        )
    if len(cells := np.flatnonzero(market.shut)):
        notes.append(
            f"Induced production is observed to be 0 in {count(len(cells), 'place')}, such as "
            f"{market.cell_name(int(cells[0]))}. It is held at 0 there, in the forecasts too."
        )
    return notes


def _doubtful_data(market: Market, point: LandUse, then: Implied) -> list[str]:
    notes, inputs, given = _adjusted(market), market.inputs, market.given
    free = (market.start.price > 0).any(axis=1) & ~then.cost.any(axis=1)
    if sectors := [label(market.sectors, n) for n in np.flatnonzero(free).tolist()]:
        notes.append(
            f"Sector {listing(sectors)} costs nothing to produce, and a calibrated price is the "
            "cost: the column price is only a first guess. Enter a rent as value_added."
        )
    group = inputs.group
    rivals = np.eye(len(inputs), dtype=bool) | ((group == group[:, None]) & (group >= 0))
    lacking = ~(rivals @ market.usable) & ((given.exogenous + point.induced)[inputs.consumer] > 0)
    lacking &= ~market.zones.external & (inputs.max > 0)[:, None]
    for row, zone in np.argwhere(lacking)[:1].tolist():
        notes.append(
            f"There is no {market.cell_name(inputs.input[row] * len(market.zones) + zone)}, so "
            f"sector {label(market.sectors, inputs.consumer[row])} takes none there and pays "
            "nothing for it. Give it a row in the activities, with an attractor above 0."
        )
    seen = market.observed.any(axis=1, keepdims=True) & ~market.zones.external
    guessed = np.flatnonzero(seen & market.calibrated & ~market.observed & (point.induced > 1e-9))
    if len(guessed):
        cell = int(guessed[point.induced.flat[guessed].argmax()])
        notes.append(
            f"Induced production is not observed, and so not calibrated, in "
            f"{count(len(guessed), 'place')}. The model puts {number(point.induced.flat[cell])} of "
            f"{market.cell_name(cell)}. If there is none, set its attractor to 0."
        )
    return notes


def transport_notes(found: Assigned, ramp: float) -> list[str]:
    network, left, notes = found.network, found.unassigned, crowding(found)
    notes += _doubtful_supply(network)
    if left.any():
        category, pair = np.unravel_index(left.argmax(), left.shape)
        origin, destination = (
            label(network.zones, z) for z in divmod(int(pair), len(network.zones))
        )
        notes.append(
            f"Not assigned: {number(left.sum())} trips that have no path in a mode open to them, "
            f"such as those of category {label(network.categories, int(category))} from zone "
            f"{origin} to {destination}. Those without a car need a public mode."
        )
    if ramp:
        notes.append(
            "TRANUS's wait jumps as free places change, and no equilibrium was found with those "
            f"jumps. This one is of the model in which each is a ramp {ramp:.0%} wide."
        )
    unit = (network.categories.path_scale < 1) & (network.settings.composite == "tranus")
    for c in np.flatnonzero(unit & (np.diff(found.sets.paths.set_ptr) > 1).any())[:1]:
        notes.append(
            f"Category {label(network.categories, c)} has a path_scale under 1, where TRANUS's "
            'composite cost is not in units of cost. Set composite = "published".'
        )
    return notes


def crowding(found: Assigned) -> list[str]:
    network, then, service, notes = found.network, found.traffic, found.service, []
    occupancy = then.load / then.capacity
    if network.settings.wait != "strict" and (over := int((occupancy > OVERLOADED).sum())):
        leg = int(occupancy.argmax())
        notes.append(
            f"Vehicles carry more than they hold on {count(over, 'leg')}, up to "
            f"{occupancy[leg]:.0%} for {network.leg_name(leg)}. "
            'Under wait = "strict" none does.'
        )
    delay = np.where(then.boardings >= 0.5, service.wait - then.base_wait, 0.0)
    if delay.max() > _LONG_DELAY:
        leg = int(delay.argmax())
        notes.append(
            f"{number(then.boardings[delay > _LONG_DELAY].sum(), 0)} passengers queue for over an "
            f"hour, and up to {number(delay[leg], 1)} hours for {network.leg_name(leg)}. Nobody "
            f"would. {'Add capacity.' if network.settings.walk_paths else ADD_WALKS}"
        )
    if jammed := int((service.slowdown > _GRIDLOCK).sum()):
        link = int(service.slowdown.argmax())
        notes.append(
            f"Traffic moves at under a twentieth of its free speed on {count(jammed, 'link')}, "
            f"such as {network.link_name(link)}. Check the capacities and their capacity_factor."
        )
    return notes


def _doubtful_supply(network: MultimodalNetwork) -> list[str]:
    notes, operators, modes = [], network.operators, network.modes
    idle = np.setdiff1d(np.arange(len(network.routes)), network.legs.route).tolist()
    if idle:
        names = listing([label(network.routes, r) for r in idle])
        notes.append(f"Route {names} runs on no link. List its links in the route links.")
    single = (operators.kind == ROUTES) & (operators.occupancy == 1)
    for o in np.intersect1d(np.flatnonzero(single), network.routes.operator)[:1].tolist():
        notes.append(
            f"The vehicles of operator {label(operators, o)} hold one passenger. Give their places "
            "as its occupancy."
        )
    on_foot = network.public & ~np.isin(
        np.arange(len(modes)), operators.mode[operators.kind != WALK]
    )
    shared = network.allowed[:, on_foot].any(axis=1) & (network.allowed @ (1 * network.public) > 1)
    if (shared & (network.categories.car_availability < 1)).any():
        notes.append(
            f"Mode {label(modes, int(on_foot.argmax()))} is on foot alone, and counts as public: "
            "it gets an equal share of those without a car, however far they go. Make walking an "
            "operator of the public mode."
        )
    return notes
