"""A peak as sets and dictionaries, so that its formulation can be algebra."""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ...network.peak._peak import Peak


class Ride(NamedTuple):
    """One line's service on a section."""

    section: int
    boards: int  # the segment
    frequency: float
    minutes: float  # its cost
    share: float  # x
    slices: int  # σ
    crosses: list[tuple[int, int]]  # each segment that has a capacity, with n(a) − n(boarding)


class PeakLookups:
    """Routes, pairs, sections, rides, segments and legs go by their numbers in the network.

    Segments that have no capacity limit, or that no route can load, are left out.
    """

    def __init__(self, peak: Peak, slices: int) -> None:
        routes, sections, start = peak.routes, peak.network.sections, peak.offsets[0].tolist()
        self.peak, self.width, self.headway_scale = peak, peak.width, peak.headway_scale
        self.slices, self.starts = range(slices), range(peak.departures.slices)
        self.trips, self.theta = peak.trips(), peak.network.pair_theta.tolist()
        self.pair_of, self.fixed_cost = routes.pair.tolist(), routes.fixed_cost.tolist()
        self.routes_of = _groups(routes.pair_ptr)
        self.legs_of = _groups(routes.incidence.indptr)
        self.section_of, self.gap = routes.incidence.indices.tolist(), peak.gaps.tolist()
        self.route_of = [r for r, legs in enumerate(self.legs_of) for _ in legs]
        self.places, self.wait_scale = peak.places.tolist(), sections.wait_scale.tolist()

        segments = peak.network.segments
        self.crowding = {  # e in a full vehicle, and the share of its places that are for standing
            int(a): (segments.full_crowding[a], segments.standing_room[a] / segments.capacity[a])
            for a in np.flatnonzero(segments.full_crowding)
        }

        self.legs_on: dict[int, list[int]] = defaultdict(list)
        for j, s in enumerate(self.section_of):
            self.legs_on[s].append(j)
        self.rides_of: dict[int, list[Ride]] = {s: [] for s in self.legs_on}
        self.rides_through: dict[int, list[tuple[Ride, int]]] = defaultdict(list)
        for i in np.flatnonzero(routes.uses[sections.section]):
            first, past = int(sections.first[i]), int(sections.past[i])
            limited = range(first, past) if self.places[first] < np.inf else ()
            ride = Ride(
                int(sections.section[i]),
                first,
                float(sections.frequency[i]),
                float(sections.minutes[i]),
                float(sections.share[i]),
                int(peak.ride_slices[i]),
                [(a, start[a] - start[first]) for a in limited],
            )
            self.rides_of[ride.section].append(ride)
            for a, lag in ride.crosses:
                self.rides_through[a].append((ride, lag))

    def is_first(self, leg: int) -> bool:
        return leg == self.legs_of[self.route_of[leg]][0]

    def is_last(self, leg: int) -> bool:
        return leg == self.legs_of[self.route_of[leg]][-1]

    def takes(self, leg: int, ride: Ride) -> int:
        """τ: the slices from boarding a ride to queueing for the route's next leg."""
        return max(1, ride.slices + self.gap[leg + 1])


def _groups(ptr: np.ndarray) -> list[range]:
    return list(map(range, ptr[:-1].tolist(), ptr[1:].tolist()))
