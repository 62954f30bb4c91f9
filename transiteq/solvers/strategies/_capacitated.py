"""Strategies at frequencies that fall as vehicles fill, by averaging riders' choices.

Near capacity the effective frequency is so steep in the flows that averaging all-or-nothing
loadings, as Cepeda, Cominetti and Florian do, stays far from equilibrium. Here the frequencies are
unknowns of their own, which move a little at a time towards those of the flows, and riders move
from their average choices in proportion to the minutes that they would gain. The fixed points are
the same, and the run ends on the paper's gap function, at the frequencies of the flows themselves.
"""

from __future__ import annotations

import threading
import time

import numpy as np

from ..._progress import report
from ..._simd import LANES
from ..._threads import run_tasks, serial_blas
from ..._types import Floats
from ...network._ragged import owners, pointers
from ...network.transit._hyperpaths import ALIGHTED, LEAST_FREQUENCY, ORIGIN, WAITING, Hyperpaths
from ...network.transit._network import Network
from .._solution import History, columns
from ._averaged_choices import NEVER, Averages, Exits, Move, Trips, adjust, new_space, respond
from ._kernels import Graph
from ._optimal import by_destination, load, tasks_of, times_under, uncongested
from ._run import StrategyRun
from ._simplicial import Mix

MOST_FLOWS = 100_000_000

_SHIFT = 0.03  # the share of riders that a minute of advantage moves
_WEIGHT = 0.3  # of the latest choices in the average
# Riders and frequencies chase each other, so each cycle ends with a rest that lets them settle.
_CYCLE, _REST, _RESTING_WEIGHT = 400, 200, 0.02
_CAUTION = 0.03  # the share of all riders who are reckoned to be about to waver
_GAIN, _LEAST_GAIN, _SLOWER, _FASTER = 2.0, 0.01, 0.9, 1.01
_GAP_EVERY = 20
# The gap is of second order in the loads, so a small problem is taken further than was asked.
_SPARE_WORK, _SPARE_ITERATIONS, _FURTHER = 2_000_000, 2000, 1e-3


