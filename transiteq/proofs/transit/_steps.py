"""The equivalent-optimization proof: the entropy program's optimum is a logit equilibrium."""

from __future__ import annotations

from typing import Any

import numpy as np
import sympy

from ..._display import Block, Grid, Heading, count, listing, number, small
from ..._errors import InputError
from ..._models import STORE_AND_FORWARD
from ..._progress import report, within
from ...assignment._family import solution_or_raise, warn_of_unassigned
from ...assignment._methods import find_method
from ...assignment._transit import run_method
from ...network.transit._network import network_of
from ...network.transit._responsive import has_program
from ...results._result import Result
from ...scenario.transit._scenario import Scenario
from .._proof import Proof, Step
from .._symbolic import equation, plain, together
from ._case import LEAST_FLOW, Case
from ._crowding import crowding_on_board
from ._derivation import derivation
from ._dual import dual_ascent
from ._failure import cross_derivatives, on_board
from ._sensitivity import multipliers_as_delays


def solved_program(scenario: Scenario) -> Result:
    if not has_program(network_of(scenario)):
        raise InputError(
            "with crowding, classes of unequal wait_weight have no entropy program: they mind "
            "crowding alike but the queue differently, so no one unit suits both costs. Give them "
            "one wait_weight, or set crowding_weight=0."
        )
    with within("Solving the program"):
        return solution_or_raise(run_method(scenario, find_method(STORE_AND_FORWARD), {}))


def transit_proof(scenario: Scenario, pair: tuple[str, str] | None) -> Proof:
    result = solved_program(scenario)
    warn_of_unassigned(result)
    report("Deriving the proof")
    title = f"The equivalent-optimization proof, on {scenario.name}"
    if shut := result.summary.get("no_finite_multiplier"):
        opening = derivation(
            classes=result._network.classes.named, crowding="crowding" in result.segments
        )
        return Proof(title, opening, [_no_multipliers(shut)])
    case = Case(result, pair)
    steps = (
        _program,
        _lagrangian,
        _kkt,
        _logit,
        multipliers_as_delays,
        on_board,
        cross_derivatives,
        dual_ascent,
        *([crowding_on_board] if case.crowded else []),
    )
    return Proof(title, _opening(case), [step(case) for step in steps])


def _opening(case: Case) -> list[Block]:
    blocks: list[Block] = [
        "The claim: the flows that minimize one convex program are a logit equilibrium, and the "
        "multipliers of its capacities are the delays. The derivation comes first, for any "
        "network. Numbered steps then work it out on this scenario.",
        *derivation(classes=bool(case.data.classes), crowding=case.crowded),
        Heading("The numbers"),
        "Steps 1 to 5 prove the claim here, steps 6 and 7 show why this is not the equilibrium of "
        "transit riders, and step 8 follows balancing. SymPy derives their formulas from the Pyomo "
        "model. The numbers come from Newton's method, which never sees that model.",
    ]
    if case.crowded:
        blocks.append("Step 9 shows why riders on board do pay for crowding.")
    if case.result._network.segments.has_doors:
        blocks.append(
            "Boardings slow the lines here, and no program holds that effect. The proof takes each "
            "line's frequency and places as fixed, at those of the equilibrium."
        )
    if case.pair is not None:
        seats = " The same goes for its seats S, which may so fall below 0." if case.crowded else ""
        blocks.append(
            f"Of the scenario's {count(len(case.whole.routes.pairs), 'pair')}, the proof follows "
            f"{' → '.join(case.pair)}. The other pairs keep their optimal flows, so Z is this "
            "pair's part of the objective, and k the room that the others leave on a segment."
            + seats
        )
    return blocks


def _no_multipliers(shut: dict[str, Any]) -> Step:
    blocks: list[Block] = [
        "The KKT conditions are necessary only if some flows meet the constraints with every h > "
        "0. Here none do: a linear program shows that the riders who must take "
        f"{listing(shut['segments'])} leave no place for {listing(shut['routes'])}. The program "
        "has an optimum, but no finite multipliers, and that optimum is no logit equilibrium. "
        "Any multiplier that a solver reports only reflects where it stopped.",
        "To work the proof, add a little capacity, leave out the routes named, or set give_up.",
    ]
    return Step(
        "The assumption: room for every route", blocks, float("inf"), "no multipliers exist"
    )


