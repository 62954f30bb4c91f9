"""What a period's transport costs and earns its users, operators and administrators."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ..._types import Floats
from ...network._ragged import total
from ...network.multimodal._network import PUBLIC
from ._columns import frame, ratio
from ._transport import Assigned

OVERLOADED = 1 + 1e-6
"""The occupancy beyond which a leg counts as carrying more than it holds."""


def account_tables(found: Assigned) -> dict[str, pd.DataFrame]:
    categories, made = found.network.categories, found.made.by_mode.sum(axis=2)
    felt = (made * np.where(made > 0, found.chosen.costs, 0.0)).sum(axis=1)
    return {
        "category_totals": frame(
            {"category": (categories, np.arange(len(categories)))},
            trips=made.sum(axis=1),
            suppressed=found.suppressed.sum(axis=1),
            unassigned=found.unassigned.sum(axis=1),
            disutility=ratio(felt, made.sum(axis=1)),
        ),
        "user_accounts": _users(found),
        "operator_accounts": _operators(found),
        "administrator_accounts": _administrators(found),
    }


def transport_totals(found: Assigned, tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    """The figures of a period's summary."""
    categories, users, legs = (tables[n] for n in ("category_totals", "user_accounts", "legs"))
    links, trips = tables["links"], categories["trips"].sum()
    felt = (categories["trips"] * categories["disutility"]).sum()
    totals = {
        **categories[["trips", "suppressed", "unassigned"]].sum(),
        **users[["distance", "travel_hours", "waiting_hours", "money"]].sum(),
        "disutility": felt / (trips or 1),
        "public_share": found.made.by_mode[..., found.network.public].sum() / (trips or 1),
        "max_occupancy": legs["occupancy"].fillna(0.0).max(),
        "max_saturation": links["saturation"].fillna(0.0).max(),
    }
    overloaded = int((legs["occupancy"] > OVERLOADED).sum())
    return {name: float(value) for name, value in totals.items()} | {"overloaded_legs": overloaded}


def _users(found: Assigned) -> pd.DataFrame:
    network, moves, on_move = found.network, found.network.moves, found.made.by_move
    leg, link = moves.target, network.legs.link[moves.target]
    in_mode = network.operators.mode[network.legs.operator[leg]]
    hours = found.chosen.running.hours[leg] + moves.delay
    hours += (network.links.delay + found.service.queue)[link]
    category, mode = at = np.nonzero(network.allowed)

    def summed(each: Floats) -> Floats:
        return np.array([total(in_mode, row, len(network.modes)) for row in on_move * each])[at]

    return frame(
        {"category": (network.categories, category), "mode": (network.modes, mode)},
        trips=found.made.by_mode.sum(axis=1)[at],
        distance=summed(network.links.length[link]),
        travel_hours=summed(hours),
        waiting_hours=summed(moves.boards * found.service.wait[leg]),
        money=summed(found.chosen.fares),
    )


def _operators(found: Assigned) -> pd.DataFrame:
    network, traffic, running = found.network, found.traffic, found.chosen.running
    legs, operators = network.legs, network.operators
    length, vehicles = network.links.length[legs.link], traffic.vehicles

    def summed(values: Floats) -> Floats:
        return total(legs.operator, values, len(operators))

    runs = np.zeros(len(network.routes) + 1)
    runs[legs.route] = vehicles
    departures = total(network.routes.operator, runs[:-1], len(operators))
    departures += (operators.kind <= PUBLIC) * summed(traffic.boardings) / operators.occupancy
    income, cost = summed(traffic.income), summed(vehicles * running.cost)
    balance = income - cost - departures * operators.fixed_cost
    return frame(
        {"operator": (operators, np.arange(len(operators)))},
        boardings=summed(traffic.boardings),
        passenger_distance=summed(traffic.load * length),
        vehicle_distance=summed(vehicles * length),
        vehicle_hours=summed(vehicles * running.hours),
        energy=summed(vehicles * running.energy),
        tolls=summed(vehicles * length * legs.toll),
        running_cost=cost,
        fixed_cost=departures * operators.fixed_cost,
        income=income,
        balance=np.where(np.abs(balance) > 1e-12 * income, balance, 0.0),
    )


def _administrators(found: Assigned) -> pd.DataFrame:
    network, vehicles = found.network, found.traffic.vehicles
    links, legs, count = network.links, network.legs, len(network.administrators)

    def summed(per_length: Floats) -> Floats:
        return total(links.administrator + 1, links.length * per_length, count + 1)

    length = summed(np.ones(len(links)))
    tolls = summed(total(legs.link, vehicles * legs.toll, len(links)))
    cost = summed(links.maintenance + total(legs.link, vehicles * legs.maintenance, len(links)))
    at = np.flatnonzero(np.append(tolls[0] + cost[0], np.ones(count)))  # the first is nobody
    return frame(
        {"administrator": (network.administrators, at - 1)},
        length=length[at],
        tolls=tolls[at],
        maintenance=cost[at],
        balance=(tolls - cost)[at],
    )
