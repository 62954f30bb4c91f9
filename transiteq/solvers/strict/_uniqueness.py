"""How well a solution determines its delays: the range of each, over the results that certify.

The certificate lets the load of each full segment miss its capacity by some riders, its *slack*.
The singular vectors of ∂load/∂z among the full segments then fall into two kinds.

- A *firm* direction uses up the slack after a short way, within which loads are linear in z.
- A *free* one does not. Either it moves nobody, as between two segments with the same riders, or it
  moves only routes with next to no flow, and their flows are far from linear. It is followed until
  a delay reaches 0 or, in the program, until such a route carries more than the slack.

Delays are without dimension here. The ranges err on the wide side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from ..._models import model_of
from ..._threads import serial_blas
from ..._types import Bools, Floats, Ints
from ...network._ragged import owners
from ...network.transit._network import Network
from ...network.transit._service import clock_delay, unit_delay
from ._response import Response, State, response_of

SAME_MINUTES, SAME_SHARE = 0.1, 1e-3
"""Two multipliers are nearly the same within this many minutes, or this share of the lesser."""

_LINEAR = 0.3  # of z: how far loads are taken to be linear
_SAFETY = 2.5  # times one result's slack: another has as much, and loads are not quite linear
_NEARLY_FULL, _MOST_ROOM = 2.0, 0.2  # the room of a segment that could fill: in slacks, and at most
_ROUNDING = 1e-12  # the least tolerance that ∂load/∂z can resolve
_NOISE, _TRACE = 1e-7, 1e-3  # of a free direction: parts that are always dropped, and at most
_DENSE = 350  # full segments
_MOST_FOLLOWED = 400  # delays that free directions move, past which they get no bounds


class Ranges(NamedTuple):
    """Of each segment's multiplier, in in-vehicle minutes."""

    low: Floats
    high: Floats
    identified: Bools
    full: Bools


def nearly_the_same(low: Floats, high: Floats) -> Bools:
    return np.abs(high - low) <= np.maximum(SAME_MINUTES, SAME_SHARE * np.minimum(low, high))


def multiplier_ranges(
    model: str, network: Network, delays: Floats, load: Floats, tol: float
) -> Ranges:
    """``delays`` and ``load`` are those of a result that certifies at ``tol``."""
    room = 1 - load / network.segments.capacity
    z = unit_delay(model, network, np.maximum(delays, 0))
    low, high, full = np.zeros(len(z)), np.full(len(z), tol), room <= max(tol, _MOST_ROOM)
    if full.any():
        response = response_of(model, network)
        state = response.at(np.minimum(z, response.ceiling))
        slack = _slack(response, state, max(tol, _ROUNDING))
        full &= room <= _NEARLY_FULL * slack
    if full.any():
        with serial_blas():
            down, up = _moves(model, response, state, np.flatnonzero(full), slack)
        low[full], high[full] = np.maximum(z[full] - down - tol, 0), z[full] + up + tol
    with np.errstate(over="ignore"):
        low, high = (
            network.settings.wait_weight * clock_delay(model, network, end) for end in (low, high)
        )
    return Ranges(low, high, nearly_the_same(low, high) | ~full, full)


def _slack(response: Response, state: State, tol: float) -> Floats:
    """As a share of capacity. Each route's flow may be off by ``tol`` of its pair's trips, too."""
    loader, choices = response.loader, response.loader.choices
    most = loader.loads(state.share, loader.section_flows(choices.trips[owners(choices.pair_ptr)]))
    return _SAFETY * tol * (1 + most / response.capacity)


def _moves(
    model: str, response: Response, state: State, full: Ints, slack: Floats
) -> tuple[Floats, Floats]:
    """How far down and up the delay of each full segment can go."""
    dense = len(full) <= _DENSE
    slopes = response.jacobian(state, full) if dense else response.sparse_jacobian(state, full)
    slopes = sparse.diags_array(1 / slack[full]) @ slopes
    down, up = np.full((2, len(full)), np.inf)
    kept = np.arange(len(full))
    if not model_of(model).queues_on_board:  # next to nobody boards, so any higher delay would do
        largest = abs(sparse.csc_array(slopes)).max(axis=0).toarray().ravel()
        kept = np.flatnonzero(_LINEAR * largest > 1)
    if not len(kept):
        return down, up
    slopes = slopes[:, kept][kept]
    firm, free = _directions(slopes if dense else slopes.toarray())
    down[kept] = up[kept] = firm
    loose = np.flatnonzero(np.abs(free).max(axis=1, initial=0))
    if len(loose):
        segments, free, firm = full[kept[loose]], free[loose], firm[loose]
        least, most = np.full((2, len(loose)), np.inf)
        if len(loose) <= _MOST_FOLLOWED:
            rows, limits = sparse.csr_array(-free), state.z[segments] + firm
            if model_of(model).queues_on_board:
                riders = float(slack[segments] @ response.capacity[segments])
                more, further = _route_limits(response, state, segments, free, riders)
                rows, limits = sparse.vstack((rows, more), format="csr"), np.append(limits, further)
            least, most = _extremes(free, rows, limits)
        down[kept[loose]] += least
        up[kept[loose]] += most
    return down, up


