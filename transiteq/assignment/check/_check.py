"""Apply the certificate to anybody's result."""

from __future__ import annotations

import dataclasses
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError, Problem
from ..._models import ALL_MODELS, LOGIT_MODELS, model_of
from ..._progress import warn
from ..._types import Floats
from ...certificates._certificate import Certificate, Condition, certify
from ...certificates._logit import costs_as_stated
from ...network.transit._matching import (
    ROUTE_KEY,
    SEGMENT_KEY,
    TableLike,
    match_routes,
    match_segments,
    table_from,
    with_listed_routes,
)
from ...network.transit._network import Network, network_of
from ...results._files import summary_in
from ...results._result import Result
from ...scenario.tables._tables import Table, find_table
from ...scenario.transit._folder import ScenarioLike, as_scenario, dialect_of, warn_if_base_changed
from ...scenario.transit._scenario import Scenario
from ...solvers._solution import Solution
from .._methods import find_method, judge_of
from .._options import checked_options
from ..peak._check import Reader, check_peak
from ._fit import Reading, fitted_delays
from ._suspects import suspects

DEFAULT_TOL = 1e-6

ResultLike = Result | str | os.PathLike[str]


def check(
    scenario: ScenarioLike,
    result: Result | str | os.PathLike[str] | None = None,
    model: str | None = None,
    *,
    routes: TableLike | None = None,
    segments: TableLike | None = None,
    tol: float = DEFAULT_TOL,
) -> Certificate:
    """Judge anybody's result by the conditions of a model, and name its likely bug.

    Parameters
    ----------
    scenario : Scenario, str or path
        What the result claims to solve.
    result : Result, str or path, optional
        A result, or a folder with ``routes.csv`` and perhaps ``segments.csv``.
    model : str, optional
        A logit model, such as ``"store-and-forward"``. By default, the one that ``result`` names.
    routes : DataFrame or path, optional
        In place of ``result``: a table of ``origin, destination, route, flow``. A route that is not
        listed has no flow.
    segments : DataFrame or path, optional
        Beside ``routes``: ``line, from_stop, to_stop``, and ``delay`` or ``multiplier``. A segment
        that is not listed has none. Without such a column, a strict-capacity model is checked at
        the multipliers that fit the flows best.
    tol : float, default 1e-6
        The largest relative error to accept.

    Returns
    -------
    Certificate
        True if every condition holds. If not, its ``suspects`` name the usual slips that would
        explain it. Its ``fitted`` has the multipliers, if they were fitted.

    Examples
    --------
    >>> import transiteq as te
    >>> routes = te.solve("fictitious-2", "store-and-forward").routes
    >>> flows = routes[["origin", "destination", "route", "flow"]]
    >>> certificate = te.check("fictitious-2", model="store-and-forward", routes=flows)
    >>> certificate.holds, round(float(certificate.fitted["multiplier"].max()), 2)
    (True, 9.27)
    >>> wrong = te.check("fictitious-2", model="boarding", routes=flows)
    >>> wrong.suspects[0].partition(":")[0]
    'It would pass as a solution of store-and-forward'
    """
    if (result is None) == (routes is None):
        raise InputError("give either a result, or the table routes.")
    stored = stored_summary(result)
    method = find_method(checkable(model or (stored or {}).get("model"), in_slices=True))
    tol = checked_options({"tol": tol}, [method])["tol"]
    scenario = _as_stored(as_scenario(scenario), stored)
    warn_if_base_changed(stored or {}, "The result")
    if model_of(method.model).has_slices:
        given = {"routes": routes, "segment_slices": segments}
        certificate = check_peak(scenario, *_reader(scenario, result, given), tol)
    else:
        claim = read_claim(scenario, result, routes, segments)
        network = with_listed_routes(network_of(scenario), claim.routes)
        certificate = claim.judged(network, method.model, tol)[1]
    if stored and not certificate:
        _warn_of_other_settings(stored.get("settings", {}), dataclasses.asdict(scenario.settings))
    return certificate


class Claim(NamedTuple):
    """The tables of anybody's result."""

    routes: Table
    segments: Table | None
    place: str

    def judged(self, network: Network, model: str, tol: float) -> tuple[Solution, Certificate]:
        problems, strict = list[Problem](), model_of(model).is_strict
        flows, costs = _flows_and_costs(self.routes, network, problems)
        delays, loads = _delays_and_loads(self.segments, network, strict, problems)
        multipliers = _multipliers_as_stated(self.segments, network, problems)
        if problems:
            raise InputError(problems)
        column = _delay_column(self.segments) or (None if strict else "delay")
        if column is None:
            delays = fitted_delays(Reading(model, network), flows, tol)[0]
        history: dict[str, Any] = {"iteration": [], "residual": []}
        solution = Solution(
            flows=flows, delays=delays, iterations=0, history=history, solve_seconds=0.0
        )
        judge = judge_of(model)
        found = judge.conditions(model, network, flows, delays, loads) + multipliers
        if costs is not None:
            found += costs_as_stated(
                network.routes, judge.service_of(network, model, solution), costs
            )
        certificate = certify(found, tol)
        if column is None:
            multiplier = network.settings.wait_weight * delays
            certificate._fitted = network.segments.labels().assign(
                delay=delays, multiplier=multiplier
            )
        if not certificate:
            certificate._suspects = suspects(network, model, solution, column, tol)
        return solution, certificate


def stored_summary(result: ResultLike | None) -> dict[str, Any] | None:
    if result is None or isinstance(result, Result):
        return None if result is None else result.summary
    if not Path(result).is_dir():
        message = "is not a folder. Give the one that holds routes.csv and segments.csv."
        raise InputError(Problem(message, os.fspath(result)))
    return summary_in(Path(result))


