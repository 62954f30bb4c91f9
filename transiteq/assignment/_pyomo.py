"""Build, solve and extract as separate steps, so that users can change the program in between."""

from __future__ import annotations

import dataclasses
import io
import os
from collections.abc import Mapping
from typing import Any

import pyomo.core as pyo

from .._errors import InputError
from .._models import STORE_AND_FORWARD, STRICT_MODELS
from ..certificates._certificate import certify
from ..certificates._kkt import kkt_conditions
from ..formulations._parameters import forget_rules
from ..results._result import Result
from ..scenario.road._scenario import RoadScenario
from ..scenario.transit._folder import ScenarioLike, as_scenario
from ..solvers._solution import Run
from ..solvers.ipopt._nl import write_nl
from ..solvers.ipopt._prepare import objective_of
from ._family import solution_or_raise
from ._methods import ROAD_METHODS, find_method
from ._options import checked_options
from ._programs import Program, RoadProgram, TransitProgram


def build_model(
    scenario: ScenarioLike | RoadScenario, model: str | None = None
) -> pyo.ConcreteModel:
    """A model of a scenario in Pyomo, indexed by the scenario's own ids.

    For transit, ``model`` is ``store-and-forward`` (the default: the entropy program),
    ``boarding`` or ``effective-frequency``; the last two are equations with no objective. For a
    `RoadScenario` it is ``user-equilibrium`` (the default), ``system-optimum`` or ``stochastic``.
    """
    if isinstance(scenario, RoadScenario):
        from ._road import require_suited

        method = find_method(model or "user-equilibrium", "ipopt", ROAD_METHODS)
        require_suited(scenario, [method])
        program: Program = RoadProgram(scenario, method.model)
    elif model in (None, *STRICT_MODELS):
        program = TransitProgram(as_scenario(scenario), model or STORE_AND_FORWARD)
    else:
        raise InputError(
            f"build_model cannot build '{model}' for a transit scenario, only "
            f"{', '.join(STRICT_MODELS)}. For a road model, pass what load_road returns."
        )
    built = program.build()
    forget_rules(built)
    built.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    built._transiteq = program
    return built


def solve_model(
    model: pyo.ConcreteModel,
    *,
    backend: str | None = None,
    executable: str | os.PathLike[str] | None = None,
    ipopt_options: Mapping[str, Any] | None = None,
) -> pyo.ConcreteModel:
    """Solve with IPOPT, and return the same model with its values and ``model.dual`` filled in.

    A dual is ∂(optimum)/∂(the constraint's bound), so a capacity multiplier is minus its dual.
    Only `extract_result` says whether the values are a solution.
    """
    origin = _origin_of(model)
    _require_well_posed(model)
    origin.run = origin.solve(
        model, backend=backend, executable=executable, ipopt_options=ipopt_options
    )
    return model


def extract_result(model: pyo.ConcreteModel, *, tol: float = 1e-6) -> Result:
    """Certify a solved model and return its result, or raise `NotConvergedError`.

    A model that was changed is no longer the scenario's equilibrium. Its certificate is then the
    KKT conditions of the model as it stands, and its summary says ``"changed": true``.
    """
    origin = _origin_of(model)
    tol = checked_options({"tol": tol}, [find_method(STORE_AND_FORWARD)])["tol"]
    if origin.run is None and not len(model.dual):
        raise InputError("the model has not been solved. Call solve_model(model) first.")
    _require_well_posed(model)
    run = origin.run or Run(iterations=0, history={}, solve_seconds=0.0, details={"backend": "own"})
    changed = _algebra(model) != _algebra(origin.build())
    run = dataclasses.replace(run, details={**run.details, "changed": changed})
    certificate = certify(kkt_conditions(model), tol) if changed else None
    return solution_or_raise(origin.extract(model, run, certificate, tol))


def _origin_of(model: Any) -> Program:
    if not isinstance(getattr(model, "_transiteq", None), Program):
        raise InputError("expected a Pyomo model made by transiteq.build_model.")
    return model._transiteq


def _require_well_posed(model: pyo.ConcreteModel) -> None:
    """Catch the changes that IPOPT would answer only with a puzzling failure."""
    if _origin_of(model).has_objective:
        objective_of(model)  # there must be exactly one
    theta = model.component("theta")
    if isinstance(theta, pyo.Param) and any(pyo.value(value) <= 0 for value in theta.values()):
        raise InputError("theta must be above 0.")
    if model.component("h") is None or model.component("T") is None:
        return  # it has no entropy term
    closed = [h for h in model.h.values() if h.fixed and h.value <= 0]
    closed += [trips for trips in model.T.values() if trips.value <= 0]
    if closed:
        raise InputError(
            f"{closed[0].name} is {closed[0].value:g}, where the logarithm of a flow is not "
            "defined. Use a tiny value such as 1e-6, or leave it out of the scenario."
        )


def _algebra(model: pyo.ConcreteModel) -> str:
    """The model as a solver sees it, without the starting values."""
    variables = [v for v in model.component_data_objects(pyo.Var) if not v.fixed]
    values, text = [variable.value for variable in variables], io.StringIO()
    try:
        for variable in variables:
            variable.set_value(None)
        write_nl(model, text)
    finally:
        for variable, value in zip(variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
    return text.getvalue().partition("\n")[2]
