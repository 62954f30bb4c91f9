"""A network's arrays as dictionaries keyed by the user's own ids, so formulations can be algebra."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Floats
from ..network._network import Network


def keyed(keys: Iterable[Hashable], values: np.ndarray) -> dict[Any, Any]:
    return dict(zip(keys, values.tolist(), strict=True))


def rows_of(
    matrix: sparse.sparray, rows: Sequence[Hashable], columns: Sequence[Hashable]
) -> dict[Any, list[tuple[Any, float]]]:
    """Each row of a sparse matrix as a list of (column, value)."""
    matrix = sparse.csr_array(matrix)
    ptr = matrix.indptr.tolist()
    entries = list(zip((columns[j] for j in matrix.indices), matrix.data.tolist(), strict=True))
    return {row: entries[ptr[i] : ptr[i + 1]] for i, row in enumerate(rows)}


class Lookups:
    """The sets and data of the route-based models.

    A pair is (origin, destination), a route (origin, destination, "A > B > C"), a section
    (from, to) and a segment (line, from, to). Sections that no route uses are left out, and so
    are segments that have no capacity limit or that no route can load.
    """

    def __init__(self, network: Network, *, all_lines: bool = False) -> None:
        self.network = network
        routes, sections, ids = network.routes, network.sections, network.stops.ids
        self.theta = network.settings.theta
        self.pairs = list(zip(ids[routes.pairs.origin], ids[routes.pairs.destination], strict=True))
        self.routes = [
            (*self.pairs[w], name) for w, name in zip(routes.pair, routes.names, strict=True)
        ]
        self.section_index = used = np.unique(routes.incidence.indices)
        self.sections = list(zip(ids[sections.start[used]], ids[sections.end[used]], strict=True))
        reach = sections.usage(np.ones(len(sections.first)) if all_lines else sections.share)
        loaded = reach[used].sum(axis=0) > 0
        self.segment_index = np.flatnonzero(loaded & np.isfinite(network.segments.capacity))
        self.segments = [network.segments.keys[a] for a in self.segment_index]

        self.trips = keyed(self.pairs, routes.pairs.trips)
        self.route_cost = keyed(self.routes, routes.fixed_cost)
        self.section_cost = keyed(self.sections, sections.cost[used])
        self.capacity = self.by_segment(network.segments.capacity)
        ptr = routes.pair_ptr
        self.routes_of = {w: self.routes[ptr[i] : ptr[i + 1]] for i, w in enumerate(self.pairs)}

    def by_segment(self, values: Floats) -> dict[Any, float]:
        return keyed(self.segments, values[self.segment_index])

    def by_section(self, values: Floats) -> dict[Any, float]:
        return keyed(self.sections, values[self.section_index])

    @cached_property
    def routes_using(self) -> dict[Any, list[Any]]:
        """The routes of each section."""
        incidence = self.network.routes.incidence[:, self.section_index]
        return _members(rows_of(incidence.T, self.sections, self.routes))

    @cached_property
    def sections_of(self) -> dict[Any, list[Any]]:
        """The sections of each route."""
        incidence = self.network.routes.incidence[:, self.section_index]
        return _members(rows_of(incidence, self.routes, self.sections))

    @cached_property
    def riding_through(self) -> dict[Any, list[tuple[Any, float]]]:
        """For each segment, (section, share) of the rides through it."""
        return rows_of(self._usage(boarding=False).T, self.segments, self.sections)

    @cached_property
    def boarded_from(self) -> dict[Any, list[tuple[Any, float]]]:
        """For each section, (segment, share) of the segments where its riders board."""
        return rows_of(self._usage(boarding=True), self.sections, self.segments)

    def _usage(self, *, boarding: bool) -> sparse.csr_array:
        sections = self.network.sections
        usage = sections.usage(sections.share, boarding=boarding)
        return usage[self.section_index][:, self.segment_index]


def _members(rows: dict[Any, list[tuple[Any, float]]]) -> dict[Any, list[Any]]:
    """Columns, each as often as its value says: a given route may use a section twice."""
    return {row: [key for key, n in items for _ in range(int(n))] for row, items in rows.items()}
