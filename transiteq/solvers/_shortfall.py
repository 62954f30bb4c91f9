"""The linear program of the least demand that the vehicles cannot carry, solved by HiGHS.

Only a few segments ever bind, so the program starts with those that look full and gains rows as
its solution overloads others. Seen from those rows, most pairs have a route that needs no room
and drop out, and many of the rest are alike and merge.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._progress import report
from .._types import Bools, Floats, Ints
from ..network._ragged import owners, pointers, ranges, take, total
from ..network._sections import Sections

_OVERLOAD = 1e-7
_COLUMNS = 40_000  # in a program larger than this, a bound that has stopped rising will do


class Demand(NamedTuple):
    """Groups of trips, each free to use any of its routes."""

    ptr: Ints
    routes: sparse.csr_array  # routes by sections
    trips: Floats
    weight: Floats  # of each trip left behind


class Shortfall(NamedTuple):
    left: Floats  # trips of each group
    price: Floats  # of each segment: the weighted trips that one more place would carry
    load: Floats
    size: int  # columns of the program
    least: bool = False  # no segment is overloaded, so this is the optimum and not just a bound


def least_shortfall(
    sections: Sections, demand: Demand, free: Bools, suspects: Bools, *, any_bound: bool = False
) -> Shortfall | None:
    """Riders of ``free`` sections may take any line; the others keep their nominal shares.

    Every round gives a lower bound. On a large network the search ends once that bound has
    stopped rising, and with ``any_bound`` as soon as it is above 0. Returns None if HiGHS fails.
    """
    capacity = sections.segments.capacity
    rows = suspects & np.isfinite(capacity)
    bound = 0.0
    while True:
        report(f"Looking for bottlenecks among {rows.sum():,} segments")
        answer = _solve_on(sections, demand, free, rows)
        if answer is None:
            return None
        over = ~rows & (answer.load > capacity * (1 + _OVERLOAD))
        if not over.any():
            return answer._replace(least=True)
        before, bound = bound, answer.left.sum()
        stalled = answer.size > _COLUMNS and bound <= before * (1 + 1e-9)
        if bound > 1e-6 * demand.trips.sum() and (any_bound or stalled):
            return answer
        rows |= over


def _solve_on(sections: Sections, demand: Demand, free: Bools, rows: Bools) -> Shortfall | None:
    # A random number for each row gives every ride, section and route a fingerprint of the rows
    # it needs. Those with equal fingerprints are alike; 0 means that it needs none.
    random = np.random.default_rng(0)
    marks = np.where(rows, random.integers(1, 2**26, len(rows)), 0).astype(float)
    ride_mark = sections.along(marks)
    easiest = np.minimum.reduceat(ride_mark, sections.ride_ptr[:-1])
    choice = (
        free & (easiest > 0) & (np.maximum.reduceat(ride_mark, sections.ride_ptr[:-1]) > easiest)
    )
    share = _default_shares(sections, free & ~choice, ride_mark == easiest[sections.section])
    share[choice[sections.section]] = 0.0
    mark = sections.total(share * ride_mark) + choice * random.uniform(1, 2**26, len(sections))

    group, route_mark = owners(demand.ptr), demand.routes @ mark
    kept, kind, examples = _distinct(demand, group, route_mark)
    ptr, members = take(demand.ptr, examples)
    columns = members[kept[members]]
    owner = np.repeat(np.arange(len(examples)), np.diff(ptr))[kept[members]]
    bound = kind >= 0
    trips = total(kind[bound], demand.trips[bound], len(examples))
    answer = _highs(
        sections, demand.routes[columns], owner, trips, demand.weight[examples], share, choice, rows
    )
    if answer is None:
        return None
    carried, left, ride_flow, price = answer

    # Groups that need no room take their first such route; the others follow their example.
    flow = np.zeros(len(group))
    clear = np.flatnonzero(route_mark == 0)
    clear = clear[np.unique(group[clear], return_index=True)[1]]
    flow[clear] = demand.trips[group[clear]]
    needy = np.flatnonzero(kept & bound[group])
    needy = needy[np.lexsort((route_mark[needy], group[needy]))]
    by_mark = np.lexsort((route_mark[columns], owner))
    example_ptr = np.searchsorted(owner, np.arange(len(examples) + 1))
    part = (carried / trips[owner])[by_mark][take(example_ptr, kind[bound])[1]]
    flow[needy] = part * demand.trips[group[needy]]

    section_flow = flow @ demand.routes
    chosen = sections.total(ride_flow)[sections.section]
    share += np.divide(ride_flow, chosen, np.zeros(len(share)), where=chosen > 0)
    load = sections.loads(share * section_flow[sections.section])
    behind = np.zeros(len(kind))
    behind[bound] = (left / trips)[kind[bound]] * demand.trips[bound]
    return Shortfall(behind, price, load, len(columns))


def _default_shares(sections: Sections, settled: Bools, best: Bools) -> Floats:
    """Nominal shares; but a ``settled`` section uses its ``best`` rides, by their capacity."""
    places = np.minimum(sections.segments.capacity[sections.first], 1e9) * best
    spread = places / sections.total(places)[sections.section]
    return np.where(settled[sections.section], spread, sections.share)


def _distinct(demand: Demand, group: Ints, mark: Floats) -> tuple[Bools, Ints, Ints]:
    """The routes that differ within their group; each group's kind, or −1; one of each kind."""
    code = np.unique(np.round(mark, 3), return_inverse=True)[1]
    kept = np.zeros(len(code), bool)
    kept[np.unique(group * (code.max() + 1) + code, return_index=True)[1]] = True
    tags = np.random.default_rng(1).integers(2**63, size=code.max() + 1, dtype=np.uint64)
    signature = np.add.reduceat(tags[code] * kept, demand.ptr[:-1]) + demand.weight.astype(
        np.uint64
    )
    bound = np.flatnonzero(np.minimum.reduceat(mark, demand.ptr[:-1]) > 0)
    _, first, inverse = np.unique(signature[bound], return_index=True, return_inverse=True)
    kind = np.full(len(demand.trips), -1)
    kind[bound] = inverse
    return kept, kind, bound[first]


