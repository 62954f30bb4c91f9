"""Sections, the rides that serve them, and the common-lines problem."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._limits import require_within
from ..._types import Bools, Floats, Ints
from ...scenario.transit._settings import Settings
from .._ragged import owners, pointers, ranges, total
from ._classes import Classes
from ._segments import Segments

TIE = 1e-9
"""Minutes within which two costs count as equal."""

SMOOTHING = 0.01
"""ε of the effective-frequency model, in minutes."""


@dataclass(frozen=True)
class Sections:
    """Ordered pairs of stops that a line joins: a copy for each class, sorted by their ends.

    A *ride* is one line's way of serving a section. Those of section ``s`` are
    ``ride_ptr[s]:ride_ptr[s + 1]``, cheapest first, and each covers the segments ``first:past``.
    """

    segments: Segments
    classes: Classes
    settings: Settings
    user_class: Ints
    start: Ints
    end: Ints
    ride_ptr: Ints
    first: Ints
    past: Ints
    minutes: Floats  # what the ride costs its class, in in-vehicle minutes, without the wait
    clock: Floats  # minutes in the vehicle
    fare: Floats
    stated: tuple[Floats, Floats] | None = None  # costs and shares, in place of the common lines'

    def __len__(self) -> int:
        return len(self.start)

    def of_class(self, user_class: int) -> slice:
        return slice(*np.searchsorted(self.user_class, [user_class, user_class + 1]).tolist())

    @cached_property
    def wait_weight(self) -> Floats:
        return self.classes.wait_weight[self.user_class]

    @cached_property
    def wait_scale(self) -> Floats:
        """W: the cost of waiting at a combined frequency of one vehicle an hour."""
        return 60 * self.settings.alpha * self.wait_weight

    @cached_property
    def discount(self) -> Floats:
        """The money off for a rider who boards here after an earlier ride."""
        fares = self.segments.boarding_fare
        if not self.settings.transfer_discount or not fares.any():
            return np.zeros(len(self))
        free = self.total(fares[self.segments.line[self.first]] == 0) > 0
        return np.where(free, 0.0, self.segments.discount(self.settings.transfer_discount))

    @cached_property
    def change_cost(self) -> Floats:
        """What boarding here costs more after an earlier ride: the penalty, less the discount."""
        classes, own = self.classes, self.user_class
        penalty = classes.transfer_penalty[own] + self.segments.stops.own_penalty[self.start]
        return penalty - classes.money_weight[own] * self.discount

    @cached_property
    def section(self) -> Ints:
        """The section of each ride."""
        return owners(self.ride_ptr)

    @cached_property
    def frequency(self) -> Floats:
        """The nominal frequency of each ride."""
        return self.segments.frequency[self.first]

    @cached_property
    def uncrowded(self) -> tuple[Floats, Floats]:
        """Each section's cost without crowding, and each ride's share, at nominal frequencies."""
        return self.stated or self.common_lines(self.frequency)

    @cached_property
    def cost(self) -> Floats:
        """``C_s`` at nominal frequencies, with any crowding that is held."""
        cost, share = self.uncrowded
        return cost if (crowding := self.crowding(share)) is None else cost + crowding

    def crowding(self, share: Floats) -> Floats | None:
        """What the crowding that is held, if any, adds to each section at some shares."""
        held = self.segments.held_crowding
        return None if held is None else self.total(share * self.along(held))

    @property
    def share(self) -> Floats:
        """``x_sl`` at nominal frequencies: 0 for a line that is not attractive."""
        return self.uncrowded[1]

    def total(self, values: np.ndarray) -> Floats:
        """Sum a value of each ride by section."""
        return total(self.section, values, len(self))

    def common_lines(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Chriqui and Robillard's rule: each section's cost, and each ride's share of it.

        Lines are taken fastest first, while they are faster than the cost so far. A section whose
        frequencies are all 0 costs inf.
        """
        cost = np.full(len(self), np.inf)
        combined, spent = np.zeros(len(self)), self.wait_scale.copy()
        taken: Bools = np.zeros(len(frequency), bool)
        open_ = np.arange(len(self))
        rank = 0
        while len(open_):
            ride = self.ride_ptr[open_] + rank
            worth = self.minutes[ride] < cost[open_] - TIE
            open_, ride = open_[worth], ride[worth]
            taken[ride] = frequency[ride] > 0
            combined[open_] += frequency[ride]
            spent[open_] += frequency[ride] * self.minutes[ride]
            with np.errstate(divide="ignore", over="ignore"):
                cost[open_] = spent[open_] / combined[open_]
            open_ = open_[ride + 1 < self.ride_ptr[open_ + 1]]
            rank += 1
        share = np.divide(frequency, combined[self.section], np.zeros(len(taken)), where=taken)
        return cost, share

    def on_attractive_lines(self, frequency: Floats) -> tuple[Floats, Floats]:
        """Costs and shares at other frequencies, over the lines that are attractive at these."""
        taken = frequency * (self.share > 0)
        combined = self.total(taken)
        share = taken / combined[self.section]
        return self.wait_scale / combined + self.total(share * self.minutes), share

    def loads(self, ride_flow: Floats) -> Floats:
        """Each segment's load: boardings minus alightings, summed along its line."""
        size = len(self.segments) + 1
        change = total(self.first, ride_flow, size) - total(self.past, ride_flow, size)
        riding = np.bincount(self.first[ride_flow != 0], minlength=size) - np.bincount(
            self.past[ride_flow != 0], minlength=size
        )
        # Restart the sum wherever nobody is on board, so that rounding is not carried along.
        empty = np.cumsum(riding) == 0
        running = np.cumsum(change)
        restart = np.maximum.accumulate(np.where(empty, np.arange(size), -1))
        return (running - np.where(restart >= 0, running[restart], 0.0))[:-1]

    def along(self, values: Floats) -> Floats:
        """For each ride, the sum of a value over the segments it covers."""
        running = np.concatenate(([0.0], np.cumsum(values)))
        return running[self.past] - running[self.first]

    def usage(self, share: Floats, *, boarding: bool = False) -> sparse.csr_array:
        """Sections by segments: the share that rides through each segment, or boards it."""
        rides = np.flatnonzero(share)
        count = np.ones_like(rides) if boarding else (self.past - self.first)[rides]
        at = (np.repeat(self.section[rides], count), ranges(self.first[rides], count))
        shape = (len(self), len(self.segments))
        return sparse.csr_array((np.repeat(share[rides], count), at), shape=shape)


