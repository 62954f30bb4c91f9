"""The slopes of the riders' cost from above and from below, where the equilibrium has a kink.

One adjoint gives every two-sided derivative. It fails for an input that disturbs

- twin segments, which the same riders fill, so that A is singular;
- a full segment with no delay, which may gain one or gain room;
- a closed stop, where a full line takes nobody on, and so cannot take on fewer.

A second adjoint finds those inputs. For each, and each side, a small step is then solved as a
linear complementarity problem in the doubtful delays, with all the other unknowns eliminated.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._progress import report
from ..._threads import serial_blas
from ..._types import Bools, Floats
from ..strict._step import implicit_step
from ._linearization import Linearization

_STEPS = (1e-4, 1e-5)  # relative. The line through their two answers shows any jump at 0.
_NUDGE = 0.01  # of the regularization, in those problems: a small step must move a twin's delay
_NOISE = 1e-7  # in an excess, for a relative change of 1
_NULL = 1e-4  # the least weight of an unknown in a null vector of A
_CLOSED = 1e-6  # boardings, as a share of the capacity
_JUMP = 1e-7  # of the riders' cost
_WORK = 20_000_000  # one-sided problems × their unknowns², for one side of one kind of input
_LARGEST = 600  # unknowns, past which even one such problem may pivot for minutes
_NUMBERS = 4_000_000  # routes × inputs in one pass


class Directions(NamedTuple):
    """Some inputs. Each has a column in each matrix: its change of the linearization's inputs."""

    size: Floats  # of a change that is large for each
    moves: Mapping[str, sparse.csc_array]
    falling: Mapping[str, sparse.csc_array] | None = None  # the same for a fall, if it differs


class Slopes(NamedTuple):
    """The change in the riders' cost for a unit of each input. NaN where there is no slope."""

    up: Floats
    down: Floats


