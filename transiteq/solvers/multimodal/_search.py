"""Find each mode's paths between all zones, with overlap control."""

from __future__ import annotations

from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._progress import report
from ..._threads import run_tasks
from ..._types import Floats, Ints
from ...network._ragged import pointers, take
from ...network.multimodal._network import (
    EARLY,
    THROUGH,
    WALK,
    Moves,
    MultimodalNetwork,
    TravelTimes,
)
from ...network.multimodal._paths import Paths
from ...scenario.region._rows import positions
from ..road._search_kernels import Graph, grow_trees
from ._costs import boarding_fares, leg_costs
from ._search_kernels import distinct_paths

_Found = tuple[np.ndarray, ...]  # paths to each zone; their sizes, moves and overlaps
MOST_STEPS = 100_000_000
"""In all paths together. The certificate needs about 60 bytes for each."""


def find_paths(network: MultimodalNetwork, service: TravelTimes) -> Paths:
    """The choice sets at the given speeds and waits.

    Of two paths that cost the same, the search finds the one whose legs come first.
    """
    if network.settings.path_ties == "rows":
        return _search(network, service)
    legs, links, moves = network.legs, network.links, network.moves
    route, operator = (
        np.append(network.routes.id, "")[legs.route],
        network.operators.id[legs.operator],
    )
    ids = operator, route, links.to_node[legs.link], links.from_node[legs.link]
    order = np.lexsort([np.unique(column, return_inverse=True)[1] for column in ids])
    place = np.append(np.argsort(order), len(legs) + np.arange(len(network.zones)))
    moves = moves.assign(source=place[moves.source], target=place[moves.target])
    at = np.lexsort((moves.source, moves.target))
    by_id = replace(network, legs=legs.take(order), moves=moves.take(at))
    paths = _search(by_id, replace(service, wait=service.wait[order]))
    return paths._replace(move=at.astype(np.uint32)[paths.move])


def _search(network: MultimodalNetwork, service: TravelTimes) -> Paths:
    zones, modes, legs, moves = len(network.zones), len(network.modes), network.legs, network.moves
    states = len(legs) + zones
    graph = Graph(
        moves.source,
        moves.target,
        np.ones(states, bool),
        pointers(np.bincount(moves.source, minlength=states)),
        np.argsort(moves.source, kind="stable"),
        pointers(np.bincount(moves.target, minlength=states)),
        np.arange(len(moves)),
    )
    arrives = network.links.destination[legs.link]
    ends = np.argsort(arrives, kind="stable")[np.count_nonzero(arrives < 0) :]
    end_ptr = pointers(np.bincount(arrives[ends], minlength=zones))
    costs = [_search_costs(network, service, mode) for mode in range(modes)]
    twins = _twins(moves, THROUGH), _twins(moves, EARLY)
    found: dict[int, _Found] = {}
    taken: list[int] = []

    def search(origin: int) -> None:
        report(f"Finding paths from zone {origin + 1} of {zones}")
        parts: list[_Found] = []
        for mode, (cost, surcharge) in enumerate(costs):
            rows = np.arange(len(cost))
            last, reach = np.empty((len(cost), states), np.int64), np.empty((len(cost), states))
            grow_trees(graph, cost, rows, np.full(len(cost), len(legs) + origin), last, reach)
            most = int(network.modes.max_paths[mode])
            counts, sizes = np.empty(zones, np.int64), np.empty(zones * (most + 1), np.int64)
            room, filled = 64 * len(sizes), -1
            while filled < 0:
                steps, overlaps = np.empty(room, np.uint32), np.empty(room, np.uint8)
                given: tuple[Any, ...] = graph.tail, graph.head, graph.in_ptr, end_ptr, ends
                given += cost[0], surcharge, last, reach, origin, most, *twins
                given += counts, sizes, steps, overlaps
                filled, room = distinct_paths(*given), 4 * room
            parts.append((counts, sizes[: counts.sum()], steps[:filled], overlaps[:filled]))
        found[origin] = _by_destination(parts)
        taken.append(len(found[origin][2]))
        if sum(taken) > MOST_STEPS:
            raise InputError(
                f"the paths from {len(taken):,} of the {zones:,} zones already have over "
                f"{MOST_STEPS:,} legs, the limit for a region. Lower the modes' max_paths, merge "
                "zones, or join short links."
            )

    run_tasks(search, zones)
    counts, sizes, steps, overlaps = (
        np.concatenate([found[origin][part] for origin in range(zones)]) for part in range(4)
    )
    return Paths(pointers(counts), pointers(sizes), steps, overlaps)


def _twins(moves: Moves, kind: int) -> Ints:
    """Of each move: its twin of that kind, or else itself."""
    twins, own = np.arange(len(moves)), np.flatnonzero(moves.twin == kind)
    if len(own):
        at = positions(moves.take(own).keys("source", "target"), moves.keys("source", "target"))
        twins[at >= 0] = own[at[at >= 0]]
    return twins


def _by_destination(parts: list[_Found]) -> _Found:
    """Join the modes of one origin, so that the sets of each pair lie together."""
    counts, sizes, steps, overlaps = map(np.concatenate, zip(*parts, strict=True))
    sets = np.arange(len(counts)).reshape(len(parts), -1).T.ravel()
    paths = take(pointers(counts), sets)[1]
    at = take(pointers(sizes), paths)[1]
    return counts[sets], sizes[paths], steps[at], overlaps[at]


def _search_costs(
    network: MultimodalNetwork, service: TravelTimes, mode: int
) -> tuple[Floats, Floats]:
    """The cost of each move (a second row for walkers), and what each use adds to a leg.

    A mode's paths serve all its categories, so times count at their mean value.
    """
    legs, moves, operators = network.legs, network.moves, network.operators
    users, leg, operator = network.allowed[:, mode], moves.target, legs.operator[moves.target]
    if not users.any():
        return np.full((1, len(moves)), np.inf), np.zeros(len(legs))
    time = fmean(network.categories.value_of_time[users])  # exact, so in any order the same
    waiting = fmean(network.categories.value_of_waiting[users])
    on_leg = leg_costs(network, service.slowdown)
    ride = time * on_leg.felt + on_leg.fare
    cost = ride[leg] + time * (moves.delay + service.queue[legs.link[leg]])
    cost += boarding_fares(network)
    cost += moves.boards * (operators.search_constant[operator] + waiting * service.wait[leg])
    cost = np.where(
        (operators.mode[operator] == mode) & (moves.twin == 0), np.maximum(cost, 0.0), np.inf
    )
    walks = np.where(operators.kind[operator] == WALK, cost, np.inf)
    overlap = np.where(legs.overlap > 0, legs.overlap, network.modes.overlap[mode])
    return np.array([cost, walks] if network.settings.walk_paths else [cost]), np.maximum(
        ride, 0.0
    ) * overlap
