"""The steps that show where the proof fails for transit."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np
import sympy

from ..._display import Block, Grid, count, number
from ..._models import BOARDING, STORE_AND_FORWARD, model_of
from ..._types import Floats
from ...certificates._certificate import certify
from ...certificates._logit import route_costs, segment_loads, strict_conditions
from ...network.transit._network import Network
from ...network.transit._service import service_under
from ...results._on_board import charge_sentence, charged_on_board
from ...solvers.strict._newton import solve
from .._proof import Step
from .._symbolic import Expr, equation, partial, plain, together
from ._case import Case, logit_flows

_MOST_ROUTES = 100_000  # for which boarding is solved as well


def on_board(case: Case) -> Step:
    network, fair = case.network, case.boarding_costs
    extra = {r: sympy.expand(cost - fair[r]) for r, cost in case.costs.items()}
    extra = {r: _without_rounding(charge) for r, charge in extra.items()}
    minutes = np.array([case.value(charge) for charge in extra.values()])
    service = service_under(BOARDING, network, case.segments["delay"].to_numpy())
    expected = case.routes["cost"].to_numpy() - route_costs(network.routes, service)
    names = [
        (f"{plain(g)} − {plain(g).replace('g', 'g′')}", f"g_{{{i}}} - g'_{{{i}}}")
        for i, g in enumerate(case.cost_symbols.values(), 1)
    ]
    rows = [
        (*label, number(flow), number(delay, 4), number(paid, 4))
        for label, flow, delay, paid in zip(
            case.route_labels(),
            case.flows,
            case.routes["delay"] * network.pair_wait_weight[network.routes.pair],
            minutes,
            strict=True,
        )
    ]
    blocks: list[Block] = [
        "Every rider on a segment takes up its capacity, so g holds the m of every segment ridden. "
        "That suits roads, where each car queues at each bottleneck. But a rider on board keeps "
        "the place, and only those who wait to board are delayed. The boarding model charges only "
        "them, at a route cost g′. What the program charges beyond that is:",
        together(equation(name, "=", x) for name, x in zip(names, extra.values(), strict=True)),
        Grid(("", "route", "riders/h", "charged, min", "of it on board"), rows, 2),
        ("" if case.pair is None else "Now take all pairs together. ")
        + charge_sentence(case.result, charged_on_board(case.result)),
    ]
    residual = np.max(np.abs(minutes - expected) / np.maximum(case.routes["cost"], 1))
    measures = "these formulas against the two models' costs as the certificate computes them"
    return Step("Where it fails: riders pay while on board", blocks, float(residual), measures)


def cross_derivatives(case: Case) -> Step:
    title = "Why no such program can mend it"
    argument: list[Block] = [
        "Could one smooth objective F(h), which does not depend on the capacities, make every "
        "equilibrium of boarding meet the KKT conditions of the same constraints, whatever the "
        "capacities? Take any multipliers m > 0, with boarding's logit flows h(m) and their loads "
        "y(m), and choose the capacities k = y(m). Every segment is then exactly full, so h(m) and "
        "m are an equilibrium for those capacities. F + Σ m y must therefore be stationary at "
        "h(m), among the flows that carry the trips, for every such m.",
        "Call its value there P(m). By stationarity the change in h(m) adds nothing to its slope, "
        "so ∂P/∂m = y(m) on each segment. Second derivatives do not depend on their order. So at "
        "every m > 0, and by continuity at every m ≥ 0, two segments must affect each other's "
        "load equally.",
    ]
    if not case.crossing:
        text = (
            "On these routes they do so under both models, at m = 0 and at the program's m. So "
            "this step rules nothing out here. It takes a choice between boarding a segment and "
            "riding through it, as another pair may have, and as the example fictitious-2 does."
        )
        return Step(title, [*argument, text], 0.0, "there is nothing to confirm")
    rows = case.program.rows["capacity"]
    keys = [key for key in rows if case.index[key] in case.crossing]
    prices = [rows[key].multiplier for key in keys]
    loads = [sympy.Symbol(m.name.replace("m", "y")) for m in prices]
    names = [partial(loads[0], prices[1]), partial(loads[1], prices[0])]
    points = {"m = 0": np.zeros(len(case.multipliers)), "the program's m": case.multipliers}

    table, errors, unequal = [], [], False
    scale = case.network.settings.theta * case.network.routes.pairs.trips.sum()
    for model, costs in ((STORE_AND_FORWARD, case.costs), (BOARDING, case.boarding_costs)):
        for where, multipliers in points.items():
            exact = _derivatives(case, costs, keys, multipliers)
            loaded = _differences(model, case.network, case.crossing, multipliers)
            errors += [*np.abs(exact - loaded) / scale]
            if model_of(model).queues_on_board:
                errors.append(abs(exact[0] - exact[1]) / scale)
            found = {"this pair": exact} if case.pair else {"": exact}
            if case.pair:
                found["all pairs"] = _differences(model, case.whole, case.crossing, multipliers)
            for whose, (ab, ba) in found.items():
                at = f"{where}, {whose}" if whose else where
                table.append((model, at, *(number(x, 4) for x in (ab, ba, ab - ba))))
            if not model_of(model).queues_on_board:
                unequal |= abs(ab - ba) > 1e-6 * max(abs(ab), abs(ba), 1)
    segments = [f"{plain(y)} on {case.segment_name(k)}" for y, k in zip(loads, keys, strict=True)]
    blocks: list[Block] = [
        *argument,
        case.held_note,
        f"Take {' and '.join(segments)}:",
        equation(names[0], "=", names[1]),
        "Differentiating the logit formula under each model's costs gives, in riders/h a minute:",
        Grid(("model", "at", names[0][0], names[1][0], "difference"), table, 2),
        "Under store-and-forward the two are equal. Under boarding they differ, because a rider "
        "who stays on board loads a segment without paying its delay. One such point is enough. "
        "There is no P, and no such F: boarding-only delays must be found as a complementarity "
        "problem."
        if unequal
        else "Over all pairs these two segments show no difference. Another pair's segments may.",
    ]
    case.asymmetric = unequal
    if unequal and (mended := _with_constants(case)):
        blocks.append(mended[0])
        errors.append(mended[1])
    measures = "SymPy's derivatives against finite differences of the loads, relative to θ T"
    return Step(title, blocks, float(np.max(errors)), measures)


def _with_constants(case: Case) -> tuple[str, float] | None:
    """At fixed capacities, constants on the routes do make the program give boarding's solution."""
    network, routes = case.whole, case.whole.routes
    if len(routes) > _MOST_ROUTES:
        return None
    found = solve(network, BOARDING, tol=1e-10, max_iterations=300)
    if found.stopped:
        return None
    program, boarding = (
        route_costs(routes, service_under(model, network, found.delays))
        for model in (STORE_AND_FORWARD, BOARDING)
    )
    refund = program - boarding
    network = network.on_routes(dataclasses.replace(routes, fixed_cost=routes.fixed_cost - refund))
    conditions = strict_conditions(STORE_AND_FORWARD, network, found.flows, found.delays)
    largest = int(refund.argmax())
    text = (
        "This says nothing against an objective made for one set of capacities. Solve boarding, "
        "and take off each route's c what the program would charge it on board at those delays. "
        "The program then has boarding's flows and delays as its optimum. Here that changes "
        f"{count(int((refund > 1e-6).sum()), 'route')}, by at most {number(refund[largest], 4)} "
        "min. But the constants come from the answer, and other capacities need others."
    )
    return text, certify(conditions, 1e-6).residual


