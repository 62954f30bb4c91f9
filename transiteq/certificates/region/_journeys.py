"""What travellers choose at given speeds and waits, and how many then travel."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._threads import run_tasks
from ..._types import Floats
from ...network._ragged import total
from ...network.multimodal._network import WALK, MultimodalNetwork, TravelTimes
from ...network.multimodal._paths import Demand
from ._choice import scaled_logit
from ._path_sets import PathSets


class Running(NamedTuple):
    """Of one vehicle on each leg."""

    hours: Floats
    energy: Floats
    cost: Floats  # with its toll and energy


@dataclass(frozen=True)
class Choices:
    """A cost is infinite where there is no path."""

    running: Running
    fares: Floats  # [category, move]
    plain_costs: Floats  # [category, path], without overlap
    path_costs: Floats  # [category, path], with overlap
    path_shares: Floats  # [category, path], of the trips of the path's mode
    mode_costs: Floats  # [category, pair, mode], without the mode's constant
    mode_shares: Floats  # [category, pair, mode], among those free to choose
    costs: Floats  # [category, pair], over all modes
    rates: Floats  # [category, pair]: trips per unit of flow
    money: Floats  # [category, pair]: fares per unit of flow


@dataclass(frozen=True)
class Trips:
    wanted: Floats  # [category, pair]: all trips, with those that find no path
    by_mode: Floats  # [category, pair, mode]
    by_path: Floats  # [category, path]
    by_move: Floats  # [category, move]
    empties: Floats  # of each move: vehicles that return empty


def running(network: MultimodalNetwork, service: TravelTimes) -> Running:
    legs, own = network.legs, network.operators.take(network.legs.operator)
    speed = np.where(own.kind == WALK, legs.speed, legs.speed / service.slowdown[legs.link])
    length = network.links.length[legs.link]
    extra = (own.max_energy - own.min_energy) * np.exp(-own.energy_slope * speed)
    energy = length * (own.min_energy + extra)
    cost = length * (own.cost_per_hour / speed + legs.toll + legs.cost_per_length)
    return Running(length / speed, energy, cost + own.energy_price * energy)


def choices(sets: PathSets, service: TravelTimes) -> Choices:
    network, moves, who = sets.network, sets.network.moves, sets.network.categories
    leg, operator = moves.target, network.legs.operator[moves.target]
    link, own, vehicle = network.legs.link[leg], network.operators, running(network, service)
    part = (own.cost_share / own.occupancy)[operator]
    riding = vehicle.cost[leg] * part + vehicle.hours[leg] * own.fare_per_hour[operator]
    riding += network.links.length[link] * own.fare_per_length[operator]
    boarding = moves.fare + moves.boards * own.fixed_cost[operator] * part
    felt = (vehicle.hours[leg] + network.links.delay[link]) * network.legs.penalty[leg]
    felt *= own.penalty[operator]
    held, waited = service.queue[link] + moves.delay, moves.boards * service.wait[leg]
    constants = np.zeros((len(who), sets.count))
    for o in np.flatnonzero(network.constant.any(axis=0)):
        constants += network.constant[:, o, None] * (sets.uses @ (1.0 * (operator == o)) > 0)
    published, modes = network.settings.composite == "published", len(network.modes)
    found: dict[int, tuple[Floats, ...]] = {}

    def choose(c: int) -> None:
        factor, time = network.fare_factor[c, operator], who.value_of_time[c]
        ride = factor * riding + time * network.penalty[c, operator] * felt
        once = factor * boarding + time * held + who.value_of_waiting[c] * waited
        plain = sets.uses @ (once + ride) + constants[c]
        plain[~network.allowed[c, sets.set % modes]] = np.inf
        costs, back = plain + sets.shares @ ride, sets.spread(plain).min(axis=0)
        beta, theta = who.path_dispersion[c], who.path_scale[c]
        path = scaled_logit(sets.spread(costs), beta, theta, back=None if published else back)
        by_mode, shares = path.composite.reshape(-1, modes), sets.gathered(path.shares)

        options = np.ascontiguousarray((by_mode + network.modes.constant).T)
        beta, theta = who.mode_dispersion[c], who.mode_scale[c]
        scaled_back = None if published or theta == 0 else options.min(axis=0)
        mode = scaled_logit(options, beta, theta, back=scaled_back, listed=True)
        decay = who.elasticity[c] * np.where(np.isinf(mode.composite), 0.0, mode.composite)
        rates = who.min_rate[c] * np.exp(-decay / 150)
        rates += (who.max_rate[c] - who.min_rate[c]) * np.exp(-decay)
        fares = factor * (riding + boarding)
        paid = total(sets.set, shares * (sets.uses @ fares), by_mode.size).reshape(-1, modes)
        money = rates * (paid * mode.shares.T).sum(axis=1)
        found[c] = fares, plain, costs, shares, by_mode, mode.shares.T, mode.composite, rates, money

    run_tasks(choose, len(who))
    return Choices(vehicle, *map(np.array, zip(*map(found.get, range(len(who))), strict=True)))


def trips(sets: PathSets, chosen: Choices, demand: Demand) -> Trips:
    network, own = sets.network, sets.network.operators
    free = network.categories.car_availability[:, None, None]
    exists = np.isfinite(chosen.mode_costs)
    public = exists & network.public
    captive = public / np.maximum(public.sum(axis=2, keepdims=True), 1)
    made = demand.flows * chosen.rates + demand.trips
    by_mode = made[..., None] * (free * chosen.mode_shares + (1 - free) * captive)
    by_mode += demand.mode_trips * exists

    def on_paths(amounts: Floats) -> Floats:
        return amounts.reshape(len(made), -1)[:, sets.set] * chosen.path_shares

    by_path, empties = on_paths(by_mode), np.zeros(len(network.moves))
    if own.empty_returns.any():
        zones, operator = len(network.zones), network.legs.operator[network.moves.target]
        opposite = demand.flows.reshape(-1, zones, zones).transpose(0, 2, 1).reshape(made.shape)
        back = (opposite * chosen.rates)[..., None] * chosen.mode_shares
        whole, filled = (on_paths(x).sum(axis=0) for x in (back, np.minimum(back, by_mode)))
        empties = whole @ sets.uses - own.consolidation[operator] * (filled @ sets.uses)
        empties *= (own.empty_returns / own.occupancy)[operator]
    wanted = made + demand.mode_trips.sum(axis=2)
    return Trips(wanted, by_mode, by_path, by_path @ sets.uses, empties)
