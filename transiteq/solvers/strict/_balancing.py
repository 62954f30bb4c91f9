"""Balancing of all segments at once: z ← max(0, z + q·ln(load/k)), with z = θ·m."""

from __future__ import annotations

import time

import numpy as np

from ..._models import model_of
from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats
from ...network.transit._network import Network
from ...network.transit._service import settled_delay, unit_delay
from .._fixed_point import fixed_point
from .._solution import History, Loading, Solution, columns
from ._penalty import MEMORY, REACH, penalty_rounds
from ._response import Response, State, response_of
from ._room import Rooms

_PATIENCE = 4_000  # iterations, after which a run that makes no headway starts again
# Where two full segments carry nearly the same riders, delay creeps from one to the other. So a
# long run has a spell of acceleration whenever its iterations have doubled.
_FIRST_ACCELERATION = 500  # iterations; twice that for `boarding` or a large network
_ROUGH_STEPS, _ROUGH_SWEEPS = 40, 25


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
    response.at(z)  # compiles on first use
    built = time.perf_counter()
    rooms = None if model_of(model).queues_on_board else Rooms(response, network.segments.line)
    with serial_blas():
        rows = History()
        state = balance(response, response.at(z), rows, tol / 2, max_iterations, exponent, rooms)
    stopped = ""
    if state.residual > tol:
        stopped = f"it reached the limit of {max_iterations:,} iterations"
        if exponent is not None:
            stopped += f" with the exponent fixed at {exponent:g}, which may be too large or small"
        else:
            stopped += ", where the solver newton should need far fewer"
    return Solution(
        flows=state.split.flow,
        delays=settled_delay(model, network, state.z),
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "overload", "exponent"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=stopped,
        details={"exponent": "adaptive" if exponent is None else exponent},
    )


def roughly(network: Network, model: str, warm_start: Floats | None) -> Solution:
    """A few iterations, which show where the next routes are wanted as well as a solution would."""
    if model_of(model).queues_on_board:
        return solve(network, model, tol=1e-6, max_iterations=_ROUGH_STEPS, warm_start=warm_start)
    began, response = time.perf_counter(), response_of(model, network)
    delays = np.zeros(len(network.segments)) if warm_start is None else warm_start
    z = unit_delay(model, network, delays) * response.payable
    rooms = Rooms(response, network.segments.line)
    state = rooms.sweep(rooms.fit(z), _ROUGH_SWEEPS, calm=warm_start is not None).state
    return Solution(
        flows=state.split.flow,
        delays=settled_delay(model, network, state.z),
        iterations=_ROUGH_SWEEPS,
        history={"residual": [state.residual]},
        solve_seconds=time.perf_counter() - began,
    )


def balance(
    response: Response,
    state: State,
    rows: History,
    tol: float,
    max_iterations: int,
    exponent: float | None,
    rooms: Rooms | None = None,
) -> State:
    """Iterate from ``state``. ``rows`` is empty at first."""
    adaptive = _Exponents(len(state.z), spectral=state.dual is not None)
    _note(rows, state, exponent or 1.0)
    ratio = _log_occupancy(state)
    due = _FIRST_ACCELERATION * (2 if rooms or response.loader.is_large else 1)
    while state.residual > tol and len(rows) <= max_iterations:
        if exponent is None and len(rows) > due:
            state = _accelerate(response, rooms, state, rows, tol, max_iterations)
            if state.residual > tol and rooms and _cycles(rows):
                adaptive.reset(growth=1 + 0.2 * _PATIENCE / (_PATIENCE + len(rows)))
                state = response.at(np.zeros(len(state.z)))
            ratio, due = _log_occupancy(state), 2 * len(rows)
            continue
        change = adaptive.change(ratio) if exponent is None else exponent * ratio
        before, state = state, response.at(np.clip(state.z + change, 0, response.ceiling))
        earlier, ratio = ratio, _log_occupancy(state)
        used = exponent or adaptive.learn(state.z, state.z - before.z, earlier, ratio)
        _note(rows, state, used)
        report(f"Balancing: iteration {len(rows) - 1:,}, residual {state.residual:.1e}")
    return state


