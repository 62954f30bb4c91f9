"""A fixed point on frequencies and crowding costs, around any solver of a strict model."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._models import model_of
from .._progress import warn, within
from .._types import Floats
from ..certificates._certificate import certify
from ..certificates._logit import strict_conditions
from ..network.transit._network import Network
from ..network.transit._responsive import LEAST_FREQUENCY, Running, held, line_boardings
from ..network.transit._service import service_under
from ..solvers._fixed_point import fixed_point
from ..solvers._solution import History, Solution, columns
from ._methods import Method, find_method

_COLD_ROUNDS, _WARM_ROUNDS = 60, 10
_MOST_FAILURES = 3  # rounds in which the solver itself fails
_INNER = 0.01  # the solver's tolerance, as a share of the error of the round before
_HELPED = ("ipopt", "balancing")  # the rest are there to be seen as they were published
_MIXING, _MEMORY = 0.5, 10


def run_with_supply(method: Method, network: Any, **options: Any) -> Any:
    """Run a solver, inside the fixed point if it cannot meet this supply by itself.

    Newton's method takes both effects into its system, and IPOPT has crowding in its algebra.
    """
    if model_of(method.model).is_strict and method.solver != "newton":
        crowding = network.segments.has_crowding and method.solver != "ipopt"
        if crowding or network.segments.has_doors:
            return _around(method, network, crowding=crowding, **options)
    return method.run(network, **options)


def run_own_with_supply(method: Any, network: Network, tol: float) -> Solution:
    """Run a user's function: once a round, if it must meet crowding or the doors."""
    if model_of(method.model).is_strict and network.segments.responds:
        crowding = network.segments.has_crowding
        return _around(method, network, crowding=crowding, tol=tol, max_iterations=None)
    return method.run(network)


class _Stopped(Exception):
    """The solver has failed too often."""


def _around(
    method: Method, network: Network, *, crowding: bool, tol: float, **options: Any
) -> Solution:
    """The unknowns are each segment's share of its standing room, and each line's ln(f₀/f)."""
    segments, sections = network.segments, network.sections
    size, first, runs = len(segments), segments.line_ptr[:-1], list[Solution]()
    model, rows, errors, failures = method.model, History(exact=True), [1.0], 0

    def one_round(x: Floats) -> tuple[Floats, float]:
        nonlocal failures
        standing, slowing = x[:size].clip(0), x[size:].clip(0, -np.log(LEAST_FREQUENCY))
        departures = segments.departures * np.exp(-slowing)[segments.line]
        running = Running(
            departures if segments.has_doors else None,
            segments.full_crowding * standing**2 if crowding else None,
        )
        fixed, inner = held(network, running), max(_INNER * min(*errors, 0.01), tol / 20)
        start = {"warm_start": runs[-1].delays} if runs and "warm_start" in method.options else {}
        with within(f"Supply: round {len(rows) + 1}"):
            run = replace(method.run(fixed, tol=inner, **options | start), running=running)
        runs.append(run)

        service = run.service or service_under(model, fixed, np.maximum(run.delays, 0))
        riders = service.share * (run.flows @ network.routes.incidence)[sections.section]
        lost = segments.door_loss * line_boardings(network, riders) / departures[first]
        standing = fixed.segments.standing_at(sections.loads(riders)) * crowding
        caused = np.concatenate((standing, np.log1p(lost)))

        errors.append(max(_error(model, network, run), np.abs(caused - x).max()))
        rows.append((sum(each.iterations for each in runs), errors[-1]))
        if errors[-1] > tol and _error(model, fixed, run) > max(100 * inner, tol):
            failures += 1
            if failures == _MOST_FAILURES:
                raise _Stopped
        return caused, errors[-1]

    limits: dict[str, Any] = {"memory": _MEMORY, "mixing": _MIXING, "reach": 1.0}
    with suppress(_Stopped):
        start = np.zeros(size + len(first))
        fixed_point(one_round, start, tol=tol, max_evaluations=_COLD_ROUNDS, **limits)
    helped = errors[-1] > tol and method.solver in _HELPED and "max_iterations" not in options
    if helped and not (found := find_method(model, "newton").run(network, tol=1e-10)).stopped:
        warn(
            f"{method.name} did not settle the supply in {len(rows)} rounds, and starts again "
            "from Newton's solution. It confirms that solution; it does not find it."
        )
        from ..solvers.strict._coupled import Coupled

        runs.append(replace(found, iterations=0))
        start, failures = Coupled(model, network).unknowns(found.delays, found.running)[size:], 0
        with suppress(_Stopped):
            fixed_point(one_round, start, tol=tol, max_evaluations=_WARM_ROUNDS, **limits)
        runs[0] = replace(runs[0], details=runs[0].details | {"warm_start": True})
    last = runs[-1]
    unsettled = f"its frequencies and crowding costs did not settle in {len(rows)} rounds"
    return replace(
        last,
        iterations=sum(run.iterations for run in runs),
        history=columns(rows, "iteration", "residual"),
        build_seconds=0.0,
        solve_seconds=rows.seconds[-1],
        stopped="" if errors[-1] <= tol else (failures and last.stopped) or unsettled,
        details=last.details | runs[0].details | {"supply_rounds": len(rows)},
    )


def _error(model: str, network: Network, run: Solution) -> float:
    departures = run.running.departures
    conditions = strict_conditions(model, network, run.flows, run.delays, departures=departures)
    return certify(conditions, np.inf).residual
