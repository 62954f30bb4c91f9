"""Load departures forwards in time, and find the chances of boarding that keep to capacity."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._threads import kernel, lean_kernel
from ..._types import Bools, Floats, Ints
from ...network._ragged import pointers
from ...network.peak._peak import Peak
from ._platform import Platforms, platform
from ._tails import tails_of

_FULL = 1e-12  # of its places: a vehicle with less to spare is full, so rounding opens no stop
_MOST_SWEEPS = 5_000
_MOST_STEPS = 100
_BATCH = 3_000_000  # routes × slices in one call, between which Ctrl-C is heard


class Paths(NamedTuple):
    """The tails, sorted by section. One that follows another has a column in ``Riders.coming``."""

    tail_ptr: Ints  # by section
    onward_ptr: Ints  # by section: its tails before this one end there
    column: Ints  # of the tail that follows
    gap: Ints
    longest_gap: Ints  # by section
    tail: Ints  # by column
    head: Ints  # by route, in the order of the departures' columns
    head_gap: Ints


class Riders(NamedTuple):
    """Where they are. A *run* is the vehicles that leave a line's first stop in one slice."""

    waiting: Floats  # M, by tail
    coming: Floats  # the same for later slices, in a ring
    queue: Floats  # by section
    left: Floats  # λ, by section
    boards: Floats  # β, by ride
    trial: Floats  # the same, at a chance that is being tried
    on: Floats  # by segment
    off: Floats  # by run and segment, in a ring
    spare: Floats  # the same: places left on leaving
    unsettled: Bools  # by line


class Loaded(NamedTuple):
    """Arrays by slice and segment."""

    chance: Floats
    load: Floats  # 0 where capacity is unlimited
    cleared: bool