class Sides:
    def __init__(self, linear: Linearization, inputs: tuple[str, ...]) -> None:
        self._linear, self._inputs, binding = linear, inputs, linear.binding
        self._cost = {"riders_cost": np.ones(1)}
        self.gradient = linear.adjoint(inputs, **self._cost)
        self.skipped = 0  # one-sided slopes that are NaN only to save time
        self._idle = ~np.isin(binding, linear.active)
        shut = linear.values["boardings"] < _CLOSED * linear.response.capacity
        shut &= linear.delayed & (linear.scale[: len(shut)] < 1e3 * _CLOSED)
        self._closed = np.isin(binding, np.flatnonzero(shut))
        self._doubtful = self._idle.copy()
        if len(linear.active):
            scale = linear.scale[linear.active]
            probe = _random(len(scale)) * linear.regularization[~self._idle]
            right, left = linear.solve(probe) * scale, linear.solve(probe * scale, transposed=True)
            self._doubtful[~self._idle] = np.maximum(abs(right), abs(left)) > _NULL

    def slopes(self, directions: Directions) -> Slopes:
        falling = directions.falling or directions.moves
        sides = []
        for sign, moves in ((1.0, directions.moves), (-1.0, falling)):
            slope = _along(moves, self.gradient)
            if self._doubtful.any() or self._closed.any():
                disturbs = abs(_along(moves, self._disturbance)) * directions.size > _NOISE
                chosen, size = np.flatnonzero(disturbs), int(self._doubtful.sum())
                most = _WORK // (size + 1) ** 2 if size <= _LARGEST else 0
                chosen = chosen[np.argsort(-abs(slope * directions.size)[chosen], kind="stable")]
                slope[chosen], self.skipped = np.nan, self.skipped + len(chosen[most:])
                chosen = chosen[:most]
                width = max(_NUMBERS // len(self._linear.network.routes), 1)
                for low in range(0, len(chosen), width):
                    report(f"One-sided slopes: {low:,} of {len(chosen):,}")
                    some = chosen[low : low + width]
                    step = sign * directions.size[some]
                    changes = {name: m[:, some].toarray() * step for name, m in moves.items()}
                    with serial_blas():
                        slope[some] = self._one_sided(changes) / step
            sides.append(slope + 0.0)
        return Slopes(*sides)

    @cached_property
    def _disturbance(self) -> dict[str, Floats]:
        """The gradient of a random sum of all that a two-sided change leaves at 0."""
        linear, binding = self._linear, self._linear.binding
        weight = _random(len(binding))
        weights = linear.spread(binding, weight * self._doubtful, excesses=True)
        opening = linear.spread(binding, weight[::-1] * self._closed * linear.scale[binding])
        return linear.adjoint(self._inputs, **weights, z=opening["z"])

    @cached_property
    def _reduced(self) -> _Reduced:
        linear, doubtful = self._linear, self._doubtful
        matrix, scale, rest = linear.matrix, linear.scale[linear.binding], ~doubtful
        solve = linear.factored(rest)
        follows = solve(matrix[np.ix_(rest, doubtful)], 0)
        reach = matrix[np.ix_(doubtful, rest)]
        delays = np.zeros(len(linear.scale))
        delays[: len(linear.delayed)] = linear.state.z * linear.delayed
        # At a closed stop the unknown stands for the boarders, whom no fall in z exhausts.
        start = np.where(self._closed, 1e12, delays[linear.binding] * scale)[doubtful]
        cost = linear.by_unknowns(self._cost)[linear.binding] / scale
        schur = matrix[np.ix_(doubtful, doubtful)] - reach @ follows
        return _Reduced(solve, follows, reach, schur, start, cost)

    def _one_sided(self, changes: Mapping[str, Floats]) -> Floats:
        """The slope of the riders' cost along each column of ``changes``."""
        linear, doubtful, reduced = self._linear, self._doubtful, self._reduced
        excess = linear.excesses(changes)[linear.binding]
        direct = sum(self._direct[name] @ change for name, change in changes.items())
        moved = np.zeros((2, *excess.shape))  # the unknowns, after each of the two steps
        held = reduced.solve(excess[~doubtful], 0)
        pushes = excess[doubtful] - reduced.reach @ held
        nudge = _NUDGE * linear.regularization
        for column, push in enumerate(pushes.T if doubtful.any() else ()):
            moved[:, doubtful, column] = self._steps(push, nudge[doubtful])
        for own, step in zip(moved, _STEPS, strict=True):
            own[~doubtful] = step * held - reduced.follows @ own[doubtful]
        rate = (moved[0] - moved[1]) / (_STEPS[0] - _STEPS[1])
        jump = reduced.cost @ (moved[1] - _STEPS[1] * rate)
        fails: Bools = abs(jump) > _JUMP * abs(linear.values["riders_cost"][0])
        fails |= (nudge[:, None] * abs(rate) > _NOISE).any(axis=0)  # no delay holds the load
        fails |= (rate[self._closed] > _NOISE).any(axis=0)
        return np.where(fails, np.nan, direct + reduced.cost @ rate)

    def _steps(self, push: Floats, nudge: Floats) -> Floats:
        """The doubtful unknowns after each step. Only those that it disturbs enter the problem."""
        schur, start, idle = self._reduced.schur, self._reduced.start, self._idle[self._doubtful]
        moved, among = np.zeros((len(_STEPS), len(push))), np.zeros(len(push), bool)
        for own, step in zip(moved, _STEPS, strict=True):
            while True:
                if among.any():
                    part, pushed = schur[np.ix_(among, among)], step * push[among]
                    found = implicit_step(part, 1 / nudge[among])(start[among], pushed)
                    if found is None:
                        return moved * np.nan
                    own[among] = found
                left = push - schur[:, among] @ own[among] / step
                more = ~among & (np.where(idle, left, abs(left)) > _NOISE)
                if not more.any():
                    break
                among |= more
        return moved

    @cached_property
    def _direct(self) -> dict[str, Floats]:
        """The gradient at fixed unknowns."""
        return self._linear.graph.transposed(self._cost, self._inputs)


class _Reduced(NamedTuple):
    """The problem in the doubtful unknowns D, once the rest R are eliminated."""

    solve: Callable[[Floats, int], Floats]  # with A_RR
    follows: Floats  # A_RR⁻¹ A_RD
    reach: Floats  # A_DR
    schur: Floats
    start: Floats  # how far each of D may fall
    cost: Floats  # the slope of the riders' cost by all the binding unknowns


def _along(moves: Mapping[str, sparse.csc_array], gradient: Mapping[str, Floats]) -> Floats:
    return np.sum([gradient[name] @ matrix for name, matrix in moves.items()], axis=0)


def _random(size: int) -> Floats:
    return np.random.default_rng(size).uniform(1, 2, size) * (-1.0) ** np.arange(size)
