"""The Pyomo models that users may change: how each is built, solved and read back."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from typing import Any

import numpy as np
import pyomo.core as pyo

from .._models import model_of
from .._progress import warn
from ..certificates._certificate import Certificate
from ..formulations._entropy import entropy_program
from ..formulations._lookups import Lookups
from ..formulations._parameters import network_in
from ..network.transit._responsive import Running, has_program, held, running_in
from ..results._result import Result
from ..solvers import ipopt
from ..solvers._solution import Run, Solution
from ..solvers.ipopt._prepare import objective_of, prepare
from . import judges
from ._growth import Sets, sets_for
from ._transit import TRANSIT, transit_result
from .changed._reading import limits_of_equations, limits_of_program
from .changed._tables import restate_road, restate_transit
from .judges._judgement import Judgement


@dataclasses.dataclass
class Program:
    """Where a Pyomo model came from, and how its last solve went."""

    scenario: Any
    model: str
    run: Run | None = None

    def __getstate__(self) -> dict[str, Any]:  # the rest is derived again
        return {"scenario": self.scenario, "model": self.model, "run": self.run}

    def __deepcopy__(self, _: Any) -> Program:  # for model.clone()
        return dataclasses.replace(self)

    @property
    def has_objective(self) -> bool:
        return True

    def build(self) -> pyo.ConcreteModel:
        raise NotImplementedError

    def solve(self, built: pyo.ConcreteModel, **options: Any) -> Run:
        return prepare(built, **options).solve()

    def extract(
        self, built: pyo.ConcreteModel, run: Run, kkt: Certificate | None, tol: float
    ) -> Result:
        """``kkt`` is the certificate of a model that was changed."""
        raise NotImplementedError


class TransitProgram(Program):
    @cached_property
    def _sets(self) -> Sets:
        return sets_for(self.scenario, [self.model])

    @cached_property
    def _slowed(self) -> Solution | None:
        """With doors, Newton's equilibrium. The algebra is stated at its frequencies."""
        network = self._sets.network
        if not network.segments.has_doors:
            return None
        found = TRANSIT.solve(self.scenario, self.model, "newton", {})
        warn(
            "The Pyomo model holds each line at the frequency that door_seconds leaves it in the "
            "scenario's equilibrium. Frequencies will not follow your changes."
        )
        running = Running(running_in(found.segments).departures)
        flows, delays = found.routes["flow"].to_numpy(), found.segments["delay"].to_numpy()
        return Solution(
            flows=flows, delays=delays, running=running, iterations=0, history={}, solve_seconds=0
        )

    @cached_property
    def _data(self) -> Lookups:
        network = held(self._sets.network, self._slowed.running if self._slowed else Running())
        return Lookups(network, all_lines=model_of(self.model).queues_shift_shares)

    @property
    def has_objective(self) -> bool:
        return model_of(self.model).queues_on_board and has_program(self._sets.network)

    def build(self) -> pyo.ConcreteModel:
        if self.has_objective:
            return entropy_program(self._data)
        return ipopt._complementarity.PROBLEMS[self.model](self._data)

    def solve(self, built: pyo.ConcreteModel, **options: Any) -> Run:
        if self.has_objective:
            return super().solve(built, **options)
        start = self._slowed.delays if self._slowed else None
        return ipopt._complementarity.solve_problem(built, self._data, self.model, start, **options)

    def extract(
        self, built: pyo.ConcreteModel, run: Run, kkt: Certificate | None, tol: float
    ) -> Result:
        data, model = self._data, self.model
        network = data.network if kkt is None else network_in(built, data)
        if self.has_objective:
            solution = ipopt._entropy.read_back(built, data, run)
        else:
            solution = ipopt._complementarity.read_back(built, data, model, network, run)
        if kkt is None:
            running = self._slowed.running if self._slowed else Running()
            solution = dataclasses.replace(solution, running=running)
            judgement = judges._strict.judge(self._sets.network, model, solution, tol)
            return transit_result(self.scenario, self._sets, model, "ipopt", run, judgement)

        limits = (limits_of_program if self.has_objective else limits_of_equations)(built, data)
        capacity, at = network.segments.capacity.copy(), data.segment_index
        capacity[at] = np.nan_to_num(limits.capacity, nan=np.inf)
        segments = dataclasses.replace(network.segments, capacity=capacity)
        network = network.with_sections(dataclasses.replace(network.sections, segments=segments))
        if self.has_objective:
            solution = ipopt._entropy.read_back(built, data, run, limits.multiplier)
        tables = judges._strict.tables_of(network, model, solution)
        if self._slowed:
            tables["segments"]["frequency"] = segments.departures
        blanks, facts = restate_transit(built, data, network, limits, tables)
        judgement = Judgement(kkt, tables, _objective(built) | facts)
        sets = dataclasses.replace(self._sets, network=network)
        return blanks.apply(transit_result(self.scenario, sets, model, "ipopt", run, judgement))


class RoadProgram(Program):
    @cached_property
    def _maker(self) -> Any:
        from ..network.road._network import road_network_of

        return ipopt._road.RoadProgram(road_network_of(self.scenario), self.model)

    def build(self) -> pyo.ConcreteModel:
        return self._maker.build()

    def extract(
        self, built: pyo.ConcreteModel, run: Run, kkt: Certificate | None, tol: float
    ) -> Result:
        from ._road import refuted_result

        if (
            kkt is None
            and model_of(self.model).has_choice_sets
            and (refuted := refuted_result(self.scenario, "ipopt"))
        ):
            return refuted
        # The scenario's gap says nothing of a program that is no longer its own.
        facts = {} if kkt is None else {**_objective(built), "relative_gap": None}
        found = self._maker.read_back(built, run)
        result = judges._road.road_result(
            self.scenario, self.model, "ipopt", found, tol, certificate=kkt, facts=facts
        )
        return result if kkt is None else restate_road(built, self.build(), result, tol)


def _objective(built: pyo.ConcreteModel) -> dict[str, Any]:
    if next(built.component_data_objects(pyo.Objective, active=True), None) is None:
        return {}
    return {"objective": pyo.value(objective_of(built), exception=False)}
