"""Compiled inner loops of the logit solvers. Indices are unsigned, which spares a check on each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..._simd import LANES, add_row, clear_row
from ..._threads import lazy_kernel
from ..._types import Bools, Floats, Ints


class Choices(NamedTuple):
    """The choice sets. Legs are the sections of all routes in one flat list."""

    pair_ptr: Ints
    route_ptr: Ints
    leg_section: Ints
    leg_route: Ints
    trips: Floats
    fixed_cost: Floats
    least: Floats  # each pair's cheapest nominal cost
    weight: Floats  # each route's exp(−θ·(nominal cost − least))
    theta: Floats  # of each pair
    worth: Floats  # each pair's trips · w / w_u, which puts all classes' costs in one unit


@lazy_kernel
def split_trips(
    choices: Choices,
    section_cost: Floats,
    factor: Floats,
    start: int,
    stop: int,
    flow: Floats,
    section_flow: Floats,
) -> float:
    """Logit flows of the pairs ``start:stop``. Returns their Σ worth · logsum.

    A route's weight is its nominal one times the ``factor`` exp(−θ·(cost − nominal cost)) of each
    section. That needs no exponential, and flat loops over legs leave no branch to mispredict.
    """
    pair_ptr, route_ptr, leg_section, leg_route, trips, fixed_cost, nominal, weight = choices[:8]
    low, high = pair_ptr[start], pair_ptr[stop]
    for r in range(low, high):
        flow[r] = weight[r]
    for k in range(route_ptr[low], route_ptr[high]):
        flow[leg_route[k]] *= factor[leg_section[k]]
    expected = 0.0
    for w in range(start, stop):
        weights, least, theta = 0.0, nominal[w], choices.theta[w]
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            weights += flow[r]
        if not 1e-100 < weights < 1e100:  # out of range: work from the costs instead
            weights, least = 0.0, np.inf
            for r in range(pair_ptr[w], pair_ptr[w + 1]):
                flow[r] = fixed_cost[r]
                for k in range(route_ptr[r], route_ptr[r + 1]):
                    flow[r] += min(section_cost[leg_section[k]], 1e290)
                least = min(least, flow[r])
            for r in range(pair_ptr[w], pair_ptr[w + 1]):
                flow[r] = np.exp(theta * (least - flow[r]))
                weights += flow[r]
        scale = trips[w] / weights
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            flow[r] *= scale
        expected += choices.worth[w] * (least - np.log(weights) / theta)
    for k in range(route_ptr[low], route_ptr[high]):
        section_flow[leg_section[k]] += flow[leg_route[k]]
    return expected


@lazy_kernel
def delayed_costs(
    ride_ptr: Ints, first: Ints, until: Ints, share: Floats, nominal: Floats, m: Floats, out: Floats
) -> None:
    """Section costs where each ride pays the multipliers of the segments ``first:until``."""
    for s in range(len(out)):
        cost = nominal[s]
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            paid = 0.0
            for a in range(first[ride], until[ride]):
                paid += m[a]
            cost += share[ride] * paid
        out[s] = cost


@lazy_kernel
def smoothed_lines(
    ride_ptr: Ints,
    first: Ints,
    minutes: Floats,
    frequency: Floats,
    wait_scale: Floats,
    smoothing: float,
    cost: Floats,
    share: Floats,
    cost_slope: Floats,
    hesitation: Floats,
) -> None:
    """The smoothed common-lines rule at the segments' frequencies φ.

    For each ride, ``cost_slope`` is −∂C/∂ln φ and ``hesitation`` is ∂ln sigmoid/∂C.
    """
    for s in range(len(cost)):
        ride, c = ride_ptr[s], np.inf
        wait = wait_scale[s] / frequency[first[ride]]
        if ride_ptr[s + 1] == ride + 1 and wait > 40 * smoothing:
            cost[s], share[ride], cost_slope[ride], hesitation[ride] = (
                minutes[ride] + wait,
                1,
                wait,
                0,
            )
            continue
        combined, spent = 0.0, wait_scale[s]
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            if minutes[ride] < c:
                combined += frequency[first[ride]]
                spent += frequency[first[ride]] * minutes[ride]
                c = spent / combined
        for _ in range(200):  # Newton's method, which descends from the unsmoothed cost
            excess, combined = -wait_scale[s], 0.0
            for ride in range(ride_ptr[s], ride_ptr[s + 1]):
                margin = c - minutes[ride]
                u = abs(margin) / smoothing
                tail = np.exp(-u) if u < (40 if margin > 0 else 700) else 0.0
                taken = (1.0 if margin > 0 else tail) / (1 + tail)
                softplus = max(margin, 0.0) + (smoothing * np.log1p(tail) if tail else 0.0)
                share[ride] = frequency[first[ride]] * taken
                cost_slope[ride] = frequency[first[ride]] * softplus
                hesitation[ride] = (1 - taken) / smoothing
                excess += cost_slope[ride]
                combined += share[ride]
            if not abs(excess / combined) > 1e-15 * c:
                break
            c -= excess / combined
        cost[s] = c
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            share[ride] /= combined
            cost_slope[ride] /= combined


@lazy_kernel
def segment_loads(
    ride_ptr: Ints, first: Ints, past: Ints, share: Floats, section_flow: Floats, load: Floats
) -> None:
    """Add each ride's flow to the segments it covers."""
    for s in range(len(section_flow)):
        if section_flow[s]:
            for ride in range(ride_ptr[s], ride_ptr[s + 1]):
                riders = share[ride] * section_flow[s]
                if riders:
                    for a in range(first[ride], past[ride]):
                        load[a] += riders