class Loader:
    """Loads departures that have a row for each slice, and a column for each of ``order``."""

    def __init__(self, peak: Peak, platforms: Platforms, order: Ints) -> None:
        self._peak, self._platforms = peak, platforms
        tails, sections = tails_of(peak, np.zeros(len(order), int)), len(platforms.sections)
        tails = tails.in_order(2 * tails.section + (tails.rest >= 0))
        ptr = pointers(np.bincount(2 * tails.section + (tails.rest >= 0), minlength=2 * sections))
        followers, longest = np.unique(tails.rest[tails.rest >= 0]), np.zeros(sections, np.int64)
        np.maximum.at(longest, tails.section, tails.gap)
        narrow = (np.searchsorted(followers, tails.rest), tails.gap)
        routes = (followers, tails.head[order], tails.head_gap[order])
        column, gap, tail, head, head_gap = (a.astype(np.uint32) for a in (*narrow, *routes))
        head[tails.head[order] < 0] = len(tails.section)  # a tail of no section
        self._paths = Paths(
            ptr[::2].copy(), ptr[1::2].copy(), column, gap, longest, tail, head, head_gap
        )
        self._last_start = peak.departures.slices - 1 + int(tails.head_gap.max())
        reach = int((platforms.slices + longest[platforms.section]).max(initial=0))
        peak.require_room(max(self._last_start, reach, int(peak.offsets[1].max())))
        self._batch = int(np.clip(_BATCH // (len(order) + 10 * len(platforms.line)), 1, 256))
        self._coming = np.zeros((1 << (reach + 1).bit_length(), len(followers)))

    def load(self, departures: Floats, guess: Floats, tol: float) -> Loaded:
        """``guess`` has chances to start from. ``tol`` is relative to each segment's room."""
        net, paths, segments = self._platforms, self._paths, len(self._platforms.line)
        runs = 1 << int(net.offset.max() + 1).bit_length()
        riders = Riders(
            np.zeros(len(paths.gap) + 1),
            self._coming,
            np.zeros(len(net.sections)),
            np.zeros(len(net.sections)),
            np.zeros(len(net.first)),
            np.zeros(len(net.first)),
            np.zeros(segments),
            np.zeros((runs, segments)),
            np.tile(net.places, (runs, 1)),
            np.zeros(len(net.line_ptr) - 1, bool),
        )
        parts, t, until = list[Floats](), 0, np.array([self._last_start, 0])
        while t <= until.max() and t < self._peak.horizon:
            self._peak.require_room(t)
            part = np.zeros((2, min(self._batch, self._peak.horizon - t), segments))
            known = guess[t : t + part.shape[1]]
            part[0] = 1.0
            part[0, : len(known)] = known
            done = _advance(net, paths, riders, departures, t, self._last_start, until, part, tol)
            parts.append(part[:, :done])
            t += done
        if not (cleared := bool(t > until.max())):
            self._coming[:] = 0
        chance, load = np.concatenate(parts, axis=1)
        return Loaded(chance, load, cleared)


@kernel
def _advance(
    net: Platforms, paths: Paths, riders: Riders, departures: Floats, start: int, last_start: int,
    until: Ints, out: Floats, tol: float,
) -> int:  # fmt: skip
    """Fill ``out`` with chances and loads from slice ``start`` on, and return for how many slices.

    ``until`` has the last slices in which anybody is known to wait, and to ride.
    """
    for k in range(out.shape[1]):
        t = start + k
        if t > max(until[0], until[1]):
            return k
        if t <= until[0]:
            _arrive(paths, riders, departures, t, t <= last_start)
        else:
            riders.queue[:] = 0.0
        _share_room(net, riders, t, out[0, k], out[1, k], tol)
        boarding, riding = _leave(net, paths, riders, t)
        until[0], until[1] = max(until[0], boarding), max(until[1], riding)
    return out.shape[1]


@lean_kernel
def _arrive(paths: Paths, riders: Riders, departures: Floats, t: int, setting_out: bool) -> None:
    waiting, coming = riders.waiting, riders.coming[t & (len(riders.coming) - 1)]
    for column in range(len(coming)):
        waiting[paths.tail[column]] += coming[column]
        coming[column] = 0.0
    if setting_out:
        for r in range(len(paths.head)):
            since = np.uint64(t - np.int64(paths.head_gap[r]))
            if since < np.uint64(len(departures)):
                waiting[paths.head[r]] += departures[since, r]
    for s in range(len(riders.queue)):
        queue = 0.0
        for j in range(np.uint64(paths.tail_ptr[s]), np.uint64(paths.tail_ptr[s + 1])):
            queue += waiting[j]
        riders.queue[s] = queue


@lean_kernel
def _leave(net: Platforms, paths: Paths, riders: Riders, t: int) -> tuple[int, int]:
    """Send on those who board. Return the last slices in which one of them waits, and rides."""
    waiting, coming, ring = riders.waiting, riders.coming, len(riders.coming) - 1
    gap, column, boarding, riding = paths.gap, paths.column, 0, 0
    for s in range(len(riders.queue)):
        if riders.queue[s] == 0:
            continue
        onward, past = np.uint64(paths.onward_ptr[s]), np.uint64(paths.tail_ptr[s + 1])
        for i in range(net.ride_ptr[s], net.ride_ptr[s + 1]):
            share, slices = riders.boards[i], net.slices[i]
            if share > 0:
                riding = max(riding, t + net.offset[net.last[i]] - net.offset[net.first[i]])
                if onward < past:
                    boarding = max(boarding, t + max(1, slices + paths.longest_gap[s]))
                for j in range(onward, past):
                    then = np.uint64((t + max(1, slices + np.int64(gap[j]))) & ring)
                    coming[then, column[j]] += share * waiting[j]
        left = riders.left[s]
        for j in range(np.uint64(paths.tail_ptr[s]), past):
            waiting[j] *= left
        if left > 0:
            boarding = max(boarding, t + 1)
    return boarding, riding


@lean_kernel
def _share_room(
    net: Platforms,
    riders: Riders,
    t: int,
    chance: Floats,
    load: Floats,
    tol: float,
) -> None:
    """Go along each line, and again wherever a change on a rival line has moved its riders."""
    on, off, spare, ring = riders.on, riders.off, riders.spare, len(riders.off) - 1
    for a in range(len(on)):
        on[a] = off[t & ring, a] = 0.0
    for s in range(len(riders.queue)):
        queue, low, high = riders.queue[s], net.ride_ptr[s], net.ride_ptr[s + 1]
        if queue == 0:
            continue
        least, riders.left[s] = 1.0, 0.0
        for i in range(low, high):
            least = min(least, chance[net.first[i]])
            riders.boards[i] = net.open_boards[i]
        if least < 1:
            riders.left[s] = platform(net, s, chance, riders.boards, -1)[0]
        for i in range(low, high):
            a = net.first[i]
            on[a] += queue * riders.boards[i]
            off[(t - net.offset[a]) & ring, net.last[i]] += queue * riders.boards[i]

    riders.unsettled[:] = True
    for _ in range(_MOST_SWEEPS):
        settled = True
        for line in range(len(riders.unsettled)):
            start = net.line_ptr[line]
            if not riders.unsettled[line] or net.places[start] == np.inf:
                continue
            riders.unsettled[line] = settled = False
            for a in range(start, net.line_ptr[line + 1]):
                run, places = (t - net.offset[a]) & ring, net.places[a]
                room = spare[run, a - 1] + off[run, a - 1] if a > start else places
                if room < 1e-30 * places:
                    room = 0.0
                if chance[a] == 1:
                    wrong = on[a] > room * (1 + _FULL) or room == 0
                elif room == 0:
                    wrong = chance[a] > 0
                else:
                    wrong = abs(on[a] - room) > tol * room + 1e-15 * places * (chance[a] > 0)
                if wrong:
                    _settle(net, riders, t, a, room, chance, tol)
                free = room - on[a]
                spare[run, a] = free if chance[a] == 1 and free > _FULL * places else 0.0
                load[a] = places - spare[run, a]
        if settled:
            break


@lean_kernel
def _settle(
    net: Platforms, riders: Riders, t: int, a: int, room: float, chance: Floats, tol: float
) -> None:
    """Find the chance at which boardings equal the room, or are less at a chance of 1.

    Each step solves B = p/(α + γp), fitted to the value and slope of the boardings B. That is
    exact for one section whose attractive lines stay the same. A bracket guards the rest.
    """
    low, high, p = 0.0, 2.0, chance[a] if chance[a] > 0 else 1.0
    rides = net.boarders[net.boarder_ptr[a] : net.boarder_ptr[a + 1]]
    for _ in range(_MOST_STEPS):
        chance[a] = p = p if room > 0 else 0.0
        boarded = slope = 0.0
        for i in rides:
            s = net.section[i]
            if riders.queue[s] > 0:
                riders.left[s], _, gain = platform(net, s, chance, riders.trial, i)
                boarded += riders.queue[s] * riders.trial[i]
                slope += riders.queue[s] * gain
        if abs(boarded - room) <= 0.5 * tol * room or (p == 1 and boarded <= room * (1 + _FULL)):
            break
        low, high = (p, high) if boarded < room else (low, p)
        step = p * p * slope * room / (boarded * boarded + room * (p * slope - boarded))
        if abs(step - p) <= 4e-16 * p or high - low <= 4e-16 * high:
            break
        if low < step < high and step > 1e-200:
            p = min(step, 1.0)
        else:
            p = 1.0 if high > 1 else (low + high) / 2
    ring = len(riders.off) - 1
    for i in rides:
        s = net.section[i]
        if riders.queue[s] > 0:
            for k in range(net.ride_ptr[s], net.ride_ptr[s + 1]):
                more, b = riders.queue[s] * (riders.trial[k] - riders.boards[k]), net.first[k]
                if more != 0:
                    riders.boards[k] = riders.trial[k]
                    riders.on[b] += more
                    riders.off[(t - net.offset[b]) & ring, net.last[k]] += more
                    riders.unsettled[net.line[b]] |= b != a
    riders.on[a] = boarded
