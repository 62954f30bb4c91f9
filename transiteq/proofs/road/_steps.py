"""Beckmann's proof: the KKT conditions of his program are Wardrop's principle."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy

from ..._display import Block, Grid, count, number, small
from ..._errors import InputError
from ..._models import USER_EQUILIBRIUM
from ..._progress import report, within
from ...assignment._family import solution_or_raise, warn_of_unassigned
from ...assignment._methods import ROAD_METHODS, find_method
from ...assignment._road import require_suited
from ...assignment.judges._road import road_result
from ...network.road._network import road_network_of
from ...results._result import Result
from ...scenario.road._files import read_road
from ...scenario.road._scenario import RoadScenario
from ...solvers.road import _paths
from .._proof import Proof, Step
from .._symbolic import equation, partial, plain, solve_linear, together
from ._case import RoadCase

_GAP = 1e-12


def road_proof(
    source: Any,
    trips: Any = None,
    pair: tuple[str, str] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Proof:
    if not isinstance(source, RoadScenario):
        scenario = read_road(source, trips, settings or {})
    elif trips is None:
        scenario = source.replace(**settings) if settings else source
    else:
        raise InputError("a RoadScenario has its own demand. Leave out trips.")
    require_suited(scenario, [find_method(USER_EQUILIBRIUM, table=ROAD_METHODS)])
    network = road_network_of(scenario)
    with within("Solving the program"):
        run = _paths.solve(network, USER_EQUILIBRIUM, tol=_GAP)
        result = solution_or_raise(road_result(scenario, USER_EQUILIBRIUM, "paths", run, _GAP))
    warn_of_unassigned(result)
    report("Deriving the proof")
    case = RoadCase(network, run, pair)
    opening: list[Block] = [
        "The claim: at the flows that minimize Beckmann's program, every route in use costs the "
        "same, and no other costs less. That is Wardrop's principle. SymPy derives the formulas "
        "from the Pyomo model. The numbers come from the path-based solver, which never sees it."
    ]
    if not case.whole:
        opening.append(
            f"Of the scenario's {count(len(network.pairs), 'pair')}, the proof follows "
            f"{case.name}. The others keep their optimal flows, which count as background flow F."
        )
    if (result.links["flow"] + network.links.background > network.links.knee).any():
        opening.append("A link past its knee is written as its linear branch, with n = 1.")
    steps = [_program(case), _lagrangian(case), _kkt(case), _wardrop(case), _everywhere(result)]
    return Proof(f"Beckmann's proof, on {scenario.name}", opening, steps)


def _program(case: RoadCase) -> Step:
    program, value, links = case.program, case.value, case.data.network.links
    rows = [
        (
            plain(program["f"][key]),
            links.name(a),
            *(f"{x[a]:.6g}" for x in (links.free_flow_time, links.b, links.power, links.capacity)),
            number(links.background[a], 4),
            number(value(program["f"][key]), 4),
        )
        for key, a in zip(case.data.links, case.data.link_index, strict=True)
    ]
    (trips,) = program["T"].values()
    blocks: list[Block] = [
        "Choose route flows h ≥ 0 and link flows f to minimize Z: the area under each link's time "
        "curve, plus c, a route's tolls and distance. A link has the free-flow time t, the BPR "
        "parameters b and n, the capacity k and the background flow F. The pair's trips T are "
        "carried. Each constraint's multiplier stands in brackets.",
        program.statement(),
        f"With T = {number(value(trips), 4)}, the optimum is:",
        Grid(("", "link", "t", "b", "n", "k", "F", "f"), rows, 2),
    ]
    residual = max(program.infeasibility(row, case.values) for row in program.constraints)
    return Step(
        "The program", blocks, residual, "the most by which a constraint is broken, relative"
    )


def _lagrangian(case: RoadCase) -> Step:
    program, value = case.program, case.value
    priced = sum(value(row.multiplier * row.term) for row in program.constraints)
    size = sum(abs(value(row.multiplier * row.lhs)) for row in program.constraints)
    blocks: list[Block] = [
        "Put a price on each constraint: u on the pair's trips, and λ on a link's flow.",
        program.lagrangian_formula(),
        "At the optimum every priced term vanishes, so that L = Z.",
    ]
    measures = "the difference of L and Z, relative to their terms"
    return Step("The Lagrangian", blocks, abs(priced) / (size or 1), measures)


def _kkt(case: RoadCase) -> Step:
    program, value, lagrangian = case.program, case.value, sympy.Symbol("L")
    links, routes = program["f"].values(), program["h"].values()
    (least,), (trips,) = (map(value, program[name].values()) for name in ("demand", "T"))
    scale = least or 1.0
    errors = [abs(value(case.slope(f))) / scale for f in links]
    errors += [abs(min(value(h) / trips, value(case.slope(h)) / scale)) for h in routes]
    blocks: list[Block] = [
        "Times never fall as flow grows, so Z is convex, and the constraints are linear. The "
        "Karush-Kuhn-Tucker conditions are therefore necessary and sufficient. The sign of f "
        "follows from that of h, so L is stationary in each link flow:",
        together(equation(partial(lagrangian, f), "=", case.slope(f), zero="=") for f in links),
        "A route flow may rest at 0. So its slope is not negative, and h · ∂L/∂h = 0:",
        program.gradient_formula(routes, "≥"),
    ]
    measures = "the worst of these conditions, relative to u and T"
    return Step("The KKT conditions", blocks, max(errors), measures)


def _wardrop(case: RoadCase) -> Step:
    program, value = case.program, case.value
    (u,), (trips,) = program["demand"].values(), program["T"].values()
    times = {
        price: solve_linear(case.slope(program["f"][a]), price)
        for a, price in program["link_flow"].items()
    }
    rows, formulas, residual = [], [], 0.0
    for i, (route, h) in enumerate(program["h"].items(), 1):
        cost = program.gradient[h] + u
        formulas.append(equation(sympy.Symbol(f"g_{i}"), "=", cost))
        paid = value(cost.xreplace(times))
        extra = paid - value(u)
        rows.append((plain(h), route[-1], *(number(x, 4) for x in (value(h), paid, extra))))
        residual = max(residual, abs(min(value(h) / value(trips), extra / (value(u) or 1))))
    blocks: list[Block] = [
        "Solve ∂L/∂f = 0 for λ. The derivative of the area is the curve, so λ is the link's time:",
        together(equation(price, "=", time) for price, time in times.items()),
        "Then ∂L/∂h = g − u, where g is the route's cost:",
        together(formulas),
        "So g ≥ u on every route, and g = u on those with flow. The routes in use cost the same, "
        f"u = {number(value(u), 4)}, and no other costs less.",
        Grid(("", "route", "h", "g", "g − u"), rows, 2),
    ]
    measures = "the lesser of h/T and (g − u)/u, at its worst"
    return Step("Wardrop's principle", blocks, residual, measures)


def _everywhere(result: Result) -> Step:
    text = (
        "The same holds for every pair and for routes not listed here. Dijkstra's algorithm gives "
        "each pair's least cost u over the whole network, and the trips together pay "
        f"more than Σ T u by a share of {small(result.summary['relative_gap'])}."
    )
    measures = "the relative gap, or the error in any origin's flow conservation"
    return Step("Every route of every pair", [text], result.residual, measures)
