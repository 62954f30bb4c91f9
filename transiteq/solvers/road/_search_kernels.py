"""Compiled route search on roads: trees of least cost, and the next cheapest routes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._heap import pop, push
from ..._threads import kernel
from ..._types import Bools, Floats, Ints


class Graph(NamedTuple):
    tail: Ints
    head: Ints
    through: Bools
    out_ptr: Ints
    out_links: Ints
    in_ptr: Ints
    in_links: Ints


@kernel
def grow_trees(
    graph: Graph, cost: Floats, user_class: Ints, origin: Ints, last: Ints, distance: Floats
) -> None:
    """Dijkstra from each origin. ``last[g, i]`` becomes the link by which its tree reaches i."""
    head, through, out_ptr, out_links = graph.head, graph.through, graph.out_ptr, graph.out_links
    keys, items = np.empty(len(head) + 1), np.empty(len(head) + 1, np.int64)
    for g in range(len(origin)):
        own, reach, by = cost[user_class[g]], distance[g], last[g]
        for i in range(len(reach)):
            reach[i], by[i] = np.inf, -1
        reach[origin[g]], keys[0], items[0], size = 0.0, 0.0, origin[g], 1
        while size:
            spent, i = keys[0], items[0]
            size = pop(keys, items, size)
            if spent > reach[i]:
                continue
            for k in range(out_ptr[i], out_ptr[i + 1]):
                a = out_links[k]
                j, further = head[a], spent + own[a]
                if further < reach[j]:
                    reach[j], by[j] = further, a
                    if through[j]:
                        size = push(keys, items, size, further, j)


@kernel
def count_legs(tail: Ints, last: Ints, group: Ints, destination: Ints, counts: Ints) -> None:
    for w in range(len(group)):
        a, legs = last[group[w], destination[w]], 0
        while a >= 0:
            a, legs = last[group[w], tail[a]], legs + 1
        counts[w] = legs


@kernel
def trace_routes(
    tail: Ints, last: Ints, group: Ints, destination: Ints, ptr: Ints, legs: Ints
) -> None:
    for w in range(len(group)):
        i = destination[w]
        for k in range(ptr[w + 1] - 1, ptr[w] - 1, -1):
            legs[k] = last[group[w], i]
            i = tail[legs[k]]


@kernel
def load_trees(
    tail: Ints, last: Ints, group: Ints, destination: Ints, trips: Floats, flows: Floats
) -> None:
    for w in range(len(group)):
        a = last[group[w], destination[w]]
        while a >= 0:
            flows[group[w], a] += trips[w]
            a = last[group[w], tail[a]]


@kernel
def cheapest_routes(
    graph: Graph,
    cost: Floats,
    last: Ints,
    distance: Floats,
    destination: Ints,
    most: int,
    detour: float,
    labels: Ints,
    counts: Ints,
    lengths: Ints,
    legs: Ints,
    halt: Bools,
) -> int:
    """Up to ``most`` loop-free routes from the root of one tree to each destination, in order.

    A label is the end of a route: a link, and the label that follows it. The label of least
    detour is completed along the tree, and each other way into a node it meets becomes a new
    label. Returns the number of routes, or −1 if ``legs`` is too short.
    """
    tail, through, in_ptr, in_links = graph.tail, graph.through, graph.in_ptr, graph.in_links
    link, onward, items = labels[0], labels[1], labels[2]
    keys, seen = np.empty(len(link)), np.zeros(len(last), np.int64)
    routes = filled = stamp = 0
    for w in range(len(destination)):
        keys[0], items[0], size, made, counts[w] = 0.0, 0, 1, 1, 0  # label 0 has no link yet
        while size and counts[w] < most and not halt[0]:
            extra, label = keys[0], items[0]
            size, stamp = pop(keys, items, size), stamp + 1
            seen[destination[w]], k = stamp, label
            while k:
                seen[tail[link[k]]], k = stamp, onward[k]
            i = tail[link[label]] if label else destination[w]
            while last[i] >= 0 and made < len(link):
                for k in range(in_ptr[i], in_ptr[i + 1]):
                    a = in_links[k]
                    j = tail[a]
                    loss = extra + max(distance[j] + cost[a] - distance[i], 0.0)
                    passable = seen[j] != stamp and (through[j] or last[j] < 0)
                    spare = made + len(last) < len(link)
                    if a != last[i] and passable and loss <= detour and spare:
                        link[made], onward[made] = a, label
                        size, made = push(keys, items, size, loss, made), made + 1
                if seen[tail[last[i]]] == stamp:
                    break
                link[made], onward[made], label = last[i], label, made
                i, made = tail[last[i]], made + 1
                seen[i] = stamp
            if last[i] < 0:
                if filled + len(last) > len(legs):
                    return -1
                start = filled
                while label:
                    legs[filled], label, filled = link[label], onward[label], filled + 1
                lengths[routes] = filled - start
                routes, counts[w] = routes + 1, counts[w] + 1
    return routes
