"""The entropy program, solved by IPOPT."""

from __future__ import annotations

import dataclasses
import time
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._progress import report
from ..._types import Floats
from ...network.transit._network import Network
from ...network.transit._responsive import has_program
from .._solution import NO_RUN, Run, Solution
from ._options import choose

if TYPE_CHECKING:
    from ...formulations._lookups import Lookups

_PYOMO_ROUTES = 5_000  # past these, a library gets the same program as matrices


def solve(network: Network, model: str, *, tol: float, **ipopt: Any) -> Solution:
    if not has_program(network):
        from . import _complementarity

        return _complementarity.solve(network, model, tol=tol, **ipopt)
    if (
        len(network.routes) > _PYOMO_ROUTES
        and not ipopt.get("executable")
        and ipopt.get("backend") != "executable"
    ):
        from . import _matrices

        return _solution(
            network, *_matrices.solve(network, *choose(**ipopt, tuning=_matrices.TUNING))
        )
    from ...formulations._entropy import entropy_program
    from ...formulations._lookups import Lookups
    from ._prepare import prepare

    began = time.perf_counter()
    report("Building the Pyomo model")
    data = Lookups(network)
    program = entropy_program(data)
    run = prepare(program, **ipopt).solve(lambda: read_back(program, data, NO_RUN).iterate)
    build = time.perf_counter() - began - run.solve_seconds
    return read_back(program, data, dataclasses.replace(run, build_seconds=build))


def read_back(program: Any, data: Lookups, run: Run, stated: Floats | None = None) -> Solution:
    """The flows of a solved program, and as delays its capacity multipliers, or those stated."""
    from ._prepare import multipliers_of

    flows = np.array([program.h[r].value for r in data.routes], float)
    multipliers = np.zeros(len(data.network.segments))
    own = multipliers_of(program, "capacity", data.segments) if stated is None else stated
    multipliers[data.segment_index] = own
    return _solution(data.network, flows, multipliers, run)


def _solution(network: Network, flows: Floats, multipliers: Floats, run: Run) -> Solution:
    # An interior-point method leaves a trace of a multiplier on every constraint.
    multipliers[np.abs(network.settings.theta * multipliers) < 1e-11] = 0.0
    return Solution(flows=flows, delays=multipliers / network.settings.wait_weight, **vars(run))