def _highs(
    sections: Sections,
    routes: sparse.csr_array,
    owner: Ints,
    trips: Floats,
    weight: Floats,
    share: Floats,
    choice: Bools,
    rows: Bools,
) -> tuple[Floats, Floats, Floats, Floats] | None:
    """Route flows, trips left, flows of the rides of ``choice`` sections, and segment prices."""
    from scipy.optimize import linprog

    ride_flow, price = np.zeros(len(share)), np.zeros(len(rows))
    if not len(trips):
        return np.empty(0), np.empty(0), ride_flow, price
    open_ = choice & (routes.sum(axis=0) > 0)
    rides = np.flatnonzero(open_[sections.section])
    rank = np.concatenate(([0], np.cumsum(rows)))
    low, high = rank[sections.first[rides]], rank[sections.past[rides]]
    ptr, covered = pointers(high - low), ranges(low, high - low)
    ride_rows = sparse.csr_array((np.ones(len(covered)), covered, ptr), (len(rides), rank[-1]))
    route_rows = routes @ sections.usage(share)[:, np.flatnonzero(rows)]

    def one_per_column(row: Ints, size: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), (size, len(row)))

    lines = one_per_column(np.cumsum(open_)[sections.section[rides]] - 1, open_.sum())
    matrix = sparse.block_array(
        [
            [route_rows.T, None, ride_rows.T],
            [one_per_column(owner, len(trips)), sparse.eye_array(len(trips)), None],
            [routes[:, np.flatnonzero(open_)].T, None, -lines],
        ],
        format="csr",
    )
    best = linprog(
        np.concatenate((np.zeros(len(owner)), weight, np.zeros(len(rides)))),
        A_ub=matrix[: rank[-1]],
        b_ub=sections.segments.capacity[rows],
        A_eq=matrix[rank[-1] :],
        b_eq=np.concatenate((trips, np.zeros(open_.sum()))),
        method="highs",
    )
    if not best.success:
        return None
    carried, left, ride_flow[rides] = np.split(
        best.x.clip(0), [len(owner), len(owner) + len(trips)]
    )
    price[rows] = -best.ineqlin.marginals
    return carried, left, ride_flow, price
