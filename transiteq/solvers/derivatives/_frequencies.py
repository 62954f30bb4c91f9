"""The best plan for a fleet on fixed routes: SLSQP on exact gradients, and then whole vehicles.

The optimum is local, and usually lies on kinks, where SLSQP's own test of convergence never passes.
So the answer is the best plan that was solved, and a search ends when it stops finding better.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._progress import report
from ..._threads import serial_blas
from ..._types import Bools, Floats
from ...network._ragged import total
from ...network.transit._fleet import Fleet
from ...network.transit._network import Network
from ...network.transit._responsive import Running
from ._linearization import Linearization
from ._nearby import solved_near

_GAIN = 1e-5  # of the objective's slope in all frequencies together: less is no progress
_CURVATURE = 5.0  # of that slope: waits alone give 2, and full vehicles more
_PATIENCE = 8  # equilibria without progress
_ITERATIONS = 300
_SPREAD = 0.4  # of the logarithms of the factors, at a random start
_TRIES = 20  # exchanges of a vehicle that may fail in a row


class Objective(NamedTuple):
    weight: Floats  # of each class's cost
    is_program: bool = False  # the optimum of the entropy program, which leaves queueing out


@dataclass(frozen=True)
class Plan:
    """Factors on the frequencies, and their equilibrium."""

    factors: Floats
    fleet: Fleet
    objective: Objective
    linear: Linearization

    @property
    def riders_cost(self) -> float:
        return float(self.linear.values["riders_cost"][0])

    @cached_property
    def value(self) -> float:
        value = self._weights @ self.linear.values["logsum"] + self.fleet.cost @ self.factors
        if self.objective.is_program:  # by duality
            network = self.linear.network
            trips = network.routes.pairs.trips
            value += self._weights @ ((np.log(trips) - 1) / network.pair_theta) - self._tolls.sum()
        return float(value)

    @cached_property
    def gradient(self) -> Floats:
        linear, fleet, segments = self.linear, self.fleet, self.linear.network.segments
        departures, weights = segments.departures[segments.line_ptr[:-1]], {"logsum": self._weights}
        if self.objective.is_program:  # the envelope theorem: the multipliers may be held
            slope = linear.graph.transposed(weights, ["frequency"])["frequency"] * departures
            slope -= total(segments.line, self._tolls, len(slope))
        else:
            slope = linear.adjoint(["frequency"], **weights)["frequency"] * departures
        return total(fleet.group, slope, len(self.factors)) / self.factors + fleet.cost

    @property
    def _weights(self) -> Floats:
        pairs = self.linear.network.routes.pairs
        return pairs.trips * self.objective.weight[pairs.user_class]

    @property
    def _tolls(self) -> Floats:
        network = self.linear.network
        places = np.nan_to_num(network.segments.capacity, posinf=0)
        return network.settings.wait_weight * self.linear.delays * places


class _Stalled(Exception):
    pass


class Search:
    """Solves plans on a network's routes, each from the equilibrium of a plan near it."""

    def __init__(
        self,
        model: str,
        network: Network,
        fleet: Fleet,
        objective: Objective,
        start: tuple[Floats, Running],
    ) -> None:
        self._model, self._network, self.fleet, self._objective = model, network, fleet, objective
        self.today, self.solved = self._plan(np.ones(len(fleet.names)), network, *start), 0

    def _plan(self, factors: Floats, network: Network, delays: Floats, running: Running) -> Plan:
        linear = Linearization(self._model, network, delays, running, path_sizes_follow=False)
        return Plan(factors, self.fleet, self._objective, linear)

    def at(self, factors: Floats, near: Plan) -> Plan | None:
        """None if no equilibrium is found."""
        network = self.fleet.run_at(self._network, factors, same_lines=self._objective.is_program)
        self.solved += 1
        found = solved_near(near.linear, network)
        return found and self._plan(factors, network, *found)

    def starts(self, count: int) -> list[Floats]:
        """Today's frequencies, and then some at random around them."""
        logs = np.random.default_rng(0).normal(0, _SPREAD, (count, len(self.fleet.names)))
        logs[0] = 0
        return [self.fleet.fitted(np.exp(own)) for own in logs]

    def descend(self, start: Floats) -> Plan | None:
        from scipy.optimize import minimize

        fleet, first = self.fleet, self.at(start, self.today)
        if first is None or np.allclose(fleet.low, fleet.high):
            return first
        # SLSQP takes the Hessian for the identity, at first and after each kink that confuses it.
        root = np.sqrt(np.maximum(fleet.vehicles / fleet.vehicles.sum(), 1e-9))
        slope = float((abs(first.gradient - fleet.cost) + fleet.cost) @ start) or 1.0
        best, last, idle, unit = first, first, 0, _CURVATURE * slope

        def value(x: Floats) -> float:
            nonlocal best, last, idle
            factors = fleet.fitted((x / root).clip(fleet.low, fleet.high))
            if not np.allclose(factors, last.factors, rtol=1e-12, atol=0):
                if (idle := idle + 1) > _PATIENCE + len(x) // 4:
                    raise _Stalled
                if (plan := self.at(factors, last)) is None:
                    return (last.value - first.value) / unit + 1
                idle = 0 if plan.value < best.value - _GAIN * slope else idle
                best, last = min(best, plan, key=lambda p: p.value), plan
                self._report(best)
            return (last.value - first.value) / unit

        def gradient(x: Floats) -> Floats:
            value(x)
            return last.gradient / root / unit

        shares = fleet.vehicles / root / (fleet.size or 1)
        used = {"type": "eq", "fun": lambda x: shares @ x - 1, "jac": lambda _: shares}
        with suppress(_Stalled), serial_blas():
            minimize(
                value,
                start * root,
                jac=gradient,
                method="SLSQP",
                bounds=np.column_stack((fleet.low, fleet.high)) * root[:, None],
                constraints=[] if fleet.size is None else [used],
                options={"maxiter": _ITERATIONS, "ftol": 1e-10},
            )
        return best

    def in_whole_vehicles(self, plan: Plan) -> Plan | None:
        """Round, and then move one vehicle at a time, trying first what the gradient favours."""
        fleet, runs = self.fleet, self.fleet.vehicles > 0
        each, fixed = np.where(runs, fleet.vehicles, 1), plan.factors
        fewest, most = (np.round(bound * fleet.vehicles) for bound in (fleet.low, fleet.high))
        exact = plan.factors * fleet.vehicles
        whole = np.round(exact).clip(fewest, most)
        while fleet.size is not None and (short := np.sign(fleet.size - whole.sum())):
            may = (fewest <= whole + short) & (whole + short <= most)
            whole[np.argmax(np.where(may, short * (exact - whole), -np.inf))] += short

        def solve(vehicles: Floats, near: Plan) -> Plan | None:
            return self.at(np.where(runs, vehicles / each, fixed), near)

        best, guide, tried, failures = solve(whole, plan), plan, {whole.tobytes()}, 0
        while failures < _TRIES:
            guide = best or guide
            moves = _moves(guide.gradient / each, whole > fewest, whole < most, fleet.size is None)
            trial = next((whole + m for m in moves if (whole + m).tobytes() not in tried), None)
            if trial is None:
                break
            tried.add(trial.tobytes())
            found, failures = solve(trial, guide), failures + 1
            if found and (best is None or found.value < best.value):
                best, whole, failures = found, trial, 0
            self._report(best or plan)
        return best

    def _report(self, best: Plan) -> None:
        change = best.riders_cost / (self.today.riders_cost or 1) - 1
        report(f"{self.solved:,} equilibria, riders' cost {change:+.2%}")


def _moves(slope: Floats, gives: Bools, takes: Bools, from_depot: bool) -> Iterator[Floats]:
    """Changes of the groups' vehicles by one, the most promising first."""
    size = len(slope)
    slope, gives, takes = (
        np.append(slope, 0),
        np.append(gives, from_depot),
        np.append(takes, from_depot),
    )
    giver, taker = np.nonzero(gives[:, None] & takes & ~np.eye(size + 1, dtype=bool))
    for i in np.argsort(slope[taker] - slope[giver], kind="stable"):
        move = np.zeros(size + 1)
        move[taker[i]], move[giver[i]] = 1, -1
        yield move[:size]
