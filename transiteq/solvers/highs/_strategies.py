"""Optimal strategies as linear programs, one for each destination, solved by HiGHS."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._progress import report
from ..._types import Floats
from ...formulations._strategies import StrategyLookups, linear_program
from ...network.transit._hyperpaths import Hyperpaths
from ...network.transit._network import Network
from .._solution import History, columns
from ..ipopt._backend import ONE_AT_A_TIME
from ..strategies._run import StrategyRun

MOST_FLOWS = 1_000_000
_OPTIONS = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


def solve(network: Network, model: str, *, tol: float) -> StrategyRun:
    from pyomo.contrib.appsi.solvers.highs import Highs

    began = time.perf_counter()
    graph = Hyperpaths(network)
    graph.require_at_most(MOST_FLOWS, f"{model}:highs", "Use the solver label-setting.")
    answer, count = Answer(graph), len(graph.targets)
    rows, seconds, stopped = History(), 0.0, ""
    for d in range(count):
        report(f"HiGHS: destination {d + 1:,} of {count:,}")
        program = linear_program(StrategyLookups(graph, range(d, d + 1)))
        with ONE_AT_A_TIME:
            highs = Highs(only_child_vars=True)
            highs.config.load_solution, highs.highs_options = False, _OPTIONS
            highs.set_instance(program)
            built = time.perf_counter()
            ending = highs.solve(program).termination_condition.name
            seconds += time.perf_counter() - built
        if ending != "optimal":
            stopped = f"HiGHS ended with '{ending}' for the trips to {graph.destination_name(d)}"
            break
        highs.load_vars()
        answer.read(program, highs.get_duals())
        rows.append((d + 1, float(graph.trips[graph.pair_ptr[d + 1] :].sum() / graph.trips.sum())))
        rows.seconds[-1] = seconds
    return answer.run(
        iterations=len(rows),
        history=columns(rows, "iteration", "residual"),  # the share of trips still to assign
        build_seconds=time.perf_counter() - began - seconds,
        solve_seconds=seconds,
        stopped=stopped,
    )


class Answer:
    """Flows from the variables of solved programs, and expected times from their duals."""

    def __init__(self, graph: Hyperpaths) -> None:
        self._graph, count = graph, len(graph.targets)
        self._flows = np.zeros((count, len(graph.links)))
        self._times = np.where([graph.leading_to(node) for node in graph.targets], -np.inf, np.inf)
        self._times[np.arange(count), graph.targets] = 0.0

    def read(self, program: Any, duals: Mapping[Any, float]) -> None:
        for link, flow in program.v.items():
            self._flows[link] = flow.value or 0.0
        for node, constraint in program.conservation.items():
            self._times[node] = duals.get(constraint, np.nan)

    def run(self, **how: Any) -> StrategyRun:
        flows: Floats = np.maximum(self._flows, 0.0)
        return StrategyRun(
            graph=self._graph,
            volume=flows.sum(axis=0),
            flows=lambda destinations: flows[destinations],
            times=lambda destinations: self._times[destinations],
            **how,
        )
