"""Run one method on a road scenario, and judge what it found."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._display import count, listing
from .._errors import InputError, Problem
from .._models import STOCHASTIC, SYSTEM_OPTIMUM, USER_EQUILIBRIUM, model_of
from .._progress import warn, within
from ..certificates._road import Traffic
from ..network.road._network import road_network_of
from ..results._result import Result
from ..scenario._frozen import as_loaded
from ..scenario.road._files import load_road
from ..scenario.road._scenario import RoadScenario
from ..scenario.road._settings import STOCHASTIC_SETTINGS
from ..solvers import road
from ..solvers.road._solution import RoadSolution
from ._all_pairs import with_all_road_pairs
from ._family import Family, attempt
from ._methods import ROAD_METHODS, Method, find_method
from ._options import options_for
from .judges._road import judged_result, refutation, road_result

RoadLike = RoadScenario | str | os.PathLike[str]


def solve_road(
    scenario: RoadLike,
    model: str = USER_EQUILIBRIUM,
    solver: str | None = None,
    *,
    gap: float | None = None,
    all_pairs: bool = False,
    **options: Any,
) -> Result:
    """Assign a road scenario's trips under one model, and certify the answer.

    Parameters
    ----------
    scenario : RoadScenario, str or path
        A road scenario, its folder, or the name of an example.
    model : str
        ``"user-equilibrium"``, ``"system-optimum"`` or ``"stochastic"``.
    solver : str, optional
        By default, the model's fastest.
    gap : float, optional
        The certificate's tolerance, which may also be given as ``tol``. By default, the solver's.
    all_pairs : bool
        Add the least costs of the pairs of zones without trips to ``result.pairs``.
    **options
        ``max_iterations``; ``backend``, ``executable`` and ``ipopt_options``, for IPOPT.

    Returns
    -------
    Result
        Its ``links`` hold the flows and times.

    Raises
    ------
    InputError
        If the scenario or an option is faulty.
    NoSolutionError, NotConvergedError
        If there is no certified answer. The error's ``result`` is the last iterate.

    Examples
    --------
    >>> import transiteq as te
    >>> te.solve_road("braess").links["flow"].round(3).tolist()
    [4.0, 2.0, 2.0, 2.0, 4.0]
    """
    options["all_pairs"] = all_pairs or None
    return ROAD.solve(scenario, model, solver, with_gap(gap, options))


def with_gap(gap: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """The gap is what other models call ``tol``."""
    if gap is None:
        return dict(options)
    if isinstance(gap, bool) or not isinstance(gap, int | float) or not 0 < gap <= 1:
        raise InputError(f"gap is '{gap}'; it must be a number above 0 and at most 1, as in 1e-8.")
    return {**options, "tol": gap}


def as_road_scenario(scenario: RoadLike) -> RoadScenario:
    return as_loaded(scenario, RoadScenario, load_road)


def require_suited(scenario: RoadScenario, methods: Sequence[Method]) -> None:
    """Warn of settings that no model will use, and refuse an optimum that cannot be certified."""
    models = [method.model for method in methods]
    unused = [name for name in scenario._changed_settings() if name in STOCHASTIC_SETTINGS]
    if unused and not any(model_of(model).has_choice_sets for model in models):
        names = list(dict.fromkeys(models))
        warn(f"{listing(names)} cannot use {listing(unused)}, which only {STOCHASTIC} can.")
    network = road_network_of(scenario)
    links, optimum = network.links, any(model_of(model).minimizes_total_time for model in models)
    if optimum and np.ptp(network.pce):
        warn(f"{SYSTEM_OPTIMUM} minimizes the time of car units: a vehicle's counts by its pce.")
    if optimum and len(flat := np.flatnonzero(links.jump < 0)):
        needed = (links.free_flow_time * links.b * links.power)[flat].max()
        message = (
            f"x_slope is flatter than the curve it continues on {count(len(flat), 'link')} "
            f"({listing(list(map(links.name, flat)), 3)}). Total time is then not convex, and no "
            f"{SYSTEM_OPTIMUM} can be certified. Remove x_slope, or raise it to free_flow_time × "
            f"b × power; {needed:.15g} will do for all."
        )
        raise InputError(Problem(message, scenario.name))


def run_road_method(scenario: RoadScenario, method: Method, options: Mapping[str, Any]) -> Result:
    """Solve and judge. A run that fails is a result too, with that status."""
    all_pairs, options = options.get("all_pairs"), options_for(method, options)
    if model_of(method.model).may_not_exist and (
        refuted := refuted_result(scenario, method.solver)
    ):
        return refuted
    run, judgement = attempt(road_network_of(scenario), method, options)
    if model_of(method.model).minimizes_total_time:
        judgement.facts.update(_anarchy(scenario, run, options["tol"]))
    if all_pairs and judgement.certificate:
        judgement = with_all_road_pairs(scenario, method.model, run, judgement)
    return judged_result(scenario, method.model, method.solver, run, judgement)


def refuted_result(scenario: RoadScenario, solver: str) -> Result | None:
    """The outcome of the stochastic model, if it is proven that the trips do not fit."""
    network = road_network_of(scenario)
    choices = road._choices.choices_of(network)
    proof = None if choices.impossible is None else refutation(network, choices.impossible)
    if proof is None:
        return None
    facts, tables = proof[0] | {"last_iterate_from": USER_EQUILIBRIUM}, {"bottlenecks": proof[1]}
    run = choices.equilibrium
    return road_result(scenario, STOCHASTIC, solver, run, 1e-9, facts=facts, tables=tables)


def _anarchy(scenario: RoadScenario, optimum: RoadSolution, tol: float) -> dict[str, Any]:
    """The cost of the user equilibrium over that of the optimum, if that equilibrium is found."""
    method, network = find_method(USER_EQUILIBRIUM, table=ROAD_METHODS), road_network_of(scenario)
    with within("The user equilibrium, for the price of anarchy"):
        selfish = run_road_method(scenario, method, {"tol": np.clip(tol, 1e-12, 1e-8)})
    if not selfish.converged:
        warn(f"There is no price of anarchy: {selfish.message}")
        return {}
    with np.errstate(over="ignore", invalid="ignore"):
        least = Traffic(network, SYSTEM_OPTIMUM, optimum.by_origin, optimum.prices).objective
    cost = float(selfish.links["flow"] @ (selfish.links["time"] + network.links.distance_cost))
    return {"user_equilibrium_cost": cost, "price_of_anarchy": cost / least if least else 1.0}


ROAD = Family(ROAD_METHODS, as_road_scenario, require_suited, run_road_method)