def build_sections(segments: Segments, classes: Classes, settings: Settings) -> Sections:
    boards = np.flatnonzero(segments.can_board)
    ahead = segments.line_ptr[segments.line[boards] + 1] - boards
    remedy = "Keep fewer lines, or split the longest ones."
    what = "pairs of stops on a line (sections)" + " × classes" * classes.named
    require_within("rides", ahead.sum() * len(classes), what, remedy)
    first, last = np.repeat(boards, ahead), ranges(boards, ahead)
    keep = segments.can_alight[last] & (segments.start[first] != segments.end[last])
    first, last = first[keep], last[keep]

    clock = _over(segments, segments.minutes, first, last)
    if segments.dwell.any():
        clock += _over(segments, segments.dwell, first, last) - segments.dwell[first]
    clock = np.round(clock, 11)
    pair = segments.start[first] * len(segments.stops) + segments.end[last]
    rank = np.argsort(np.argsort(segments.line_ids))[segments.line[first]]

    order = np.lexsort((last - first, clock, rank, pair))
    quickest = np.ones(len(order), bool)
    quickest[1:] = (np.diff(pair[order]) != 0) | (np.diff(rank[order]) != 0)
    first, last, pair, rank = (a[order[quickest]] for a in (first, last, pair, rank))
    clock = clock[order[quickest]]

    line = segments.line[first]
    fare = segments.boarding_fare[line]
    if segments.fare.any():
        fare = fare + np.round(_over(segments, segments.fare, first, last), 11)
    felt = segments.time_weight[line] * clock + segments.boarding_penalty[line]
    costs = [felt + weight * fare for weight in classes.money_weight]
    orders = [np.lexsort((rank, -segments.frequency[first], cost, pair)) for cost in costs]
    order = np.concatenate(orders)

    pairs, counts = np.unique(pair, return_counts=True)
    start, end = np.divmod(np.tile(pairs, len(classes)), len(segments.stops))
    return Sections(
        segments,
        classes,
        settings,
        np.repeat(np.arange(len(classes)), len(pairs)),
        start,
        end,
        ride_ptr=pointers(np.tile(counts, len(classes))),
        first=first[order],
        past=last[order] + 1,
        minutes=np.concatenate([cost[own] for cost, own in zip(costs, orders, strict=True)]),
        clock=clock[order],
        fare=fare[order],
    )


def _over(segments: Segments, values: Floats, first: Ints, last: Ints) -> Floats:
    """Sum a value from segment ``first`` to ``last``, in a way that no other line's can round."""
    after = np.concatenate([np.cumsum(line) for line in np.split(values, segments.line_ptr[1:-1])])
    before = np.concatenate(([0.0], after[:-1]))
    before[segments.line_ptr[:-1]] = 0.0
    return after[last] - before[first]
