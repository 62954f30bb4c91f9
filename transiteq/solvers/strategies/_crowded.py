"""Strategies with ride times that grow with load, by fully corrective Frank-Wolfe."""

from __future__ import annotations

import time

import numpy as np

from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats
from ...network.transit._hyperpaths import Hyperpaths
from ...network.transit._network import Network
from .._solution import History, columns
from ._kernels import Graph
from ._optimal import by_destination, load, times_under, uncongested
from ._run import StrategyRun
from ._simplicial import Mix

# The gap is of second order in the loads, so a run goes further than was asked while that is cheap.
_SPARE_WORK, _SPARE_ITERATIONS, _FURTHER = 30_000_000, 300, 1e-4


def solve(network: Network, model: str, *, tol: float, max_iterations: int = 5000) -> StrategyRun:
    began = time.perf_counter()
    graph = Hyperpaths(network)
    arrays = uncongested(graph)
    factor, power = network.settings.crowding_factor, network.settings.crowding_power

    def ride_times(load: Floats) -> tuple[Floats, Floats]:
        per_rider = factor * graph.minutes * (load / graph.capacity) ** (power - 1) / graph.capacity
        return graph.minutes + per_rider * load, power * per_rider

    def at(minutes: Floats) -> Graph:
        return arrays._replace(cost=graph.link_costs(minutes))

    def loading(minutes: Floats) -> tuple[Floats, float, float]:
        """The loads of the optimal strategies, their cost apart from riding, and all their cost."""
        volume, least = load(at(minutes))
        loads = graph.loads(volume)
        return loads, least - float(loads @ minutes), least

    stopped = ""
    work = len(graph.links) * len(graph.targets)
    spare = min(_SPARE_WORK // work, _SPARE_ITERATIONS, max_iterations // 2)
    with serial_blas():
        built, rows = time.perf_counter(), History(exact=True)
        mix = Mix(ride_times, *loading(graph.minutes)[:2], graph.minutes)
        for iteration in range(max_iterations + 1):
            minutes = ride_times(mix.load)[0]
            loads, fixed, least = loading(minutes)
            excess = max(mix.load @ minutes + mix.weights @ mix.fixed - least, 0.0)
            gap = excess / least if least else 0.0
            rows.append((iteration, gap))
            report(f"Frank-Wolfe: iteration {iteration}, gap {gap:.1e}")
            if gap <= tol * (_FURTHER if iteration < spare else 0.99):
                break
            if iteration == max_iterations:
                stopped = f"it reached its limit of {max_iterations:,} iterations"
            elif not mix.add(loads, fixed, minutes, 1e-3 * excess):
                stopped = "rounding errors left it no way to improve"
                break
    parts = list(zip(mix.weights, mix.costs, strict=True))

    def flows(destinations: range) -> Floats:
        each = (weight * by_destination(at(costs), destinations)[0] for weight, costs in parts)
        return sum(each, np.zeros(1))

    return StrategyRun(
        iterations=iteration,
        history=columns(rows, "iteration", "residual"),
        stopped=stopped,
        graph=graph,
        volume=sum((weight * load(at(costs))[0] for weight, costs in parts), np.zeros(1)),
        flows=flows,
        times=times_under(at(minutes)),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
    )
