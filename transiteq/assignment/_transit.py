"""Run one method on a transit scenario, and judge what it found."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._models import EFFECTIVE_FREQUENCY, Kind, model_of
from .._progress import within
from .._types import Floats
from ..network.transit._demand import SAME_STOP, SAME_ZONE
from ..network.transit._matching import SEGMENT_KEY, match_segments
from ..network.transit._network import Network, network_of
from ..results._result import Result, make_result
from ..results._totals import class_totals
from ..results.peak._advice import TRY_PEAK
from ..scenario.tables._tables import as_table
from ..scenario.transit._folder import ScenarioLike, as_scenario
from ..scenario.transit._scenario import Scenario
from ..solvers._solution import Run
from ..solvers.strict._existence import Impossibility, prove_none_exists
from ._all_pairs import require_room_for_all_pairs, with_all_pairs
from ._diagnosis import diagnose, overload_hint, runaway_hint
from ._family import Family, attempt, judged
from ._growth import Sets, has_congestion, may_not_exist, sets_for, trial_steps
from ._history import history_of
from ._methods import DEFAULT_MODEL, METHODS, Method, find_method
from ._options import options_for, warn_of_unused_settings
from ._savings import savings_at
from ._terms import connectors_table, tastes
from .judges._judgement import Judgement
from .peak._run import run_peak

_ROUTES_FOR_ADVICE = 150_000  # past these, another model is not solved just to recommend it


def solve(
    scenario: ScenarioLike,
    model: str = DEFAULT_MODEL,
    solver: str | None = None,
    *,
    tol: float | None = None,
    all_pairs: bool = False,
    **options: Any,
) -> Result:
    """Assign a scenario's trips under one model, and certify the answer.

    Parameters
    ----------
    scenario : Scenario, str or path
        A scenario, its folder, or the name of an example.
    model : str
        One of those that ``transiteq methods`` lists, or ``"MODEL:SOLVER"``.
    solver : str, optional
        By default, the model's fastest.
    tol : float, optional
        The largest relative error that the certificate accepts. By default, the solver's own.
    all_pairs : bool
        Add the times and costs of the pairs that have no trips to ``result.pairs``.
    **options
        ``max_iterations``; ``warm_start``, an earlier result to start from; ``exponent`` and
        ``accumulate``, for balancing and the two-stage heuristic; ``backend``, ``executable`` and
        ``ipopt_options``, for IPOPT. Settings such as ``theta`` belong to the scenario instead.

    Returns
    -------
    Result
        Flows, loads and delays that the certificate has accepted.

    Raises
    ------
    InputError
        If the scenario or an option is faulty.
    NoSolutionError, NotConvergedError
        If there is no certified answer. The error's ``result`` is the last iterate.

    Examples
    --------
    >>> import transiteq as te
    >>> result = te.solve("fictitious-2", model="boarding")
    >>> print(result.converged, result.segments["multiplier"].max().round(2))
    True 25.78
    """
    return TRANSIT.solve(
        scenario, model, solver, {"tol": tol, "all_pairs": all_pairs or None, **options}
    )


def run_method(
    scenario: Scenario, method: Method, options: Mapping[str, Any], sets: Sets | None = None
) -> Result:
    """Solve and judge. A run that fails is a result too, with that status."""
    model = method.model
    all_pairs, options = options.get("all_pairs"), options_for(method, options)
    if "warm_start" in options:
        options["warm_start"] = _delays_of(options["warm_start"], network_of(scenario))
    if all_pairs:
        require_room_for_all_pairs(network_of(scenario))
    if not model_of(model).has_classes:
        sets = Sets(network_of(scenario._as_one_class()))
    sets = sets or sets_for(scenario, [model])
    if model_of(model).has_choice_sets:
        sets.network.routes  # noqa: B018 - generate them now, outside the solver's clock
    if model_of(model).has_slices:
        sets, run, judgement = run_peak(scenario, sets, method, options)
    else:
        run, judgement = _run(scenario, sets, method, options)
        for said in {"message", "hint"} & judgement.facts.keys():  # why there is no steady state
            judgement.facts[said] += f" {TRY_PEAK}"
    if all_pairs and judgement.certificate:
        judgement = with_all_pairs(sets.network, judgement)
    return transit_result(scenario, sets, model, method.solver, run, judgement)


def _run(
    scenario: Scenario, sets: Sets, method: Method, options: Mapping[str, Any]
) -> tuple[Run, Judgement]:
    network, model, last = sets.network, method.model, sets.last.get(method.model)
    run, proof = (last.run, last.proof) if last else (None, None)
    as_in_growth = method.solver == "newton" and options == {"tol": method.tol}
    if last and proof is None and as_in_growth and (run := sets.take_run(model)):
        judgement = judged(network, method, run, method.tol)
    elif last is None and may_not_exist(model, network):
        newton = find_method(model, "newton")
        trial, steps = (
            dict(options) if method == newton else options_for(newton, {}),
            trial_steps(network),
        )
        trial["max_iterations"] = min(trial.get("max_iterations", steps), steps)
        run, judgement = attempt(network, newton, trial)
        proof = None if judgement.certificate else prove_none_exists(model, network)
        if proof is None and not (judgement.certificate and method == newton):
            run, judgement = attempt(network, method, options)
    elif proof is None:
        run, judgement = attempt(network, method, options)
    assert run is not None
    about = model_of(model)
    if proof is not None:
        return run, _refuted(scenario, network, model, run, proof)
    if not judgement.certificate and may_not_exist(model, network):
        judgement.facts.update(runaway_hint(model, network, judgement.tables["segments"]))
        if "hint" in judgement.facts:
            judgement.facts["hint"] += _other_model(scenario, network, model)
    elif (
        not judgement.certificate and about.kind is Kind.CROWDED_LOGIT and about.lowers_frequencies
    ):
        judgement.facts.update(overload_hint(network, judgement.tables["segments"]))
    return run, judgement


def _refuted(
    scenario: Scenario, network: Network, model: str, run: Run, proof: Impossibility
) -> Judgement:
    newton = find_method(model, "newton")
    judgement = judged(network, newton, run, newton.tol)
    facts, tables = diagnose(model, network, proof)
    facts["last_iterate_from"] = newton.solver
    facts["message"] += _other_model(scenario, network, model)
    return Judgement(judgement.certificate, judgement.tables | tables, facts)


def _other_model(scenario: Scenario, network: Network, model: str) -> str:
    """Advice to try effective-frequency, given only once that has been solved."""
    if model_of(model).queues_shift_shares or len(network.routes) > _ROUTES_FOR_ADVICE:
        return ""
    with within(f"Trying {EFFECTIVE_FREQUENCY}"):
        solved = run_method(scenario, find_method(EFFECTIVE_FREQUENCY), {}).converged
    why = "which has a solution here: its queues send riders to slower or emptier lines"
    return f" Or try the model {EFFECTIVE_FREQUENCY}, {why}." if solved else ""


def transit_result(
    scenario: Scenario, sets: Sets, model: str, solver: str, run: Run, judgement: Judgement
) -> Result:
    tables, network, certificate = judgement.tables, sets.network, judgement.certificate
    facts = _totals(tables, certificate.tol)
    if model_of(model).has_choice_sets:
        facts |= {"routes_added": int(network.added.sum()), "growth_rounds": sets.rounds}
    seconds = network.sets.base.seconds + max(sets.seconds - sets.seconds_of(model, run), 0)
    if certificate and judgement.section_cost is not None and has_congestion(model, network):
        began = time.perf_counter()
        savings = sets.savings_after(model, run) or savings_at(network, judgement.section_cost)
        seconds += time.perf_counter() - began
        facts["outside_saving"] = savings.facts(network)
    if network.classes.named:
        tables = tables | {"class_totals": class_totals(tables["pairs"])}
        facts["tastes"] = tastes(network.classes)
    if network.stops.is_zone.any():
        tables = tables | {"connectors": connectors_table(network)}
    history = history_of(network, model, run, certificate.residual)
    result = make_result(
        scenario, model, solver, run, certificate, tables, facts | judgement.facts, seconds, history
    )
    result._network = network
    return result


def _totals(tables: Mapping[str, pd.DataFrame], tol: float) -> dict[str, Any]:
    pairs, left_out = tables["pairs"], tables["unassigned"]
    served, same = (
        pairs["trips"] - pairs["unserved"],
        left_out["reason"].isin([SAME_STOP, SAME_ZONE]),
    )
    parts = [part for part in ("in_vehicle", "wait", "walk", "delay", "crowding") if part in pairs]
    return {
        "trips": float(pairs["trips"].sum() + left_out["trips"].sum()),
        "unserved": float(pairs["unserved"].sum()),
        "unreachable": float(left_out["trips"][~same].sum()),
        "unreachable_pairs": int((~same).sum()),
        "same_stop": float(left_out["trips"][same].sum()),
        "passenger_minutes": {part: float((served * pairs[part]).sum()) for part in parts},
        "transfers": float((served * pairs["transfers"]).sum()),
        "overloaded_segments": int((tables["segments"]["occupancy"] > 1 + max(tol, 1e-6)).sum()),
    }


def _delays_of(start: Any, network: Network) -> Floats:
    """The delays of another result, matched by line and stops; 0 where it has none."""
    frame = start.segments if isinstance(start, Result) else start
    if not isinstance(frame, pd.DataFrame) or not {*SEGMENT_KEY, "delay"} <= set(frame.columns):
        raise InputError(
            "warm_start must be a result that has delays, or a table with the columns line, "
            "from_stop, to_stop and delay."
        )
    segment = match_segments(as_table(frame, "warm_start"), network.segments, [])
    if (segment < 0).all():
        raise InputError("warm_start has no segment in common with the scenario.")
    delays = np.zeros(len(network.segments))
    given = pd.to_numeric(frame["delay"], errors="coerce").fillna(0).clip(0, 1e15).to_numpy()
    delays[segment[segment >= 0]] = given[segment >= 0]
    return np.where(np.isfinite(network.segments.capacity), delays, 0.0)


TRANSIT = Family(METHODS, as_scenario, warn_of_unused_settings, run_method)
