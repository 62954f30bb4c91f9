"""Sweeps with Nesterov's momentum, for when shifting pairs one by one stalls.

On a heavily congested network two pairs may each want to cross a steep link, in opposite senses.
Together they could move far; alone, each takes a tiny step that the other then undoes. Momentum
adds those steps up. A sweep here touches only the links in which two paths differ, and takes
their costs as linear until it ends, so thousands of sweeps are cheap.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._threads import inner_kernel, kernel, run_stoppable
from ..._types import Bools, Floats, Ints
from ...network._ragged import owners, take, total
from ._path_kernels import COST, FLOW, SLOPE, Paths, load, move

_LOOK_EVERY = 8  # sweeps, at the swaps that rest on a bound


class _Swaps(NamedTuple):
    """Each moves flow from a pair's busiest path to another of its paths."""

    ptr: Ints
    link: Ints
    sign: Floats  # 1 where the link gains the flow, −1 where it loses it
    dearer: Floats  # the other path's cost less the busiest's, before any swap
    low: Floats
    high: Floats


def accelerate(
    paths: Paths, user_class: Ints, fixed: Floats, table: Floats, sweeps: int, goal: float
) -> None:
    """Shift flow among each pair's paths until their excess cost is down to ``goal``."""
    flow, pair = paths.flow, owners(paths.pair_ptr)
    busiest = np.lexsort((-flow, pair))[paths.pair_ptr[:-1]][pair]
    other = np.flatnonzero(busiest != np.arange(len(flow)))
    base, pair = busiest[other], pair[other]
    differ = _incidence(paths, other, len(table)) - _incidence(paths, base, len(table))
    cost = table[:, COST] + fixed
    swaps = _Swaps(
        differ.indptr.astype(np.uint32),
        differ.indices.astype(np.uint32),
        differ.data,
        (differ @ cost.T)[np.arange(len(other)), user_class[pair]],
        low=-flow[other],
        high=flow[base] / (np.diff(paths.pair_ptr)[pair] - 1),
    )
    shift = np.zeros(len(other))
    links = np.unique(swaps.link)
    run_stoppable(lambda _, halt: _descend(swaps, links, table, sweeps, goal, shift, halt), 1)
    flow += total(other, shift, len(flow)) - total(base, shift, len(flow))
    np.maximum(flow, 0, out=flow)
    load(paths, table)


def _incidence(paths: Paths, chosen: Ints, links: int) -> sparse.csr_array:
    ptr, places = take(paths.leg_ptr, chosen)
    return sparse.csr_array((np.ones(len(places)), paths.legs[places], ptr), (len(chosen), links))


@kernel
def _descend(
    swaps: _Swaps, links: Ints, table: Floats, sweeps: int, goal: float, shift: Floats, halt: Bools
) -> None:
    """Find each swap's ``shift``. A sweep that raises the objective is undone, momentum and all."""
    trial, resting = np.zeros(len(shift)), np.zeros(len(shift), np.bool_)
    space = np.zeros((8, len(table)))
    flow, cost, moved, risen = space[0], space[1], space[2], space[3]  # at first, and by `shift`
    ahead, rise, slope, secant = space[4], space[5], space[6], space[7]  # by `trial`
    for a in links:
        flow[a], cost[a] = table[a, FLOW], table[a, COST]
    run = failures = 0
    for sweep in range(sweeps):
        if halt[0]:
            return
        for a in links:
            move(table, a, flow[a] + ahead[a] - table[a, FLOW])
            rise[a], slope[a] = table[a, COST] - cost[a], max(table[a, SLOPE], secant[a])
        everyone = sweep % _LOOK_EVERY == 0
        excess = _sweep(swaps, everyone, resting, trial, ahead, rise, slope)

        change = 0.0  # of the objective, by the trapezoid rule
        for p in range(len(shift)):
            change += swaps.dearer[p] * (trial[p] - shift[p])
        for a in links:
            step, before = flow[a] + ahead[a] - table[a, FLOW], table[a, COST]
            move(table, a, step)
            rise[a] = table[a, COST] - cost[a]
            change += (rise[a] + risen[a]) / 2 * (ahead[a] - moved[a])
            # A nearly empty link has no slope to speak of until flow is put on it.
            steep = abs(step) > 1e-6 * flow[a]
            secant[a] = max(0.9 * secant[a], (table[a, COST] - before) / step if steep else 0.0)
        run, failures = (run + 1, 0) if change < 0 else (0, failures + 1)
        push = run / (run + 3) if run else -1.0
        for p in range(len(shift)):
            step = trial[p] - shift[p]
            shift[p] = trial[p] if run else shift[p]
            trial[p] = trial[p] + push * step if run else shift[p]
            resting[p] = resting[p] and step == 0
        for a in links:
            step = ahead[a] - moved[a]
            if run:
                moved[a], risen[a] = ahead[a], rise[a]
            ahead[a] += push * step
        if failures > _LOOK_EVERY or (everyone and excess <= goal):
            return


@inner_kernel
def _sweep(
    swaps: _Swaps,
    everyone: bool,
    resting: Bools,
    trial: Floats,
    ahead: Floats,
    rise: Floats,
    slope: Floats,
) -> float:
    """Take each swap in turn to its best, at linear costs. Returns the excess cost as found."""
    ptr, link, sign, dearer, low, high = swaps
    excess = 0.0
    for p in range(len(trial)):
        if resting[p] and not everyone:
            continue
        gradient, curvature = dearer[p], 1e-300
        for n in range(ptr[p], ptr[p + 1]):
            gradient += sign[n] * rise[link[n]]
            curvature += slope[link[n]]
        excess += abs(gradient * (trial[p] - (low[p] if gradient > 0 else high[p])))
        best = min(max(trial[p] - gradient / curvature, low[p]), high[p])
        step, trial[p] = best - trial[p], best
        resting[p] = step == 0
        if step:
            for n in range(ptr[p], ptr[p + 1]):
                ahead[link[n]] += sign[n] * step
                rise[link[n]] += sign[n] * step * slope[link[n]]
    return excess
