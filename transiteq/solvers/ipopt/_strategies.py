"""Crowded strategies as one convex program, solved by IPOPT."""

from __future__ import annotations

import dataclasses
import time
from typing import Any

from ..._progress import report
from ...formulations._strategies import StrategyLookups, crowded_program
from ...network.transit._hyperpaths import Hyperpaths
from ...network.transit._network import Network
from .._solution import NO_RUN, Run
from ..highs._strategies import Answer
from ..strategies._run import StrategyRun
from ._prepare import prepare

MOST_FLOWS = 100_000
_TUNING = {  # the constraints are linear and well scaled
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 6,  # which puts the dense rows of the occupancies last
}


def solve(network: Network, model: str, *, tol: float, **ipopt: Any) -> StrategyRun:
    began = time.perf_counter()
    graph = Hyperpaths(network)
    graph.require_at_most(MOST_FLOWS, f"{model}:ipopt", "Use the solver frank-wolfe.")
    report("Building the Pyomo model")
    program = crowded_program(StrategyLookups(graph, range(len(graph.targets))))

    def read(run: Run = NO_RUN) -> StrategyRun:
        answer = Answer(graph)
        answer.read(program, program.dual)
        return answer.run(**vars(run))

    run = prepare(program, tuning=_TUNING, **ipopt).solve(read)
    build = time.perf_counter() - began - run.solve_seconds
    return read(dataclasses.replace(run, build_seconds=build))
