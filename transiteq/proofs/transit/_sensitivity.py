"""The step of the proof that confirms m = −∂Z*/∂k by solving again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy

from ..._display import Block, Grid, number, small
from ..._models import STORE_AND_FORWARD
from ..._progress import within
from ...certificates._certificate import certify
from ...certificates._logit import entropy_objective, strict_conditions
from ...solvers.strict._newton import solve
from .._proof import Step
from .._symbolic import equation, partial, plain, together
from ._case import Case

_NUDGE = 1e-5  # of the capacity
_MOST = 4  # segments to solve again for


def multipliers_as_delays(case: Case) -> Step:
    program, rows = case.program, case.program.rows["capacity"]
    title = "Multipliers are delays"
    if not rows:
        text = "No capacity limits these routes, so every m is 0 and nobody is delayed."
        return Step(title, [text], 0.0, "there is nothing to confirm")
    dearest = sorted(rows, key=lambda key: -case.values[rows[key].multiplier])[:_MOST]
    chosen = [key for key in dearest if case.values[rows[key].multiplier] > 0] or dearest[:1]
    table, errors, misses, optimum = [], [], [], _optimum(case, 0, 0.0)
    for key in chosen:
        a, m = case.index[key], case.values[rows[key].multiplier]
        step = _NUDGE * case.segments["capacity"][a]
        with within(f"Solving again, with another capacity on {case.segment_name(key)}"):
            gain = (optimum - _optimum(case, a, step)) / step
            loss = (_optimum(case, a, -step) - optimum) / step
        # Less room may leave no solution; more room cannot, so a NaN there fails the step.
        outside = np.max([gain - m, 0.0 if np.isnan(loss) else m - loss, 0.0])
        errors.append(outside / max(m, 1 / case.whole.settings.theta))
        star = "" if case.segments["identified"][a] else "*"
        misses += [abs((gain + loss) / 2 - m)] * (not star and bool(np.isfinite(loss)))
        cells = (number(gain, 4), number(m, 4) + star, number(loss, 4) or "no solution")
        delay = number(case.segments["delay"][a], 4)
        table.append((plain(rows[key].multiplier), case.segment_name(key), *cells, delay))
    slopes = [
        (program["k"][key], sympy.expand(program.lagrangian.diff(program["k"][key])))
        for key in chosen
    ]
    note = (
        "* Not identified. If the two slopes differ, Z* has a kink here and m may lie anywhere "
        "between them. If not, the flows barely respond to m."
    )
    eased = "Any terms beside m are there because a place also eases crowding. "
    blocks: list[Block] = [
        "In g, a multiplier adds to the cost like minutes of travel. It is positive only on a full "
        "segment, and just large enough to turn the excess riders away: it acts as a queueing "
        "delay, of m / wait_weight clock minutes. It is also what one more place takes off Z*, "
        "which leaves queueing out and so is not the riders' cost. Z* changes with k as L does:",
        together(equation(partial(sympy.Symbol("L"), k), "=", slope) for k, slope in slopes),
        case.held_note and eased + case.held_note,
        f"To confirm m = −∂Z*/∂k, the whole scenario is solved again with δ = {_NUDGE:.3%} more "
        "capacity on one segment, and with δ less. Z* is convex in k, so m must lie between the "
        "two slopes:",
        Grid(
            ("", "segment", "−∂Z*/∂k\nat k + δ", "m, min", "−∂Z*/∂k\nat k − δ", "delay, min"),
            table,
            2,
            note if any(row[3].endswith("*") for row in table) else "",
        ),
    ]
    if misses:
        blocks.append(
            f"Where m is identified, the mean slope is within {small(max(misses))} min of it."
        )
    measures = "how far m lies outside its slopes, relative"
    return Step(title, blocks, float(np.max(errors)), measures, tol=1e-4)


def _optimum(case: Case, segment: int, change: float) -> float:
    """Z* of the whole scenario with one capacity changed; NaN if no solution is certified."""
    capacity = case.whole.segments.capacity.copy()
    capacity[segment] += change
    segments = replace(case.whole.segments, capacity=capacity)
    network = case.whole.with_sections(replace(case.whole.sections, segments=segments))
    start = case.segments["delay"].to_numpy()
    found = solve(network, STORE_AND_FORWARD, tol=1e-12, warm_start=start, max_iterations=200)
    if not certify(strict_conditions(STORE_AND_FORWARD, network, found.flows, found.delays), 1e-9):
        return np.nan
    return entropy_objective(network, found.flows)
