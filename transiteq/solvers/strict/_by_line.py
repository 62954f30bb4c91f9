"""Newton's method for thousands of full segments, under the models in which only boarders pay.

Sweeps along the lines settle all but a few slow shifts of delay between lines that share their
riders. Newton's steps follow those. They are taken on ln(boardings / room), in which a stop where
next to nobody can board is as well scaled as any other.

A slow shift runs along a curved valley, so a step on it raises the error however good it is. Δt is
therefore set by how far the delays move, and not by the error.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from ..._types import Floats, Ints
from ...network._ragged import owners
from ..logit._columns import Ends
from ._room import Fit, Rooms
from ._step import entries, factored, iterate

_SWEEPS, _SWEEPS_AFTER = 25, 10  # of a step that only sweeps, and after one of Newton's
_CALM, _NEAR = 0.03, 3e-4  # errors under which sweeps have low gains, and Newton's steps begin
_MOST_SWEEPING = 12  # steps, after which they begin anyway
_TOLERATED = 3e-3  # an error to which a step may always raise it
_GROWTH, _SHRINKING = 8.0, 4.0  # of Δt
_BACK = 0.5  # the cosine past which a step undoes the last one
_WITHIN = 0.6  # of the goal
_SHORT = 1e-3  # Δt times the goal, of steps that only take out the error
_CLOSED = 1e-3  # of the error: a stop with fewer boardings is left to the sweeps
_STRONG = 0.02  # of the lesser of the diagonal entries in its row and column
_PIVOTS, _FEW = 3, 10  # LU factors serve the next pivot too, if it changes so few unknowns
_HARMLESS = 0.3  # of the error: a delay or room that is less negative needs no pivot
_ACCURACY = 1e-3


def steps(rooms: Rooms, z: Floats, goal: float) -> Iterator[tuple[Fit, float, bool]]:
    """Each step's outcome, its Δt (0 if it only sweeps), and whether it was accepted."""
    fit, reach = rooms.fit(z), rooms.reach[0]
    for _ in range(_MOST_SWEEPING):
        before, calm = fit.error, fit.error < _CALM
        fit = rooms.sweep(fit, _SWEEPS if before > _NEAR else _SWEEPS_AFTER, calm=calm)
        yield fit, 0.0, True
        if fit.error < _NEAR or (calm and before / 2 < fit.error < _CALM):
            break
    step, shift, (least, most) = reach / max(fit.error, goal), np.zeros(len(z)), rooms.reach
    while True:
        moved = _newton_step(rooms, fit, step, goal, reach)
        trial = rooms.sweep(rooms.fit(moved), _SWEEPS_AFTER, calm=True)
        accepted = trial.error < max(3 * fit.error, _TOLERATED)
        earlier, shift = shift, (moved - fit.state.z) * (fit.fitted > fit.error)
        move = float(np.abs(shift).max(initial=1e-9))
        if move > reach / 2 and shift @ earlier < -_BACK * norm(shift) * norm(earlier):
            reach /= 2
        elif move > reach / 2 and trial.error < 1.5 * fit.error:
            reach = min(2 * reach, most)
        else:
            reach = max(reach / 2, min(1.2 * reach, least))
        fit = trial if accepted else rooms.sweep(fit, _SWEEPS_AFTER, calm=True)
        yield fit, step, accepted
        if move < _WITHIN * goal * step:  # move / Δt drives the slow shifts, which may now stay
            step = min(step / _GROWTH, _SHORT / goal)
        else:
            factor = np.clip(reach / move, 1 / _SHRINKING, _GROWTH if accepted else 1)
            longest = reach / max(_ACCURACY * fit.error, goal / 2)
            step = min(step * factor / (1 if accepted else _SHRINKING), longest)


def _newton_step(rooms: Rooms, fit: Fit, step: float, goal: float, reach: float = 0.0) -> Floats:
    """The delays after an implicit step.

    There is a row for each stop with a delay: the load after it, less that after the last such stop
    of its line. Its unknown is the change of its delay, or its spare room if the delay goes to 0.
    """
    response, first, z = rooms.response, rooms.response.loader.first, fit.state.z.copy()
    open_ = fit.fitted > _CLOSED * max(fit.error, goal)
    active = np.flatnonzero(open_ & ((z > 0) | (fit.spare == 0)))
    size, rank = len(active), response.loader.rank(active)
    if not size:
        return z
    follows = np.append(np.diff(rooms.line[active], prepend=-1) == 0, False)
    low, high = rank[first], rank[response.loader.past]
    weight = np.where(low < high, np.exp(-np.where(fit.fitted > 0, fit.change, 0))[first], 0.0)
    off = np.where(follows[high], high, np.uint32(size))
    slopes = response.sparse_jacobian(fit.state, active, Ends(off, weight))

    pays = rank[first + 1] > low
    riders = fit.state.share * fit.state.split.section_flow[response.loader.ride_section]
    riders, low, off = (riders * weight / response.capacity[first])[pays], low[pays], off[pays]
    boarders = _differences(riders, low, off, size)
    rows = np.arange(size)
    room = _differences(np.ones(size), rows, np.where(follows[1:], rows + 1, size), size)
    fitted, spare, delay = fit.fitted[active], fit.spare[active], z[active]
    change = fit.change[active]
    change = np.where(fitted * np.abs(np.expm1(np.minimum(change, 50))) < goal / 20, 0, change)
    right = boarders @ change - room @ spare

    scale = fitted + spare
    by_row = sparse.diags_array(1 / scale, format="csc")
    matrix = slopes + boarders @ sparse.diags_array(1 / (step * np.maximum(fitted, fit.error)))
    matrix.data /= scale[matrix.indices]
    room, right = by_row @ room, right / scale
    diagonal = np.abs(matrix.diagonal())
    lesser = np.minimum(diagonal[matrix.indices], diagonal[owners(matrix.indptr)])
    strong = entries(matrix, np.abs(matrix.data) >= _STRONG * lesser)

    # Boardings smaller than the error may have to change many times over, which no line predicts.
    free, minor, move = spare == 0, fitted < fit.error, np.zeros(size)
    factors, factored_for = None, free
    for _ in range(_PIVOTS):
        pinned = room @ sparse.diags_array(~free * scale)
        if factors is None or np.count_nonzero(free != factored_for) > _FEW:
            try:
                factors = factored((strong @ sparse.diags_array(free * 1.0) - pinned).tocsc())
            except RuntimeError:  # singular
                break
            factored_for = free
        found = iterate(
            lambda x, free=free, pinned=pinned: matrix @ (x * free) - pinned @ x,  # type: ignore[misc]
            factors,
            right + matrix @ (delay * ~free),
            max(_ACCURACY * fit.error, goal / 10),
            np.maximum(scale, fit.error),
        )
        move = np.where(minor, np.sign(found) * np.log1p(np.abs(found)), found)
        move = np.where(free, move, -delay)
        below = -np.where(free, (delay + move) * ~minor, found) * scale
        wrong = below > 0
        if below.max() <= _HARMLESS * fit.error:
            break
        free = free ^ wrong
    most = 2 * max(rooms.stride, reach)
    z[active] += np.nan_to_num(move).clip(-most, most)
    return z


def _differences(amount: Floats, on: Ints, off: Ints, size: int) -> sparse.csc_array:
    """Column ``on`` has the amount in that row, and its negative in row ``off`` if there is one."""
    places = np.concatenate((on, off)), np.concatenate((on, on))
    return sparse.csc_array((np.concatenate((amount, -amount)), places), (size + 1, size))[:size]
