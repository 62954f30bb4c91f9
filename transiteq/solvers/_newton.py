"""Newton's method for the strict-capacity models: projected pseudo-transient continuation.

It follows z' = load/k − 1 on z ≥ 0 with implicit steps. The step Δt grows while the linear
prediction holds, so the last steps are pure Newton steps.
"""

from __future__ import annotations

import time

import numpy as np

from .._progress import report
from .._threads import serial_blas
from .._types import Floats
from ..network._network import Network
from ..network._sections import SMOOTHING
from ..network._service import clock_delay, unit_delay
from ._response import EffectiveFrequencies, Response, State, response_of
from ._solution import Solution, columns


def solve(network, model, *, tol, warm_start=None, max_iterations=2000):
    began = time.perf_counter()
    response = response_of(model, network)
    z = np.zeros(len(network.segments))
    rows = []
    with serial_blas():
        response.jacobian(response.at(z), np.arange(1))
        built = time.perf_counter()
        ef = isinstance(response, EffectiveFrequencies)
        for eps in (1, 0.1, 0.01) if ef else (0.01,):
            if ef:
                response.smoothing = eps
            state, dt = response.at(z), 1.0
            goal = tol / 2 if eps == 0.01 else 1e-3
            while state.residual > goal and len(rows) < max_iterations:
                I = np.flatnonzero((state.z > 0) | (state.excess > 0))
                A = response.jacobian(state, I)
                g, zi = state.excess[I], state.z[I]
                while len(rows) < max_iterations:
                    M = A + np.eye(len(I)) / dt
                    free = np.ones(len(I), bool)
                    d = -zi.copy()
                    while True:
                        d[free] = np.linalg.solve(M[free][:, free], g[free] - M[free][:, ~free] @ d[~free])
                        neg = free & (zi + d < 0)
                        if not neg.any():
                            break
                        free &= ~neg
                        d[neg] = -zi[neg]
                    if ef:
                        d = d.clip(-2, 2)
                    z = state.z.copy()
                    z[I] += d
                    new = response.at(z)
                    miss = np.linalg.norm(new.excess[I] - (g - A @ d)) / np.linalg.norm(state.violation)
                    rows.append((len(rows), new.residual, dt, len(I), miss))
                    if not miss <= 0.7:
                        dt /= 4
                        continue
                    if miss < 0.25:
                        dt = min(dt * 4, 1e12)
                    state = new
                    break
            z = state.z
    return Solution(flows=state.split.flow, delays=clock_delay(model, network, z), iterations=len(rows),
        history=columns(rows, "iteration", "residual", "step", "active", "miss"), build_seconds=built - began, solve_seconds=time.perf_counter() - built)