@lazy_kernel
def running_loads(
    section: Ints, first: Ints, past: Ints, share: Floats, section_flow: Floats, load: Floats
) -> None:
    """The same as a running sum along each line: quicker, but a load may be off by rounding."""
    aboard = np.zeros(len(load), np.int32)
    for ride in range(len(first)):
        riders = share[ride] * section_flow[section[ride]]
        load[first[ride]] += riders
        load[past[ride]] -= riders
        aboard[first[ride]] += 1
        aboard[past[ride]] -= 1
    for a in range(1, len(load)):
        aboard[a] += aboard[a - 1]
        load[a] = max(load[a] + load[a - 1], 0.0) if aboard[a] else 0.0


@lazy_kernel
def cost_slopes(
    ride_ptr: Ints,
    first: Ints,
    until: Ints,
    slope: Floats,
    rank: Ints,
    low: int,
    out: Floats,
    touched: Bools,
) -> None:
    """∂C/∂z of each section for LANES columns from ``low``, and whether any is not 0.

    ``rank[a]`` counts the columns before segment ``a``.
    """
    for s in range(len(out)):
        clear_row(out, s)
        touched[s] = False
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            for j in range(max(rank[first[ride]] - low, 0), min(rank[until[ride]] - low, LANES)):
                out[s, j] += slope[ride]
                touched[s] = True


@lazy_kernel
def flow_slopes(
    choices: Choices,
    flow: Floats,
    slopes: Floats,
    touched: Bools,
    start: int,
    stop: int,
    own: Floats,
    out: Floats,
) -> None:
    """``out[s]``: the covariance, summed over trips, of using section s with the cost slopes."""
    pair_ptr, route_ptr, leg_section, leg_route, trips = choices[:5]
    mean = len(own) - 1  # the rows before it hold the slopes of one pair's routes
    for s in range(len(out)):
        clear_row(out, s)
    for w in range(start, stop):
        low, high = pair_ptr[w], pair_ptr[w + 1]
        k, last = route_ptr[low], route_ptr[high]
        while k < last and not touched[leg_section[k]]:
            k += np.uint32(1)
        if k == last:
            continue
        clear_row(own, mean)
        for r in range(high - low):
            clear_row(own, r)
        for leg in range(k, last):
            add_row(own, leg_route[leg] - low, slopes, leg_section[leg], 1.0)
        scale = 1 / trips[w]
        for r in range(low, high):
            add_row(own, mean, own, r - low, flow[r] * scale)
        for r in range(high - low):
            add_row(own, r, own, mean, -1.0)
        for leg in range(route_ptr[low], last):
            add_row(out, leg_section[leg], own, leg_route[leg] - low, flow[leg_route[leg]])


@lazy_kernel
def load_slopes(
    ride_ptr: Ints,
    first: Ints,
    past: Ints,
    share: Floats,
    rank: Ints,
    flows: Floats,
    out: Floats,
) -> None:
    """Carry the slopes of section flows onto the segments that have a rank."""
    for s in range(len(flows)):
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            for i in range(rank[first[ride]], rank[past[ride]]):
                add_row(out, i, flows, s, share[ride])


@lazy_kernel
def share_slopes(
    ride_ptr: Ints,
    first: Ints,
    past: Ints,
    share: Floats,
    cost_slope: Floats,
    hesitation: Floats,
    section_flow: Floats,
    rank: Ints,
    out: Floats,
) -> None:
    """Add −∂load/∂z at fixed section flows: riders moving between the lines of a section."""
    for s in range(len(section_flow)):
        mean = 0.0
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            mean += share[ride] * hesitation[ride]
        for cause in range(ride_ptr[s], ride_ptr[s + 1]):
            j = rank[first[cause]]
            if rank[first[cause] + 1] > j and section_flow[s]:
                for ride in range(ride_ptr[s], ride_ptr[s + 1]):
                    change = share[cause] - (ride == cause)
                    change += (hesitation[ride] - mean) * cost_slope[cause]
                    for i in range(rank[first[ride]], rank[past[ride]]):
                        out[i, j] -= section_flow[s] * share[ride] * change
