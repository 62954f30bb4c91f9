"""Two segments' multipliers, with the others held fixed: the plane of the proof's figures."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from ..._errors import InputError
from ..._types import Bools, Floats
from ...network.transit._responsive import held, running_in
from ...results._result import Result
from ._loads import Loads, loads_of

_WORK = 40_000_000  # routes × points
_MOST_STEPS = 2_000


@dataclass(frozen=True)
class Plane:
    loads: Loads
    names: list[str]
    solution: Floats
    top: float  # both multipliers run from 0 to this

    @cached_property
    def ticks(self) -> Floats:
        points = np.clip(np.sqrt(_WORK / max(len(self.loads.cost), 1)), 17, 49)
        return np.linspace(0, self.top, int(points) // 16 * 16 + 1)

    def duals(self) -> Floats:
        """D, less its value at the solution, by [second multiplier, first]."""
        found = [[self.loads.dual(np.array([x, y])) for x in self.ticks] for y in self.ticks]
        return np.array(found) - self.loads.dual(self.solution)

    @cached_property
    def field(self) -> Floats:
        """y − k, by [segment, second multiplier, first]."""
        found = [[self.loads.at(np.array([x, y])) for x in self.ticks] for y in self.ticks]
        return np.moveaxis(np.array(found) - self.loads.capacity, 2, 0)

    def curl(self) -> Floats:
        """∂y₂/∂m₁ − ∂y₁/∂m₂ at the same points; 0 throughout if it is only rounding error."""
        slopes = np.array(
            [[self.loads.slopes(np.array([x, y]), 0) for x in self.ticks] for y in self.ticks]
        )
        curl = slopes[:, :, 0, 1] - slopes[:, :, 1, 1]
        return curl * (np.abs(curl).max() > 1e-9 * self.loads.trips.sum())

    def path(self, start: Sequence[float]) -> Floats:
        """Plain balancing of these two multipliers, until it stops moving."""
        steps = min(_MOST_STEPS, _WORK // max(len(self.loads.cost), 1))
        path: list[Floats] = []
        for m, _ in islice(self.loads.balancing(np.array(start, float)), steps):
            if path and np.abs(m - path[-1]).max() < 1e-7 * self.top:
                break
            path.append(m)
        return np.array(path)


def plane_of(result: Result, model: str, segments: Sequence[int] | None) -> Plane:
    """The plane through a result's multipliers. ``segments`` are two rows of its table."""
    network = held(result._network, running_in(result.segments))
    m = result.segments["multiplier"].to_numpy()
    loads = loads_of(network, model)
    limited = np.isfinite(loads.capacity) & (loads.rides.sum(axis=0) > 0)
    if limited.sum() < 2:
        raise InputError("this figure needs two segments that have a capacity and riders.")
    chosen = _telling(loads, m, limited) if segments is None else _checked(segments, limited)
    plane = loads.on(chosen, m)
    top = max(2 * m[chosen].max(), 4 / network.settings.theta)
    return Plane(plane, [network.segments.name(a) for a in chosen], m[chosen], top)


def _checked(segments: Sequence[int], limited: Bools) -> list[int]:
    rows = list(segments) if isinstance(segments, tuple | list | np.ndarray) else []
    usable = np.flatnonzero(limited).tolist()
    if len(rows) != 2 or rows[0] == rows[1] or not all(row in usable for row in rows):
        raise InputError(
            f"segments is {segments!r}; it must be the numbers of two rows of the segments table "
            f"that have a capacity and riders, such as {tuple(usable[:2])}."
        )
    return [int(row) for row in rows]


def _telling(loads: Loads, m: Floats, limited: Bools) -> list[int]:
    """The dearest segment, and the one that it interacts with most; a crowded one if possible.

    Where the two affect each other unequally, it is that difference which counts.
    """
    occupancy = loads.at(m) / loads.capacity
    first = int(np.lexsort((-occupancy.round(6), -m.round(6), ~limited))[0])
    effect, gap = np.zeros(len(m)), np.zeros(len(m))
    for point in (0 * m, m / 2, m):
        caused, felt = loads.slopes(point, first)
        effect, gap = np.maximum(effect, np.abs(caused)), np.maximum(gap, np.abs(caused - felt))
    score = gap if gap.max() > 1e-9 * loads.trips.sum() else effect
    wanted = (m > 0) | (loads.at(0 * m) > 1.001 * loads.capacity)
    score = (score + 1e-9) * np.where(wanted, 100, occupancy)
    score[~limited], score[first] = -1, -1
    return sorted([first, int(score.argmax())])
