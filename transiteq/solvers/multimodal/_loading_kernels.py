"""Compiled choice of path, mode and number of trips, and their loading on the moves."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._threads import inner_kernel, kernel
from ..._types import Bools, Floats, Ints
from ...network.multimodal._paths import Paths

_MOST_PATHS = 101  # in one set: the limit of max_paths, and a path on foot
_FLOOR_DECAY = 150.0  # the least trip rate decays this many times more slowly than the rest


class Tastes(NamedTuple):
    """One category's parameters."""

    path_dispersion: float
    path_scale: float
    mode_dispersion: float
    mode_scale: float
    min_rate: float
    max_rate: float
    elasticity: float
    car_availability: float


@inner_kernel
def _choose(
    costs: Floats, shares: Floats, options: int, dispersion: float, scale: float
) -> tuple[float, float]:
    """The scaled logit over the first ``options``, of which some may cost infinity.

    Returns −ln(Pg)/dispersion and the unit in which costs were measured.
    """
    least = np.inf
    for k in range(options):
        least = min(least, costs[k])
    unit = max(least, 1e-200) if scale == 1.0 else max(least, 1e-200) ** scale
    slope = dispersion / unit
    level = max(least, 1e-200) / unit if scale > 0.0 else least
    best = math.exp(-dispersion * level)
    total = some = 0.0  # `some` is Pg/best, which does not underflow
    for k in range(options):
        weight = 1.0 if costs[k] == least else 0.0
        if least < costs[k] < np.inf:
            weight = math.exp(slope * (least - costs[k]))
        shares[k], total, some = weight, total + weight, some + (1.0 - best * some) * weight
    for k in range(options):
        shares[k] /= total
    if dispersion == 0.0:
        return 0.0, unit
    return max(level - math.log(some) / dispersion, 0.0), unit


@kernel
def load_category(
    paths: Paths,
    tastes: Tastes,
    published: bool,
    allowed: Bools,
    public: Bools,
    mode_constant: Floats,
    move_costs: Floats,
    path_constant: Floats,
    flows: Floats,
    back_flows: Floats,
    trips: Floats,
    given: Floats,
    loads: Floats,
    returns: Floats,
) -> None:
    """Fill the last two arrays, for one category.

    ``move_costs`` holds each move's plain cost, and the part of it that overlap multiplies.
    ``returns``, unless empty, gets the vehicles' way back in passengers: all of it, and the part
    that a load going that way could fill.
    """
    set_ptr, step_ptr, move, overlap = paths
    modes = len(allowed)
    felt, chosen = np.empty(modes), np.empty(modes)
    path_costs, path_shares = np.empty(_MOST_PATHS), np.empty((modes, _MOST_PATHS))
    for w in range(len(flows)):
        wanted = flows[w] + trips[w] + (back_flows[w] if len(returns) else 0.0)
        for k in range(modes):
            wanted += given[w, k]
        if wanted == 0.0:
            continue
        options = public_options = 0
        for k in range(modes):
            first, last = set_ptr[w * modes + k], set_ptr[w * modes + k + 1]
            felt[k] = cheapest = np.inf
            if first == last or not allowed[k]:
                continue
            for p in range(first, last):
                plain, extra = path_constant[p], 0.0
                for i in range(np.uint64(step_ptr[p]), np.uint64(step_ptr[p + 1])):
                    plain += move_costs[move[i], 0]
                    extra += move_costs[move[i], 1] * (overlap[i] - 1.0)
                path_costs[p - first], cheapest = plain + extra, min(cheapest, plain)
            path_shares[k, 0], felt[k] = 1.0, cheapest
            if last - first > 1:
                level, unit = _choose(
                    path_costs,
                    path_shares[k],
                    last - first,
                    tastes.path_dispersion,
                    tastes.path_scale,
                )
                felt[k] = level * (unit if published else cheapest)
            felt[k] += mode_constant[k]
            options, public_options = options + 1, public_options + public[k]
        if options == 0:
            continue

        cost = np.inf
        for k in range(modes):
            chosen[k] = felt[k] < np.inf
            cost = min(cost, felt[k])
        if modes > 1:  # even if only one of them is open
            level, unit = _choose(felt, chosen, modes, tastes.mode_dispersion, tastes.mode_scale)
            cost = level * (unit if published or tastes.mode_scale == 0.0 else cost)

        rate = tastes.min_rate * math.exp(-tastes.elasticity * cost / _FLOOR_DECAY)
        rate += (tastes.max_rate - tastes.min_rate) * math.exp(-tastes.elasticity * cost)
        made = flows[w] * rate + trips[w]
        for k in range(modes):
            if felt[k] == np.inf:
                continue
            share = tastes.car_availability * chosen[k]
            if public[k]:
                share += (1.0 - tastes.car_availability) / public_options
            back = back_flows[w] * rate * chosen[k] if len(returns) else 0.0
            first = set_ptr[w * modes + k]
            for p in range(first, set_ptr[w * modes + k + 1]):
                part = path_shares[k, p - first]
                amount = (made * share + given[w, k]) * part
                if amount != 0.0:
                    for i in range(np.uint64(step_ptr[p]), np.uint64(step_ptr[p + 1])):
                        loads[move[i]] += amount
                if back > 0.0:
                    for i in range(np.uint64(step_ptr[p]), np.uint64(step_ptr[p + 1])):
                        returns[move[i], 0] += back * part
                        returns[move[i], 1] += min(back * part, amount)


@kernel
def sum_along(step_ptr: Ints, move: Ints, values: Floats, sums: Floats) -> None:
    """Add up the ``values`` of each path's moves."""
    for p in range(len(sums)):
        total = 0.0
        for i in range(np.uint64(step_ptr[p]), np.uint64(step_ptr[p + 1])):
            total += values[move[i]]
        sums[p] = total
