"""A network with its choice sets, in slices of time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._limits import require_within
from ..._types import Floats, Ints
from ...scenario.transit._profile import clock_time
from ...scenario.transit._scenario import Scenario
from .._ragged import owners, total
from ..routes._routes import Routes
from ..transit._demand import Pairs
from ..transit._network import Network, network_of
from ._departures import Departures, build_departures

_DAY = 1440.0
_WORK = 30_000_000  # legs × slices
_FINER = "Raise slice_minutes, shorten the profile, or lower max_routes."


@dataclass(frozen=True)
class Peak:
    """The pairs of ``routes`` have the trips of the whole peak, and ``network`` an hour's.

    A *leg* is one section of one route. Legs are numbered as in ``routes.incidence.indices``.
    """

    network: Network
    departures: Departures

    def __post_init__(self) -> None:
        size = len(self.routes) * self.departures.slices
        require_within("route_slices", size, "routes × slices", _FINER)

    @cached_property
    def routes(self) -> Routes:
        routes = self.network.routes
        return replace(routes, pairs=self.departures.over_the_peak(routes.pairs))

    @property
    def width(self) -> float:
        """Δ, in minutes."""
        return self.departures.slice_minutes

    @property
    def headway_scale(self) -> float:
        """A: the minutes of waiting at one vehicle an hour."""
        return 60 * self.network.settings.alpha

    @cached_property
    def timing(self) -> Ints:
        """Each pair's row of ``departures.timings``."""
        return self.departures.timing_of(self.routes.pairs)

    def trips(self, pairs: Ints | slice = slice(None)) -> Floats:
        """T(w, t)."""
        return self.routes.pairs.trips[pairs, None] * self.departures.timings[self.timing[pairs]]

    @cached_property
    def places(self) -> Floats:
        """K: each segment's places in one slice."""
        return self.network.segments.capacity * self.width / 60

    @cached_property
    def offsets(self) -> tuple[Ints, Ints]:
        """n: the slices from its line's first stop to each segment's start, and to its end.

        A stop's clock is that of leaving it.
        """
        segments = self.network.segments
        later = np.append(segments.line[1:] == segments.line[:-1], False)
        steps = segments.minutes + np.where(later, np.roll(segments.dwell, -1), 0)
        lines = np.split(steps, segments.line_ptr[1:-1])
        end = self._slices(np.concatenate([np.cumsum(line) for line in lines]))
        return np.where(np.roll(later, 1), np.roll(end, 1), 0), end

    @cached_property
    def ride_slices(self) -> Ints:
        """σ of each ride."""
        sections, (start, end) = self.network.sections, self.offsets
        return end[sections.past - 1] - start[sections.first]

    @cached_property
    def gaps(self) -> Ints:
        """g of each leg: the slices that the walk before it and its uncongested wait take."""
        routes, sections = self.routes, self.network.sections
        rides, route = routes.legs < len(sections), owners(routes.leg_ptr)
        ridden = routes.incidence.indices
        ahead: Ints = np.cumsum(rides) - rides  # the next leg, which may be another route's
        before = ~rides & (ahead < routes.incidence.indptr[1:][route])
        walked = routes.walks.minutes[routes.legs[before] - len(sections)]
        minutes = total(ahead[before], walked, len(ridden))
        stays: Ints = ahead[1:][rides[1:] & rides[:-1] & (route[1:] == route[:-1])]
        minutes[stays] += self.network.stops.transfer_minutes[sections.start[ridden[stays]]]
        combined = sections.total(sections.frequency * (sections.share > 0))
        return self._slices(minutes + self.headway_scale / combined[ridden])

    @cached_property
    def horizon(self) -> int:
        """The slices in which everyone must have boarded: a day more than an empty network needs.

        A small network, on which that costs little, is given up to a month.
        """
        slices, day = self.departures.slices, math.ceil(_DAY / self.width)
        affordable = _WORK // (len(self.gaps) + 10 * len(self.network.segments) + 2_000)
        return self.empty_horizon + max(day, slices, min(affordable, 30 * day))

    @cached_property
    def empty_horizon(self) -> int:
        """The slices in which everyone would arrive, on the slowest lines but with no queue."""
        sections, ridden = self.network.sections, self.routes.incidence
        longest = np.maximum.reduceat(self.ride_slices, sections.ride_ptr[:-1])
        legs = self.gaps + np.maximum(longest[ridden.indices], 1)
        return self.departures.slices + int(total(owners(ridden.indptr), legs, 1).max())

    def lengthened(self, chance: Floats, load: Floats) -> tuple[Floats, Floats]:
        """Arrays by slice and segment, with open slices after them in which everyone can arrive."""
        more = self.empty_horizon - min(self.departures.slices, len(chance)) + 1
        self.require_room(len(chance) + more)
        rows = (0, more), (0, 0)
        return np.pad(chance, rows, constant_values=1.0), np.pad(load, rows, constant_values=np.nan)

    def crowding(self, load: Floats) -> Floats | None:
        """e of each segment in each slice, at loads by slice and segment. None if it is off."""
        segments = self.network.segments
        return segments.crowding_at(load * (60 / self.width)) if segments.has_crowding else None

    def require_room(self, slices: int) -> None:
        """For arrays by section and slice, once it is known how long the queues last."""
        size = float(slices) * (len(self.network.segments) + int(self.routes.uses.sum()))
        require_within("route_slices", size, "sections × slices", _FINER)

    def time(self, index: float) -> str:
        """The clock time at which a slice begins."""
        return clock_time(self.departures.start + index * self.width)

    def _slices(self, minutes: Floats) -> Ints:
        """Halves round up."""
        return np.floor(np.minimum(minutes / self.width, 1e12) + 0.5 + 1e-9).astype(np.int64)


def peak_of(scenario: Scenario, network: Network | None = None) -> Peak:
    """On the choice sets of ``network``, or on the scenario's base sets."""
    network = network or network_of(scenario)
    departures = build_departures(scenario, network.stops, network.classes)
    pairs, hourly = departures.pairs, network.demand
    only_now = ~np.isin(pairs.key, hourly.key) & (pairs.origin != pairs.destination)
    if only_now.any():  # pairs with no trips in the hourly demand, and so with no routes
        keys = np.append(network.pairs.key, pairs.key[only_now])
        trips = np.append(network.pairs.trips, pairs.trips[only_now])
        network = network.for_pairs(Pairs.from_keys(network.stops, network.classes, keys, trips))
    return Peak(network, departures)