def _named(key: tuple[str, ...], sign: str) -> str:
    return sign.join(key[:2]) + "".join(f" ({name})" for name in key[2:])


def _tastes(case: Case) -> str:
    if not case.data.classes:
        return f"θ = {case.value(case.theta(None)):g}"
    return "; ".join(
        " and ".join(
            f"{plain(x)} = {case.value(x):g}"
            for x in (case.program["theta"][u], case.program["kappa"][u])
        )
        + f" for {u}"
        for u in case.data.classes
    )


def _program(case: Case) -> Step:
    program, value = case.program, case.value
    routes = [
        (*label, number(value(program["c"][r]), 4), number(value(h), 4))
        for label, (r, h) in zip(case.route_labels(), program["h"].items(), strict=True)
    ]
    sections = [
        (plain(v), _named(s, " > "), number(value(program["C"][s]), 4), number(value(v), 4))
        for s, v in program["v"].items()
    ]
    pairs = [(plain(t), _named(w, " → "), number(value(t), 4)) for w, t in program["T"].items()]
    optimum = number(value(program.objective), 4)
    bends = {h: program.gradient[h].diff(h) for h in program["h"].values()}
    blocks: list[Block] = [
        "Here is the program in full. The share x of a section's riders that each line takes "
        "stands as a number.",
        program.statement(),
        f"With {_tastes(case)}, the optimum is Z* = {optimum}:",
        Grid(("", "pair", "T, trips/h"), pairs, 2),
        Grid(("", "route", "c, min", "h, trips/h"), routes, 2),
        Grid(("", "section", "C, min", "v, trips/h"), sections, 2),
        "Z curves upwards in every route's flow, so no other flows are optimal:",
        together(
            equation(
                (f"∂²Z/∂{plain(h)}²", rf"\frac{{\partial^2 Z}}{{\partial {sympy.latex(h)}^2}}"),
                "=",
                bend,
            )
            for h, bend in bends.items()
        ),
    ]
    residual = max(
        program.infeasibility(row, case.values, case.sizes.get(row.multiplier, 1.0))
        for row in program.constraints
    )
    if not all(value(bend) > 0 for bend in bends.values()):
        residual = float("inf")
    return Step(
        "The program", blocks, residual, "the most by which a constraint is broken, relative"
    )


def _lagrangian(case: Case) -> Step:
    program, value = case.program, case.value
    lagrangian, optimum = value(program.lagrangian), value(program.objective)
    tolls = sum(
        value(row.multiplier * row.term) for row in program.constraints if row.relation != "="
    )
    size = sum(abs(value(row.multiplier * row.rhs)) for row in program.constraints) + abs(optimum)
    size += sum(value(m) * capacity for m, capacity in case.sizes.items())
    prices = [
        (plain(symbol), f"{kind} {_named(key, sign)}", number(value(symbol), 4))
        for name, kind, sign in (("demand", "pair", " → "), ("section_flow", "section", " > "))
        for key, symbol in program[name].items()
    ]
    note = "The next step lists m." if program.rows["capacity"] else ""
    seating = " + Σ e (load − S − (k − S) ρ)" if case.crowding else ""
    blocks: list[Block] = [
        "Put a price on each constraint: u on a pair's trips, λ on a section's flow, and m ≥ 0 on "
        "a segment's capacity." + (" Its seating has the price e ≥ 0." if case.crowding else ""),
        program.lagrangian_formula(),
        Grid(("", "constraint", "multiplier, min"), prices, 2, note),
        "The flows meet the equations, so the terms in u and λ vanish, whatever those are. That "
        f"leaves L = Z + Σ m (load − k){seating} = {number(lagrangian, 4)}.",
    ]
    measures = "the terms in u and λ, relative to the others"
    return Step("The Lagrangian", blocks, abs(lagrangian - optimum - tolls) / size, measures)


