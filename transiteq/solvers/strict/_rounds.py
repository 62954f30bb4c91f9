"""Newton's method where supply responds to riders: as one system, or in rounds.

A step of the joint system needs a column for every crowded segment, and a step of the delays only
one for every full segment. So rounds are the quicker on a real network, and the joint system the
surer on any.
"""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from ..._types import Floats
from ...network.transit._responsive import held
from .._fixed_point import fixed_point
from ._coupled import Coupled, CoupledState
from ._path import Path

_JOINT_FIRST, _JOINT_AT_ALL = 150, 2_000  # active unknowns
_JOINT_BUDGET = 400  # steps of the joint system, if rounds are yet to be tried
_ROUNDS_BUDGET = 2_000  # steps of those rounds, before the joint system has the rest
_ROUNDS, _ROUNDS_BEFORE_JOINT = 300, 80
_INNER = 0.05  # the tolerance of a round, as a share of the least error so far
_MEMORY, _MIXING = 10, 0.9


def with_supply(path: Path, system: Coupled, y: Floats, tol: float, *, warm: bool) -> CoupledState:
    """Try first the way that suits the size, and then the other."""

    def failed(state: CoupledState) -> bool:
        return bool(path.stopped) and not path.spent and system.error(state) > tol

    size = len(path.active(system.at(y)))
    if size <= _JOINT_FIRST:
        state = _jointly(path, system, y if warm else None, tol, _JOINT_BUDGET)
        if failed(state):  # the delays of one round may cycle too, and must not use up every step
            limit, path.limit = path.limit, min(path.limit, len(path.rows) + _ROUNDS_BUDGET)
            state = _in_rounds(path, system, y, tol, _ROUNDS_BEFORE_JOINT)
            path.limit = limit
    elif size <= _JOINT_AT_ALL:
        state = _in_rounds(path, system, y, tol, _ROUNDS_BEFORE_JOINT)
    else:
        return _in_rounds(path, system, y, tol, _ROUNDS)
    return _jointly(path, system, state.z, tol, path.limit) if failed(state) else state


def _jointly(
    path: Path, system: Coupled, start: Floats | None, tol: float, budget: int
) -> CoupledState:
    path.turn_to(system)
    goal = tol / 2
    found = None if start is None else path.from_warm(start, goal)
    state = cast(CoupledState, found or path.from_cold(goal, budget))
    while not path.stopped and (error := system.error(state)) > tol / 2:
        goal = min(state.residual, goal) * tol / error / 10  # a steep cost magnifies the residual
        if not goal:
            break
        state = cast(CoupledState, path.follow(state.z, goal, 1e4, budget=50))
    return state


def _in_rounds(path: Path, system: Coupled, y: Floats, tol: float, rounds: int) -> CoupledState:
    """Anderson's acceleration on the supply. Each round settles the delays at the supply held."""
    size, states, errors = len(system.network.segments), list[CoupledState](), [1.0]
    start = y[:size]

    def one_round(supply: Floats) -> tuple[Floats, float]:
        y = np.concatenate((states[-1].inner.z if states else start, supply.clip(0)))
        running = system.running(y)
        network = held(system.network, running)
        path.turn_to(system.response_at(network), in_rounds=True, nearby=bool(states))
        goal = max(_INNER * min(errors), tol / 4)
        inner = path.settle(y[:size].copy(), system.model, network, goal, warm=bool(y[:size].any()))
        y[:size] = inner.z
        state = system.around(y, network, running, inner)
        states[:], caused = [state], system.caused(state)
        error = max(np.abs(caused - y).max(), inner.residual)
        errors.append(max(error, system.error(state)) if error <= tol else error)
        row = len(path.rows), errors[-1], 0.0, np.count_nonzero(y), True
        path.rows.append(row, system.iterate(state))
        done = path.spent or bool(path.stopped and inner.residual > tol)
        return caused[size:], 0.0 if done else errors[-1]

    limits: dict[str, Any] = {"memory": _MEMORY, "mixing": _MIXING, "reach": 1.0}
    fixed_point(one_round, y[size:], tol=tol / 2, max_evaluations=rounds, **limits)
    if errors[-1] > tol and path.spent:
        path.stopped = path.out_of_steps
    elif errors[-1] > tol and not path.stopped:
        path.stopped = f"its frequencies and crowding costs did not settle in {rounds} rounds"
    return states[-1]
