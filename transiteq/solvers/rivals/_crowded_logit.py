"""Logit with capacity as a cost: a fixed point, found by Newton-Krylov continuation.

The unknowns are what riders believe about each segment, and the residual is what they then find.
Steps are implicit, as in `_newton`, but every segment takes part, so the Jacobian is never formed:
GMRES needs only differences of the residual.
"""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..._models import model_of
from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats
from ...network._ragged import total
from ...network.transit._crowding import crowded_service, free_room, line_delay
from ...network.transit._network import Network
from .._solution import Run, Solution, columns
from ..logit._loading import Loader


@dataclass(frozen=True, kw_only=True)
class _Believed(Solution):
    """Beliefs belong to segments, so a run on other routes can start from them."""

    belief: Floats


class _Point(NamedTuple):
    belief: Floats
    surprise: Floats  # what is found minus what was believed, relative to capacity
    flow: Floats
    delay: Floats
    stiffness: Floats  # an estimate of the Jacobian's diagonal

    @property
    def residual(self) -> float:
        return float(np.abs(self.surprise).max())


class _Beliefs:
    """A belief is each segment's ρ under queue-wait; else its occupancy, and that on arrival."""

    def __init__(self, model: str, network: Network) -> None:
        self._model, self._network, self._loader = model, network, Loader(network)
        self._places = np.where(
            np.isfinite(network.segments.capacity), network.segments.capacity, 0
        )
        both = not model_of(model).lowers_frequencies and network.settings.effective_frequencies
        self.size = len(network.segments) * (2 if both else 1)

    def at(self, belief: Floats) -> _Point:
        model, network, sections = self._model, self._network, self._network.sections
        capacity, positive = network.segments.capacity, belief.clip(0)
        count = len(capacity)
        delay = line_delay(model, network, positive[-count:])
        service = crowded_service(model, network, sections, positive[:count] * self._places, delay)
        split = self._loader.split(service.cost)
        occupancy = self._loader.loads(service.share, split.section_flow) / capacity
        riders = service.share * split.section_flow[sections.section]
        boarding = total(sections.first, riders, count) / capacity
        if not model_of(model).lowers_frequencies:
            found = np.concatenate((occupancy, occupancy - boarding))[: self.size]
            return _Point(belief, found - belief, split.flow, delay, np.ones(self.size))
        room = free_room(occupancy - boarding)
        return _Point(belief, boarding - belief * room, split.flow, delay, room + boarding)


def solve(
    network: Network,
    model: str,
    *,
    tol: float,
    max_iterations: int = 500,
    start: Run | None = None,
) -> Solution:
    """``start`` is an earlier run of this model on the same segments, with any routes."""
    began = time.perf_counter()
    beliefs = _Beliefs(model, network)
    point = beliefs.at(start.belief if isinstance(start, _Believed) else np.zeros(beliefs.size))
    built = time.perf_counter()

    # Costs are steep in the beliefs, so flows meet `tol` only if the beliefs do far better.
    goal, step, stalled = tol * 1e-5, 1.0, 0
    rows: list[tuple[Any, ...]] = [(0, point.residual, step)]
    with serial_blas():
        while point.residual > goal and len(rows) <= max_iterations and stalled < 4:
            change, predicted = _implicit_step(beliefs, point, step)
            trial = beliefs.at(point.belief + change)
            miss = np.linalg.norm(trial.surprise - predicted) / np.linalg.norm(point.surprise)
            stalled += point.residual < 1e-11 and trial.residual > point.residual / 2
            if miss <= 0.7:
                point = trial
            rows.append((len(rows), point.residual, step))
            report(f"Newton: step {len(rows) - 1}, residual {point.residual:.1e}")
            step = min(step * (4 if miss < 0.25 else 1 if miss <= 0.7 else 0.25), 1e12)
    return _Believed(
        belief=point.belief,
        flows=point.flow,
        delays=point.delay,
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "step"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=f"it reached the limit of {max_iterations:,} iterations"
        * (len(rows) > max_iterations),
    )


def _implicit_step(beliefs: _Beliefs, point: _Point, step: float) -> tuple[Floats, Floats]:
    """Solve (D/Δt − J)·δ = surprise roughly. Returns δ and the surprise that it predicts."""

    def response(direction: Floats) -> Floats:
        nudge = 1e-7 / max(np.abs(direction).max(), 1e-300)
        return (beliefs.at(point.belief + nudge * direction).surprise - point.surprise) / nudge

    def apply(scaled: Floats) -> Floats:
        return scaled / step - response(scaled / point.stiffness)

    operator = LinearOperator((beliefs.size, beliefs.size), apply, dtype=float)
    accuracy = min(0.05, max(point.residual**0.5, 1e-3))
    scaled, _ = gmres(operator, point.surprise, rtol=accuracy, restart=120, maxiter=1)
    change = scaled / point.stiffness
    return change, point.surprise + response(change)
