"""From speeds and waits to the passengers on each move."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._threads import run_tasks
from ..._types import Floats
from ...network.multimodal._network import MultimodalNetwork, TravelTimes
from ...network.multimodal._paths import Demand, Paths
from ._costs import LegCosts, boarding_fares, leg_costs
from ._loading_kernels import Tastes, load_category, sum_along

_THREADED_STEPS = 50_000  # with fewer, handing a category to a thread takes longer than loading it


@dataclass(frozen=True)
class Loaded:
    legs: LegCosts
    passengers: Floats  # of each move
    income: Floats  # of each move: the fares that they pay
    empties: Floats  # of each move: the vehicles that return empty, times their occupancy


class Loader:
    """Assigns one demand to fixed paths, again and again."""

    def __init__(self, network: MultimodalNetwork, paths: Paths, demand: Demand) -> None:
        self._network, self._paths, self._demand = network, paths, demand
        self._boarding_fares = boarding_fares(network)
        categories, zones = len(network.categories), len(network.zones)
        self._operator = network.legs.operator[network.moves.target]
        self._tastes = [
            Tastes(*(float(network.categories[name][c]) for name in Tastes._fields))
            for c in range(categories)
        ]
        back = demand.flows.reshape(-1, zones, zones).swapaxes(1, 2).reshape(categories, -1)
        self._back = np.ascontiguousarray(back)
        self._constants = np.zeros((categories, len(paths.step_ptr) - 1))
        for operator in np.flatnonzero(network.constant.any(axis=0)):
            steps = np.empty(len(paths.step_ptr) - 1)
            sum_along(paths.step_ptr, paths.move, 1.0 * (self._operator == operator), steps)
            self._constants += np.outer(network.constant[:, operator], steps > 0)

    def __call__(self, service: TravelTimes) -> Loaded:
        network, demand, moves = self._network, self._demand, self._network.moves
        categories, operators, legs = network.categories, network.operators, network.legs
        on_leg = leg_costs(network, service.slowdown)
        held = service.queue[legs.link][moves.target] + moves.delay
        wait = moves.boards * service.wait[moves.target]
        loads = np.zeros((len(categories), len(moves)))
        returns = np.zeros((len(categories), len(moves) * operators.empty_returns.any(), 2))

        def load(c: int) -> None:
            time, factor = categories.value_of_time[c], network.fare_factor[c]
            ride = factor[legs.operator] * on_leg.fare
            ride += time * network.penalty[c, legs.operator] * on_leg.felt
            costs = np.empty((len(moves), 2))
            costs[:, 1] = ride[moves.target]
            costs[:, 0] = costs[:, 1] + time * held + categories.value_of_waiting[c] * wait
            costs[:, 0] += factor[self._operator] * self._boarding_fares
            load_category(
                *(self._paths, self._tastes[c], network.settings.composite == "published"),
                *(network.allowed[c], network.public, network.modes.constant),
                *(costs, self._constants[c], demand.flows[c], self._back[c], demand.trips[c]),
                *(demand.mode_trips[c], loads[c], returns[c]),
            )

        if len(self._paths.move) >= _THREADED_STEPS:
            run_tasks(load, len(categories))
        else:
            for c in range(len(categories)):
                load(c)
        empties = np.zeros(len(moves))
        if returns.size:
            back, fillable = returns.sum(axis=0).T
            empties = back - operators.consolidation[self._operator] * fillable
            empties *= operators.empty_returns[self._operator]
        paying = (loads * network.fare_factor[:, self._operator]).sum(axis=0)
        income = paying * (self._boarding_fares + on_leg.fare[moves.target])
        return Loaded(on_leg, loads.sum(axis=0), income, empties)
