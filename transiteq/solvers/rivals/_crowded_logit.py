"""Logit with capacity as a cost: a fixed point, found by Newton-Krylov continuation.

The unknowns are what riders believe about each segment, and the residual is what they then find
less that belief, relative to capacity.
"""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from ..._models import model_of
from ..._progress import report
from ..._threads import serial_blas
from ..._types import Floats
from ...network._ragged import total
from ...network.transit._crowding import crowded_service, free_room, line_delay
from ...network.transit._network import Network
from .._fixed_point import Point, implicit_steps
from .._solution import History, Iterate, Run, Solution, columns
from ..logit._loading import Loader


@dataclass(frozen=True, kw_only=True)
class _Believed(Solution):
    """Beliefs belong to segments, so a run on other routes can start from them."""

    belief: Floats


class _Beliefs:
    """A belief is each segment's ρ under queue-wait; else its occupancy, and that on arrival."""

    def __init__(self, model: str, network: Network) -> None:
        self._model, self._network, self._loader = model, network, Loader(network)
        self._places = np.where(
            np.isfinite(network.segments.capacity), network.segments.capacity, 0
        )
        both = not model_of(model).lowers_frequencies and network.settings.effective_frequencies
        self.size = len(network.segments) * (2 if both else 1)

    def at(self, belief: Floats) -> Point:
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
            return Point(belief, found - belief, 1.0, (split.flow, delay))
        room = free_room(occupancy - boarding)
        return Point(belief, boarding - belief * room, room + boarding, (split.flow, delay))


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
    goal, steps, stalled = tol * 1e-5, implicit_steps(beliefs.at, point), 0
    rows = History()
    rows.append((0, point.residual, 1.0), Iterate(*point.found))
    with serial_blas():
        while point.residual > goal and len(rows) <= max_iterations and stalled < 4:
            before, (point, step) = point.residual, next(steps)
            stalled += before < 1e-11 and point.residual > before / 2
            rows.append((len(rows), point.residual, step), Iterate(*point.found))
            report(f"Newton: step {len(rows) - 1}, residual {point.residual:.1e}")
    return _Believed(
        belief=point.x,
        flows=point.found[0],
        delays=point.found[1],
        iterations=len(rows) - 1,
        history=columns(rows, "iteration", "residual", "step"),
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
        stopped=f"it reached the limit of {max_iterations:,} iterations"
        * (len(rows) > max_iterations),
    )
