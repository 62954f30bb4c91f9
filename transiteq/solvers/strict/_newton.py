"""Newton's method for the strict-capacity models: projected pseudo-transient continuation.

It follows z' = load/k − 1 on z ≥ 0 with implicit steps. The step Δt grows while the linear
prediction holds, so the last steps are pure Newton steps.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from ..._models import BOARDING, EFFECTIVE_FREQUENCY
from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats, Ints
from ...network.transit._network import Network
from ...network.transit._sections import SMOOTHING
from ...network.transit._service import settled_delay, unit_delay
from .._solution import History, Loading, Solution, columns
from . import _by_line
from ._response import EffectiveFrequencies, Response, State, response_of
from ._room import Rooms
from ._step import Slopes, implicit_step

_LIMIT, _LIMIT_IF_CHEAP = 2_000, 20_000  # steps; a θ of 100 can need thousands
_SMOOTHINGS = (1.0, 0.1)  # ε on the way to the model's own
_ROUGHLY = 1e-2  # the residual at which ε is tightened
_LARGEST_LOG_STEP = 2.0  # of an effective frequency
_DENSE = 350  # active segments, past which the Jacobian is sparse and its systems are iterated
_DENSE_WITH_TWINS = 1_600  # the same for the program, whose neighbouring columns are nearly equal
_BY_LINE = {BOARDING: 1_000, EFFECTIVE_FREQUENCY: 350}  # active segments, past which to sweep lines
_BY_LINE_PATIENCE = 150  # steps in which that must halve the residual
_MANY = 100  # active segments, past which a missed step first slows only those that missed
_BLAME, _SLOWER, _SLOWEST, _RECOVERY, _RETRIES = 0.1, 8.0, 1e-6, 1.5, 2
_REUSE = 0.25  # a Jacobian that missed by less than this serves another step
_LONG_STEP, _CORRECTORS = 1e3, 3
_ROUGH_PATIENCE = 10  # steps without progress, after which the Jacobian must be exact
_PATIENCE = 50  # steps without progress, after which the path is taken to be a cycle


def solve(
    network: Network,
    model: str,
    *,
    tol: float,
    warm_start: Floats | None = None,
    max_iterations: int | None = None,
) -> Solution:
    began = time.perf_counter()
    response = response_of(model, network)
    z = np.zeros(len(network.segments))
    may_diverge = not network.all_may_give_up
    if max_iterations is None:
        max_iterations = _LIMIT if may_diverge or response.loader.is_large else _LIMIT_IF_CHEAP
    with serial_blas():
        response.compile()
        built = time.perf_counter()
        path = _Path(response, max_iterations, may_diverge)
        if warm_start is not None:
            z = np.minimum(unit_delay(model, network, warm_start), response.ceiling)
        z, state = z * response.payable, None
        if not may_diverge and len(z) > (least := _BY_LINE.get(model, np.inf)):
            state = path.by_line(z, network.segments.line, least, 0.9 * tol)
        if state is None and warm_start is not None:
            budget = min(100 + int(np.count_nonzero(z)) // 4, max_iterations)
            state = path.follow(z, tol / 2, step=64.0, budget=budget)
            if state.residual > tol / 2 and budget < max_iterations:
                state = None
        state = state or path.from_cold(tol / 2)
    return Solution(
        flows=state.split.flow,
        delays=settled_delay(model, network, state.z),
        iterations=len(path.rows) - 1,
        history=columns(path.rows, "iteration", "residual", "step", "active", "accepted"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=path.stopped,
        details={"warm_start": warm_start is not None},
    )


class _Linear(NamedTuple):
    """The linear model of the active segments' loads."""

    active: Ints
    slopes: Slopes
    fresh: bool  # computed here, rather than carried over from an earlier step


