"""Newton's method for the strict-capacity models."""

from __future__ import annotations

import time

import numpy as np

from ..._threads import serial_blas
from ..._types import Floats
from ...network.transit._network import Network
from ...network.transit._responsive import Running, held
from ...network.transit._service import settled_delay, unit_delay
from .._solution import Solution, columns
from ._coupled import Coupled
from ._path import Path
from ._response import response_of
from ._rounds import with_supply

_LIMIT, _LIMIT_IF_CHEAP = 2_000, 20_000  # steps; a θ of 100 can need thousands


def solve(
    network: Network,
    model: str,
    *,
    tol: float,
    warm_start: Floats | None = None,
    max_iterations: int | None = None,
    running: Running | None = None,
) -> Solution:
    """``running`` is the supply that goes with the delays of a ``warm_start``."""
    began, responds = time.perf_counter(), network.segments.responds
    response = Coupled(model, network) if responds else response_of(model, network)
    z, warm = np.zeros(len(network.segments)), warm_start is not None
    may_diverge = not network.all_may_give_up
    if max_iterations is None:
        max_iterations = _LIMIT if may_diverge or response.loader.is_large else _LIMIT_IF_CHEAP
    with serial_blas():
        response.compile()
        built = time.perf_counter()
        path = Path(response, max_iterations, may_diverge)
        if warm_start is not None:
            start = held(network, Running(running.departures) if running else Running())
            z = np.minimum(unit_delay(model, start, warm_start), response.ceiling)
        if isinstance(response, Coupled):
            whole = with_supply(path, response, response.unknowns(z, running), tol, warm=warm)
            state, network, running = whole.inner, whole.network, whole.running
        else:
            state, running = path.settle(z, model, network, tol, warm=warm), Running()
    return Solution(
        flows=state.split.flow,
        delays=settled_delay(model, network, state.z),
        running=running,
        iterations=len(path.rows) - 1,
        history=columns(path.rows, "iteration", "residual", "step", "active", "accepted"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=path.stopped,
        details={"warm_start": warm_start is not None},
    )
