"""Routes that end alike, merged. A *tail* is a leg with all the legs that follow it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._types import Ints
from ...network.peak._peak import Peak


class Tails(NamedTuple):
    section: Ints  # among the sections in use
    rest: Ints  # the tail that follows, or −1
    gap: Ints  # g of that one's first leg
    group: Ints
    head: Ints  # by route: the tail that is the whole of it, or −1 if it has no ride
    head_gap: Ints  # by route: g of its first leg

    def in_order(self, key: Ints) -> Tails:
        order = np.argsort(key, kind="stable")
        place = np.full(len(order) + 1, -1)
        place[order] = np.arange(len(order))
        section, rest, gap, group = (values[order] for values in self[:4])
        return Tails(section, place[rest], gap, group, place[self.head], self.head_gap)


def tails_of(peak: Peak, group: Ints) -> Tails:
    """Only routes of one ``group`` are merged. Each tail comes after the one that follows it."""
    routes = peak.routes
    ptr, gaps = routes.incidence.indptr, peak.gaps
    section = (np.cumsum(routes.uses) - 1)[routes.incidence.indices]
    kind = pd.factorize(gaps)[0]
    head, head_gap = np.full(len(routes), -1), np.zeros(len(routes), np.int64)
    onward = group.astype(np.int64)  # tells apart the routes that go on in different ways
    parts: list[tuple[Ints, ...]] = [(np.empty(0, np.int64),) * 4]
    made, legs = 0, np.diff(ptr)
    for depth in range(1, int(legs.max()) + 1):
        route = np.flatnonzero(legs >= depth)
        leg = ptr[route + 1] - depth
        tail, keys = pd.factorize(onward[route] * len(routes.uses) + section[leg])
        one = np.empty(len(keys), np.int64)
        one[tail] = np.arange(len(route))
        parts.append((section[leg[one]], head[route[one]], head_gap[route[one]], group[route[one]]))
        head[route], head_gap[route] = made + tail, gaps[leg]
        onward[route] = tail * (kind.max() + 1) + kind[leg]
        made += len(keys)
    section, rest, gap, group = map(np.concatenate, zip(*parts, strict=True))
    return Tails(section, rest, gap, group, head, head_gap)
