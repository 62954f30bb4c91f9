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

# A pair's costs move by boost × _PACE / (_INERTIA + θ × its largest X or gap) of their gap.
# The longer a queue, the more it changes with the share who choose it, and the shorter the step.
# The boost rises while plain steps keep their direction, by less after each stall, and falls
# when they turn back.
_PACE, _INERTIA, _FASTEST = 3.0, 6.0, 0.5
_RISE, _FALL, _BOOSTS, _EVEN = 1.3, 0.7, (1e-3, 100.0), (1.0, 2.0)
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
    """Flat, by route and then slice. Only the pairs that are ``delayed`` change."""

    acted_on: Floats
    true: Floats  # what the queues that follow really cost
    stepped: Floats  # after a plain step from the one to the other
    roots: np.ndarray  # of the shares, in single precision
    moves: np.ndarray  # the same: a row for each of the last few changes of ``stepped``
    delayed: Bools  # this and the next are by pair
    boost: Floats
    pace: Floats


class Chooser:
    """Costs are beyond those of the empty network, and routes are in the ``coster``'s order."""

    def __init__(self, peak: Peak, coster: Coster, start: Floats, boost: Floats) -> None:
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
        self.acted_on, self.stepped, self.boost = np.zeros(shape), start, boost
        self._true, self.departures = np.zeros(shape), np.empty(shape[::-1])  # h is by slice first
        self._beliefs = Beliefs(
            self.acted_on.ravel(),
            self._true.ravel(),
            self.stepped.ravel(),
            np.zeros(size, np.float32),
            np.zeros((self.memory, size), np.float32),
            np.logical_or.reduceat(start.any(axis=1), self._sets.route_ptr[:-1]),
            boost,
            np.zeros(len(pairs)),
        )
        self._rise = _RISE
        self.split(np.empty(0), every_pair=True)

    def even_out(self, scale: float) -> None:
        """Give all pairs much the same boost, until the next step on its own."""
        self._beliefs.pace[:] *= scale * self.boost.clip(*_EVEN) / self.boost

    def go_back(self, stepped: Floats) -> None:
        self.stepped[:], self._beliefs.moves[0] = stepped, 0.0
        self._rise = 1 + (self._rise - 1) / 2

    def split(self, weights: Floats, *, every_pair: bool = False) -> None:
        """Act on the last step, less these multiples of the past moves, and set ``departures``."""
        given = self._sets, self._beliefs, weights.astype(np.float32), self.departures, every_pair
        self._coster.for_pairs(lambda _, low, high: _split(*given, low, high))

    def step(self, queues: Queues, move: int) -> tuple[float, Floats]:
        """Take a plain step towards the costs of ``queues``, and keep it as past move ``move``.

        A ``move`` of −1 is a step on its own, which renews each pair's pace. Returns about the
        largest error in a share, and a sketch of all the gaps, weighted by the roots of the shares.
        """
        beliefs, sketches = self._beliefs, self._sketches
        self._coster.fill(queues, self._true, beliefs.delayed)
        errors = np.zeros(len(sketches))

        def work(k: int, low: int, high: int) -> None:
            errors[k] = _step(self._sets, beliefs, move, self._rise, sketches[k], low, high)

        self._coster.for_pairs(work)
        return float(errors.max()), sketches.sum(axis=0)


@kernel
def _split(
    sets: Sets,
    now: Beliefs,
    weights: np.ndarray,
    out: Floats,
    every_pair: bool,
    low: int,
    high: int,
) -> None:
    size = _most_routes(sets, low, high) * len(out)
    roots, back, spare = np.empty(size), np.empty(size, np.float32), np.empty(len(out))
    _split_pairs(sets, now, weights, out, every_pair, low, high, roots, back, spare)


@lean_kernel
def _split_pairs(
    sets: Sets, now: Beliefs, weights: np.ndarray, out: Floats, every_pair: bool, low: int,
    high: int, roots: Floats, back: np.ndarray, spare: Floats,
) -> None:  # fmt: skip
    slices = len(out)
    for w in range(low, high):
        start, past = sets.route_ptr[w], sets.route_ptr[w + 1]
        if not every_pair and (past - start == 1 or not now.delayed[w]):
            continue
        size, at = (past - start) * slices, start * slices
        acted_on, stepped, kept = now.acted_on[at:], now.stepped[at:], now.roots[at:]
        for i in range(size):
            back[i] = 0.0
        for k in range(len(weights)):
            weight, move = weights[k], now.moves[k, at:]
            for i in range(size):
                back[i] += weight * move[i]
        for i in range(size):
            acted_on[i] = stepped[i] - back[i]
        _roots(sets, w, acted_on, roots, spare)
        for i in range(size):
            kept[i] = roots[i]
        timing, trips = sets.timings[sets.timing[w]], sets.trips[w]
        for k in range(past - start):
            root, column = roots[k * slices :], np.uint64(start + k)
            for t in range(slices):
                out[t, column] = trips * timing[t] * root[t] * root[t]


