"""Projected pseudo-transient continuation, which is how Newton's method gets to a solution.

It follows z' = load/k − 1 on z ≥ 0 with implicit steps. The step Δt grows while the linear
prediction holds, so the last steps are pure Newton steps.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ..._models import BOARDING, EFFECTIVE_FREQUENCY
from ..._progress import report
from ..._types import Floats, Ints
from ...network.transit._network import Network
from ...network.transit._sections import SMOOTHING
from .._solution import History, Iterate, Loading
from . import _by_line
from ._coupled import Coupled, CoupledState
from ._response import Response, State
from ._room import Rooms
from ._step import Slopes, implicit_step

_ROUGHLY = 1e-2  # the residual at which ε is tightened
_DENSE = 350  # active segments, past which the Jacobian is sparse and its systems are iterated
_DENSE_PROGRAM = 1_600  # the same for the program, whose neighbouring columns are nearly equal
_BY_LINE = {BOARDING: 1_000, EFFECTIVE_FREQUENCY: 350}  # active segments, past which to sweep lines
_BY_LINE_PATIENCE = 150  # steps in which that must halve the residual
_MANY = 100  # active segments, past which a missed step first slows only those that missed
_BLAME, _SLOWER, _SLOWEST, _RECOVERY, _RETRIES = 0.1, 8.0, 1e-6, 1.5, 2
_REUSE = 0.25  # a Jacobian that missed by less than this serves another step
_SURE = 0.1  # after a miss of less, a large program's Δt grows faster
_LONG_STEP, _CORRECTORS = 1e3, 3
_ROUGH_PATIENCE = 10  # steps without progress, after which the Jacobian must be exact
_DUAL_PATIENCE = 20  # steps without progress, after which none may lower the dual
_PATIENCE = 50  # steps without progress, after which the path is taken to be a cycle


class _Linear(NamedTuple):
    """The linear model of the active segments' loads."""

    active: Ints
    slopes: Slopes
    fresh: bool  # computed here, rather than carried over from an earlier step