def solve(network: Network, model: str, *, tol: float, max_iterations: int = 20_000) -> StrategyRun:
    began = time.perf_counter()
    graph = Hyperpaths(network)
    graph.require_at_most(MOST_FLOWS, model, "Merge stops into fewer zones.")
    arrays = uncongested(graph)
    state = _State(graph, arrays)
    stopped = ""
    size = len(graph.links) * len(graph.targets)
    spare = min(_SPARE_WORK // size, _SPARE_ITERATIONS, max_iterations // 2)
    with serial_blas():
        built, rows = time.perf_counter(), History(exact=True)
        tolls = _tolls(graph, arrays) if network.settings.give_up is None else None
        for iteration in range(max_iterations + 1):
            if iteration % _GAP_EVERY == 0 or iteration == max_iterations:
                gap = state.gap()
                rows.append((iteration, gap))
                report(f"Averaging: iteration {iteration:,}, gap {gap:.1e}")
                fits = (graph.loads(state.totals[0]) < graph.capacity).all()
                aim = max(_FURTHER * tol, 1e-13) if iteration < spare else 0.99 * tol
                if tolls is not None or (fits and gap <= min(aim, tol)):
                    break
            if iteration == max_iterations:
                stopped = f"it reached its limit of {max_iterations:,} iterations"
                break
            state.adjust()
            resting = iteration % _CYCLE >= _CYCLE - _REST
            record = (iteration + 1) % _GAP_EVERY == 0 or iteration + 1 == max_iterations
            state.respond(Move(_SHIFT, _RESTING_WEIGHT if resting else _WEIGHT, record))
    flows, served = state.flows(), state.pairs.served
    return StrategyRun(
        iterations=iteration,
        history=columns(rows, "iteration", "residual"),
        stopped=stopped,
        graph=graph,
        volume=state.totals[0],
        flows=lambda destinations: flows[destinations],
        times=times_under(state.as_loaded()),
        unserved=graph.trips * np.where(served > 1e-12, 1 - served, 1.0),
        uncongested_times=times_under(arrays),
        tolls=tolls,
        build_seconds=built - began,
        solve_seconds=time.perf_counter() - built,
    )


class _State:
    """Riders' average choices, their latest response, and the frequencies that they saw."""

    def __init__(self, graph: Hyperpaths, arrays: Graph) -> None:
        self._graph, self._arrays, self._tasks = graph, arrays, tasks_of(arrays)
        links, settings, count = graph.links, graph.network.settings, len(graph.segment)
        self._link = out = np.argsort(links.tail, kind="stable")
        ptr, stops = pointers(np.bincount(links.tail, minlength=graph.nodes)), graph.network.stops
        origin, waiting, alighted = (
            graph.node(kind, np.arange(len(stops))) for kind in (ORIGIN, WAITING, ALIGHTED)
        )
        order = np.concatenate((origin, waiting, np.arange(count), alighted))
        self._exits = Exits(
            order=order[np.diff(ptr)[order] > 0].astype(np.uint32),
            ptr=ptr.astype(np.uint32),
            head=arrays.head[out],
            cost=arrays.cost[out],
            frequency=arrays.frequency[out],
            wait_scale=arrays.wait_scale,
        )
        give_up = np.inf if settings.give_up is None else settings.give_up
        shares = np.ones((2, len(graph.trips)))
        self.pairs = Trips(
            graph.pair_ptr, graph.origin, graph.trips, self._pair_times(arrays) + give_up, *shares
        )
        blocks = -(-len(graph.targets) // LANES)
        taken, flows = np.zeros((2, blocks, len(links), LANES))
        self._averages = Averages(taken, np.full((blocks, graph.nodes, LANES), NEVER), flows)
        for block in range(blocks):
            times = by_destination(arrays, range(len(graph.targets))[block * LANES :][:LANES])[1]
            self._averages.time[block, :, : len(times)] = np.minimum(times, NEVER).T
        self._boarding = np.flatnonzero(links.boards[out] >= 0)
        self._stop_starts = np.unique(links.tail[out[self._boarding]], return_index=True)[1]
        self._power = float(settings.frequency_power)
        self._seen, self._gain = np.ones(count), np.full(count, _GAIN)
        self._excess, self._wavering = np.zeros(count), np.zeros(count)
        self._own, self._parts = threading.local(), np.zeros((blocks, len(links), 3))
        self.totals: Floats = np.zeros((3, len(links)))
        self.adjust()
        self.respond(Move(1e12, 1.0, True))  # the optimal strategies of the timetable

    def respond(self, move: Move) -> None:
        exits = self._exits._replace(frequency=self._at(self._seen).frequency[self._link])

        def task(block: int) -> None:
            if not hasattr(self._own, "space"):
                self._own.space = new_space(exits)
            space, totals = self._own.space, self._parts[block]
            respond(exits, self.pairs, self._averages, block, move, space, totals)

        run_tasks(task, len(self._parts))
        self.totals[:, self._link] = self._parts.sum(axis=0).T

    def flows(self) -> Floats:
        """Those last recorded, as [destination, link]."""
        by_block = self._averages.flows
        flows = np.empty((len(by_block), LANES, len(self._link)))
        flows[:, :, self._link] = by_block.swapaxes(1, 2)
        return flows.reshape(-1, len(self._link))[: len(self._graph.targets)]

    def adjust(self) -> None:
        """Move the frequencies, with shorter steps wherever they have been overshooting."""
        graph, before = self._graph, self._excess.copy()
        on, wavering, waiting = map(graph.boardings, self.totals)
        self._wavering = np.maximum(wavering, 0.9 * self._wavering)
        stiffness = (on + _SHIFT * (self._wavering + _CAUTION * waiting)) / self._gain
        loads = graph.loads(self.totals[0])
        adjust(self._seen, graph.capacity, loads, on, stiffness, self._power, self._excess)
        change = np.where(before * self._excess < 0, _SLOWER, _FASTER)
        self._gain = np.clip(self._gain * change, _LEAST_GAIN, _GAIN)

    def as_loaded(self) -> Graph:
        """The graph at the effective frequencies of the latest flows."""
        graph, seen = self._graph, np.zeros(len(self._seen))
        on, free = graph.boardings(self.totals[0]), graph.capacity - graph.loads(self.totals[0])
        fits = free > 0
        seen[fits] = 1 - (on[fits] / (free[fits] + on[fits])) ** self._power
        return self._at(np.maximum(seen, LEAST_FREQUENCY))

    def gap(self) -> float:
        arrays, (_, _, trips, give_up, _, served) = self.as_loaded(), self.pairs
        staying = served < 1
        least = trips @ np.minimum(self._pair_times(arrays), give_up)
        spent = self.totals[0] @ arrays.cost + (trips * (1 - served))[staying] @ give_up[staying]
        if len(self._boarding):
            frequency = arrays.frequency[self._link[self._boarding], None]
            each = self._averages.flows[:, self._boarding] / frequency
            spent += arrays.wait_scale * np.maximum.reduceat(each, self._stop_starts, axis=1).sum()
        return float(abs(spent - least) / (least or 1.0))

    def _at(self, seen: Floats) -> Graph:
        frequency = self._graph.link_frequencies(self._graph.frequency * seen)
        return self._arrays._replace(frequency=frequency)

    def _pair_times(self, arrays: Graph) -> Floats:
        graph, times = self._graph, np.empty(len(self._graph.trips))

        def task(k: int) -> None:
            group, pairs = self._tasks[k], graph.pairs_of(self._tasks[k])
            rows = owners(graph.pair_ptr[group.start : group.stop + 1])
            times[pairs] = by_destination(arrays, group)[1][rows, graph.origin[pairs]]

        run_tasks(task, len(self._tasks))
        return times


def _tolls(graph: Hyperpaths, arrays: Graph) -> Floats | None:
    """Tolls at which the trips must pay as much as full vehicles would; None if none are found.

    They are the gradient of the squared overload, which Frank-Wolfe brings down until the trips
    either fit or are seen not to. It goes on past the first proof, to single out the bottlenecks.
    """
    capacity, limited = graph.capacity, np.isfinite(graph.capacity)

    def overload(loads: Floats) -> tuple[Floats, Floats]:
        over = np.maximum(loads / capacity - 0.9999, 0)
        return over / capacity, (over > 0) / capacity**2

    mix = Mix(overload, graph.loads(load(arrays)[0]), 0.0, graph.minutes)
    proofs: list[tuple[float, Floats]] = []
    for _ in range(500):
        if (mix.load < capacity).all() or len(proofs) == 30:
            break
        report("Checking whether the trips can fit")
        tolls = overload(mix.load)[0]
        volume, least = load(arrays._replace(cost=graph.on_rides(tolls), wait_scale=0.0))
        need = least / float(tolls[limited] @ capacity[limited])
        if need >= 1 - 1e-13:
            proofs.append((need, tolls))
        if not mix.add(graph.loads(volume), 0.0, tolls, 1e-3 * float(mix.load @ tolls - least)):
            break
    return max(proofs, key=lambda proof: proof[0])[1] if proofs else None