@kernel
def _step(
    sets: Sets, now: Beliefs, move: int, rise: float, sketch: Floats, low: int, high: int
) -> float:
    slices = sets.timings.shape[1]
    size = _most_routes(sets, low, high) * slices
    errors = np.zeros(size)
    sketch[:] = 0.0
    room = np.empty(size), np.empty(size), np.empty(size), np.empty(slices)
    _step_pairs(sets, now, move, rise, sketch, low, high, errors, room)
    return errors.max()


@lean_kernel
def _step_pairs(
    sets: Sets, now: Beliefs, move: int, rise: float, sketch: Floats, low: int, high: int,
    errors: Floats, room: tuple[Floats, Floats, Floats, Floats],
) -> None:  # fmt: skip
    slices, (gap, roots, common, mean) = sets.timings.shape[1], room
    for w in range(low, high):
        start, count = sets.route_ptr[w], sets.route_ptr[w + 1] - sets.route_ptr[w]
        if count == 1 or not now.delayed[w]:
            continue
        size, at, theta, far = count * slices, start * slices, sets.theta[w], 0
        acted_on, stepped, true = now.acted_on[at:], now.stepped[at:], now.true[at:]
        kept, moved = now.roots[at:], now.moves[max(move, 0), at:]
        for i in range(size):
            gap[i] = true[i] - acted_on[i]
            far += abs(theta * gap[i]) > 0.3
        if far:  # a route that nobody takes may deserve riders
            _roots(sets, w, true, roots, mean)
            for i in range(size):
                roots[i] = math.sqrt((roots[i] * roots[i] + kept[i] * kept[i]) / 2)
        else:
            for i in range(size):
                roots[i] = kept[i]

        for t in range(slices):
            mean[t] = 0.0
        for k in range(count):
            root, own = roots[k * slices :], gap[k * slices :]
            for t in range(slices):
                mean[t] += root[t] * root[t] * own[t]
        for k in range(count):  # a gap that all routes share moves nobody, so it is closed at once
            own, whole = gap[k * slices :], common[k * slices :]
            for t in range(slices):
                own[t] -= mean[t]
                whole[t] = mean[t]
        for k in range(count):
            root, own = roots[k * slices :], gap[k * slices :]
            sign, into = theta * sets.sign[start + k], sketch[sets.place[start + k] :]
            for t in range(slices):
                into[t] += sign * root[t] * own[t]
        for i in range(size):
            errors[i] = max(errors[i], abs(theta * roots[i] * roots[i] * gap[i]))

        if move < 0 or now.pace[w] == 0:
            longest = direction = 0.0
            for i in range(size):
                longest = max(longest, true[i], abs(gap[i]))
                direction += roots[i] * roots[i] * gap[i] * moved[i]
            usual = _PACE / (_INERTIA + theta * longest)
            boost = now.boost[w] * (rise if direction > 0 else _FALL if direction < 0 else 1.0)
            now.boost[w] = max(min(boost, _FASTEST / usual, _BOOSTS[1]), _BOOSTS[0])
            now.pace[w] = usual * now.boost[w]
        pace = now.pace[w]
        for i in range(size):
            new = acted_on[i] + pace * gap[i] + common[i]
            moved[i], stepped[i] = new - stepped[i], new


@lean_kernel
def _most_routes(sets: Sets, low: int, high: int) -> int:
    most = 0
    for w in range(low, high):
        most = max(most, sets.route_ptr[w + 1] - sets.route_ptr[w])
    return most


@lean_kernel
def _roots(sets: Sets, w: int, excess: Floats, roots: Floats, spare: Floats) -> None:
    """The root of each route's logit share, slice by slice. ``excess`` starts at the pair's."""
    start, slices = sets.route_ptr[w], len(spare)
    count, half = sets.route_ptr[w + 1] - start, sets.theta[w] / 2
    for t in range(slices):
        spare[t] = np.inf
    for k in range(count):
        own, row, fixed = roots[k * slices :], excess[k * slices :], sets.open_cost[start + k]
        for t in range(slices):
            own[t] = fixed + row[t]
            spare[t] = min(spare[t], own[t])
    for k in range(count):
        own = roots[k * slices :]
        for t in range(slices):
            own[t] = half * (own[t] - spare[t])
    for i in range(count * slices):
        roots[i] = _decay(roots[i])
    for t in range(slices):
        spare[t] = 0.0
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
