"""A strict model whose supply responds to riders, as one complementarity problem.

The unknown y ≥ 0 has three parts. Each has an excess that is 0 wherever it is above 0:

==========================================  ===============================
z, the delay of each segment                load/k − 1
ρ, the share of its standing room in use    (load − S) / (k − S) − ρ
g = ln(f₀/f), for each line                 loss·B/f₀ − (1 − exp(−g))
==========================================  ===============================

Here k, S and so the first two excesses follow f, and a segment costs e = full_crowding·ρ².
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._models import model_of
from ..._types import Bools, Floats, Ints
from ...network._ragged import pointers, ranges, total
from ...network.transit._network import Network
from ...network.transit._responsive import LEAST_FREQUENCY, Running, held
from ...network.transit._service import clock_delay
from .._solution import Iterate
from ..logit._loading import Loader
from ._response import Response, State, response_of

_MOST_SLOWING = -np.log(LEAST_FREQUENCY)
_LARGEST_CHANGE = 1.0  # of ρ or g in one step


@dataclass(frozen=True, kw_only=True)
class CoupledState(State):
    """Its ``z`` is the whole of y, and its ``excess`` has all three parts too."""

    network: Network  # held at this supply
    running: Running
    inner: State  # on that network
    occupancy: Floats
    boardings: Floats  # of each line


class Linearization(NamedTuple):
    """The derivatives by some unknowns, as sparse matrices. Rides and sections are the loader's.

    With dv = −``loader.flow_changes(flow, cost)`` the change of the sections' flows, that of the
    excesses is ``direct + by_flow @ dv``.
    """

    cost: sparse.csr_array  # sections by unknowns
    share: sparse.csr_array  # rides by unknowns
    by_ride: sparse.csr_array  # excesses by the flows of rides
    by_flow: sparse.csr_array  # excesses by the flows of sections, at fixed shares
    direct: sparse.csr_array  # excesses by unknowns, at fixed flows of sections


class Coupled(Response):
    """The residual of the whole system, and its Jacobian."""

    def __init__(self, model: str, network: Network) -> None:
        self.model, self.network, segments = model, network, network.segments
        self.loader = Loader(network, used_only=True)
        self.plain = response_of(model, network, self.loader)
        self.ceiling, self.smoothings = self.plain.ceiling, self.plain.smoothings
        self.smoothing, size = self.plain.smoothing, len(segments)
        self._cuts, lines = [size, 2 * size], len(segments.line_ids)
        self.capacity = np.ones(2 * size + lines)
        self.largest_step = np.repeat(
            [self.plain.largest_step, _LARGEST_CHANGE], [size, size + lines]
        )
        self._ride_line = segments.line[self.loader.first]
        self._timetable = segments.departures[segments.line_ptr[:-1]]

    def parts(self, y: Floats) -> list[Floats]:
        """z, ρ and g."""
        return np.split(y, self._cuts)

    def unknowns(self, z: Floats, running: Running | None) -> Floats:
        """The y of some delays and a supply."""
        segments, y = self.network.segments, np.pad(z, (0, len(self.capacity) - len(z)))
        _, standing, slowing = self.parts(y)
        if running and running.crowding is not None:
            full = segments.full_crowding
            standing[:] = np.sqrt(running.crowding / np.where(full > 0, full, np.inf))
        if running and running.departures is not None:
            slowing[:] = np.log(self._timetable / running.departures[segments.line_ptr[:-1]])
        return y * self.payable

    def running(self, y: Floats) -> Running:
        segments, (_, standing, slowing) = self.network.segments, self.parts(y)
        left = np.exp(-slowing.clip(max=_MOST_SLOWING))[segments.line]
        return Running(
            segments.departures * left if segments.has_doors else None,
            segments.full_crowding * standing**2 if segments.has_crowding else None,
        )

    def response_at(self, network: Network) -> Response:
        """The response to delays alone, of this network held at some supply."""
        response = response_of(self.model, network, self.loader)
        response.smoothing = self.smoothing
        return response

    def at(self, z: Floats) -> CoupledState:
        running = self.running(z)
        network = held(self.network, running)
        inner = self.response_at(network).at(self.parts(z)[0])
        return self.around(z, network, running, inner)

    def around(self, y: Floats, network: Network, running: Running, inner: State) -> CoupledState:
        """The whole state, from that of the network held at the supply of ``y``."""
        segments, (_, standing, slowing) = self.network.segments, self.parts(y)
        riders = inner.share * inner.split.section_flow[self.loader.ride_section]
        boardings, occupancy = total(self._ride_line, riders, len(slowing)), inner.excess + 1
        excess = (
            inner.excess,
            1 + inner.excess * self._steepness - standing,
            segments.door_loss * boardings / self._timetable + np.expm1(-slowing),
        )
        counts = np.concatenate((np.ones(len(standing), bool), self.payable[len(standing) :]))
        return CoupledState(
            y,
            inner.split,
            np.where(counts, np.concatenate(excess), 0.0),
            inner.share,
            inner.cost_slope,
            network=network,
            running=running,
            inner=inner,
            occupancy=occupancy,
            boardings=boardings,
        )

    def iterate(self, state: CoupledState) -> Iterate:
        return Iterate(state.split.flow, clock_delay(self.model, state.network, state.inner.z))

    def caused(self, state: CoupledState) -> Floats:
        """The same delays, with the supply that the state's riders cause."""
        z, _, slowing = self.parts(state.z)
        standing = np.maximum(1 + state.inner.excess * self._steepness, 0)
        lost = self.network.segments.door_loss * state.boardings / self._timetable
        slowing = np.log1p(lost * np.exp(slowing.clip(max=_MOST_SLOWING)))  # keeps f above 0
        return np.concatenate((z, standing, slowing)) * self.payable

    def error(self, state: CoupledState) -> float:
        """How far flows and loads would move if the supply were the one that they cause."""
        due, trips = self.at(self.caused(state)), self.loader.choices.trips
        moved = np.abs(due.split.flow - state.split.flow) / trips[self.network.routes.pair]
        slowed = np.abs(self.parts(state.excess)[2]) * np.exp(self.parts(state.z)[2].clip(max=30))
        return float(max(moved.max(), slowed.max(), state.inner.residual, due.inner.residual))

    @cached_property
    def payable(self) -> Bools:
        segments = self.network.segments
        crowds = (segments.full_crowding > 0) & segments.has_crowding
        return np.concatenate((self.plain.payable, crowds, segments.door_loss > 0))

    @cached_property
    def _steepness(self) -> Floats:
        """k / (k − S), which no frequency changes."""
        segments = self.network.segments
        return np.where(segments.full_crowding > 0, segments.capacity, 0) / segments.standing_room

    def compile(self) -> None:
        self.plain.compile()

    def jacobian(self, state: State, segments: Ints, *, rough: bool = False) -> Floats:
        """−∂excess/∂y among the sorted unknowns ``segments``."""
        assert isinstance(state, CoupledState)
        parts = self.linearized(state, segments)
        lost = self.loader.flow_changes(state.split.flow, parts.cost, parts.by_flow, rough=rough)
        return lost - parts.direct.toarray()

    def linearized(self, state: CoupledState, unknowns: Ints) -> Linearization:
        """The derivatives of the sorted ``unknowns``' excesses by those unknowns."""
        loader, inner, network = self.loader, state.inner, state.network
        sections, segments, section = network.sections, network.segments, loader.ride_section
        z, standing, slowing = self.parts(state.z)
        delayed, crowded, slowed = np.split(unknowns, np.searchsorted(unknowns, self._cuts))
        crowded, slowed = crowded - self._cuts[0], slowed - self._cuts[1]
        size, x = len(unknowns), inner.share

        def marks(among: Ints, until: Ints, values: Floats, offset: int) -> sparse.csr_array:
            """For each ride, a value for each of ``among`` from its first segment to ``until``."""
            rank = loader.rank(among).astype(np.int64)
            count = rank[until] - rank[loader.first]
            at = ranges(rank[loader.first], count)
            return sparse.csr_array((values[at], at + offset, pointers(count)), (len(x), size))

        def by_line(values: Floats) -> sparse.csr_array:
            """For each ride, a value for its line if that is slowed."""
            has = np.isin(self._ride_line, slowed)
            at = np.searchsorted(slowed, self._ride_line[has])
            entries = values[at], at + size - len(slowed), pointers(has.astype(np.int64))
            return sparse.csr_array(entries, (len(x), size))

        def summed(weight: Floats) -> sparse.csr_array:
            """Sums over the rides of each section, with weights."""
            entries = weight, np.arange(len(x)), loader.ride_ptr.astype(np.int64)
            return sparse.csr_array(entries, (loader.n_sections, len(x)))

        # A ride has ln φ, which sets waits and shares, and a charge for delay and crowding.
        first = segments.line_ptr[slowed]
        headway, long = 60 / segments.departures[first], segments.long_headway
        felt = segments.long_headway_factor * headway * segments.frequency[first] / 60
        seen = by_line(-np.where(headway > long, felt, 1.0))
        steeper = 2 * segments.full_crowding[crowded] * standing[crowded]
        charging = marks(crowded, loader.past, steeper, len(delayed))
        charge = np.zeros(len(x))
        if segments.held_crowding is not None:
            charge += sections.along(segments.held_crowding)[loader.rides]
        if inner.hesitation is not None:
            seen += marks(delayed, loader.first + 1, -np.ones(len(delayed)), 0)
            saving = inner.cost_slope
        else:
            settings = network.settings
            worth = sections.wait_weight[loader.sections] / (settings.theta * settings.wait_weight)
            until = loader.past if model_of(self.model).queues_on_board else loader.first + 1
            running = np.concatenate(([0.0], np.cumsum(z)))
            charge += worth[section] * (running[until] - running[loader.first])
            charging += _scaled(worth[section], marks(delayed, until, np.ones(len(delayed)), 0))
            base = sections.uncrowded[0][loader.sections]
            saving = x * (base[section] - sections.minutes[loader.rides])

        lines = summed(-saving) @ seen  # the change of the common lines' cost
        if inner.hesitation is not None:
            seen += _scaled(inner.hesitation, lines[section])
        share = _scaled(x, seen - (summed(x) @ seen)[section])
        cost = lines + summed(x) @ charging + summed(charge) @ share

        on = np.concatenate((delayed, crowded))
        slope = np.concatenate((np.ones(len(delayed)), self._steepness[crowded]))
        per_rider = np.split(slope / segments.capacity[on], [len(delayed)])
        by_ride = (
            marks(delayed, loader.past, per_rider[0], 0)
            + marks(crowded, loader.past, per_rider[1], len(delayed))
            + by_line((self.network.segments.door_loss / self._timetable)[slowed])
        ).T
        own = np.concatenate(([0.0] * len(delayed), [1.0] * len(crowded), np.exp(-slowing[slowed])))
        rows = np.flatnonzero(np.isin(segments.line[on], slowed))
        places = rows, np.searchsorted(slowed, segments.line[on[rows]]) + len(on)
        shrinking = sparse.csr_array(((slope * state.occupancy[on])[rows], places), (size, size))
        moved = by_ride @ _scaled(inner.split.section_flow[section], share)
        direct = moved + shrinking - sparse.diags_array(own)
        by_flow = sparse.csr_array(by_ride @ summed(x).T)
        return Linearization(cost, share, by_ride.tocsr(), by_flow, sparse.csr_array(direct))


def _scaled(factor: Floats, matrix: sparse.csr_array) -> sparse.csr_array:
    """Each row times its factor."""
    data = matrix.data * np.repeat(factor, np.diff(matrix.indptr))
    return sparse.csr_array((data, matrix.indices, matrix.indptr), matrix.shape)