def read_claim(
    scenario: Scenario,
    result: ResultLike | None,
    routes: TableLike | None = None,
    segments: TableLike | None = None,
) -> Claim:
    read, place = _reader(scenario, result, {"routes": routes, "segments": segments})
    flow_table, delay_table = read("routes", ROUTE_KEY), read("segments", SEGMENT_KEY)
    if flow_table is None:
        raise InputError(Problem(f"has no routes.csv ({', '.join(ROUTE_KEY)}, flow).", place))
    return Claim(flow_table, delay_table, place)


def _reader(
    scenario: Scenario, result: ResultLike | None, given: dict[str, TableLike | None]
) -> tuple[Reader, str]:
    """What finds a result's tables, and the result's name in messages."""

    def read(name: str, key: tuple[str, ...]) -> Table | None:
        if isinstance(result, str | os.PathLike):
            return find_table(Path(result), name, key, dialect_of(scenario))
        table = given.get(name) if result is None else result.table(name)
        return None if table is None else table_from(table, name, key, dialect_of(scenario))

    return read, os.fspath(result) if isinstance(result, str | os.PathLike) else "result"


def _as_stored(scenario: Scenario, stored: dict[str, Any] | None) -> Scenario:
    """The scenario as a result's own release read it, and with that result's route search."""
    if stored is None:
        return scenario
    if isinstance(version := stored.get("format_version"), int):
        scenario = scenario._in_version(version)
    search = stored.get("settings", {}).get("route_search", scenario.settings.route_search)
    return (
        scenario
        if search == scenario.settings.route_search
        else scenario.replace(route_search=search)
    )


def checkable(model: str | None, *, in_slices: bool = False) -> str:
    able = ", ".join(LOGIT_MODELS)
    if model is None:
        raise InputError(f"say which model to check against: {able}.")
    if model in ALL_MODELS and model not in LOGIT_MODELS:
        raise InputError(
            f"check judges logit route flows, which {model} does not have; its results carry "
            f"their own certificate. It works for: {able}."
        )
    if model in ALL_MODELS and model_of(model).has_slices and not in_slices:
        raise InputError(
            f"this takes a steady state, with one flow a route, and {model} has one for each slice "
            "of time. Judge its tables with check."
        )
    return model


def _flows_and_costs(
    table: Table, network: Network, problems: list[Problem]
) -> tuple[Floats, Floats | None]:
    flows, costs = np.zeros(len(network.routes)), np.full(len(network.routes), np.nan)
    if table.require((*network.routes.pairs.label_names, "route", "flow"), problems):
        route = match_routes(table, network.routes, problems)
        known = route >= 0
        flows[route[known]] = table.numbers("flow", problems, low=-1e12)[known]
        costs[route[known]] = table.numbers("cost", problems, blank=np.nan, low=-1e12, high=np.inf)[
            known
        ]
    return flows, costs if "cost" in table else None


def _delay_column(table: Table | None) -> str | None:
    return next(
        (name for name in ("delay", "multiplier") if table is not None and name in table), None
    )


def _delays_and_loads(
    table: Table | None, network: Network, needs_delays: bool, problems: list[Problem]
) -> tuple[Floats, Floats | None]:
    delays, loads = np.zeros(len(network.segments)), np.full(len(network.segments), np.nan)
    if table is None:
        return delays, None
    column = "effective_frequency" if "line_delay" in table else _delay_column(table)
    pointless = needs_delays and column is None and "load" not in table
    if not table.require(
        (*SEGMENT_KEY, column or "delay") if column or pointless else SEGMENT_KEY, problems
    ):
        return delays, None
    segment = match_segments(table, network.segments, problems)
    known = segment >= 0
    if column == "effective_frequency":  # of an export, whose delays are those that riders pay
        seen = np.maximum(table.numbers(column, problems)[known], 1e-290)
        added = 1 / seen - 1 / network.segments.frequency[segment[known]]
        delays[segment[known]] = 60 * network.settings.alpha * np.maximum(added, 0)
    elif column is not None:
        values = table.numbers(column, problems, low=-1e300, high=np.inf)
        scale = network.settings.wait_weight if column == "multiplier" else 1.0
        delays[segment[known]] = values[known] / scale
    loads[segment[known]] = table.numbers("load", problems, blank=np.nan, low=-1e12)[known]
    return delays, loads if "load" in table else None


def _multipliers_as_stated(
    table: Table | None, network: Network, problems: list[Problem]
) -> list[Condition]:
    """A table that has both columns must have multiplier = wait_weight · delay."""
    if table is None or "delay" not in table or "multiplier" not in table or "line_delay" in table:
        return []
    stated = table.numbers("multiplier", problems, blank=np.nan, low=-1e300, high=np.inf)
    due = network.settings.wait_weight * table.numbers("delay", [], low=-1e300, high=np.inf)
    with np.errstate(invalid="ignore"):
        errors = np.nan_to_num(np.abs(stated - due) / np.maximum(np.abs(due), 1))
    line, start, end = (table.text(column) for column in SEGMENT_KEY)

    def describe(i: int) -> tuple[str, str]:
        found = f"{stated[i]:.8g}, but wait_weight × delay is {due[i]:.8g}"
        return f"{line[i]}: {start[i]} → {end[i]}", found

    return [Condition("stated multipliers", errors, describe)]


def _warn_of_other_settings(theirs: dict[str, object], ours: dict[str, object]) -> None:
    other = [f"{name}={value}" for name, value in theirs.items() if ours.get(name, value) != value]
    if other:
        warn(f"The result was solved with other settings than this check's: {', '.join(other)}.")
