"""Bell's balancing algorithm, in logarithms: z ← max(0, z + q·ln(load/k)), with z = θ·m."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from .._progress import report
from .._types import Floats
from ..network._network import Network
from ..network._service import clock_delay, unit_delay
from ._response import FixedShares, Response, State, response_of
from ._solution import Solution, columns


def solve(
    network: Network,
    model: str,
    *,
    tol: float,
    exponent: float | None = None,
    max_iterations: int = 50_000,
    warm_start: Floats | None = None,
) -> Solution:
    began = time.perf_counter()
    response = response_of(model, network)
    z = np.zeros(len(network.segments))
    if warm_start is not None:
        z = unit_delay(model, network, warm_start)
    state = response.at(z)
    built = time.perf_counter()
    state, rows = balance(response, state, tol / 2, max_iterations, exponent)
    stopped = ""
    if state.residual > tol:
        stopped = f"it reached the limit of {max_iterations:,} iterations"
        if exponent is not None:
            stopped += f" with the exponent fixed at {exponent:g}, which may be too large or small"
    return Solution(
        flows=state.split.flow,
        delays=clock_delay(model, network, state.z),
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "overload", "exponent"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=stopped,
        details={"exponent": "adaptive" if exponent is None else exponent},
    )


def balance(response, state, tol, max_iterations, exponent):
    import os
    mode = os.environ.get("B", "bb")
    q = exponent or 1.0
    rows = [(0, state.residual, max(state.excess.max(), 0.0), q)]
    ratio = np.log(np.maximum(state.excess + 1, 1e-300))
    grow = 2.0
    while state.residual > tol and len(rows) <= max_iterations:
        new = response.at(np.maximum(state.z + q * ratio, 0))
        new_ratio = np.log(np.maximum(new.excess + 1, 1e-300))
        rows.append((len(rows), new.residual, max(new.excess.max(), 0.0), q))
        if exponent is None:
            s = new.z - state.z
            y = np.where(s != 0, ratio - new_ratio, 0)
            ns, ny = np.linalg.norm(s), np.linalg.norm(y)
            if mode == "ad":
                nq = min(np.sqrt(1 + grow) * q, ns / (2 * ny + 1e-300)); grow = nq / q; q = nq
            elif mode == "geo":
                q = min(ns / (ny + 1e-300), 10 * q)
            elif mode == "bb2":
                sy = s @ y
                q = min(sy / (ny * ny) if sy > 0 else ns / (ny + 1e-300), 10 * q)
            else:
                sy = s @ y
                q = (ns * ns / sy if sy > 0 else ns / (ny + 1e-300))
            move = np.abs(np.maximum(new_ratio[new.z > 0], -1e9)).max(initial=0)
            q = min(q, float(os.environ.get("CAP", 2)) / max(move, new_ratio.max(), 1e-300))
        state, ratio = new, new_ratio
    return state, rows
