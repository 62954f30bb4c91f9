"""The step of the proof that sets crowding, which riders on board do pay, against the queue."""

from __future__ import annotations

import numpy as np
import sympy

from ..._display import Block, Grid, number
from .._proof import Step
from .._symbolic import Expr, equation, plain, solve_linear, together
from ._case import Case


def crowding_on_board(case: Case) -> Step:
    title, program, value = "Riders on board do pay for crowding", case.program, case.value
    if not case.crowding:
        text = "Everyone on these routes has a seat, so every e is 0. Another pair may show more."
        return Step(title, [text], 0.0, "there is nothing to confirm")
    formulas, table, errors = [], [], []
    for key, e in case.crowding.items():
        rho, row = program["standing"][key], case.segments.iloc[case.index[key]]
        cost = sympy.factor(sympy.cancel(solve_linear(program.gradient[rho], e)))
        formulas.append(equation(e, "=", cost))
        minutes = value(cost / case.kappa)
        table.append((plain(e), case.segment_name(key), f"{value(rho):.1%}", number(minutes, 4)))
        errors.append(abs(minutes - row["crowding"]) / max(minutes, 1))

    def part(cost: Expr, prices: list[Expr]) -> float:
        return sum(value(cost.diff(price) * price) for price in prices)

    rows = []
    queue, crowding = list(program["capacity"].values()), list(case.crowding.values())
    for label, r, due in zip(case.route_labels(), case.costs, case.routes["crowding"], strict=True):
        costs = case.costs[r], case.boarding_costs[r]
        paid = [part(cost, prices) for prices in (crowding, queue) for cost in costs]
        rows.append((*label, *(number(x, 4) for x in paid)))
        errors += [abs(x - due) / max(due, 1) for x in paid[:2]]
    header = (f"{what}\nin {g}, min" for what in ("crowding", "queue") for g in ("g", "g′"))
    blocks: list[Block] = [
        "Solve ∂L/∂ρ = 0 for the multiplier of each segment's seating. It is the cost of crowding:",
        together(formulas),
        Grid(("", "segment", "ρ", "e / κ, min" if case.data.classes else "e, min"), table, 2),
        "Both e and m enter the program's route cost g through the load, so every rider on a "
        "segment pays both. For crowding that is right, as a rider who boarded earlier stands in "
        "the same crush. So the cost g′ of the boarding model has every e that g has, and lacks "
        "only the m of the stops that a rider passes on board:",
        Grid(("", "route", *header), rows, 2),
        "Crowding is paid by the very riders who cause it. One route's flow therefore raises "
        "another's cost just as much as the reverse, and such costs are the slopes of one "
        "function, the integral in Z. A queue is caused by all who ride a segment, but paid only "
        "by those who board it. That is the asymmetry which step 7 looks for.",
    ]
    measures = "e, and what each route pays of it under both models, against the result, relative"
    return Step(title, blocks, float(np.max(errors)), measures)
