"""A network as dictionaries keyed by the user's own ids, so that formulations can be algebra."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from scipy import sparse

from .._types import Floats, Ints
from ..network.transit._network import Network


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


class TransitModel(pyo.ConcreteModel):
    """Pyomo keeps the name ``load`` from components, for a method that reads data files."""

    @property
    def load(self) -> Any:
        """The riders on each segment: the expression ``segment_load``."""
        return self.segment_load


class Ride(NamedTuple):
    """One line's service on a section."""

    index_: int
    minutes: float
    frequency: float
    boards: Any  # the segment where riders board; None if it has no capacity limit
    covers: list[Any]  # those of its segments that have one


class Lookups:
    """The sets and data of the route-based models.

    A pair is (origin, destination), a route (origin, destination, "A > B > C"), a section
    (from, to) and a segment (line, from, to). Sections that no route uses are left out, and so
    are segments that have no capacity limit or that no route can load. Where the scenario has user
    classes, the class follows the first two parts of each pair, route, section and ride.
    """

    def __init__(self, network: Network, *, all_lines: bool = False) -> None:
        self.network = network
        routes, sections, ids = network.routes, network.sections, network.stops.ids
        self.theta = network.settings.theta
        self.classes = list(network.classes.names) if network.classes.named else []

        def keys(start: Ints, end: Ints, user_class: Ints) -> list[Any]:
            own = [network.classes.names[user_class]] if self.classes else []
            return list(zip(ids[start], ids[end], *own, strict=True))

        self.pairs = keys(routes.pairs.origin, routes.pairs.destination, routes.pairs.user_class)
        self.routes = [
            (*self.pairs[w], name) for w, name in zip(routes.pair, routes.names, strict=True)
        ]
        self.section_index = used = np.flatnonzero(routes.uses)
        self.sections = keys(sections.start[used], sections.end[used], sections.user_class[used])
        reach = sections.usage(np.ones(len(sections.first)) if all_lines else sections.share)
        loaded = reach[used].sum(axis=0) > 0
        self.segment_index = np.flatnonzero(loaded & np.isfinite(network.segments.capacity))
        self.segments = [network.segments.keys[a] for a in self.segment_index]

        self.trips = keyed(self.pairs, routes.pairs.trips)
        self.route_cost = keyed(self.routes, routes.fixed_cost)
        self.section_cost = keyed(self.sections, sections.cost[used])
        self.wait_scale = keyed(self.sections, sections.wait_scale[used])
        self.capacity = self.by_segment(network.segments.capacity)
        full = self.by_segment(network.segments.full_crowding * network.segments.has_crowding)
        self.crowded = [a for a in self.segments if full[a]]
        ptr = routes.pair_ptr
        self.routes_of: dict[Any, list[Any]] = {
            w: self.routes[ptr[i] : ptr[i + 1]] for i, w in enumerate(self.pairs)
        }

    def new_model(self, name: str) -> pyo.ConcreteModel:
        """A model with the sets and parameters that all route-based formulations have."""
        m = TransitModel(name)
        more, own = (1, ", class") if self.classes else (0, "")
        m.PAIRS = pyo.Set(initialize=self.pairs, dimen=2 + more, doc=f"(origin, destination{own})")
        m.ROUTES = pyo.Set(initialize=self.routes, dimen=3 + more, doc="a pair and its route")
        m.SECTIONS = pyo.Set(initialize=self.sections, dimen=2 + more, doc=f"(from, to{own})")
        m.SEGMENTS = pyo.Set(initialize=self.segments, dimen=3, doc="(line, from, to)")
        if self.classes:
            tastes = self.network.classes
            unit = self.network.settings.wait_weight / tastes.wait_weight
            m.CLASSES = pyo.Set(initialize=self.classes)
            m.theta = pyo.Param(
                m.CLASSES, initialize=keyed(self.classes, tastes.theta), mutable=True
            )
            m.kappa = pyo.Param(
                m.CLASSES,
                initialize=keyed(self.classes, unit),
                mutable=True,
                doc="the scenario's wait_weight over the class's",
            )
        else:
            m.theta = pyo.Param(initialize=self.theta, mutable=True)
        m.c = pyo.Param(
            m.ROUTES, initialize=self.route_cost, mutable=True, doc="cost outside the sections"
        )
        m.T = pyo.Param(m.PAIRS, initialize=self.trips, mutable=True, doc="trips")
        m.k = pyo.Param(m.SEGMENTS, initialize=self.capacity, mutable=True, doc="capacity")
        if self.crowded:
            segments = self.network.segments
            m.CROWDED = pyo.Set(initialize=self.crowded, dimen=3, doc="where riders may stand")
            for name, values, doc in (
                ("S", segments.seats, "seats"),
                ("e_full", segments.full_crowding, "cost of crowding in a full vehicle"),
            ):
                value = self.by_segment(values)
                some = {a: value[a] for a in self.crowded}
                m.add_component(name, pyo.Param(m.CROWDED, initialize=some, mutable=True, doc=doc))
        return m

    def theta_of(self, m: pyo.ConcreteModel, key: Any) -> Any:
        """θ for a pair, route or section."""
        return m.theta[key[2]] if self.classes else m.theta

    def minutes_per_z(self, m: pyo.ConcreteModel, section: Any) -> Any:
        """What a delay of z = 1 costs the riders of a section. z is θ·m, in the scenario's θ."""
        return 1 / (self.theta * m.kappa[section[2]]) if self.classes else 1 / m.theta

    def of_class(self, name: str) -> tuple[list[Any], list[Any]]:
        """The sections and the routes of one class."""
        return [s for s in self.sections if s[2] == name], [r for r in self.routes if r[2] == name]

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
    def ridden_from(self) -> dict[Any, list[tuple[Any, float]]]:
        """For each section, (segment, share) of the segments that its riders ride."""
        return rows_of(self._usage(boarding=False), self.sections, self.segments)

    @cached_property
    def boarded_from(self) -> dict[Any, list[tuple[Any, float]]]:
        """For each section, (segment, share) of the segments where its riders board."""
        return rows_of(self._usage(boarding=True), self.sections, self.segments)

    @cached_property
    def rides(self) -> dict[Any, Ride]:
        """Every line of every section, attractive or not, by (from, to, line)."""
        sections, segments = self.network.sections, self.network.segments
        limited = dict(zip(self.segment_index.tolist(), self.segments, strict=True))
        return {
            (*key, segments.line_ids[segments.line[sections.first[i]]]): Ride(
                i,
                float(sections.minutes[i]),
                float(sections.frequency[i]),
                limited.get(sections.first[i]),
                [limited[a] for a in range(sections.first[i], sections.past[i]) if a in limited],
            )
            for key, s in zip(self.sections, self.section_index, strict=True)
            for i in range(sections.ride_ptr[s], sections.ride_ptr[s + 1])
        }

    @cached_property
    def rides_of(self) -> dict[Any, list[Any]]:
        """The rides of each section."""
        rides: dict[Any, list[Any]] = {s: [] for s in self.sections}
        for key in self.rides:
            rides[key[:-1]].append(key)
        return rides

    @cached_property
    def rides_through(self) -> dict[Any, list[Any]]:
        """The rides that cover each segment."""
        sections = self.network.sections
        rides: list[list[Any]] = [[] for _ in range(len(self.network.segments))]
        for key, ride in self.rides.items():
            for a in range(sections.first[ride.index_], sections.past[ride.index_]):
                rides[a].append(key)
        return {key: rides[a] for key, a in zip(self.segments, self.segment_index, strict=True)}

    def _usage(self, *, boarding: bool) -> sparse.csr_array:
        sections = self.network.sections
        usage = sections.usage(sections.share, boarding=boarding)
        return usage[self.section_index][:, self.segment_index]


def _members(rows: dict[Any, list[tuple[Any, float]]]) -> dict[Any, list[Any]]:
    """Columns, each as often as its value says: a given route may use a section twice."""
    return {row: [key for key, n in items for _ in range(int(n))] for row, items in rows.items()}
