"""The costs that riders act on, their logit split, and the steps towards the true costs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._threads import kernel, lean_kernel
from ..._types import Bools, Floats, Ints
from ...network.peak._peak import Peak
from ._costs import Coster
from ._queues import Queues

# A pair's costs move by _PACE / (_INERTIA + θ × its largest X) of their gap. The longer a queue,
# the more it changes with the share of riders who choose it, and the shorter the step must be.
_PACE, _INERTIA = 3.0, 6.0
_SKETCH = 1 << 15  # numbers, into which more gaps than this are summed with random signs
_HISTORY = 240_000_000  # numbers that past steps may take, in single precision
_MEMORY = 5, 40  # the fewest and the most past steps


class Sets(NamedTuple):
    route_ptr: Ints  # this and the next are by pair
    theta: Floats
    trips: Floats
    timing: Ints
    timings: Floats
    open_cost: Floats  # this and the next are by route
    place: Ints  # in the sketch
    sign: Floats


class Beliefs(NamedTuple):
    """By route and slice. Only the pairs that are ``delayed`` change."""

    acted_on: Floats
    true: Floats  # what the queues that follow really cost
    stepped: Floats  # after a plain step from the one to the other
    roots: Floats  # of the shares
    moves: Floats  # the last few changes of ``stepped``
    delayed: Bools  # this and the next are by pair
    pace: Floats


class Chooser:
    """Costs are beyond those of the empty network, and routes are in the ``coster``'s order."""

    def __init__(self, peak: Peak, coster: Coster, start: Floats | None) -> None:
        pairs, shape = coster.pairs, (len(coster.routes), coster.slices)
        size, rng = shape[0] * shape[1], np.random.default_rng(0)
        small = size <= _SKETCH
        self._coster, self._sketches = coster, np.zeros((coster.tasks, min(size, _SKETCH)))
        self._sets = Sets(
            coster.blocks.route_ptr,
            peak.network.pair_theta[pairs],
            peak.routes.pairs.trips[pairs],
            peak.timing[pairs],
            peak.departures.timings,
            coster.open_cost,
            np.arange(0, size, shape[1])
            if small
            else rng.integers(_SKETCH - shape[1], size=shape[0]),
            rng.choice([-1.0, 1.0], shape[0]),
        )
        self.memory = int(np.clip(_HISTORY // size, *_MEMORY))
        stepped = np.zeros(shape) if start is None else start
        self._beliefs = Beliefs(
            np.zeros(shape),
            np.zeros(shape),
            stepped,
            np.zeros(shape, np.float32),
            np.zeros((self.memory, size), np.float32),
            np.ones(len(pairs), bool),
            np.zeros(len(pairs)),
        )
        self.departures = np.empty(shape[::-1])  # h, by slice and route
        self.split(np.empty(0), every_pair=True)
        some = np.logical_or.reduceat(stepped.any(axis=1), self._sets.route_ptr[:-1])
        self._beliefs.delayed[:] = some

    @property
    def acted_on(self) -> Floats:
        return self._beliefs.acted_on

    @property
    def stepped(self) -> Floats:
        return self._beliefs.stepped

    def split(self, weights: Floats, *, every_pair: bool = False) -> None:
        """Act on the last step, less these multiples of the past moves, and set ``departures``."""
        given = self._sets, self._beliefs, weights.astype(np.float32), self.departures, every_pair
        self._coster.for_pairs(lambda _, low, high: _split(*given, low, high))

    def step(self, queues: Queues, length: float, move: int) -> tuple[float, Floats]:
        """Take a plain step towards the costs of ``queues``, and keep it as past move ``move``.

        A ``move`` of −1 is not kept, and renews each pair's pace. Returns the largest error in
        a share, and a sketch of all the gaps, each weighted by the root of its route's share.
        """
        beliefs, sketches = self._beliefs, self._sketches
        self._coster.fill(queues, beliefs.true, beliefs.delayed)
        errors = np.zeros(len(sketches))

        def work(k: int, low: int, high: int) -> None:
            errors[k] = _step(self._sets, beliefs, length, move, sketches[k], low, high)

        self._coster.for_pairs(work)
        return float(errors.max()), sketches.sum(axis=0)


@kernel
def _split(
    sets: Sets, now: Beliefs, weights: Floats, out: Floats, every_pair: bool, low: int, high: int
) -> None:
    slices, most = len(out), _most_routes(sets, low, high)
    roots, back = np.empty(most * slices), np.empty(most * slices, np.float32)
    scale = np.empty(slices)
    for w in range(low, high):
        start, past = sets.route_ptr[w], sets.route_ptr[w + 1]
        if not every_pair and (past - start == 1 or not now.delayed[w]):
            continue
        size, cells = (past - start) * slices, slice(start * slices, past * slices)
        acted_on, stepped = now.acted_on.reshape(-1)[cells], now.stepped.reshape(-1)[cells]
        back[:size] = 0.0
        for k in range(len(weights)):
            weight, move = weights[k], now.moves[k, cells]
            for i in range(size):
                back[i] += weight * move[i]
        for i in range(size):
            acted_on[i] = stepped[i] - back[i]
        _roots(sets, w, now.acted_on, roots, scale)
        kept = now.roots.reshape(-1)[cells]
        for i in range(size):
            kept[i] = roots[i]
        for t in range(slices):
            trips, row = sets.trips[w] * sets.timings[sets.timing[w], t], out[t, start:past]
            for k in range(past - start):
                row[k] = trips * roots[np.uint64(k * slices + t)] ** 2


@kernel
def _step(
    sets: Sets, now: Beliefs, length: float, move: int, sketch: Floats, low: int, high: int
) -> float:
    slices, most = now.true.shape[1], _most_routes(sets, low, high)
    gap, due = np.empty(most * slices), np.empty(most * slices)
    mean, errors = np.empty(slices), np.zeros(slices)
    sketch[:] = 0.0
    for w in range(low, high):
        start, past = sets.route_ptr[w], sets.route_ptr[w + 1]
        if past - start == 1 or not now.delayed[w]:
            continue
        size, cells = (past - start) * slices, slice(start * slices, past * slices)
        acted_on, stepped = now.acted_on.reshape(-1)[cells], now.stepped.reshape(-1)[cells]
        true, roots = now.true.reshape(-1)[cells], now.roots.reshape(-1)[cells]
        theta, far = sets.theta[w], 0
        if move < 0 or now.pace[w] == 0:
            now.pace[w] = _PACE / (_INERTIA + theta * true.max())
        pace, moved = length * now.pace[w], now.moves[max(move, 0), cells]
        for i in range(size):
            gap[i] = true[i] - acted_on[i]
            far += abs(theta * gap[i]) > 0.1
        for i in range(size):
            moved[i] = acted_on[i] + pace * gap[i] - stepped[i]
            stepped[i] = acted_on[i] + pace * gap[i]

        if far:  # a route that nobody takes may deserve riders
            _roots(sets, w, now.true, due, mean)
            for i in range(size):
                due[i] = math.sqrt((due[i] ** 2 + roots[i] ** 2) / 2)
        else:
            for i in range(size):
                due[i] = roots[i]
        mean[:] = 0.0
        for k in range(past - start):
            root, own = due[k * slices :], gap[k * slices :]
            for t in range(slices):
                mean[t] += root[t] * root[t] * own[t]
        for k in range(past - start):
            root, own = due[k * slices :], gap[k * slices :]
            sign, into = theta * sets.sign[start + k], sketch[sets.place[start + k] :]
            for t in range(slices):
                weighted = sign * root[t] * (own[t] - mean[t])
                into[t] += weighted
                errors[t] = max(errors[t], abs(weighted * root[t]))
    return errors.max()


@lean_kernel
def _most_routes(sets: Sets, low: int, high: int) -> int:
    most = 0
    for w in range(low, high):
        most = max(most, sets.route_ptr[w + 1] - sets.route_ptr[w])
    return most


@lean_kernel
def _roots(sets: Sets, w: int, excess: Floats, roots: Floats, spare: Floats) -> None:
    """The root of each route's logit share, slice by slice."""
    start, slices = sets.route_ptr[w], len(spare)
    count, half = sets.route_ptr[w + 1] - start, sets.theta[w] / 2
    spare[:] = np.inf
    for k in range(count):
        own, row, fixed = roots[k * slices :], excess[start + k], sets.open_cost[start + k]
        for t in range(slices):
            own[t] = fixed + row[t]
            spare[t] = min(spare[t], own[t])
    for k in range(count):
        own = roots[k * slices :]
        for t in range(slices):
            own[t] = half * (own[t] - spare[t])
    for i in range(count * slices):
        roots[i] = _decay(roots[i])
    spare[:] = 0.0
    for k in range(count):
        own = roots[k * slices :]
        for t in range(slices):
            spare[t] += own[t] * own[t]
    for t in range(slices):
        spare[t] = 1 / math.sqrt(spare[t])
    for k in range(count):
        own = roots[k * slices :]
        for t in range(slices):
            own[t] *= spare[t]


@lean_kernel
def _decay(u: float) -> float:
    """exp(−u), in arithmetic that the compiler can vectorise. Past 60 it stays at exp(−60).

    The floor keeps every flow a normal number, since arithmetic on smaller ones is slow.
    """
    x, value = -min(u, 60.0) / 256, 1.0
    for n in range(12, 0, -1):
        value = 1 + value * x * (1 / n)
    for _ in range(8):
        value *= value
    return value
