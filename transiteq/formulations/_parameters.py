"""Read the parameters of a Pyomo model, which its user may have changed, back into a network."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pyomo.core as pyo

from .._types import Floats
from ..network.transit._network import Network
from ._lookups import Lookups


def network_in(m: pyo.ConcreteModel, data: Lookups) -> Network:
    def read(name: str, keys: list[Any], into: Floats, at: Any = slice(None)) -> Floats:
        values, given = into.astype(float), m.component(name)
        if isinstance(given, pyo.Param):
            own = zip(keys, values[at].tolist(), strict=True)
            values[at] = [pyo.value(given[key]) if key in given else usual for key, usual in own]
        return values

    old = data.network
    theta = read("theta", data.classes or [None], old.classes.theta)
    capacity = read("k", data.segments, old.segments.capacity, data.segment_index)
    seats = read("S", data.segments, old.segments.seats, data.segment_index)
    full = read("e_full", data.segments, old.segments.full_crowding, data.segment_index)
    segments = replace(old.segments, capacity=capacity, seats=seats, crowded_minutes=full)
    sections = replace(
        old.sections,
        settings=old.settings if data.classes else replace(old.settings, theta=float(theta[0])),
        classes=replace(old.classes, theta=theta),
        segments=segments,
    )
    if m.component("t") is not None:
        rides = [ride.index_ for ride in data.rides.values()]
        minutes = read("t", list(data.rides), sections.minutes, rides)
        sections = replace(sections, minutes=minutes)
    else:
        name = "C" if m.component("C0") is None else "C0"
        cost = read(name, data.sections, sections.cost, data.section_index)
        # A section's lines share a change in its cost, so that their shares stay as they are.
        minutes = sections.minutes + (cost - sections.cost)[sections.section]
        sections = replace(sections, minutes=minutes, stated=(cost, old.sections.share))
    routes = replace(
        old.routes,
        sections=sections,
        fixed_cost=read("c", data.routes, old.routes.fixed_cost),
        pairs=replace(old.routes.pairs, trips=read("T", data.pairs, old.routes.pairs.trips)),
    )
    return old.on_routes(routes)


def forget_rules(m: pyo.ConcreteModel) -> None:
    """Let a built model be pickled: Pyomo keeps the local functions that made its constraints."""
    for component in m.component_objects((pyo.Constraint, pyo.Objective, pyo.Expression)):
        for name in {"_rule", "rule"} & vars(component).keys():
            vars(component)[name] = None
