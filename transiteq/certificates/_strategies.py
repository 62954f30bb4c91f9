"""The conditions of the strategy models, from their equations alone.

Flows that carry every trip cost at least the optimum, and expected times that no link can better
add up to at most the optimum. Where the two totals meet, both are optimal.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from .._display import number
from .._models import model_of
from .._types import Floats, Ints
from ..network._ragged import owners
from ..network.transit._hyperpaths import LEAST_FREQUENCY, Hyperpaths
from ._certificate import Condition


@dataclass(frozen=True)
class Running:
    """The ride time and frequency of each segment, as a model has them at some volumes."""

    minutes: Floats
    frequency: Floats


def supply_under(model: str, graph: Hyperpaths, volume: Floats) -> Running:
    settings, load, on = graph.network.settings, graph.loads(volume), graph.boardings(volume)
    minutes, frequency = graph.minutes, graph.frequency
    if model_of(model).charges_on_board:
        crowding = (load / graph.capacity) ** settings.crowding_power
        minutes = minutes * (1 + settings.crowding_factor * crowding)
    if model_of(model).lowers_frequencies:
        room = graph.capacity - load + on
        taken = np.divide(on, room, out=np.ones(len(on)), where=load < graph.capacity)
        frequency = frequency * np.maximum(1 - taken**settings.frequency_power, LEAST_FREQUENCY)
    return Running(minutes, frequency)


class Equations:
    """One supply's equations. Flows and times have a column for each destination."""

    def __init__(self, graph: Hyperpaths, supply: Running) -> None:
        self.graph, links = graph, graph.links
        self.cost = graph.link_costs(supply.minutes)
        self.frequency = graph.link_frequencies(supply.frequency)
        self.leaving, self.entering = (_sums(end, graph.nodes) for end in (links.tail, links.head))
        self._boarding, self._moving = map(np.flatnonzero, (links.boards >= 0, links.boards < 0))
        self._at_stop = _sums(links.tail[self._boarding], graph.nodes)

    def waiting(self, flows: Floats) -> Floats:
        """The cost of all the waiting at each node: W times its largest flow ÷ frequency."""
        waiting = np.zeros((self.graph.nodes, flows.shape[1]))
        each = flows[self._boarding] / self.frequency[self._boarding, None]
        _reduce(np.maximum, waiting, self.graph.links.tail[self._boarding], each)
        return self.graph.network.wait_scale * waiting

    def savings(self, times: Floats) -> Floats:
        """By how much each node's time could fall, given the times of the nodes that it leads to.

        Where riders wait, the time u solves Σ f · (u − u_line)⁺ = W; this is Newton's step to it.
        """
        links, boarding, moving = self.graph.links, self._boarding, self._moving
        with np.errstate(invalid="ignore", divide="ignore"):
            here, onward = times[links.tail], self.cost[:, None] + times[links.head]
            gain = here - onward
            gain[(here == onward) & np.isinf(here)] = -np.inf
            lines = np.where(gain[boarding] > 0, self.frequency[boarding, None], 0.0)
            gained = self._at_stop @ (lines * np.maximum(gain[boarding], 0))
            savings = (gained - self.graph.network.wait_scale) / (self._at_stop @ lines)
            _reduce(np.maximum, savings, links.tail[moving], gain[moving])
        return np.where(np.isnan(savings), np.inf, savings)


def _sums(group: Ints, size: int) -> sparse.csr_array:
    at = (group, np.arange(len(group)))
    return sparse.csr_array((np.ones(len(group)), at), shape=(size, len(group)))


def _reduce(function: np.ufunc, into: Floats, rows: Ints, values: Floats) -> None:
    """``function.at(into, rows, values)``, in rounds in which no row comes twice: far quicker."""
    left = np.arange(len(rows))
    while len(left):
        distinct, first = np.unique(rows[left], return_index=True)
        into[distinct] = function(into[distinct], values[left[first]])
        left = np.delete(left, first)


class Worst:
    """A condition on all nodes for all destinations. Each destination's worst node is kept."""

    def __init__(self, graph: Hyperpaths, name: str, found: Callable[[str], str]) -> None:
        self._graph, self._name, self._found = graph, name, found
        self._node = np.zeros(len(graph.targets), np.int64)
        self._value, self._scale = np.zeros(len(graph.targets)), np.ones(len(graph.targets))

    def note(self, destinations: range, values: Floats, scale: Floats) -> None:
        self._node[destinations] = values.argmax(axis=0)
        self._value[destinations], self._scale[destinations] = values.max(axis=0), scale

    def condition(self) -> Condition:
        def describe(d: int) -> tuple[str, str]:
            node, bound = self._graph.node_name(self._node[d]), self._graph.destination_name(d)
            return f"{node}, bound for {bound}", self._found(f"{self._value[d]:.3g}")

        return Condition(self._name, self._value / self._scale, describe)


def room_condition(graph: Hyperpaths, load: Floats) -> Condition:
    """No vehicle is ever quite full, because its frequency would be 0."""

    def describe(a: int) -> tuple[str, str]:
        found = f"{number(load[a])} riders for {number(graph.capacity[a])} places"
        return graph.network.segments.name(graph.segment[a]), found

    return Condition("room", np.where(load < graph.capacity, 0, load / graph.capacity), describe)


def tolled_demand(graph: Hyperpaths, tolls: Floats) -> float:
    """The least that the trips could pay, if riding each segment cost its toll."""
    links, cost = graph.links, graph.on_rides(tolls)
    ends = links.head.astype(np.int32), links.tail.astype(np.int32)
    backwards = sparse.csr_array((cost, ends), shape=(graph.nodes, graph.nodes))
    least = dijkstra(backwards, indices=graph.targets)
    return float(graph.trips @ least[owners(graph.pair_ptr), graph.origin])
