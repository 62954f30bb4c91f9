"""Solve x = G(x) from values of G alone.

Anderson acceleration goes first. Where it stalls, Newton-Krylov steps take over from the best
point so far, and hand back when they stall in turn. Each new round starts more cautiously.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._progress import report
from .._threads import serial_blas
from .._types import Floats

Map = Callable[[Floats], tuple[Floats, float]]
"""Gives G(x), and how far x is from solving the model. G may be NaN where it is undefined."""

_PATIENCE = 20  # evaluations, beyond the memory, that Anderson may take to halve |G(x) − x|
_KRYLOV = 120  # the most directions in one Newton step
_NEWTON_PATIENCE = 6  # steps that Newton may take to halve it
# How far a step may miss its linear prediction, as a share of |f|: and be taken; and lengthen Δt.
_TRUSTED, _GOOD = 0.7, 0.25


@dataclass
class Search:
    """The point of least error among those tried, and the error and time of each evaluation."""

    point: Floats
    error: float = np.inf
    errors: list[float] = field(default_factory=list)
    clock: list[float] = field(default_factory=list)  # by time.perf_counter


class Point(NamedTuple):
    """An x and its f(x), which is to be 0."""

    x: Floats
    f: Floats
    stiffness: Floats | float = 1.0  # an estimate of the diagonal of −∂f/∂x
    found: Any = None  # whatever else the caller computed on the way

    @property
    def residual(self) -> float:
        return float(np.abs(self.f).max())


class _Finished(Exception):
    """The tolerance is met, or the evaluations are spent."""


class _Residual:
    """G(x) − x. It keeps the best point, and ends the search."""

    def __init__(self, g: Map, x: Floats, tol: float, most: int) -> None:
        self.g, self.tol, self.most, self.search = g, tol, most, Search(x)
        self.closest, self.distance = x, np.inf

    def __call__(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            image, error = self.g(x)
            f = image - x
            distance = float(np.linalg.norm(f))
        search, error = self.search, error if error == error else np.inf
        search.errors.append(error)
        search.clock.append(time.perf_counter())
        report(f"iteration {len(search.errors)}, error {error:.1e}")
        if error < search.error:
            search.point, search.error = x, error
        if distance < self.distance:
            self.closest, self.distance = x, distance
        if error <= self.tol or distance == 0 or len(search.errors) >= self.most:
            raise _Finished
        return f


def fixed_point(
    g: Map,
    start: Floats,
    *,
    tol: float,
    max_evaluations: int,
    memory: int = 20,
    mixing: float = 1.0,
    reach: float = np.inf,
    plain_steps: int = 0,
) -> Search:
    """Seek an x whose error is within ``tol``. Scale x so that its entries are alike.

    A plain step is ``mixing``·(G(x) − x). No step moves an entry by more than ``reach``. If the
    search succeeds, G was last called at the answer.

    Where G saturates, the way to the answer need not lessen |G(x) − x|. So a stalled round can
    first take ``plain_steps`` of half that length, wherever they lead.
    """
    residual = _Residual(g, start, tol, max_evaluations)
    try:
        with serial_blas():
            x = start
            while True:
                before = residual.distance
                _anderson(residual, x, memory, mixing, reach)
                if plain_steps:
                    x = _plain(residual, x, plain_steps, mixing / 2, reach)
                    _anderson(residual, x, memory, mixing, reach)
                x = _newton(residual, residual.closest, mixing, reach)
                if residual.distance < before / 2:  # else that point is a trap: go on from here
                    x = residual.closest
                mixing = max(mixing / 2, 0.02)
    except _Finished:
        return residual.search


def _size(values: Floats) -> float:
    with np.errstate(all="ignore"):
        size = float(np.linalg.norm(values))
    return size if size < 1e100 else np.inf


def _anderson(residual: _Residual, x: Floats, memory: int, mixing: float, reach: float) -> None:
    """Step to the mixture of recent points whose residuals best cancel, until that stalls."""
    f = residual(x)
    moves, changes = np.empty((memory, len(x))), np.empty((memory, len(x)))
    products = np.empty((memory, memory))
    made, mark, waited = 0, _size(f), 0
    while waited < memory + _PATIENCE and mark < np.inf:
        step, n = mixing * f, min(made, memory)
        if n:
            weights = np.linalg.solve(products[:n, :n] + 1e-12 * np.eye(n), changes[:n] @ f)
            step -= weights @ moves[:n]
        step = np.clip(step, -reach, reach)
        while _size(new := residual(x + step)) == np.inf:
            step, made = step / 4, 0
        if (size := _size(new - f)) > 0:
            k, made = made % memory, made + 1
            changes[k], moves[k] = (new - f) / size, (step + mixing * (new - f)) / size
            n = min(made, memory)
            products[k, :n] = products[:n, k] = changes[:n] @ changes[k]
        x, f, waited = x + step, new, waited + 1
        if _size(f) < mark / 2:
            mark, waited = _size(f), 0


def _plain(residual: _Residual, x: Floats, steps: int, mixing: float, reach: float) -> Floats:
    for _ in range(steps):
        x = x + mixing * np.clip(np.nan_to_num(residual(x)), -reach, reach)
    return x


def _newton(residual: _Residual, x: Floats, pace: float, reach: float) -> Floats:
    """Take implicit steps until they stall."""
    point = Point(x, residual(x))
    steps = implicit_steps(lambda x: Point(x, residual(x)), point, 10 * pace, reach)
    mark, waited = _size(point.f), 0
    while waited < _NEWTON_PATIENCE and mark < np.inf:
        point, waited = next(steps)[0], waited + 1
        if _size(point.f) < mark / 2:
            mark, waited = _size(point.f), 0
    return point.x


def implicit_steps(
    at: Callable[[Floats], Point], point: Point, step: float = 1.0, reach: float = np.inf
) -> Iterator[tuple[Point, float]]:
    """Follow stiffness · dx/dt = f(x) by implicit steps, which become Newton's as Δt grows.

    Gives each step's outcome and its Δt. GMRES needs only differences of f, and no Jacobian.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    def slope(v: Floats) -> Floats:
        nudge = 1e-7 / max(np.abs(v).max(), 1e-300)
        return np.nan_to_num(at(point.x + nudge * v).f - point.f, posinf=0, neginf=0) / nudge

    def times(v: Floats) -> Floats:
        return v / step - slope(v / point.stiffness)

    operator = LinearOperator((len(point.x),) * 2, times, dtype=float)
    while True:
        accuracy = min(0.05, max(point.residual**0.5, 1e-3))
        move = gmres(operator, point.f, rtol=accuracy, restart=_KRYLOV, maxiter=1)[0]
        move = move / point.stiffness
        move /= max(np.abs(move).max() / reach, 1)
        trial = at(point.x + move)
        miss = _size(trial.f - point.f - slope(move)) / max(_size(point.f), 1e-300)
        point = trial if miss <= _TRUSTED else point
        yield point, step
        step = min(step * (4 if miss < _GOOD else 1 if miss <= _TRUSTED else 0.25), 1e12)
