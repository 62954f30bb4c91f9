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
    """State a model of a scenario in Pyomo, indexed by the scenario's own ids.

    Change it as you like, then call `solve_model` and `extract_result`. A transit model has the
    mutable parameters ``T`` (trips), ``k`` (capacity), ``c`` (a route's cost outside its sections)
    and ``theta``, and the expression ``load[line, from_stop, to_stop]`` to build on.

    Parameters
    ----------
    scenario : Scenario, RoadScenario, str or path
        A scenario, or the folder or example name of a transit one.
    model : str, optional
        For transit, ``"store-and-forward"`` (the default, which is the entropy program),
        ``"boarding"`` or ``"effective-frequency"``. The last two are equations with no objective,
        as is the first where crowding meets classes of unequal ``wait_weight``. For roads,
        ``"user-equilibrium"`` (the default), ``"system-optimum"`` or ``"stochastic"``.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The model, not yet solved. With ``door_seconds`` it holds each line at the frequency of the
        scenario's equilibrium.

    Examples
    --------
    >>> import transiteq as te
    >>> model = te.build_model("fictitious-2")
    >>> print(model.load["L1", "2", "3"].expr)
    v['1','3'] + 0.5*v['2','3']
    >>> model.k["L1", "2", "3"].value
    500.0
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
    """Solve a model from `build_model` with IPOPT, in place.

    Only `extract_result` says whether the values that this leaves are a solution.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        What `build_model` returned, with any changes.
    backend : {"casadi", "cyipopt", "executable"}, optional
        Which IPOPT to use. The default is the one inside CasADi, unless ``executable`` is given.
    executable : str or path, optional
        An ``ipopt`` program.
    ipopt_options : dict, optional
        IPOPT's own options, such as ``{"max_iter": 500}``.

    Returns
    -------
    pyomo.environ.ConcreteModel
        The same model, with its variables' values and ``model.dual``. A dual is the change of the
        optimum for a unit more of the constraint's bound, so a capacity's multiplier is minus it.

    Examples
    --------
    >>> import transiteq as te
    >>> model = te.solve_model(te.build_model("fictitious-2"))
    >>> round(-model.dual[model.capacity["L1", "2", "3"]], 2)
    9.27
    """
    origin = _origin_of(model)
    _require_well_posed(model)
    origin.run = origin.solve(
        model, backend=backend, executable=executable, ipopt_options=ipopt_options
    )
    return model


def extract_result(model: pyo.ConcreteModel, *, tol: float = 1e-6) -> Result:
    """Certify a solved model, and lay it out as the tables that `solve` gives.

    A model that was changed is no longer the scenario's equilibrium. Its certificate is then the
    KKT conditions of the model as it stands, and its summary says ``"changed": true``. Its costs
    and capacities are read from the model, with your terms' part of a cost in ``added_cost``. A
    column that cannot be read is blank, and a warning and ``summary["blank"]`` say why.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `build_model`, solved by `solve_model` or by a solver that fills in
        ``model.dual``.
    tol : float, default 1e-6
        The largest error that the certificate accepts.

    Returns
    -------
    Result
        The certified result.

    Raises
    ------
    NotConvergedError
        If the values are not a solution. Its ``result`` holds them.

    Examples
    --------
    >>> import transiteq as te
    >>> model = te.build_model("fictitious-2")
    >>> model.total_cost.expr += 2 * model.h["1", "4", "1 > 4"]  # two minutes more on one route
    >>> routes = te.extract_result(te.solve_model(model)).routes.set_index("route")
    >>> round(float(routes.loc["1 > 4", "added_cost"]), 4)
    2.0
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
