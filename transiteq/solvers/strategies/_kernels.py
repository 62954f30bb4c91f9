"""Spiess and Florian's label-setting algorithm, compiled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._threads import inner_kernel, kernel
from ..._types import Floats, Ints

TIE = 1e-12
"""The relative difference within which two times count as equal."""

_UNSEEN, _SETTLED = -1, -2


class Graph(NamedTuple):
    """The arrays of `Hyperpaths`, with the costs of the moment."""

    in_ptr: Ints  # the links into node j are in_ptr[j]:in_ptr[j + 1]
    tail: Ints
    head: Ints
    first_origin: int  # origins are the last nodes, and no link enters one
    targets: Ints
    pair_ptr: Ints
    origin: Ints
    trips: Floats
    cost: Floats
    frequency: Floats
    wait_scale: float


class Strategy(NamedTuple):
    """The optimal strategy to one destination, and the space in which to find it."""

    time: Floats  # expected, from each node
    combined: Floats  # the frequency of a node's attractive links; 0 where there is no wait
    choice: Ints  # one of a node's attractive links, or -1
    also: Ints  # for each attractive link, the node's next one, or -1
    order: Ints  # the nodes that lead to the destination, each after those that it leads to
    heap: Ints
    keys: Floats
    place: Ints  # of each node in the heap
    arriving: Floats  # all 0 between loadings


def new_strategy(graph: Graph) -> Strategy:
    nodes = len(graph.in_ptr) - 1
    return Strategy(
        time=np.empty(nodes),
        combined=np.empty(nodes),
        choice=np.empty(nodes, np.int32),
        also=np.empty(len(graph.tail), np.int32),
        order=np.empty(nodes, np.uint32),
        heap=np.empty(nodes + 1, np.uint32),
        keys=np.empty(nodes + 1),
        place=np.empty(nodes, np.int32),
        arriving=np.zeros(nodes),
    )


@kernel
def assign(
    graph: Graph, strategy: Strategy, first: int, past: int, volume: Floats, times: Floats
) -> float:
    """Load some destinations' trips on their optimal strategies, and return their total time.

    ``volume`` has a row for each destination or one for all, and ``times`` a row for each or none.
    """
    time, combined, choice, also, order, _, _, _, arriving = strategy
    spent = 0.0
    for d in range(first, past):
        count = set_labels(graph, strategy, graph.targets[d])
        if len(times):
            for i in range(len(time)):
                times[d - first, i] = time[i]
        for w in range(graph.pair_ptr[d], graph.pair_ptr[d + 1]):
            arriving[graph.origin[w]] = graph.trips[w]
            spent += graph.trips[w] * time[graph.origin[w]]
        row = min(d - first, len(volume) - 1)
        for k in range(count - 1, -1, -1):
            i = order[k]
            riders, a = arriving[i], choice[i]
            arriving[i] = 0.0
            while riders > 0 and a >= 0:
                flow = riders * (graph.frequency[a] / combined[i]) if combined[i] else riders
                volume[row, a] += flow
                arriving[graph.head[a]] += flow
                a = also[a]
    return spent


@inner_kernel
def set_labels(graph: Graph, strategy: Strategy, target: int) -> int:
    """Find the optimal strategy to ``target``, and return the number of nodes that lead to it.

    Boarding costs nothing but the wait, so settling nodes by increasing time also presents each
    stop with its lines by increasing time, which is the order that the algorithm needs.
    Its own heap lowers a node's key in place: pushing the node again takes a third longer.
    """
    time, combined, choice, also, order, heap, keys, place, _ = strategy
    in_ptr, tail, cost, frequency = graph.in_ptr, graph.tail, graph.cost, graph.frequency
    for i in range(len(time)):
        time[i], combined[i], choice[i], place[i] = np.inf, 0.0, -1, _UNSEEN
    time[target], heap[0], keys[0] = 0.0, target, 0.0
    size, count = 1, 0
    while size:
        j = heap[0]
        size -= 1
        last, key, at = heap[size], keys[size], 0
        keys[size] = np.inf
        while 2 * at + 1 < size:
            child = 2 * at + 1
            child += keys[child + 1] < keys[child]
            if keys[child] >= key:
                break
            heap[at], keys[at], place[heap[child]] = heap[child], keys[child], at
            at = child
        heap[at], keys[at], place[last] = last, key, at
        place[j], order[count] = _SETTLED, j
        count += 1

        for a in range(in_ptr[j], in_ptr[j + 1]):
            i, key = tail[a], time[j] + cost[a]
            if key > time[i] * (1 + TIE) or place[i] == _SETTLED:
                continue
            tied = key >= time[i] * (1 - TIE)
            if frequency[a] == np.inf:
                if tied and a > choice[i]:  # the first link is the one that stays aboard
                    continue
                key, also[a] = min(key, time[i]), -1
            elif tied:
                continue
            else:
                before = combined[i] * time[i] if combined[i] else graph.wait_scale
                combined[i] += frequency[a]
                key, also[a] = (before + frequency[a] * key) / combined[i], choice[i]
            time[i], choice[i] = key, a
            if i >= graph.first_origin:
                continue
            at = place[i]
            if at == _UNSEEN:
                at = size
                size += 1
            while at and keys[(at - 1) >> 1] > key:
                parent = (at - 1) >> 1
                heap[at], keys[at], place[heap[parent]] = heap[parent], keys[parent], at
                at = parent
            heap[at], keys[at], place[i] = i, key, at

    for i in range(graph.first_origin, len(time)):
        if choice[i] >= 0:
            order[count] = i
            count += 1
    return count
