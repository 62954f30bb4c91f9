"""Follow each route leg by leg: backwards for its cost, and forwards for its riders."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from ..._progress import report
from ..._types import Floats, Ints
from ...network._ragged import owners, take
from ._platforms import Platforms

_CELLS = 1 << 18  # routes × slices at once, which stay in the processor's cache
_FEWEST_ROUTES = 400


class Legs(NamedTuple):
    """The first, or second, or later leg of some routes, and each way of riding it."""

    route: Ints  # this and the next are by leg
    section: Ints  # its row in ``Platforms``
    next_section: Ints  # −1 where the route ends
    ride_ptr: Ints
    leg: Ints  # this and the next are by way
    ride: Ints  # its row in ``Platforms``
    takes: Ints  # τ

    def by_leg(self, values: Floats) -> Floats:
        if len(self.leg) == len(self.route):
            return values
        ways = np.arange(len(self.leg))
        return sparse.csr_array((np.ones(len(ways)), ways, self.ride_ptr)) @ values


Visitor = Callable[[Legs, Floats, Floats, Floats], None]
"""Gets legs and, by slice, one rider's chance of waiting for each, of boarding each way, and of
reaching the next leg by each way."""


class Followed(NamedTuple):
    queue: Floats  # ΣM, by section and slice
    arrived: Floats  # by route: the share of its riders who have boarded its last leg in time


def route_costs(platforms: Platforms) -> Floats:
    """c_r + V(1, t + g₁), by route and slice of departure."""
    peak, crowding = platforms.peak, platforms.crowding
    paid = platforms.paid if crowding is None else platforms.paid + crowding
    cost = np.repeat(peak.routes.fixed_cost[:, None], peak.departures.slices, axis=1)
    for journey in _journeys(platforms):
        value = np.empty((0, paid.shape[1]))
        for legs in reversed(journey):
            now = paid[legs.section]
            if len(value):
                goes_on = legs.next_section >= 0
                later = _ahead(value, np.maximum(np.cumsum(goes_on) - 1, 0)[legs.leg], legs.takes)
                later *= platforms.boards[legs.ride]
                later[~goes_on[legs.leg]] = 0.0
                now += legs.by_leg(later)
            value = platforms.until_boarded(now, legs.section)
        route = journey[0].route
        gap = peak.gaps[peak.routes.incidence.indptr[route]]
        cost[route] += _ahead(value, np.arange(len(route)), gap, cost.shape[1])
    return cost


def follow(platforms: Platforms, timing: Floats, flow: Floats, visit: Visitor | None) -> Followed:
    """``timing`` has the share of each route's ``flow`` that sets out in each slice."""
    peak, columns = platforms.peak, platforms.slices + 1
    queue, arrived = np.zeros(platforms.left.shape), np.ones(len(flow))
    for journey in _journeys(platforms):
        route = journey[0].route
        gap = peak.gaps[peak.routes.incidence.indptr[route]]
        arriving = _behind(timing[route], gap, columns)
        for legs in journey:
            waiting = platforms.waiting(arriving, legs.section)
            waiting[:, -1] = 0.0  # too late
            used, place = np.unique(legs.section, return_inverse=True)
            weights = flow[legs.route], place, np.arange(len(place) + 1)
            queue[used] += sparse.csc_array(weights) @ waiting
            boarded = platforms.boards[legs.ride]
            boarded *= waiting if len(legs.leg) == len(waiting) else waiting[legs.leg]
            reaching = _behind(boarded, legs.takes, columns)
            ends = legs.next_section < 0
            arrived[legs.route[ends]] = legs.by_leg(boarded.sum(axis=1))[ends]
            if visit is not None:
                visit(legs, waiting, boarded, reaching)
            arriving = legs.by_leg(reaching)[~ends]
    return Followed(queue, arrived)


def _journeys(platforms: Platforms) -> Iterator[list[Legs]]:
    """The routes that have a ride, some at a time."""
    peak = platforms.peak
    ptr, section = peak.routes.incidence.indptr, platforms.row[peak.routes.incidence.indices]
    section, gaps = np.append(section, -1), np.append(peak.gaps, 0)
    ridden = np.flatnonzero(platforms.boards.any(axis=1))
    ridden_ptr = np.searchsorted(ridden, platforms.ride_ptr)
    riding, size = (
        np.flatnonzero(np.diff(ptr)),
        max(_CELLS // (platforms.slices + 1), _FEWEST_ROUTES),
    )
    for low in range(0, len(riding), size):
        report(f"Checking the result: route {low + 1:,} of {len(riding):,}")
        route, journey = riding[low : low + size], list[Legs]()
        while len(route):
            leg = ptr[route] + len(journey)
            goes_on = leg + 1 < ptr[route + 1]
            ride_ptr, place = take(ridden_ptr, section[leg])
            ride, own = ridden[place], owners(ride_ptr)
            takes = np.maximum(1, peak.ride_slices[platforms.rides[ride]] + gaps[leg + 1][own])
            following = np.where(goes_on, section[leg + 1], -1)
            journey.append(Legs(route, section[leg], following, ride_ptr, own, ride, takes))
            route = route[goes_on]
        yield journey


def _ahead(values: Floats, row: Ints, slices: Ints, width: int | None = None) -> Floats:
    """``values[row, t + slices]``, where the last column stands for all later ones."""
    slices, width = np.minimum(slices, values.shape[1]), width or values.shape[1]
    padded = np.empty((len(values), max(width + slices.max(), values.shape[1])))
    padded[:, : values.shape[1]], padded[:, values.shape[1] :] = values, values[:, -1:]
    return sliding_window_view(padded, width, axis=1)[row, slices]


def _behind(values: Floats, slices: Ints, width: int) -> Floats:
    """``values[:, t − slices]``, and 0 outside them."""
    slices = np.minimum(slices, width)
    lead, kept = slices.max(), min(values.shape[1], width)
    padded = np.zeros((len(values), lead + width))
    padded[:, lead : lead + kept] = values[:, :kept]
    return sliding_window_view(padded, width, axis=1)[np.arange(len(values)), lead - slices]