class Path:
    """The iterates of one run."""

    def __init__(self, response: Response, max_iterations: int, may_diverge: bool) -> None:
        self._may_diverge, self.limit = may_diverge, max_iterations
        self._random = np.random.default_rng(0)
        self.rows = History()
        self.out_of_steps = f"it reached the limit of {max_iterations:,} iterations"
        self.turn_to(response)

    def turn_to(self, response: Response, *, in_rounds: bool = False, nearby: bool = False) -> None:
        """Go on with another response. A ``nearby`` one keeps the last slopes and Δt."""
        self._response, self.stopped, self._in_rounds = response, "", in_rounds
        self._nearby = nearby
        # Twins keep equal delays, so that only the first needs an unknown. This is their number.
        self._twins = np.bincount(response.leader, minlength=len(response.capacity))
        if nearby:
            return
        self._last: _Linear | None = None
        self._step, self._speed = 1.0, np.ones(len(response.capacity))
        self._own = np.ones(len(response.capacity))  # each segment's share of Δt

    @property
    def spent(self) -> bool:
        return len(self.rows) > self.limit

    def _iterate(self, state: State) -> Iterate | Loading | None:
        """What the history measures. The steps within a round are not iterates of the model."""
        if isinstance(self._response, Coupled):
            return self._response.iterate(cast(CoupledState, state))
        return None if self._in_rounds else Loading(state.z)

    def settle(self, z: Floats, model: str, network: Network, tol: float, *, warm: bool) -> State:
        """Find the delays, by the first way that suits and succeeds."""
        leader, state = self._response.leader, None
        z = np.bincount(leader, z * self._response.payable)[leader] / self._twins[leader]
        if not self._may_diverge and len(z) > (least := _BY_LINE.get(model, np.inf)):
            state = self.by_line(z, network.segments.line, least, 0.9 * tol)
        if state is None and warm:
            state = self.from_warm(z, tol / 2)
        return state or self.from_cold(tol / 2, self.limit)

    def from_warm(self, z: Floats, goal: float) -> State | None:
        """None if this start is of no use, and steps are left for another."""
        budget = min(100 + int(np.count_nonzero(z)) // 4, self.limit)
        step, linear = (
            (np.clip(self._step, 64, _LONG_STEP), self._last) if self._nearby else (64, None)
        )
        state = self.follow(z, goal, float(step), budget, linear)
        return None if state.residual > goal and budget < self.limit and not self.spent else state

    def by_line(self, z: Floats, line: Ints, least: float, goal: float) -> State | None:
        """None if no more than the ``least`` segments are active, or if this way stalls."""
        state = self._response.at(z)
        if len(self.active(state)) <= least:
            return None
        rows, best, since = self.rows, state.residual, 0
        rows.append((len(rows), best, 0.0, 0, True), self._iterate(state))
        steps = _by_line.steps(Rooms(self._response, line), z, goal)
        while state.residual > goal:
            if len(rows) > self.limit:
                self.stopped = self.out_of_steps
                break
            fit, step, accepted = next(steps)
            state = fit.state
            rows.append(
                (len(rows), state.residual, step, np.count_nonzero(state.z), accepted),
                self._iterate(state),
            )
            report(f"Newton: step {len(rows) - 1}, residual {state.residual:.1e}")
            best, since = (state.residual, 0) if state.residual < best / 2 else (best, since + 1)
            if since > _BY_LINE_PATIENCE:
                return None
        return state

    def from_cold(self, goal: float, budget: int) -> State:
        response, z, step = self._response, np.zeros(len(self._response.capacity)), 1.0
        for smoothing in response.smoothings:
            response.smoothing = smoothing
            state = self.follow(z, _ROUGHLY, step, budget=min(budget, self.limit) // 4)
            if state.z.max() < 0.99 * response.ceiling:
                z, step = state.z, min(self._step, 64.0)
        response.smoothing = SMOOTHING
        return self.follow(z, goal, step, budget)

    def follow(
        self, z: Floats, goal: float, step: float, budget: int, linear: _Linear | None = None
    ) -> State:
        """Step from ``z`` until the residual is at most ``goal``, or ``stopped`` says why not."""
        response, rows = self._response, self.rows
        state, self._step, self.stopped = response.at(z), step, ""
        if not rows:
            rows.append((0, state.residual, step, 0, True), self._iterate(state))
        last = min(self.limit, len(rows) - 1 + budget)
        trust, best, since, retries = 0.7, state.residual, 0, 0
        if linear is not None and not np.isin(self.active(state), linear.active).all():
            linear = None
        while state.residual > goal:
            if len(rows) > last:
                self.stopped = self.out_of_steps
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
            if since > _DUAL_PATIENCE and _lowers_dual(state, trial):
                accepted = False
            now, size = trial if accepted else state, len(linear.active)
            rows.append((len(rows), now.residual, self._step, size, accepted), self._iterate(now))
            report(f"Newton: step {len(rows) - 1}, residual {rows[-1][1]:.1e}")
            if accepted:
                reuse = response.loader.is_large and miss < _REUSE
                state, linear = trial, self._secant_update(linear, state, trial) if reuse else None
                if miss < trust * 0.36:
                    sure = size > _DENSE and state.dual is not None and miss < _SURE
                    self._step = min(self._step * (16 if sure else 4), 1e16)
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
        self._last = linear
        return state

    def active(self, state: State) -> Ints:
        moves = (state.z > 0) | ((state.excess > 0) & self._response.payable)
        return np.flatnonzero(moves & (self._twins > 0))

    def _linear(self, state: State, *, rough: bool) -> _Linear:
        active = self.active(state)
        if len(active) <= _DENSE or isinstance(state, CoupledState):
            slopes = self._response.jacobian(state, active, rough=rough)
            return _Linear(active, slopes * self._twins[active], fresh=True)
        columns = self._response.sparse_jacobian(state, active)
        columns.data *= np.repeat(self._twins[active], np.diff(columns.indptr))
        dense = state.dual is not None and len(active) <= _DENSE_PROGRAM
        return _Linear(active, columns.toarray() if dense else columns, fresh=True)

    def _secant_update(self, linear: _Linear, before: State, after: State) -> _Linear | None:
        """Broyden's correction for the step just taken; None if a new segment has become active."""
        active, slopes, _ = linear
        keep = (after.z[active] > 0) | (after.excess[active] > 0)
        change, fall = (after.z - before.z)[active], (before.excess - after.excess)[active]
        if len(active) > _DENSE or keep.sum() < len(self.active(after)) or not change @ change > 0:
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
        symmetric = state.dual is not None and len(active) > _DENSE
        weight = (self._response.capacity * self._twins)[active] if symmetric else None
        change_for = implicit_step(slopes, step, weight)
        change = change_for(state.z[active], excess)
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
            error = np.where(free, trial.excess[active] - predicted, -np.inf)
            back = change_for(trial.z[active], error)
            if back is None or np.linalg.norm(back) > 0.05 * np.linalg.norm(change):
                break  # that would undo the step rather than bend it
            corrected = self._moved(trial, active, back)
            if miss_at(corrected) >= miss_at(trial):
                break
            trial = corrected
        blamed = np.abs(trial.excess[active] - predicted) > _BLAME * np.linalg.norm(state.violation)
        return trial, miss_at(trial), active[blamed & (len(active) > _MANY)]

    def _moved(self, state: State, active: Ints, change: Floats) -> State:
        z, largest = np.zeros(len(state.z)), self._response.largest_step
        z[active] = change
        z = np.minimum(state.z + z.clip(-largest, largest), self._response.ceiling)
        return self._response.at(z[self._response.leader])


def _lowers_dual(state: State, trial: State) -> bool:
    """A step that fits its prediction may still overshoot, and the next come back for ever."""
    if state.dual is None or trial.dual is None:
        return False
    return trial.dual < state.dual - 1e-10 * abs(state.dual)


def _raises_dual(state: State, trial: State, capacity: Floats) -> bool:
    """Whether a step gains a fair part of what the dual's slope promised, if there is a dual."""
    if state.dual is None or trial.dual is None:
        return False
    moved = trial.z != state.z
    promised = (state.excess[moved] * capacity[moved]) @ (trial.z - state.z)[moved]
    return trial.dual - state.dual > max(0.2 * promised, 1e-13 * abs(state.dual))
