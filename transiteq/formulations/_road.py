"""The road programs: Beckmann's, the system optimum, and Fisk's with Bell's capacities."""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from .._models import STOCHASTIC, model_of
from ._road_lookups import OriginLookups, RouteLookups


def origin_program(data: OriginLookups, model: str) -> pyo.ConcreteModel:
    """Beckmann's program or the system optimum, over every route, as link flows by origin."""
    m = data.new_model(model)  # LINKS, LIMITED, QUEUED; t0, b, n, F, k
    m.ARCS = pyo.Set(initialize=data.arcs, dimen=len(data.arcs[0]), doc="(class, origin, link)")
    m.VISITS = pyo.Set(initialize=list(data.trips), dimen=3, doc="(class, origin, node)")
    m.T = pyo.Param(m.VISITS, initialize=data.trips, mutable=True, doc="trips that end there")
    m.c = pyo.Param(m.ARCS, initialize=data.arc_cost, doc="cost of toll and distance")
    m.x = pyo.Var(m.ARCS, domain=pyo.NonNegativeReals, initialize=1.0, doc="link flow by origin")
    _add_link_flows(m)
    link_term = _time_spent if model_of(model).minimizes_total_time else _time_integral

    @m.Objective(sense=pyo.minimize)
    def total_cost(m: Any) -> Any:
        return sum(link_term(m, a) for a in m.LINKS) + sum(m.c[e] * m.x[e] for e in m.ARCS)

    @m.Constraint(m.VISITS)
    def conservation(m: Any, *i: str) -> Any:
        return (
            sum(m.x[e] for e in data.entering[i]) - sum(m.x[e] for e in data.leaving[i]) == m.T[i]
        )

    @m.Constraint(m.LINKS)
    def link_flow(m: Any, *a: Any) -> Any:
        return m.f[a] - sum(m.x[e] for e in data.arcs_on[a]) == 0

    return m


def route_program(data: RouteLookups, model: str = STOCHASTIC) -> pyo.ConcreteModel:
    """Fisk's program over the given routes; for the user equilibrium, Beckmann's."""
    m, settings = data.new_model(model), data.network.settings
    m.PAIRS = pyo.Set(initialize=data.pairs, dimen=3, doc="(class, origin, destination)")
    m.ROUTES = pyo.Set(initialize=data.routes, dimen=4, doc="(class, origin, destination, route)")
    m.T = pyo.Param(m.PAIRS, initialize=data.trips, mutable=True, doc="trips")
    m.c = pyo.Param(m.ROUTES, initialize=data.route_cost, doc="cost of toll and distance")
    m.theta = pyo.Param(initialize=settings.theta)
    m.h = pyo.Var(m.ROUTES, domain=pyo.NonNegativeReals, doc="route flow")
    _add_link_flows(m)

    @m.Objective(sense=pyo.minimize)
    def total_cost(m: Any) -> Any:
        beckmann = sum(_time_integral(m, a) for a in m.LINKS) + sum(
            m.c[r] * m.h[r] for r in m.ROUTES
        )
        if not model_of(model).has_choice_sets:
            return beckmann
        return beckmann + sum(m.h[r] * (pyo.log(m.h[r]) - 1) for r in m.ROUTES) / m.theta

    @m.Constraint(m.PAIRS)
    def demand(m: Any, *w: str) -> Any:
        return sum(m.h[r] for r in data.routes_of[w]) == m.T[w]

    @m.Constraint(m.LINKS)
    def link_flow(m: Any, *a: Any) -> Any:
        return m.f[a] == sum(m.h[r] for r in data.routes_using[a])

    if model_of(model).has_choice_sets and settings.strict_capacity:

        @m.Constraint(m.LIMITED)
        def capacity(m: Any, *a: Any) -> Any:
            return m.f[a] + m.F[a] <= m.k[a]

    for w, routes in data.routes_of.items():  # an even start keeps the logarithms defined
        for r in routes:
            m.h[r].set_value(data.trips[w] / len(routes))
    for a, routes in data.routes_using.items():
        m.f[a].set_value(sum(m.h[r].value for r in routes))
    return m


def _add_link_flows(m: Any) -> None:
    """With a linear branch, flow fills the curve up to capacity (u) and then queues (q)."""
    m.f = pyo.Var(m.LINKS, domain=pyo.NonNegativeReals, initialize=1.0, doc="link flow")
    m.u = pyo.Var(m.QUEUED, bounds={a: (0, m.room[a]) for a in m.QUEUED}, initialize=0.0)
    m.q = pyo.Var(m.QUEUED, domain=pyo.NonNegativeReals, initialize=1.0)

    @m.Constraint(m.QUEUED)
    def branches(m: Any, *a: Any) -> Any:
        return m.f[a] == m.u[a] + m.q[a]


def _time_integral(m: Any, a: Any) -> Any:
    """∫ t, from no assigned flow to f."""
    f = m.u[a] if a in m.QUEUED else m.f[a]
    area = m.t0[a] * f
    if pyo.value(m.b[a] * m.t0[a]):
        rise = ((f + m.F[a]) / m.k[a]) ** (m.n[a] + 1) - (m.F[a] / m.k[a]) ** (m.n[a] + 1)
        area += m.t0[a] * m.b[a] * m.k[a] / (m.n[a] + 1) * rise
    return area + (m.q[a] * (m.tk[a] + m.slope[a] * m.q[a] / 2) if a in m.QUEUED else 0)


def _time_spent(m: Any, a: Any) -> Any:
    """f · t."""
    f = m.u[a] if a in m.QUEUED else m.f[a]
    spent = m.t0[a] * f
    if pyo.value(m.b[a] * m.t0[a]):
        spent += m.t0[a] * m.b[a] * f * ((f + m.F[a]) / m.k[a]) ** m.n[a]
    return spent + (m.q[a] * (m.tk[a] + m.slope[a] * (m.room[a] + m.q[a])) if a in m.QUEUED else 0)
