"""The Fisk/Lam entropy program with strict capacities."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from ._lookups import Lookups


def entropy_program(data: Lookups) -> pyo.ConcreteModel:
    m = data.new_model("store-and-forward")  # PAIRS, ROUTES, SECTIONS, SEGMENTS; theta, c, T, k
    m.C = pyo.Param(
        m.SECTIONS, initialize=data.section_cost, mutable=True, doc="riding and waiting"
    )
    m.h = pyo.Var(m.ROUTES, domain=pyo.NonNegativeReals, doc="route flow")
    m.v = pyo.Var(m.SECTIONS, domain=pyo.Reals, doc="section flow")

    @m.Expression(m.SEGMENTS, doc="also m.load")
    def segment_load(m: Any, *a: str) -> Any:
        return sum(x * m.v[s] for s, x in data.riding_through[a])

    crowding = _crowding_integral(m) if data.crowded else 0

    def cost(sections: Any, routes: Any, theta: Any) -> Any:
        return (
            sum(m.C[s] * m.v[s] for s in sections)
            + sum(m.c[r] * m.h[r] for r in routes)
            + sum(m.h[r] * (pyo.log(m.h[r]) - 1) for r in routes) / theta
        )

    @m.Objective(sense=pyo.minimize)
    def total_cost(m: Any) -> Any:
        if not data.classes:
            return cost(m.SECTIONS, m.ROUTES, m.theta) + crowding
        riders = sum(m.kappa[u] * cost(*data.of_class(u), m.theta[u]) for u in m.CLASSES)
        return riders + m.kappa[m.CLASSES.first()] * crowding  # with crowding, all κ are equal

    @m.Constraint(m.PAIRS)
    def demand(m: Any, *w: str) -> Any:
        return sum(m.h[r] for r in data.routes_of[w]) == m.T[w]

    @m.Constraint(m.SECTIONS)
    def section_flow(m: Any, *s: str) -> Any:
        return m.v[s] == sum(m.h[r] for r in data.routes_using[s])

    @m.Constraint(m.SEGMENTS)
    def capacity(m: Any, *a: str) -> Any:
        return m.load[a] <= m.k[a]

    _start_evenly(m, data)
    return m


def _crowding_integral(m: pyo.ConcreteModel) -> Any:
    """Σ ∫ e, where e = e_full·standing². Minimizing leaves no more standing than there must be."""
    m.standing = pyo.Var(m.CROWDED, bounds=(0, None), initialize=1, doc="share of standing room")

    @m.Constraint(m.CROWDED)
    def seating(m: Any, *a: str) -> Any:
        return m.load[a] <= m.S[a] + (m.k[a] - m.S[a]) * m.standing[a]

    return sum(m.e_full[a] * (m.k[a] - m.S[a]) * m.standing[a] ** 3 / 3 for a in m.CROWDED)


def _start_evenly(m: pyo.ConcreteModel, data: Lookups) -> None:
    """Share each pair's trips equally, which keeps the logarithms defined."""
    for w, routes in data.routes_of.items():
        for r in routes:
            m.h[r].set_value(data.trips[w] / len(routes), skip_validation=True)
    for s, routes in data.routes_using.items():
        m.v[s].set_value(sum(m.h[r].value for r in routes))
