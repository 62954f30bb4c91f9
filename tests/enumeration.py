"""Every route of a small network, and the rules of the generator, by trying everything."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from transiteq.network.transit._network import network_of

TIE = 1e-9


class Leg(NamedTuple):
    start: int
    end: int
    cost: float
    lines: frozenset  # empty for a chain of walks
    through: frozenset  # the stops between its ends
    text: str
    section: int = -1


class Enumeration:
    def __init__(self, network):
        self.network, ids = network, network.stops.ids
        sections, segments, chains = network.sections, network.segments, network.supply.chains
        self.rides, self.walks = {}, {}
        for s, (start, end) in enumerate(zip(sections.start, sections.end, strict=True)):
            own = np.flatnonzero((sections.section == s) & (sections.share > 0))
            calls = [set(segments.end[sections.first[i] : sections.past[i] - 1]) for i in own]
            lines = frozenset(segments.line[sections.first[own]])
            through = frozenset(set.intersection(*calls))
            self.rides[start, end] = Leg(
                start, end, sections.cost[s], lines, through, f" > {ids[end]}", s
            )
        for c, (start, end) in enumerate(zip(chains.start, chains.end, strict=True)):
            steps = network.walks.end[chains.walks_of(np.array([c]))[0]]
            cost = network.settings.walk_weight * chains.minutes[c]
            text = "".join(f" ~ {ids[stop]}" for stop in steps)
            self.walks[start, end] = Leg(start, end, cost, frozenset(), frozenset(steps[:-1]), text)
        self.leaving = cache(
            lambda stop: [
                leg for leg in (*self.rides.values(), *self.walks.values()) if leg.start == stop
            ]
        )

    def routes(self, origin, destination, legs=()):
        at = legs[-1].end if legs else origin
        if at == destination:
            yield legs
            return
        seen, rides = {origin, *(leg.end for leg in legs)}, sum(bool(leg.lines) for leg in legs)
        for leg in self.leaving(at):
            may = (
                rides <= self.network.settings.max_transfers
                if leg.lines
                else not legs or legs[-1].lines
            )
            if may and leg.end not in seen:
                yield from self.routes(origin, destination, (*legs, leg))

    def name(self, legs):
        return self.network.stops.ids[legs[0].start] + "".join(leg.text for leg in legs)

    def cost(self, legs, section_cost=None):
        rides = [leg for leg in legs if leg.lines]
        total = sum(leg.cost for leg in legs) + self.network.settings.transfer_penalty * max(
            len(rides) - 1, 0
        )
        return (
            total
            if section_cost is None
            else total + sum(section_cost[r.section] - r.cost for r in rides)
        )

    def doubles_back(self, legs):
        """Whether some cut, from the origin or a ride to a later ride or the end, is no dearer."""
        rides = [k for k, leg in enumerate(legs) if leg.lines]
        exits = [(-1, -1, legs[0].start, ())] + [
            (n, k, stop, (*legs[:k], self.rides[legs[k].start, stop]))
            for n, k in enumerate(rides)
            for stop in {*legs[k].through, legs[k].end}
            if (legs[k].start, stop) in self.rides
        ]
        entries = [(len(rides), len(legs), legs[-1].end, ())] + [
            (n, k, stop, (self.rides[stop, legs[k].end], *legs[k + 1 :]))
            for n, k in enumerate(rides)
            for stop in {legs[k].start, *legs[k].through}
            if (stop, legs[k].end) in self.rides
        ]
        for n, k, leave, before in exits:
            for m, j, join, after in entries:
                if m <= n:
                    continue
                own = legs[k + 1] if m == n + 1 and j == k + 2 else None  # the walk between them
                shortens = own and (
                    (leave == own.start and join in own.through)
                    or (leave in own.through and join == own.end)
                )
                if leave == join:
                    cut = (*before, *after)
                elif (leave, join) in self.walks and (m > n + 1 or shortens):
                    cut = (*before, self.walks[leave, join], *after)
                else:
                    continue
                if cut != legs and self.cost(cut) <= self.cost(legs) + TIE:
                    return True
        return False

    def needless(self, legs, others):
        """Whether a route that is no dearer uses a proper subsequence of its lines."""
        own = [leg.lines for leg in legs if leg.lines]
        for other in others:
            fewer = [leg.lines for leg in other if leg.lines]
            if len(fewer) < len(own) and self.cost(other) <= self.cost(legs) + TIE:
                for part in combinations(own, len(fewer)):
                    if all(a & b for a, b in zip(part, fewer, strict=True)):
                        return True
        return False

    def sensible(self, origin, destination):
        return [legs for legs in self.routes(origin, destination) if not self.doubles_back(legs)]


def sensible_routes(scenario):
    """The table of all the routes that do not double back."""
    every, pairs = Enumeration(network := network_of(scenario)), network.pairs
    rows = [
        (*network.stops.ids[list(ends)], every.name(legs))
        for ends in zip(pairs.origin, pairs.destination, strict=True)
        for legs in every.sensible(*ends)
    ]
    return pd.DataFrame(rows, columns=["origin", "destination", "route"])