def _note(rows: History, state: State, exponent: float) -> None:
    overload = max(state.excess.max(), 0.0)
    rows.append((len(rows), state.residual, overload, exponent), Loading(state.z))


def _accelerate(
    response: Response,
    rooms: Rooms | None,
    state: State,
    rows: History,
    tol: float,
    max_iterations: int,
) -> State:
    """The best state of a spell of Anderson's acceleration, at an exponent of 1.

    From the second spell on, the program then has the method of multipliers, which is surer.
    """
    length = len(rows)
    last = min(2 * length - 1, max_iterations)

    def goes_on(reached: State, _: float = 0.0) -> bool:
        nonlocal state
        state = min(state, reached, key=lambda each: each.residual)
        _note(rows, state, 1.0)
        return state.residual > tol and len(rows) <= last

    def balanced(z: Floats) -> tuple[Floats, float]:
        fit = rooms.fit(z) if rooms else None
        there = fit.state if fit else response.at(np.clip(z, 0, response.ceiling))
        change = fit.change if fit else _log_occupancy(there)
        return np.maximum(there.z + change, 0), there.residual if goes_on(there) else 0.0

    fixed_point(balanced, state.z, tol=tol, max_evaluations=length, memory=MEMORY, reach=REACH)
    last = min(4 * length, max_iterations)
    if (
        not rooms
        and length > 2 * _FIRST_ACCELERATION
        and state.residual > tol
        and len(rows) <= last
    ):
        penalty_rounds(response, state, goes_on)
    return state


def _cycles(rows: History) -> bool:
    """Whether a long run has made no headway in its second half."""
    residuals, half = [row[1] for row in rows], len(rows) // 2
    stuck = min(residuals[half:]) > min(residuals[:half]) / 10
    return stuck and len(rows) > _PATIENCE


def _log_occupancy(state: State) -> Floats:
    return np.log1p(np.maximum(state.excess, -1 + 1e-16))


class _Exponents:
    """An exponent for each segment: it grows while the load stays on one side of capacity.

    Where the model has a dual, loads respond symmetrically, and a common factor fitted to the last
    step (Barzilai and Borwein) does most of the work.
    """

    def __init__(self, size: int, *, spectral: bool) -> None:
        self._size, self._spectral = size, spectral
        self.reset(growth=1.2)

    def reset(self, growth: float) -> None:
        self._own, self._common = np.ones(self._size), 1.0
        self._stride = np.full(self._size, 2.0)  # the largest change of z in one iteration
        self._growth, self._iterations = growth, 0

    def change(self, ratio: Floats) -> Floats:
        return np.clip(self._common * self._own * ratio, -self._stride, self._stride)

    def learn(self, z: Floats, moved: Floats, before: Floats, after: Floats) -> float:
        """Adapt to a step from one ln(load/k) to the next. Returns the mean exponent it had."""
        own, active = self._own, moved != 0
        if not active.any():
            own *= self._growth  # the step was lost in rounding
            return self._common
        used = self._common * float(np.exp(np.log(own[active]).mean()))
        short = active & (before * after > 0)
        overshot, strode = active & ~short, short & (np.abs(moved) >= 0.999 * self._stride)
        if self._spectral:
            fall = np.where(active, before - after, 0.0)
            fitted = float((moved / own) @ moved / ((fall * own) @ fall + 1e-300)) ** 0.5
            self._common = min(fitted, 10 * self._common, 1e30)
            short &= np.abs(fall) < 0.3 * np.abs(before)
        own[short & (np.abs(self._common * own * after) < self._stride)] *= self._growth
        own[overshot] *= 0.7 if self._spectral else 0.5
        if self._spectral:
            own[:] = np.where(z > 0, np.maximum(own, 1), 1)
            least = own[active].min()
            own[active] /= least
            self._common *= least
        self._stride[strode] = np.minimum(self._stride[strode] * self._growth, 200)
        self._stride[overshot] = np.maximum(self._stride[overshot] / 2, 0.2)
        self._iterations += 1
        if self._iterations % 500 == 0:  # a slower growth breaks a cycle
            self._growth = 1 + (self._growth - 1) / 2 if self._growth > 1.02 else 1.2
        return used
