"""Compiled inner loops of the logit solvers. Indices are unsigned, which spares a check on each."""

from __future__ import annotations

import math

import numpy as np

from .._threads import kernel
from .._types import Floats, Ints


@kernel
def split_trips(
    pair_ptr: Ints,
    route_ptr: Ints,
    sections: Ints,
    fixed_cost: Floats,
    trips: Floats,
    section_cost: Floats,
    theta: float,
    start: int,
    stop: int,
    flow: Floats,
    section_flow: Floats,
) -> float:
    """Logit flows of the pairs ``start:stop``. Returns their Σ trips · logsum."""
    for s in range(len(section_flow)):
        section_flow[s] = 0.0
    expected = 0.0
    for w in range(start, stop):
        least = np.inf
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            cost = fixed_cost[r]
            for k in range(route_ptr[r], route_ptr[r + 1]):
                cost += section_cost[sections[k]]
            flow[r] = cost
            least = min(least, cost)
        weights = 0.0
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            flow[r] = math.exp(theta * (least - flow[r]))
            weights += flow[r]
        scale = trips[w] / weights
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            h = flow[r] * scale
            flow[r] = h
            for k in range(route_ptr[r], route_ptr[r + 1]):
                section_flow[sections[k]] += h
        expected += trips[w] * (least - math.log(weights) / theta)
    return expected


@kernel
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


@kernel
def smoothed_lines(
    ride_ptr: Ints,
    first: Ints,
    minutes: Floats,
    frequency: Floats,
    wait_scale: float,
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
        combined, spent, c = 0.0, wait_scale, np.inf
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            if minutes[ride] < c:
                combined += frequency[first[ride]]
                spent += frequency[first[ride]] * minutes[ride]
                c = spent / combined
        for _ in range(200):  # Newton's method, which descends from the unsmoothed cost
            excess, combined = -wait_scale, 0.0
            for ride in range(ride_ptr[s], ride_ptr[s + 1]):
                margin = c - minutes[ride]
                u = abs(margin) / smoothing
                tail = math.exp(-u) if u < (40 if margin > 0 else 700) else 0.0
                taken = (1.0 if margin > 0 else tail) / (1 + tail)
                softplus = max(margin, 0.0) + (smoothing * math.log1p(tail) if tail else 0.0)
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


@kernel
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


@kernel
def cost_slopes(
    ride_ptr: Ints,
    first: Ints,
    until: Ints,
    slope: Floats,
    rank: Ints,
    low: int,
    high: int,
    ptr: Ints,
    column: Ints,
    value: Floats,
) -> int:
    """Sparse rows of ∂C/∂z for the columns ``low:high``; returns the number of entries.

    ``rank[a]`` counts the columns before segment ``a``. Entries that don't fit are only counted.
    """
    count = 0
    for s in range(len(ptr) - 1):
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            if slope[ride]:
                for j in range(max(rank[first[ride]], low), min(rank[until[ride]], high)):
                    if count < len(column):
                        column[count], value[count] = j - low, slope[ride]
                    count += 1
        ptr[s + 1] = count
    return count


@kernel
def flow_slopes(
    pair_ptr: Ints,
    route_ptr: Ints,
    sections: Ints,
    trips: Floats,
    flow: Floats,
    ptr: Ints,
    column: Ints,
    value: Floats,
    start: int,
    stop: int,
    out: Floats,
) -> None:
    """Add to ``out[s, j]`` the covariance, in each pair, of using section s with ∂cost/∂z_j."""
    width = out.shape[1]
    mean, own = np.zeros(width), np.zeros(width)
    support = np.zeros(width + 1, np.uint32)
    seen = np.zeros(width, np.uint8)
    for w in range(start, stop):
        size = 0
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            for k in range(route_ptr[r], route_ptr[r + 1]):
                for e in range(ptr[sections[k]], ptr[sections[k] + 1]):
                    j = column[e]
                    support[size] = j
                    size += 1 - seen[j]
                    seen[j] = 1
                    mean[j] += flow[r] * value[e]
        if not size:
            continue
        for i in range(size):
            mean[support[i]] /= trips[w]
        for r in range(pair_ptr[w], pair_ptr[w + 1]):
            for i in range(size):
                own[support[i]] = -mean[support[i]]
            for k in range(route_ptr[r], route_ptr[r + 1]):
                for e in range(ptr[sections[k]], ptr[sections[k] + 1]):
                    own[column[e]] += value[e]
            h = flow[r]
            for k in range(route_ptr[r], route_ptr[r + 1]):
                s = sections[k]
                for i in range(size):
                    out[s, support[i]] += h * own[support[i]]
        for i in range(size):
            mean[support[i]], seen[support[i]] = 0.0, 0


@kernel
def load_slopes(
    ride_ptr: Ints, first: Ints, past: Ints, share: Floats, rank: Ints, flows: Floats, out: Floats
) -> None:
    """Carry the slopes of section flows onto the segments that have a rank."""
    for s in range(len(flows)):
        for ride in range(ride_ptr[s], ride_ptr[s + 1]):
            x = share[ride]
            if x:
                for i in range(rank[first[ride]], rank[past[ride]]):
                    for j in range(out.shape[1]):
                        out[i, j] += x * flows[s, j]


@kernel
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
