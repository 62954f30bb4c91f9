"""The derivative of the loads as a sparse matrix, for networks with very many full segments.

On a large network a delay reaches few pairs, and their routes few segments. So each column is found
by following one delay through the sections that pay it, their routes and pairs, and back to loads.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._threads import inner_kernel, kernel, run_tasks
from ..._types import Floats, Ints
from ...network._ragged import owners, pointers, ranges
from ._kernels import Choices
from ._loading import Loader, Split, unsigned

_TASKS = 8


class _Users(NamedTuple):
    """The routes of section ``s`` are ``route[ptr[s]:ptr[s + 1]]``."""

    ptr: Ints
    route: Ints
    pair: Ints  # of each of those routes


class _Rides(NamedTuple):
    ptr: Ints  # by section
    section: Ints
    low: Ints  # a ride loads the rows low:high
    high: Ints
    share: Floats
    cost_slope: Floats
    choice_slope: Floats  # θ·∂C/∂z, with any change of the section's crowding
    hesitation: Floats  # empty if shares are fixed
    weight: Floats  # if not empty, a ride instead adds this much to row low and takes it from high


class Ends(NamedTuple):
    """Asks for the change of load from one chosen segment to the next, in place of the load."""

    off: Ints  # of each ride: the first row that it no longer loads, or one past the last row
    weight: Floats  # of each ride; 0 if it loads no row


class Columns:
    """Computes −∂load/∂z among chosen segments."""

    def __init__(self, loader: Loader) -> None:
        self._loader, choices = loader, loader.choices
        route = choices.leg_route[np.argsort(choices.leg_section, kind="stable")]
        ptr = pointers(np.bincount(choices.leg_section, minlength=loader.n_sections))
        self._users = _Users(unsigned(ptr), route, unsigned(owners(choices.pair_ptr))[route])

    def slopes(
        self,
        split: Split,
        share: Floats,
        cost_slope: Floats,
        choice_slope: Floats,
        hesitation: Floats | None,
        until: Ints,
        rank: Ints,
        ends: Ends | None = None,
    ) -> sparse.csc_array:
        """Each ride adds ``choice_slope`` to ∂C/∂z for the segments from its first to ``until``."""
        loader, size = self._loader, int(rank[-1])
        low, (high, weight) = rank[loader.first], ends or (rank[loader.past], np.empty(0))
        rides = _Rides(
            *(
                loader.ride_ptr,
                loader.ride_section,
                low,
                high,
                share,
                cost_slope,
                loader.ride_theta * choice_slope,
            ),
            np.empty(0) if hesitation is None else hesitation,
            weight,
        )
        count = (rank[until] - low).astype(np.int64)
        column = ranges(low.astype(np.int64), count)
        order = np.argsort(column.astype(np.min_scalar_type(size)), kind="stable")  # by radix
        payers = unsigned(np.repeat(np.arange(len(low)), count)[order])
        payer_ptr = unsigned(pointers(np.bincount(column, minlength=size)))
        cuts, parts = np.linspace(0, size, _TASKS + 1).astype(int), {}

        def task(i: int) -> None:
            data = (loader.choices, self._users, rides, split.flow, split.section_flow)
            parts[i] = _columns(*data, payer_ptr[cuts[i] : cuts[i + 1] + 1], payers, size)

        run_tasks(task, _TASKS)
        counts, rows, values = (
            np.concatenate([parts[i][k] for i in range(_TASKS)]) for k in range(3)
        )
        return sparse.csc_array(
            (values, rows, pointers(counts.astype(int)).astype(np.int32)), (size, size)
        )


@kernel
def _columns(
    choices: Choices,
    users: _Users,
    rides: _Rides,
    flow: Floats,
    section_flow: Floats,
    payer_ptr: Ints,
    payers: Ints,
    size: int,
) -> tuple[Ints, Ints, Floats]:
    """Some columns: the number of entries of each, and then their rows and values."""
    pair_ptr, route_ptr, leg_section, _, trips = choices[:5]
    counts, filled = np.zeros(len(payer_ptr) - 1, np.int64), 0
    # Pages that are never written take no memory.
    rows, values = np.empty(len(counts) * size, np.int32), np.empty(len(counts) * size)
    dearer, lost, column = np.zeros(len(flow)), np.zeros(len(section_flow)), np.zeros(size + 1)
    pairs, pair_seen = np.empty(len(trips) + 1, np.uint32), np.zeros(len(trips), np.bool_)
    sections, section_seen = np.empty(len(lost) + 1, np.uint32), np.zeros(len(lost), np.bool_)
    for j in range(len(counts)):
        n_pairs = n_sections = 0
        for ride in payers[payer_ptr[j] : payer_ptr[j + 1]]:
            s, slope = rides.section[ride], rides.choice_slope[ride]
            for k in range(users.ptr[s], users.ptr[s + 1]):
                dearer[users.route[k]] += slope
                w = pairs[n_pairs] = users.pair[k]
                n_pairs += not pair_seen[w]
                pair_seen[w] = True
            if len(rides.hesitation):
                _change_lines(rides, ride, section_flow[s], column)
        for w in pairs[:n_pairs]:
            pair_seen[w], mean = False, 0.0
            for r in range(pair_ptr[w], pair_ptr[w + 1]):
                mean += flow[r] * dearer[r]
            mean /= trips[w]
            for r in range(pair_ptr[w], pair_ptr[w + 1]):
                leaving, dearer[r] = flow[r] * (dearer[r] - mean), 0.0
                for k in range(route_ptr[r], route_ptr[r + 1]):
                    s = sections[n_sections] = leg_section[k]
                    lost[s] += leaving
                    n_sections += not section_seen[s]
                    section_seen[s] = True
        for s in sections[:n_sections]:
            for ride in range(rides.ptr[s], rides.ptr[s + 1]):
                _carry(rides, ride, rides.share[ride] * lost[s], column)
            section_seen[s], lost[s] = False, 0.0
        for i in range(size):
            if column[i]:
                rows[filled], values[filled], column[i] = i, column[i], 0.0
                filled += 1
                counts[j] += 1
    return counts, rows[:filled], values[:filled]


@inner_kernel
def _change_lines(rides: _Rides, cause: int, riders: float, column: Floats) -> None:
    """Add the riders of a section who move between its lines as one of them gets rarer."""
    s, mean = rides.section[cause], 0.0
    for ride in range(rides.ptr[s], rides.ptr[s + 1]):
        mean += rides.share[ride] * rides.hesitation[ride]
    for ride in range(rides.ptr[s], rides.ptr[s + 1]):
        change = rides.share[cause] - (ride == cause)
        change += (rides.hesitation[ride] - mean) * rides.cost_slope[cause]
        _carry(rides, ride, -riders * rides.share[ride] * change, column)


@inner_kernel
def _carry(rides: _Rides, ride: int, riders: float, column: Floats) -> None:
    if len(rides.weight):
        column[rides.low[ride]] += riders * rides.weight[ride]
        column[rides.high[ride]] -= riders * rides.weight[ride]
    else:
        for i in range(rides.low[ride], rides.high[ride]):
            column[i] += riders
