"""One section in one slice: who boards which line, who is left, and what they pay."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._threads import kernel, lean_kernel
from ..._types import Floats, Ints
from ...network._ragged import owners, pointers, take
from ...network.peak._peak import Peak
from ...network.transit._sections import SMOOTHING

_CLEAR = 40 * SMOOTHING  # minutes from C, beyond which y is 0 or 1 to the last digit


class Platforms(NamedTuple):
    """The sections that some route uses, and their rides, cheapest first."""

    width: float  # Δ
    headway_scale: float  # A
    sections: Ints  # their numbers in the network
    ride_ptr: Ints
    wait_scale: Floats
    open_cost: Floats  # C where every chance is 1
    section: Ints  # this and the next are by ride
    first: Ints
    last: Ints
    slices: Ints  # σ
    frequency: Floats
    minutes: Floats
    share: Floats  # x
    open_boards: Floats  # β where every chance is 1
    line_ptr: Ints  # this and the next are by segment
    line: Ints
    offset: Ints  # n at its start
    places: Floats
    boarder_ptr: Ints  # the rides that board it are boarders[boarder_ptr[a]:boarder_ptr[a + 1]]
    boarders: Ints


def platforms_of(peak: Peak, wanted: Ints) -> Platforms:
    sections, segments = peak.network.sections, peak.network.segments
    ride_ptr, rides = take(sections.ride_ptr, wanted)
    first = sections.first[rides].astype(np.int64)
    platforms = Platforms(
        float(peak.width),
        float(peak.headway_scale),
        wanted.astype(np.int64),
        ride_ptr,
        sections.wait_scale[wanted],
        np.empty(len(wanted)),
        owners(ride_ptr),
        first,
        sections.past[rides].astype(np.int64) - 1,
        peak.ride_slices[rides],
        sections.frequency[rides].astype(float),
        sections.minutes[rides],
        sections.share[rides],
        np.empty(len(rides)),
        segments.line_ptr,
        segments.line.astype(np.int64),
        peak.offsets[0],
        peak.places,
        pointers(np.bincount(first, minlength=len(segments))),
        np.argsort(first, kind="stable"),
    )
    _open(platforms, np.ones(len(segments)))
    return platforms


@kernel
def _open(net: Platforms, ones: Floats) -> None:
    for s in range(len(net.sections)):
        net.open_cost[s] = platform(net, s, ones, net.open_boards, -1)[1]


@lean_kernel
def platform(
    net: Platforms, s: int, chance: Floats, boards: Floats, own: int
) -> tuple[float, float, float]:
    """Put each ride's β in ``boards``. Return λ, κ, and the slope of ride ``own``'s β in its p."""
    low, high = net.ride_ptr[s], net.ride_ptr[s + 1]
    first, frequency, minutes = net.first, net.frequency, net.minutes
    combined, spent, refused = 0.0, net.wait_scale[s], 0.0
    for i in range(low, high):
        p = chance[first[i]]
        refused += net.share[i] * (1 - p)
        if minutes[i] * combined < spent:
            combined += p * frequency[i]
            spent += p * frequency[i] * minutes[i]
    clear, margin, near = _CLEAR * combined, 0.0, False
    for i in range(low, high):
        margin = spent - minutes[i] * combined
        near |= abs(margin) < clear
        boards[i] = 1.0 if margin > 0 else 0.0
    cost = 0.0
    if near:
        cost, combined = _smoothed(net, s, chance, spent / combined, boards)
        spent = cost * combined

    per = 1 / (net.width * combined + net.headway_scale * refused)
    slope = 0.0
    if own >= 0:
        gained = frequency[own] * boards[own]  # by φ·y, and below by F, for each unit of p
        all_gain = gained
        if near:
            fall = frequency[own] * _softplus((cost - minutes[own]) / SMOOTHING)[0] / combined
            for i in range(low, high):
                lost = fall * chance[first[i]] * frequency[i] * boards[i] * (1 - boards[i])
                all_gain -= lost
                if i == own:
                    gained -= lost
        taken = chance[first[own]] * frequency[own] * boards[own]
        growth = net.width * all_gain - net.headway_scale * net.share[own]
        slope = net.width * per * (gained - taken * per * growth)
    for i in range(low, high):
        boards[i] *= net.width * per * chance[first[i]] * frequency[i]
    return net.headway_scale * refused * per, net.width * spent * per, slope


@lean_kernel
def _smoothed(
    net: Platforms, s: int, chance: Floats, cost: float, taken: Floats
) -> tuple[float, float]:
    """C and F, with each y in ``taken``. Newton's method descends from the unsmoothed cost."""
    combined = 0.0
    for _ in range(100):
        saving = combined = 0.0
        for i in range(net.ride_ptr[s], net.ride_ptr[s + 1]):
            seen = chance[net.first[i]] * net.frequency[i]
            margin, taken[i] = _softplus((cost - net.minutes[i]) / SMOOTHING)
            saving += seen * SMOOTHING * margin
            combined += seen * taken[i]
        step = (saving - net.wait_scale[s]) / combined
        if step <= 4e-16 * cost:
            break
        cost -= step
    return cost, combined


@lean_kernel
def _softplus(u: float) -> tuple[float, float]:
    """ln(1 + exp u), and its slope."""
    if abs(u) > 40:
        return (u, 1.0) if u > 0 else (0.0, 0.0)
    tail = math.exp(-abs(u))
    return max(u, 0.0) + math.log1p(tail), (1.0 if u > 0 else tail) / (1 + tail)
