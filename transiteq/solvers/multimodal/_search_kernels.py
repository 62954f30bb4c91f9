"""Compiled search for distinct paths, by raising the cost of the legs already used."""

from __future__ import annotations

import numpy as np

from ..._heap import pop, push
from ..._threads import inner_kernel, kernel
from ..._types import Floats, Ints


@inner_kernel
def _from_tree(source: Ints, last: Ints, reach: Floats, ends: Ints, path: Ints) -> int:
    """Write the tree's cheapest path to any of ``ends``, and return its length."""
    best, length = -1, 0
    for leg in ends:
        if reach[leg] < (reach[best] if best >= 0 else np.inf):
            best = leg
    while best >= 0 and last[best] >= 0:
        path[length], length = last[best], length + 1
        best = source[last[best]]
    for i in range(length // 2):
        path[i], path[length - 1 - i] = path[length - 1 - i], path[i]
    return length


@inner_kernel
def _is_new(found: Ints, lengths: Ints, n: int) -> bool:
    """Whether path ``n`` exists and differs from all before it."""
    for p in range(n):
        same = 0
        while same < lengths[n] == lengths[p] and found[p, same] == found[n, same]:
            same += 1
        if same == lengths[n]:
            return False
    return lengths[n] > 0


@kernel
def distinct_paths(
    source: Ints,
    target: Ints,
    in_ptr: Ints,
    end_ptr: Ints,
    ends: Ints,
    cost: Floats,
    surcharge: Floats,
    last: Ints,
    reach: Floats,
    origin: int,
    most: int,
    through: Ints,
    early: Ints,
    counts: Ints,
    sizes: Ints,
    moves: Ints,
    overlaps: Ints,
) -> int:
    """The paths of one mode from one zone. Returns their steps, or −1 if ``moves`` is too short.

    ``cost`` is each move's with the leg that it enters; every path found adds ``surcharge`` to its
    legs. Row 0 of ``last`` and ``reach`` is the tree of least costs from the origin, and row 1, if
    there is one, the tree on foot. Each further path is sought backwards by A*: the tree's costs
    are lower bounds, and are exact away from the legs already used. At a banned turn the first path
    takes the twins ``through`` and ``early`` of its moves, where they have any.
    """
    states, bound = reach.shape[1], reach[0]
    keys, items = np.empty(len(source) + states), np.empty(len(source) + states, np.int64)
    found, lengths = np.empty((most + 1, states), np.int64), np.zeros(most + 1, np.int64)
    uses, seen = np.zeros(states, np.int64), np.zeros(states, np.int64)
    onward, ahead, plain = np.empty(states, np.int64), np.empty(states), np.empty(most + 1)
    stamp = paths = filled = 0
    for zone in range(len(counts)):
        arrivals, n = ends[end_ptr[zone] : end_ptr[zone + 1]], 0
        lengths[0] = 0 if zone == origin else _from_tree(source, last[0], bound, arrivals, found[0])
        for i in range(lengths[0]):
            step, after = found[0, i], found[0, min(i + 1, lengths[0] - 1)]
            found[0, i] = (
                early[step] if after != step and through[after] != after else through[step]
            )
        while _is_new(found, lengths, n):
            for i in range(lengths[n]):
                uses[target[found[n, i]]] += 1
            n += 1
            if n == most:
                break
            stamp, size, leg = stamp + 2, 0, 0  # seen: stamp once reached, stamp + 1 once settled
            for leg in arrivals:
                if bound[leg] < np.inf:
                    seen[leg], onward[leg], ahead[leg] = stamp, -1, uses[leg] * surcharge[leg]
                    size = push(keys, items, size, ahead[leg] + bound[leg], leg)
            while True:
                leg, size = items[0], pop(keys, items, size)
                if leg >= len(surcharge):  # the origin
                    break
                if seen[leg] > stamp:
                    continue
                seen[leg] = stamp + 1
                for move in range(in_ptr[leg], in_ptr[leg + 1]):
                    before = source[move]
                    further = ahead[leg] + cost[move]
                    if uses[before]:
                        further += uses[before] * surcharge[before]
                    better = seen[before] < stamp or (
                        seen[before] == stamp and further < ahead[before]
                    )
                    if better and further + bound[before] < np.inf:
                        seen[before], onward[before], ahead[before] = stamp, move, further
                        size = push(keys, items, size, further + bound[before], before)
            lengths[n] = 0
            while onward[leg] >= 0:
                found[n, lengths[n]], leg = onward[leg], target[onward[leg]]
                lengths[n] += 1
        if len(reach) > 1 and zone != origin:
            lengths[n] = _from_tree(source, last[1], reach[1], arrivals, found[n])
            if _is_new(found, lengths, n):
                for i in range(lengths[n]):
                    uses[target[found[n, i]]] += 1
                n += 1

        counts[zone] = n
        for p in range(n):
            plain[p] = 0.0
            for i in range(lengths[p]):
                plain[p] += cost[found[p, i]]
        plain[0] = -1.0
        for _ in range(n):  # cheapest first
            p = 0
            for other in range(n):
                if plain[other] < plain[p]:
                    p = other
            if filled + lengths[p] > len(moves):
                return -1
            plain[p], sizes[paths], paths = np.inf, lengths[p], paths + 1
            for i in range(lengths[p]):
                moves[filled], overlaps[filled] = found[p, i], uses[target[found[p, i]]]
                filled += 1
        for p in range(n):
            for i in range(lengths[p]):
                uses[target[found[p, i]]] = 0
    return filled
