"""Which delays a solution determines.

Delays on the full segments can move along any direction that changes none of their loads, so long
as none goes negative. Those directions are the null space of ∂load/∂z. It is taken with trips
spread evenly over each pair's routes, so that a route with a minute share still counts.

A stop is closed if its line is full and next to nobody boards. Any higher delay would do there.
"""

from __future__ import annotations

import dataclasses

import numpy as np
from scipy import sparse

from ..._models import model_of
from ..._threads import serial_blas
from ..._types import Bools, Floats
from ...network._ragged import owners, total
from ...network.transit._network import Network
from ...network.transit._service import unit_delay
from ._response import Response, State, response_of

_ZERO = 1e-7
_NOBODY = 1e-9  # of the capacity
_DENSE = 350  # full segments


def identified(model: str, network: Network, delays: Floats, load: Floats, tol: float) -> Bools:
    """False for each segment whose delay differs in a nearby solution."""
    answer = np.ones(len(delays), bool)
    margin = min(max(10 * tol, 1e-8), 0.01)
    full = np.flatnonzero(load / network.segments.capacity >= 1 - margin)
    if not len(full):
        return answer
    z, response = unit_delay(model, network, delays), response_of(model, network)
    state = response.at(np.minimum(z, response.ceiling))
    closed = np.zeros(len(z), bool)
    if not model_of(model).queues_on_board:
        loader = response.loader
        riders = state.share * state.split.section_flow[loader.ride_section]
        closed[full] = (total(loader.first, riders, len(z)) < _NOBODY * response.capacity)[full]
    answer[closed], varied = False, ~closed[full]
    if not varied.any():
        return answer
    if z.max() > 30:
        state = response.at(np.minimum(z, 30))
    state = _spread(response, state, closed)
    with serial_blas():
        if len(full) > _DENSE:
            slopes = response.sparse_jacobian(state, full)[:, varied].toarray()
        else:
            slopes = response.jacobian(state, full)[:, varied]
        # A column's own size would hide one that is all rounding error, so compare it with what
        # a change of delay does to the costs of the sections.
        scale = response.reach(state, state.split.section_flow)[full[varied]]
        slopes *= response.capacity[full, None] / np.where(scale > 0, scale, np.inf)
        _, sizes, directions = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
    free, full = directions[sizes < 1e-11].T, full[varied]
    if free.size:
        moves = np.abs(free).max(axis=1) > _ZERO
        at_zero = moves & (z[full] <= margin)
        answer[full] = ~(_can_move(free, moves, at_zero) if at_zero.any() else moves)
    return answer


def _spread(response: Response, state: State, closed: Bools) -> State:
    """Each pair's trips spread evenly over its routes that do not rely on a closed stop."""
    loader, choices = response.loader, response.loader.choices
    shut = total(loader.ride_section, state.share * closed[loader.first], loader.n_sections)
    open_ = total(choices.leg_route, shut[choices.leg_section], len(choices.weight)) < 1e-6
    pair = owners(choices.pair_ptr)
    even = open_ * (choices.trips / np.maximum(total(pair, open_, len(choices.trips)), 1))[pair]
    split = state.split._replace(flow=even, section_flow=loader.section_flows(even))
    return dataclasses.replace(state, split=split)


def _can_move(free: Floats, moves: Bools, at_zero: Bools) -> Bools:
    """Delays at zero may only rise. Find those that no direction can raise, and pin them."""
    import highspy

    rows, (count, width) = free[at_zero], free[at_zero].shape
    rows = rows / np.abs(rows).max(axis=1, keepdims=True)
    # Maximize Σ rise, with rise ≤ rows · direction and 0 ≤ rise ≤ 1.
    highs, matrix = highspy.Highs(), sparse.csr_array(np.hstack((rows, -np.eye(count))))
    highs.setOptionValue("output_flag", False)
    highs.addVars(
        width + count, *(np.repeat(ends, [width, count]) for ends in ([-1e4, 0], [1e4, 1]))
    )
    highs.changeColsCost(count, np.arange(width, width + count), -np.ones(count))
    entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    highs.addRows(count, np.zeros(count), np.full(count, np.inf), *entries)
    highs.run()
    pinned = rows[np.array(highs.getSolution().col_value)[width:] < 0.01]
    if len(pinned):
        _, sizes, directions = np.linalg.svd(pinned)
        free = free @ directions[np.count_nonzero(sizes > _ZERO * sizes[0]) :].T
    return moves & (np.abs(free).max(axis=1, initial=0) > _ZERO)