def _derivatives(case: Case, costs: dict[Any, Expr], keys: list[Any], at: Floats) -> Floats:
    """∂y_a/∂m_b and ∂y_b/∂m_a, by the chain rule through the route costs."""
    program, symbols = case.program, case.cost_symbols
    prices = {m: at[case.index[key]] for key, m in program["capacity"].items()}
    values = {symbols[r]: program.value(cost, case.values | prices) for r, cost in costs.items()}
    section_flows = {row.lhs: row.rhs for row in program.rows["section_flow"].values()}
    found = []
    for a, b in (keys, keys[::-1]):
        load = program.rows["capacity"][a].lhs.xreplace(section_flows)
        load = load.xreplace({program["h"][r]: flow for r, flow in case.logit.items()})
        moved = {symbols[r]: cost.diff(program["capacity"][b]) for r, cost in costs.items()}
        slope = sympy.Add(*(load.diff(g) * rate for g, rate in moved.items() if rate != 0))
        found.append(program.value(slope, values))
    return np.array(found)


def _differences(model: str, network: Network, segments: tuple[int, ...], at: Floats) -> Floats:
    """The same two derivatives, by central differences of the certificate's own loading."""
    step, found = 1e-4 / network.settings.theta, []
    for a, b in (segments, segments[::-1]):
        nudge = step * (np.arange(len(at)) == b)
        change = logit_flows(model, network, at + nudge) - logit_flows(model, network, at - nudge)
        found.append(segment_loads(network.routes, change, network.sections.share)[a] / (2 * step))
    return np.array(found)


def _without_rounding(total: Expr) -> Expr:
    """Drop the terms that are left only because two equal shares were summed in another order."""
    terms = sympy.Add.make_args(total)
    return sympy.Add(*(term for term in terms if abs(term.as_coeff_Mul()[0]) > 1e-12))