class _Path:
    """The iterates of one run."""

    def __init__(self, response: Response, max_iterations: int, may_diverge: bool) -> None:
        self._may_diverge = may_diverge
        self._response, self._limit = response, max_iterations
        self._step, self._speed = 1.0, np.ones(len(response.capacity))
        self._own = np.ones(len(response.capacity))  # each segment's share of Δt
        self._random = np.random.default_rng(0)
        self.rows = History()
        self.stopped = ""

    def by_line(self, z: Floats, line: Ints, least: float, goal: float) -> State | None:
        """None if no more than the ``least`` segments are active, or if this way stalls."""
        state = self._response.at(z)
        if len(self._active(state)) <= least:
            return None
        rows, best, since = self.rows, state.residual, 0
        rows.append((0, best, 0.0, 0, True), Loading(state.z))
        steps = _by_line.steps(Rooms(self._response, line), z, goal)
        while state.residual > goal:
            if len(rows) > self._limit:
                self.stopped = f"it reached the limit of {self._limit:,} iterations"
                break
            fit, step, accepted = next(steps)
            state = fit.state
            rows.append(
                (len(rows), state.residual, step, np.count_nonzero(state.z), accepted),
                Loading(state.z),
            )
            report(f"Newton: step {len(rows) - 1}, residual {state.residual:.1e}")
            best, since = (state.residual, 0) if state.residual < best / 2 else (best, since + 1)
            if since > _BY_LINE_PATIENCE:
                return None
        return state

    def from_cold(self, goal: float) -> State:
        response, z, step = self._response, np.zeros(len(self._response.capacity)), 1.0
        if isinstance(response, EffectiveFrequencies):
            for response.smoothing in _SMOOTHINGS:
                state = self.follow(z, _ROUGHLY, step, budget=self._limit // 4)
                if state.z.max() < 0.99 * response.ceiling:
                    z, step = state.z, min(self._step, 64.0)
            response.smoothing = SMOOTHING
        return self.follow(z, goal, step, budget=self._limit)

    def follow(self, z: Floats, goal: float, step: float, budget: int) -> State:
        """Step from ``z`` until the residual is at most ``goal``, or ``stopped`` says why not."""
        response, rows = self._response, self.rows
        state, self._step, self.stopped = response.at(z), step, ""
        if not rows:
            rows.append((0, state.residual, step, 0, True), Loading(state.z))
        last = min(self._limit, len(rows) - 1 + budget)
        trust, best, since, retries = 0.7, state.residual, 0, 0
        linear: _Linear | None = None
        while state.residual > goal:
            if len(rows) > last:
                self.stopped = f"it reached the limit of {self._limit:,} iterations"
            elif self._may_diverge and since > 20 and state.z.max() > 0.99 * response.ceiling:
                self.stopped = "delays grew without bound"
            elif best < 1e-12 and since > 5:
                self.stopped = "rounding error allows no better"
            if self.stopped:
                break
            if linear is None:
                linear = self._linear(state, rough=since < _ROUGH_PATIENCE)
            trial, miss, missed = self._try(state, linear)
            accepted = miss <= trust or _raises_dual(state, trial, response.capacity)
            now, size = trial if accepted else state, len(linear.active)
            rows.append((len(rows), now.residual, self._step, size, accepted), Loading(now.z))
            report(f"Newton: step {len(rows) - 1}, residual {rows[-1][1]:.1e}")
            if accepted:
                reuse = response.loader.is_large and miss < _REUSE
                state, linear = trial, self._secant_update(linear, state, trial) if reuse else None
                if miss < trust * 0.36:
                    self._step = min(self._step * 4, 1e16)
                self._own, retries = np.minimum(self._own * _RECOVERY, 1), 0
            elif linear.fresh:
                self._own[missed] = np.maximum(self._own[missed] / _SLOWER, _SLOWEST)
                retries += 1
                if retries > _RETRIES or not len(missed):
                    self._step /= 4
            else:
                linear = None
            best, since = (state.residual, 0) if state.residual < 0.9 * best else (best, since + 1)
            if since and since % _PATIENCE == 0:
                trust = 0.35 if trust == 0.7 else 0.7
                self._change_speeds(state)
        return state

    def _active(self, state: State) -> Ints:
        return np.flatnonzero((state.z > 0) | ((state.excess > 0) & self._response.payable))

    def _linear(self, state: State, *, rough: bool) -> _Linear:
        active = self._active(state)
        if len(active) > _DENSE:
            slopes = self._response.sparse_jacobian(state, active)
            twins = state.dual is not None and len(active) <= _DENSE_WITH_TWINS
            return _Linear(active, slopes.toarray() if twins else slopes, fresh=True)
        return _Linear(active, self._response.jacobian(state, active, rough=rough), fresh=True)

    def _secant_update(self, linear: _Linear, before: State, after: State) -> _Linear | None:
        """Broyden's correction for the step just taken; None if a new segment has become active."""
        active, slopes, _ = linear
        keep = (after.z[active] > 0) | (after.excess[active] > 0)
        change, fall = (after.z - before.z)[active], (before.excess - after.excess)[active]
        if len(active) > _DENSE or keep.sum() < len(self._active(after)) or not change @ change > 0:
            return None
        slopes = slopes + np.outer(fall - slopes @ change, change / (change @ change))
        return _Linear(active[keep], slopes[np.ix_(keep, keep)], fresh=False)

    def _change_speeds(self, state: State) -> None:
        """Break a cycle. Delays that move at other speeds have the same resting points.

        Sluggish delays are sped up, and chance keeps one attempt from repeating another.
        """
        active, slopes, _ = self._linear(state, rough=False)
        stiffness = np.abs(slopes.diagonal())
        self._speed[:] = self._own[:] = 1.0
        self._speed[active] = 1 / stiffness.clip(1e-3, 1) ** self._random.uniform(0.3, 1)
        self._speed *= self._random.lognormal(0, 0.7, len(self._speed))

    def _try(self, state: State, linear: _Linear) -> tuple[State, float, Ints]:
        """Take a step. Also says how far it misses its prediction, and on which segments.

        The miss is relative to the residual.
        """
        active, slopes, _ = linear
        excess, step = state.excess[active], self._step * (self._speed * self._own)[active]
        change = implicit_step(slopes, step, state.z[active], excess)
        if change is None:
            return state, np.inf, active[:0]
        trial = self._moved(state, active, change)
        predicted = excess - slopes @ (trial.z - state.z)[active]

        def miss_at(point: State) -> float:
            miss = np.linalg.norm(point.excess[active] - predicted)
            return float(np.nan_to_num(miss / np.linalg.norm(state.violation), nan=np.inf))

        # A long step along a curved valley climbs its steep side. Correctors bring it back down.
        free = trial.z[active] > 0
        for _ in range(_CORRECTORS if self._step > _LONG_STEP else 0):
            if not 0.1 < miss_at(trial) < np.inf:
                break
            error = (trial.excess[active] - predicted)[free]
            back = implicit_step(slopes[:, free][free], step[free], trial.z[active][free], error)
            if back is None or np.linalg.norm(back) > 0.05 * np.linalg.norm(change):
                break  # that would undo the step rather than bend it
            corrected = self._moved(trial, active[free], back)
            if miss_at(corrected) >= miss_at(trial):
                break
            trial = corrected
        blamed = np.abs(trial.excess[active] - predicted) > _BLAME * np.linalg.norm(state.violation)
        return trial, miss_at(trial), active[blamed & (len(active) > _MANY)]

    def _moved(self, state: State, active: Ints, change: Floats) -> State:
        if isinstance(self._response, EffectiveFrequencies):
            change = change.clip(-_LARGEST_LOG_STEP, _LARGEST_LOG_STEP)
        z = state.z.copy()
        z[active] = np.minimum(z[active] + change, self._response.ceiling)
        return self._response.at(z)


def _raises_dual(state: State, trial: State, capacity: Floats) -> bool:
    """Whether a step gains a fair part of what the dual's slope promised, if there is a dual."""
    if state.dual is None or trial.dual is None:
        return False
    moved = trial.z != state.z
    promised = (state.excess[moved] * capacity[moved]) @ (trial.z - state.z)[moved]
    return trial.dual - state.dual > max(0.2 * promised, 1e-13 * abs(state.dual))
