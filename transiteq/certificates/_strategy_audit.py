"""Hold the flows and expected times of a strategy model to its equations."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._display import number
from .._models import model_of
from .._progress import report
from ..network._ragged import owners, total
from ..network.transit._hyperpaths import Strategies
from ._certificate import Condition
from ._strategies import Equations, Running, Worst, room_condition

_FLOWS_AT_ONCE = 300_000


class Audit:
    """Goes through a run a few destinations at a time, and shows ``take`` their flows and waits."""

    def __init__(
        self, model: str, run: Strategies, supply: Running, take: Callable[..., None]
    ) -> None:
        self._model, self._run, self._supply = model, run, supply
        self._graph = graph = run.graph
        self._now = Equations(graph, supply)
        self._timetable = Equations(graph, Running(graph.minutes, graph.frequency))
        self._balance = Worst(graph, "conservation", lambda x: f"{x} trips/h are unaccounted for")
        self._times = Worst(graph, "expected times", lambda x: f"its time is out by {x} min")
        self._volume, self._spent = np.zeros(len(graph.links)), np.zeros(len(graph.targets))
        self._give_up = (
            graph.network.settings.give_up if model_of(model).lowers_frequencies else None
        )
        may_stay = self._give_up is not None and run.unserved is not None
        self.unserved: Any = run.unserved if may_stay else np.zeros(len(graph.trips))
        self.cost = np.zeros(len(graph.trips))
        self._also = take
        size, destinations = max(_FLOWS_AT_ONCE // len(graph.links), 1), range(len(graph.targets))
        for first in destinations[::size]:
            report(f"Checking the result: destination {first + 1:,} of {len(destinations):,}")
            self._take(destinations[first : first + size])

    def _take(self, destinations: range) -> None:
        graph, run, now = self._graph, self._run, self._now
        pairs, columns = graph.pairs_of(destinations), np.arange(len(destinations))
        column = owners(graph.pair_ptr[destinations.start : destinations.stop + 1])
        origins, targets = (graph.origin[pairs], column), (graph.targets[destinations], columns)
        trips, unserved = graph.trips[pairs], self.unserved[pairs]
        flows, times = run.flows(destinations).T.copy(), run.times(destinations).T.copy()

        surplus = now.leaving @ flows - now.entering @ flows
        surplus[origins] -= trips - unserved
        surplus[targets] = 0.0
        surplus = np.abs(surplus) + now.leaving @ np.maximum(-flows, 0)
        surplus[origins] += np.maximum(-unserved, 0)
        bound = total(column, trips, len(destinations))
        self._balance.note(destinations, surplus, bound)

        waiting, errors = now.waiting(flows), np.maximum(now.savings(times), 0)
        errors[targets] = np.abs(times[targets])
        spent, cost = now.cost @ flows + waiting.sum(axis=0), times[origins]
        if self._give_up is not None and run.uncongested_times is not None:
            free = run.uncongested_times(destinations).T.copy()
            savings = self._timetable.savings(free)  # these must be exact, not just low enough
            savings[targets] = free[targets]
            errors = np.maximum(errors, np.where(np.isinf(free) & (savings < 0), 0, abs(savings)))
            cost = np.minimum(cost, free[origins] + self._give_up)
            spent += np.bincount(column, unserved * (free[origins] + self._give_up))
        mean = np.bincount(column, trips * cost) / bound
        self._times.note(destinations, errors, np.where(np.isfinite(mean) & (mean > 1), mean, 1))
        self._volume += flows.sum(axis=1)
        self._spent[destinations], self.cost[pairs] = spent, cost
        nominal = (
            self._timetable.waiting(flows) if model_of(self._model).lowers_frequencies else waiting
        )
        weight = graph.network.settings.wait_weight
        self._also(destinations, flows, times, nominal / weight, (waiting - nominal) / weight)

    @property
    def gap(self) -> float:
        """The relative gap: by what share the cost of the flows exceeds the least."""
        least = float(self._graph.trips @ self.cost)
        if not np.isfinite(least):
            return 1.0
        return abs(float(self._spent.sum()) - least) / (abs(least) or 1.0)

    def objective(self) -> float:
        """The value of the linear or convex program, which counts the integral of crowding."""
        graph, power = self._graph, self._graph.network.settings.crowding_power
        crowding = graph.loads(self._volume) @ (self._supply.minutes - graph.minutes)
        return float(self._spent.sum() - crowding * power / (power + 1))

    def conditions(self) -> list[Condition]:
        graph, stated, links = self._graph, self._run.volume, self._graph.links
        least = float(graph.trips @ self.cost)
        totals = f"{number(self._spent.sum())} min spent where {number(least)} would do"

        def link(a: int) -> tuple[str, str]:
            name = f"{graph.node_name(links.tail[a])} to {graph.node_name(links.head[a])}"
            return name, f"{number(stated[a])} stated, {number(self._volume[a])} by destination"

        conditions = [
            self._balance.condition(),
            Condition("volumes", np.abs(stated - self._volume) / graph.trips.sum(), link),
            self._times.condition(),
            Condition("gap", np.array([self.gap]), lambda _: ("all trips", totals)),
        ]
        if model_of(self._model).lowers_frequencies:
            conditions.append(room_condition(graph, graph.loads(stated)))
        return conditions
