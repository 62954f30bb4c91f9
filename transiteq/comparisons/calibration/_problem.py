"""The misfit to the counts and its derivatives, on fixed routes or on routes made afresh."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from ..._models import LOGIT, model_of
from ..._types import Bools, Floats
from ...assignment._growth import has_congestion, sets_for
from ...assignment._methods import find_method
from ...network.routes._choice_sets import BaseSets, ChoiceSets
from ...network.transit._counts import MEASURES, Counts
from ...network.transit._network import Network, network_of, share_supply
from ...network.transit._responsive import Running
from ...network.transit._sections import Sections
from ...scenario.transit._scenario import Scenario
from ...solvers._solution import Solution
from ...solvers.derivatives._linearization import Linearization
from ._demand import Demand
from ._parameters import Parameter, with_values

FLOOR = 10.0
"""Riders an hour, added to both sides of a ratio so that a tiny count does not rule the fit."""

_TOL, _STEPS = 1e-7, 300  # of a trial equilibrium; one that needs more steps is passed over
_CELLS = 4_000_000  # routes × counts in one pass of the adjoint
_NUDGE = 1e-4  # of x, for differences under the smoothed rule


@dataclass
class Point:
    """An equilibrium at the parameters x and the demand's effects u."""

    x: Floats
    u: Floats
    scenario: Scenario
    network: Network
    run: Solution | None  # None where the model has no congestion
    linear: Linearization
    residuals: Floats
    smoothing: float

    @cached_property
    def misfit(self) -> float:
        return float(self.residuals @ self.residuals + self.u @ self.u)


