"""Frank-Wolfe as taught: load all or nothing, search along the line to it, and repeat."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse

from ..._models import model_of
from ..._progress import report
from ..._types import Floats
from ...network.road._network import RoadNetwork
from .._solution import History, columns
from ._solution import RoadSolution
from ._trees import Trees


def solve(
    network: RoadNetwork, model: str, *, tol: float, max_iterations: int = 20_000
) -> RoadSolution:
    began = time.perf_counter()
    links, trees, fixed = network.links, Trees(network), network.fixed_cost(model)
    own_fixed, optimum = fixed[network.pairs.group_class], model_of(model).minimizes_total_time

    def gradient(flow: Floats) -> Floats:
        return links.time(flow) + links.marginal_toll(flow) if optimum else links.time(flow)

    def objective(flow: Floats) -> float:
        return float(np.sum(flow * links.time(flow) if optimum else links.integral(flow)))

    trees.grow(gradient(np.zeros(len(links))) + fixed)
    flows, step, stopped = trees.loaded(), 1.0, ""
    rows = History(exact=True)
    built = time.perf_counter()
    while True:
        flow, paid = flows.sum(axis=0), np.einsum("ga,ga", flows, own_fixed)
        cost = gradient(flow)
        least, spent = trees.grow(cost + fixed), np.sum(flow * cost) + paid
        gap = (spent - np.sum(least * network.pairs.trips)) / max(spent, 1e-300)
        rows.append((len(rows), max(gap, 0.0), objective(flow) + paid, step))
        report(f"Frank-Wolfe: iteration {len(rows) - 1}, gap {gap:.1e}")
        if gap <= 0.99 * tol:
            break
        if len(rows) > max_iterations:
            stopped = f"it reached the limit of {max_iterations:,} iterations"
        elif step < 1e-14 or not np.isfinite(gap):
            stopped = "the line search could go no further"
        if stopped:
            break
        direction = trees.loaded()
        direction -= flows
        step = _line_search(
            gradient, flow, direction.sum(axis=0), np.einsum("ga,ga", direction, own_fixed)
        )
        direction *= step
        flows += direction

    return RoadSolution(
        by_origin=sparse.csr_array(flows),
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "objective", "step"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=stopped,
    )


def _line_search(
    gradient: Callable[[Floats], Floats], flow: Floats, direction: Floats, fixed: float
) -> float:
    """The step in [0, 1] at which the objective stops falling."""

    def slope(step: float) -> float:
        return float(np.sum(gradient(flow + step * direction) * direction)) + fixed

    if not slope(0.0) < 0:
        return 0.0
    return 1.0 if slope(1.0) <= 0 else optimize.brentq(slope, 0.0, 1.0, xtol=1e-15, disp=False)
