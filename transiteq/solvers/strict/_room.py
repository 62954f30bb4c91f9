"""Balancing along each line, for the models in which only boarders pay.

A segment's overload may belong to any stop before it, so a load is a poor guide to a delay. Here
each stop's boardings are set against the room that the stops before it will leave once they fit.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._threads import kernel
from ..._types import Bools, Floats, Ints
from ...network._ragged import pointers
from ..logit._loading import unsigned
from ._response import EffectiveFrequencies, Response, State

# Each stop adds this share of the capacity to the room. Otherwise no finite delay would suit a stop
# at which nobody leaves a full vehicle.
_SQUEEZE = 1e-12
_FASTER, _SLOWER = 1.15, 0.45
_FIRST_GAIN = 0.4  # a route may pay several delays, which all move at once
_LEAST_GAIN, _CALM_GAIN, _MOST_GAIN = 1e-4, 2.0, 50.0


class Fit(NamedTuple):
    """How the boardings at some delays fit the room. Arrays are by segment."""

    state: State
    change: Floats  # ln(boardings / room), but no less than −z
    fitted: Floats  # boardings · exp(−change), over capacity
    spare: Floats  # the share of the capacity that those boardings leave; 0 if the delay stays
    error: float  # the largest difference of boardings from fitted boardings, over capacity


class Rooms:
    """Moves each delay by ``change`` times a gain, which grows while that keeps its sign."""

    def __init__(self, response: Response, line: Ints) -> None:
        self.response, self.line, loader = response, line, response.loader
        logarithmic = isinstance(response, EffectiveFrequencies)
        self.stride = 1.0 if logarithmic else 20.0  # the most that a sweep moves z
        # The least and the most that a step of Newton's method aims to move it.
        self.reach = (0.5, 1.0) if logarithmic else (1.0, 1000.0)
        self._starts = np.diff(line, prepend=-1) != 0
        self._by_stop = unsigned(np.argsort(loader.first, kind="stable"))
        self._ptr = unsigned(pointers(np.bincount(loader.first, minlength=len(line))))
        section, first, past = loader.ride_section, loader.first, loader.past
        self._rides = section[self._by_stop], first[self._by_stop], past[self._by_stop]
        self._gain = np.full(len(line), _FIRST_GAIN)

    def fit(self, z: Floats) -> Fit:
        response = self.response
        state = response.at(np.clip(z, 0, response.ceiling))
        rides = (self._ptr, self._by_stop, *self._rides, state.share, state.split.section_flow)
        return Fit(state, *_fit(*rides, self._starts, response.capacity, state.z))

    def sweep(self, fit: Fit, times: int, *, calm: bool = False) -> Fit:
        """A ``calm`` run has low gains, and returns the best of its fits in place of the last."""
        turn, best, most = np.zeros(len(self.line)), None, _CALM_GAIN if calm else _MOST_GAIN
        for _ in range(times):
            factor = np.where(turn > 0, _FASTER, np.where(turn < 0, _SLOWER, 1.0))
            self._gain = np.clip(self._gain * factor, _LEAST_GAIN, most)
            move = np.clip(self._gain * fit.change, -self.stride, self.stride)
            before, fit = fit, self.fit(fit.state.z + move)
            turn = before.change * fit.change
            if calm and (best is None or fit.state.residual < best.state.residual):
                best = fit
        return best or fit


@kernel
def _fit(
    ptr: Ints,
    by_stop: Ints,
    section: Ints,
    first: Ints,
    past: Ints,
    share: Floats,
    section_flow: Floats,
    starts: Bools,
    places: Floats,
    z: Floats,
) -> tuple[Floats, Floats, Floats, float]:
    """``by_stop`` puts the rides in order of boarding, as the next three are."""
    change, fitted, spare = -z, np.zeros(len(z)), np.ones(len(z))
    off, room, error = np.zeros(len(z) + 1), 1.0, 0.0
    riders, boarders = np.empty(len(by_stop)), np.zeros(len(z))
    for k in range(len(riders)):
        riders[k] = share[by_stop[k]] * section_flow[section[k]]
        boarders[first[k]] += riders[k]
    for a in range(len(z)):
        room = 1.0 if starts[a] else room + off[a] / places[a] + _SQUEEZE
        on = boarders[a] / places[a]
        if on > 1e-280:
            wanted = math.log(on / room) if z[a] or on > room else 0.0
            if wanted > -z[a]:
                change[a], scale, room = wanted, room / on, 0.0
            else:
                scale = math.exp(z[a]) if z[a] else 1.0
                room = max(room - on * scale, 0.0)
            fitted[a], error = on * scale, max(error, on * abs(scale - 1))
            for k in range(ptr[a], ptr[a + 1]):
                off[past[k]] += riders[k] * scale
        spare[a] = room
    return change, fitted, spare, error