def _directions(slopes: Floats) -> tuple[Floats, Floats]:
    """How far the firm directions move each delay; and the free ones, as sparse as can be."""
    left, sizes, right = np.linalg.svd(slopes)
    is_firm = _LINEAR * sizes > np.abs(left).sum(axis=0) * np.abs(right).max(axis=1)
    inverse = (right[is_firm].T / sizes[is_firm]) @ left[:, is_firm].T
    firm, free = np.abs(inverse).sum(axis=1), right[~is_firm].T
    if free.size:
        pivots = linalg.qr(free.T, mode="r", pivoting=True)[1][: free.shape[1]]
        free = np.linalg.solve(free[pivots].T, free.T).T
        # The routes that it empties or fills nudge other delays too, but only within the slack.
        nudge = _SAFETY * np.outer(firm, np.abs(slopes @ free).max(axis=0))
        free[np.abs(free) <= np.clip(nudge, _NOISE, _TRACE)] = 0.0
    return firm, free


def _route_limits(
    response: Response, state: State, segments: Ints, free: Floats, riders: float
) -> tuple[sparse.csr_array, Floats]:
    """Rows of rows · y ≤ limits, which keep the program's flows, since those are unique.

    The logarithm of a route's flow over that of its pair's main route is linear in z. No route may
    gain enough to put more than ``riders`` on the segments.
    """
    loader, choices, flow = response.loader, response.loader.choices, state.split.flow
    rank = loader.rank(segments)
    along = np.vstack((np.zeros(free.shape[1]), np.cumsum(free, axis=0)))
    rides = np.flatnonzero(rank[loader.past] > rank[loader.first])
    paid = along[rank[loader.past[rides]]] - along[rank[loader.first[rides]]]
    weight = (loader.ride_theta * state.cost_slope)[rides]
    of_ride = (weight, (loader.ride_section[rides], np.arange(len(rides))))
    of_section = (np.ones(len(choices.leg_section)), (choices.leg_route, choices.leg_section))
    dearer = sparse.csr_array(of_section, (len(flow), loader.n_sections)) @ (
        sparse.csr_array(of_ride, (loader.n_sections, len(rides))) @ sparse.csr_array(paid)
    )
    pair = owners(choices.pair_ptr)
    main = np.lexsort((-flow, pair))[choices.pair_ptr[:-1]][pair]
    gain = sparse.csr_array(dearer[main] - dearer)
    effect = abs(gain).max(axis=1).toarray().ravel()
    more = riders / np.clip(effect, 1e-300, 1)
    routes = np.flatnonzero((effect > 10 * _TRACE) & (flow[main] > 2 * more))
    limits = np.log1p(more[routes] / np.maximum(flow[routes], 1e-300)) + np.log(2)
    routes, limits = routes[flow[routes] > 1e-300], limits[flow[routes] > 1e-300]
    order = np.argsort(limits)
    mark = gain[routes[order]] @ np.random.default_rng(0).random(free.shape[1])
    tightest = order[np.unique(mark.round(4), return_index=True)[1]]  # of rows that are alike
    return gain[routes[tightest]], limits[tightest]


def _extremes(free: Floats, rows: sparse.csr_array, limits: Floats) -> Floats:
    """The most that each row of ``free`` · y can fall and rise, with ``rows`` · y ≤ ``limits``."""
    import highspy

    highs, (count, width) = highspy.Highs(), rows.shape
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.addVars(width, np.full(width, -np.inf), np.full(width, np.inf))
    entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
    highs.addRows(count, np.full(count, -np.inf), limits, *entries)
    found = np.full((2, len(free)), np.inf)
    for side, j in np.ndindex(found.shape):
        highs.changeColsCost(width, np.arange(width), -free[j] if side else free[j])
        highs.run()
        if highs.getModelStatus().name == "kOptimal":
            found[side, j] = max(-highs.getObjectiveValue(), 0.0)
    return found
