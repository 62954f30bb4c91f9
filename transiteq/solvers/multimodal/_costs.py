"""What legs and moves cost, at given speeds and waits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._types import Floats
from ...network.multimodal._network import WALK, MultimodalNetwork


class LegCosts(NamedTuple):
    hours: Floats  # in motion
    fare: Floats  # money, for a passenger
    felt: Floats  # hours, with the link's delay and the penalties


def leg_costs(network: MultimodalNetwork, slowdown: Floats) -> LegCosts:
    legs, operators, o = network.legs, network.operators, network.legs.operator
    length = network.links.length[legs.link]
    speed = legs.speed / np.where(operators.kind[o] == WALK, 1.0, slowdown[legs.link])
    hours = length / speed
    least, most = operators.min_energy[o], operators.max_energy[o]
    energy = length * (least + (most - least) * np.exp(-operators.energy_slope[o] * speed))
    running = hours * operators.cost_per_hour[o] + length * (legs.toll + legs.cost_per_length)
    running += energy * operators.energy_price[o]
    fare = running * (operators.cost_share / operators.occupancy)[o]
    fare += hours * operators.fare_per_hour[o] + length * operators.fare_per_length[o]
    felt = (hours + network.links.delay[legs.link]) * legs.penalty * operators.penalty[o]
    return LegCosts(hours, fare, felt)


def boarding_fares(network: MultimodalNetwork) -> Floats:
    """Of each move: its fare, and the passenger's part of the vehicle's fixed cost."""
    operators, moves = network.operators, network.moves
    fixed = operators.fixed_cost * operators.cost_share / operators.occupancy
    return moves.fare + moves.boards * fixed[network.legs.operator[moves.target]]