def _kkt(case: Case) -> Step:
    program, value, values = case.program, case.value, case.values
    errors = {x: program.stationarity(x, values, near=LEAST_FLOW) for x in program.lower}
    worst = {n: small(max((errors[x] for x in program[n].values()), default=0)) for n in "hv"}
    capacities = program.rows["capacity"]
    slack = {
        key: program.complementarity(row, values, case.sizes[row.multiplier])
        for key, row in capacities.items()
    }
    seating = [
        program.complementarity(program.rows["seating"][key], values, case.sizes[e])
        for key, e in case.crowding.items()
    ]
    blocks: list[Block] = [
        "L is stationary in all the variables:",
        program.gradient_formula(program.lower),
        f"At the solution, |∂L/∂h| is at most {worst['h']} min, and |∂L/∂v| {worst['v']} min.",
    ]
    if capacities:
        rows = [
            (
                plain(row.multiplier),
                case.segment_name(key),
                *(number(value(x), 4) for x in (row.lhs, row.rhs, row.multiplier)),
                small(slack[key]),
            )
            for key, row in capacities.items()
        ]
        left_out = f"Left out, with m = 0: {count(case.left_out, 'more segment')}."
        note = left_out if case.left_out else ""
        likewise = ", as do those in e, which is 0 wherever a seat is free" if case.crowding else ""
        blocks += [
            "Complementary slackness, m (k − load) = 0, lets only a full segment have a price:",
            Grid(("", "segment", "load", "k", "m, min", "residual"), rows, 2, note),
            f"So the terms in m vanish too{likewise}, and L = Z* = "
            f"{number(value(program.objective), 4)}.",
        ]
    residual = max([*errors.values(), *slack.values(), *seating])
    return Step("The KKT conditions", blocks, residual, "the worst of these conditions")


def _logit(case: Case) -> Step:
    program, symbols, value = case.program, case.cost_symbols, case.value
    costs = {symbols[r]: value(cost) for r, cost in case.costs.items()}
    flows = {r: program.value(flow, costs) for r, flow in case.logit.items()}
    rows = [
        (*label, *(number(x, 4) for x in (costs[symbols[r]], flows[r], value(h))))
        for label, (r, h) in zip(case.route_labels(), program["h"].items(), strict=True)
    ]
    levels, errors = [], []
    for w, routes in case.data.routes_of.items():
        theta, level = value(case.theta(w)), value(case.level(w))
        logsum = -np.logaddexp.reduce([-theta * costs[symbols[r]] for r in routes]) / theta
        due = logsum + np.log(value(program["T"][w])) / theta
        levels.append((_named(w, " → "), *(number(x, 4) for x in (logsum, due, level))))
        errors.append(abs(due - level) / max(abs(level), 1))
    # A long sum of weights gets a name, or each fraction would be wider than the page.
    totals = {
        sympy.Add(*(sympy.exp(-case.theta(r) * symbols[r]) for r in routes)): sympy.Symbol(f"E_{i}")
        for i, routes in enumerate(case.data.routes_of.values(), 1)
        if len(routes) > 3
    }
    shares = [equation(program["h"][r], "=", h.xreplace(totals)) for r, h in case.logit.items()]
    blocks: list[Block] = [
        "Solve ∂L/∂v = 0 for λ: a section costs C plus the prices of the segments that it loads.",
        together(equation(price, "=", cost) for price, cost in case.section_prices.items()),
        "Put λ into ∂L/∂h = 0. That gives h = exp(θ (u − g)), where g is the route's cost:",
        together(equation(symbols[r], "=", cost) for r, cost in case.costs.items()),
        "A pair's flows add up to T, which fixes u. What is left is the logit formula:",
        together([*shares, *(equation(name, "=", total) for total, name in totals.items())]),
        Grid(("", "route", "g, min", "by the formula", "as solved"), rows, 2),
        "The multiplier u is the pair's logsum S = −ln(Σ exp(−θ g)) / θ, plus ln(T) / θ:",
        Grid(("pair", "S, min", "S + ln(T) / θ", "u / κ" if case.data.classes else "u"), levels),
    ]
    errors += [
        abs(flows[r] - value(h)) / value(program["T"][r[:-1]]) for r, h in program["h"].items()
    ]
    residual = max(errors)
    return Step("The logit formula", blocks, residual, "the largest difference, relative to T or u")