class Problem:
    """Minimise |r|² + |u|², where r = ln((model + 10) / (count + 10)) / noise."""

    def __init__(
        self,
        scenario: Scenario,
        model: str,
        parameters: Sequence[Parameter],
        demand: Demand | None,
        counts: Counts,
        used: Bools,
        noise: float,
    ) -> None:
        self.scenario, self.model, self.parameters, self.demand = (
            scenario,
            model,
            parameters,
            demand,
        )
        self._counts = Counts(counts.table[used], counts.sums[np.flatnonzero(used)], None)
        self.noise, self.solves = noise, 0
        self.bounds = np.array([one.bounds for one in parameters]).reshape(-1, 2).T

    @property
    def start(self) -> tuple[Floats, Floats]:
        effects = self.demand.effects.shape[1] if self.demand else 0
        return np.zeros(len(self.parameters)), np.zeros(effects)

    @property
    def has_hard_rule(self) -> bool:
        """Whether loads jump as a parameter makes a common line attractive."""
        network = network_of(self.scenario)
        return (
            not model_of(self.model).queues_shift_shares
            and any(one.moves_common_lines for one in self.parameters)
            and len(network.sections.first) > len(network.sections)
            and not network.segments.has_doors  # which hold the attractive lines fixed
        )

    def without_queues(self) -> Problem | None:
        """The same under ``logit``. None if that is no easier, or if the demand is not fitted."""
        congested = has_congestion(LOGIT, network_of(self.scenario))
        if congested or not self.demand or not model_of(self.model).is_strict:
            return None
        free = copy(self)
        free.model = LOGIT
        return free

    def afresh(self, x: Floats, u: Floats) -> Point | None:
        """As ``solve`` finds it. None if it finds no solution."""
        scenario = self._scenario_at(x, u) if x.any() or u.any() else self.scenario
        sets = sets_for(scenario, [self.model])
        if (last := sets.last.get(self.model)) is None:
            return self._solved(x, u, scenario, sets.network, None, 0.0)
        return self._point(x, u, scenario, sets.network, last.run, 0.0) if last.solved else None

    def near(self, point: Point, x: Floats, u: Floats, smoothing: float = 0.0) -> Point | None:
        """On the routes of another point, and starting from its delays."""
        scenario = self._scenario_at(x, u)
        network = _on_routes_of(point.network, network_of(scenario), smoothing)
        return self._solved(x, u, scenario, network, point.run, smoothing)

    def slopes(self, point: Point) -> tuple[Floats, Floats]:
        """∂r/∂x, and ∂r/∂ln T for each origin and destination."""
        counts, linear = self._counts, point.linear
        scale = 1 / (self.noise * (counts.of(linear.values) + FLOOR))
        by_x = np.zeros((len(counts), len(point.x)))
        for i, one in enumerate(self.parameters):
            if point.smoothing:
                moved = self.near(
                    point, point.x + _NUDGE * np.eye(len(point.x))[i], point.u, point.smoothing
                )
                by_x[:, i] = (moved.residuals - point.residuals) / _NUDGE if moved else 0.0
            else:
                changes = one.changes(point.network, point.x[i])
                by_x[:, i] = scale * counts.of(linear.forward(MEASURES, **changes))
        if self.demand is None:
            return by_x, np.zeros((len(counts), 0))
        routes = point.network.routes
        cells, by_trips = (
            self.demand.by_cell(routes.pairs),
            np.empty((len(counts), len(self.demand.start))),
        )
        for low in range(0, len(counts), width := max(_CELLS // len(routes), 1)):
            rows = slice(low, low + width)
            parts = np.split(counts.sums[rows].toarray().T * scale[rows], len(MEASURES))
            weights = {name: part for name, part in zip(MEASURES, parts, strict=True) if part.any()}
            found = linear.adjoint(["trips"], **weights or {MEASURES[0]: parts[0]})
            by_trips[rows] = (cells.T @ found["trips"]).T
        return by_x, by_trips

    def _scenario_at(self, x: Floats, u: Floats) -> Scenario:
        scenario = with_values(self.scenario, self.parameters, x)
        if self.demand:
            scenario = self.demand.put_in(scenario, u)
            if not self.parameters:
                share_supply(scenario, self.scenario)
        return scenario

    def _solved(
        self,
        x: Floats,
        u: Floats,
        scenario: Scenario,
        network: Network,
        start: Solution | None,
        smoothing: float,
    ) -> Point | None:
        if not model_of(self.model).is_strict:
            return self._point(x, u, scenario, network, None, smoothing)
        warm = (
            {"warm_start": start.delays, "running": start.running, "max_iterations": _STEPS}
            if start
            else {}
        )
        method = find_method(self.model, "newton")
        run = method.run(network, tol=_TOL if start else method.tol, **warm)
        return None if run.stopped else self._point(x, u, scenario, network, run, smoothing)

    def _point(
        self,
        x: Floats,
        u: Floats,
        scenario: Scenario,
        network: Network,
        run: Solution | None,
        smoothing: float,
    ) -> Point:
        self.solves += 1
        state = (run.delays, run.running) if run else (np.zeros(len(network.segments)), Running())
        linear = Linearization(self.model, network, *state, give_up_follows=True)
        ratio = (self._counts.of(linear.values) + FLOOR) / (self._counts.values + FLOOR)
        return Point(x, u, scenario, network, run, linear, np.log(ratio) / self.noise, smoothing)


def _on_routes_of(old: Network, new: Network, smoothing: float) -> Network:
    """Tastes and trips change no section's or walk's number, so the routes carry over."""
    sections = _smoothed(new.sections, smoothing) if smoothing else new.sections
    supply = replace(new.supply, built=(sections, old.supply.chains))
    base, more = BaseSets(supply, new.pairs, old.sets.base.given), old.sets.more
    base.listed, base.found = old.sets.base.listed, old.sets.base.found
    routes = base.assembled(base.found.followed_by(more))
    return replace(new, supply=supply, sets=ChoiceSets(base, more, routes))


def _smoothed(sections: Sections, eps: float) -> Sections:
    """C solves Σ f·ε·softplus((C − t)/ε) = W, and a line's share follows f·sigmoid((C − t)/ε)."""
    cost, frequency = sections.uncrowded[0], sections.frequency
    for _ in range(100):  # Newton's method, which falls to the root from the hard rule's cost
        saving = (cost[sections.section] - sections.minutes) / eps
        appeal = frequency * expit(saving)
        excess = sections.total(frequency * eps * np.logaddexp(0, saving)) - sections.wait_scale
        cost = cost - (step := excess / sections.total(appeal))
        if np.abs(step).max() < 1e-10:
            break
    return replace(sections, stated=(cost, appeal / sections.total(appeal)[sections.section]))
