"""The entropy program with the frequencies among its variables. It is not convex."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo
from pyomo.core.expr.visitor import replace_expressions

from ..network.transit._fleet import Fleet
from ._entropy import entropy_program
from ._lookups import Lookups, keyed


def frequency_program(data: Lookups, fleet: Fleet) -> pyo.ConcreteModel:
    """Each section keeps the lines that are attractive today, shared by their new frequencies."""
    m, sections, segments = entropy_program(data), data.network.sections, data.network.segments
    group_of = keyed(segments.line_ids, fleet.names[fleet.group])
    rides = {key: ride for key, ride in data.rides.items() if sections.share[ride.index_] > 0}
    lines_of = {s: [key for key in keys if key in rides] for s, keys in data.rides_of.items()}
    low, high, vehicles = (keyed(fleet.names, v) for v in (fleet.low, fleet.high, fleet.vehicles))

    m.GROUPS = pyo.Set(initialize=list(fleet.names))
    m.u = pyo.Var(m.GROUPS, bounds=lambda _, g: (low[g], high[g]), doc="frequency over today's")

    def f(ride: Any) -> Any:
        return rides[ride].frequency * m.u[group_of[ride[-1]]]

    @m.Expression(m.SECTIONS, doc="combined frequency")
    def F(m: Any, *s: str) -> Any:
        return sum(f(i) for i in lines_of[s])

    @m.Expression(m.SECTIONS, doc="waiting and riding")
    def section_cost(m: Any, *s: str) -> Any:
        return (data.wait_scale[s] + sum(f(i) * rides[i].minutes for i in lines_of[s])) / m.F[s]

    # The program is the same but for C, the line shares and the capacities.
    in_place_of_c = {id(m.C[s]): m.section_cost[s] for s in m.SECTIONS}
    m.total_cost.expr = replace_expressions(m.total_cost.expr, in_place_of_c)
    for a in m.SEGMENTS:
        riding = (i for i in data.rides_through[a] if i in rides)
        m.load[a].expr = sum(f(i) / m.F[i[:-1]] * m.v[i[:-1]] for i in riding)
        m.capacity[a].set_value(m.load[a] <= m.k[a] * m.u[group_of[a[0]]])

    m.fleet = pyo.Constraint(expr=sum(vehicles[g] * m.u[g] for g in m.GROUPS) == fleet.size)
    return m
