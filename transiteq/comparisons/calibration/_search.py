"""Gauss-Newton steps on fixed routes, with the routes made afresh after each short move.

With J_x and J_u the slopes of the residuals r, and S = I + J_u J_uᵀ, the effects u can be
eliminated. A step dx minimises eᵀS⁻¹e, where e = r − J_u u + J_x dx, and the new u is −J_uᵀS⁻¹e.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import lsq_linear

from ..._progress import within
from ..._types import Bools, Floats
from ._problem import Point, Problem

_REACH = 0.3  # of x, on one set of routes: whole fits on old routes do not settle
_LEAP = 1.0  # of any pair's log trips, in one step
_SMOOTHINGS = (2.0, 0.5)  # minutes: the hard common-lines rule stalls a search that starts on it
_DAMPING = 0.05  # keeps a combination that the counts do not see where it started
_GAIN, _RELATIVE_GAIN = 1e-3, 2e-3  # of the misfit; a gain of 1 is a move of one standard error
_SPENT = 0.01  # of the gain on one set of routes: after a step that adds less, they are made afresh
_STEPS, _HALVINGS = 15, 4  # on one set of routes
_PATIENCE = 2  # sets of routes that bring no better fit
_SETTLED = 0.02  # a move of x, and a share of the misfit, after which no round is needed
_POOR = 2.0  # a misfit for each count, past which the other start is tried too
_EDGE = 1e-9
_JUMP = 2.0  # of the misfit, lost to new routes, from which it pays to probe
_PROBES, _PROBE_ERRORS = 10, 1.2  # for each parameter, and how many standard errors away
_PROBE_ROUTES = 100_000  # probes × routes: a large network is slow, and its jumps even out


class Tried(NamedTuple):
    equilibria: int  # solved so far
    misfit: float
    x: Floats


class Local:
    """The linear model of the residuals at a point."""

    def __init__(self, problem: Problem, point: Point) -> None:
        self._problem, self._point = problem, point
        self.by_x, self.by_trips = problem.slopes(point)
        self._by_u, self._root = self.by_trips, None
        if problem.demand is not None:
            self._by_u = self.by_trips @ problem.demand.effects
            self._root = cholesky(self._by_u @ self._by_u.T + np.eye(len(self.by_x)), lower=True)
        self.whitened = self._whiten(self.by_x)

    def _whiten(self, values: Floats) -> Floats:
        whole = self._root is None or not values.size
        return values if whole else solve_triangular(self._root, values, lower=True)

    def step(self, low: Floats, high: Floats) -> tuple[Floats, Floats, float]:
        """The moves of x and u to the best point with x in a box, and its expected misfit."""
        point, size = self._point, len(low)
        rest, dx = point.residuals - self._by_u @ point.u, np.zeros(size)
        if size:
            matrix = np.vstack((self.whitened, _DAMPING * np.eye(size)))
            box = low - point.x - 1e-12, high - point.x + 1e-12
            dx = lsq_linear(matrix, np.pad(-self._whiten(rest), (0, size)), box, "bvls").x
        rest = rest + self.by_x @ dx
        u = point.u if self._root is None else -self._by_u.T @ cho_solve((self._root, True), rest)
        return dx, u - point.u, float(np.sum(self._whiten(rest) ** 2))

    def directions(self, among: Bools | slice = slice(None)) -> tuple[Floats, Floats]:
        """Combinations of x as rows, and the singular value of each: 1 over its standard error."""
        size = self.whitened[:, among].shape[1]
        if not size:
            return np.zeros((0, 0)), np.zeros(0)
        padded = np.vstack((self.whitened[:, among], np.zeros((size, size))))
        _, values, rows = np.linalg.svd(padded, full_matrices=False)
        return rows, values

    def demand_errors(self, weights: Floats) -> tuple[Floats, float, float]:
        """The standard errors of each ln T and of weights · ln T, and the facts that were learnt.

        The last is the trace of I − S⁻¹: how many independent numbers the counts fix.
        """
        assert self._problem.demand is not None
        effects, seen = self._problem.demand.effects, self._whiten(self._by_u)
        learnt, (rows, values) = seen @ effects.T, self.directions()
        # What x can explain as well is not learnt about the demand.
        lost = (rows @ self.whitened.T / np.maximum(values, 1e-6)[:, None]) @ learnt
        each = effects.power(2).sum(axis=1) - (learnt**2).sum(axis=0) + (lost**2).sum(axis=0)
        parts = (np.sum((part @ weights) ** 2) for part in (effects.T, learnt, lost))
        whole = np.dot([1, -1, 1], list(parts))
        return np.sqrt(each.clip(0)), float(np.sqrt(max(whole, 0))), float(np.sum(seen**2))


class Search:
    """``best`` is the best of the points that were solved afresh, and ``tried`` has them all."""

    def __init__(self, problem: Problem, start: Point, most_rounds: int) -> None:
        self._problem, self._rounds_left, self.settled = problem, most_rounds, True
        self.best, self.tried = start, [Tried(problem.solves, start.misfit, start.x)]
        self.promised = start.misfit  # the least misfit on fixed routes
        self.jumps = False  # whether the misfit may jump or have kinks near the best point

    def run(self) -> None:
        first, other = self.best, self._from_free_flow()
        self._search_from(self.best)
        poor = self.best.misfit > _POOR * len(first.residuals)
        if other is not None and poor and self._rounds_left:
            self._search_from(first if other.misfit < first.misfit else other)
        self.jumps = self._problem.has_hard_rule or self.promised < self.best.misfit - _JUMP
        self.jumps |= bool(self.best.linear.delayed.any())
        if self.jumps and self.settled and len(self.best.x) and self._probe():
            self._follow(self.best, 0.0)

    def _from_free_flow(self) -> Point | None:
        """The demand that would fit if nothing filled. A full segment has no slope to follow."""
        if (free := self._problem.without_queues()) is None:
            return None
        start = free.afresh(self.best.x, self.best.u)
        return start and self._afresh(start.x, _descend(free, start, 0.0).u)

    def _search_from(self, point: Point) -> None:
        for smoothing in _SMOOTHINGS if self._problem.has_hard_rule else ():
            point = self._follow(point, smoothing)
        self._follow(self.best if self._problem.has_hard_rule else point, 0.0)

    def _follow(self, point: Point, smoothing: float) -> Point:
        """Rounds of a descent and new routes, for as long as they gain."""
        problem, idle, least, reach = self._problem, 0, np.inf, _REACH
        while idle < _PATIENCE:
            with self._progress():
                here = problem.near(point, point.x, point.u, smoothing) if smoothing else point
                if here is None or (moved := _descend(problem, here, reach)) is here:
                    break
            far, gain = np.abs(moved.x - here.x).max(initial=0), here.misfit - moved.misfit
            last = (
                far < reach - _EDGE if smoothing else max(far, gain / (here.misfit + 50)) < _SETTLED
            )
            if not self._rounds_left:
                self.settled = last and not smoothing
                break
            self._rounds_left -= 1
            fresh = self._afresh(moved.x, moved.u)
            if not smoothing:
                self.promised = min(self.promised, moved.misfit)
            judged, point = moved if smoothing else fresh, fresh or point
            if fresh and judged and judged.misfit < min(least, here.misfit) - _GAIN:
                least, idle = judged.misfit, 0
            else:
                idle, reach = idle + 1, reach / 2
            if last and fresh:
                break
        return point

    def _probe(self) -> bool:
        """Try points within the standard errors, for a gain that slopes cannot see past a jump."""
        first, random = self.best, np.random.default_rng(0)
        rows, values = Local(self._problem, first).directions()
        rough = np.sqrt(max(first.misfit / len(first.residuals), 1))
        widths = np.minimum(_PROBE_ERRORS * rough / np.maximum(values, 1e-9), _REACH)
        widths[values < _DAMPING] = 0
        for _ in range(min(_PROBES * len(widths), _PROBE_ROUTES // len(first.network.routes))):
            move = (widths * random.standard_normal(len(widths))) @ rows
            self._afresh(np.clip(self.best.x + move, *self._problem.bounds), self.best.u)
        return self.best is not first

    def _afresh(self, x: Floats, u: Floats) -> Point | None:
        with self._progress():
            point = self._problem.afresh(x, u)
        self.tried.append(Tried(self._problem.solves, point.misfit if point else np.inf, x))
        if point is not None and point.misfit < self.best.misfit:
            self.best = point
        return point

    def _progress(self) -> AbstractContextManager[None]:
        return within(f"Calibrating: round {len(self.tried)}, misfit {self.best.misfit:,.1f}")


def _descend(problem: Problem, point: Point, reach: float) -> Point:
    """A better point on the same routes, or the same one."""
    low, high = (np.clip(point.x + side * reach, *problem.bounds) for side in (-1, 1))
    first = point.misfit
    for _ in range(_STEPS):
        dx, du, expected = Local(problem, point).step(low, high)
        if (gain := point.misfit - expected) < _GAIN:
            break
        leap = np.abs(problem.demand.effects @ du).max() if problem.demand else 0.0
        for length in 0.5 ** np.arange(_HALVINGS) / max(leap / _LEAP, 1):
            x = np.clip(point.x + length * dx, low, high)
            trial = problem.near(point, x, point.u + length * du, point.smoothing)
            if trial is not None and trial.misfit < point.misfit:
                break
        else:
            break
        gain, point = point.misfit - trial.misfit, trial
        at_the_edge = reach > 0 and (np.abs(dx) > reach - _EDGE).any()
        if at_the_edge or gain < max(
            _RELATIVE_GAIN * point.misfit, _SPENT * (first - point.misfit)
        ):
            break
    return point
