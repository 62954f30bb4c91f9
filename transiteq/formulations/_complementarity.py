"""The strict models as square systems of equations, with no objective.

``tau`` smooths the complementarity of delay and spare room, ``epsilon`` smooths the choice of
lines, and ``rho`` ties each delay and crowding cost to an anchor. They are variables held by their
bounds, so that a solver can ease the problem and then tighten it without building a new model.
"""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from ..network.transit._sections import SMOOTHING
from ._lookups import Lookups


def boarding_problem(data: Lookups) -> pyo.ConcreteModel:
    """Riders pay z/θ only on the segment where they board."""
    return _at_fixed_shares("boarding", data, data.boarded_from)


def store_and_forward_problem(data: Lookups) -> pyo.ConcreteModel:
    """Riders pay z/θ on every segment. This serves where crowding and classes allow no program."""
    return _at_fixed_shares("store-and-forward", data, data.ridden_from)


def _at_fixed_shares(name: str, data: Lookups, paid_on: dict[Any, Any]) -> pyo.ConcreteModel:
    m = _logit_with_capacity(name, data)
    m.C0 = pyo.Param(m.SECTIONS, initialize=data.section_cost, mutable=True, doc="with no delay")

    @m.Constraint(m.SECTIONS)
    def section_cost(m: Any, *s: str) -> Any:
        paid = sum(x * m.z[a] for a, x in paid_on[s])
        return m.C[s] == m.C0[s] + paid * data.minutes_per_z(m, s)

    @m.Expression(m.SEGMENTS, doc="also m.load")
    def segment_load(m: Any, *a: str) -> Any:
        return sum(x * m.v[s] for s, x in data.riding_through[a])

    return _with_room(m, data, lambda s: data.ridden_from[s])


def effective_frequency_problem(data: Lookups) -> pyo.ConcreteModel:
    """A delay lowers the frequency that riders see to f·exp(−z)."""
    m = _logit_with_capacity("effective-frequency", data)
    m.RIDES = pyo.Set(
        initialize=list(data.rides), dimen=m.SECTIONS.dimen + 1, doc="a section and a line"
    )
    minutes = {i: ride.minutes for i, ride in data.rides.items()}
    m.t = pyo.Param(m.RIDES, initialize=minutes, mutable=True, doc="cost of the ride")
    m.epsilon = pyo.Var(bounds=(SMOOTHING, SMOOTHING), initialize=SMOOTHING)
    m.x = pyo.Var(m.RIDES, doc="share of the line on its section")

    def frequency(i: Any) -> Any:
        ride = data.rides[i]
        return ride.frequency * pyo.exp(-m.z[ride.boards]) if ride.boards else ride.frequency

    def margin(i: Any) -> Any:
        return (m.C[i[:-1]] - m.t[i]) / m.epsilon

    @m.Constraint(m.SECTIONS)
    def section_cost(m: Any, *s: str) -> Any:
        saving = sum(frequency(i) * m.epsilon * _softplus(margin(i)) for i in data.rides_of[s])
        return pyo.log(saving / data.wait_scale[s]) == 0

    @m.Constraint(m.RIDES)
    def line_share(m: Any, *i: str) -> Any:
        taken = {j: frequency(j) * _sigmoid(margin(j)) for j in data.rides_of[i[:-1]]}
        return m.x[i] == (taken[i] / sum(taken.values()) if len(taken) > 1 else 1)

    @m.Expression(m.SEGMENTS, doc="also m.load")
    def segment_load(m: Any, *a: str) -> Any:
        return sum(m.x[i] * m.v[i[:-1]] for i in data.rides_through[a])

    return _with_room(
        m, data, lambda s: [(a, m.x[i]) for i in data.rides_of[s] for a in data.rides[i].covers]
    )


def _with_room(m: pyo.ConcreteModel, data: Lookups, ridden: Any) -> pyo.ConcreteModel:
    """``ridden`` gives (segment, share) for the segments that a section's riders ride."""

    @m.Constraint(m.SEGMENTS)
    def spare_room(m: Any, *a: str) -> Any:
        return m.room[a] == 1 - m.load[a] / m.k[a]

    if not data.crowded:
        return m
    m.e = pyo.Var(m.CROWDED, initialize=0, doc="cost of crowding")
    m.e_anchor = pyo.Var(m.CROWDED, bounds=(0, 0), initialize=0)

    @m.Constraint(m.CROWDED)
    def crowding(m: Any, *a: str) -> Any:
        standing = 1 - m.room[a] * m.k[a] / (m.k[a] - m.S[a])  # (load − S) / (k − S)
        tie = m.rho * (m.e[a] - m.e_anchor[a])
        return m.e[a] + tie == m.e_full[a] * ((standing + abs(standing)) / 2) ** 2

    @m.Constraint(m.SECTIONS)
    def section_crowding(m: Any, *s: str) -> Any:
        return m.E[s] == sum(x * m.e[a] for a, x in ridden(s) if a in m.CROWDED)

    return m


def _logit_with_capacity(name: str, data: Lookups) -> pyo.ConcreteModel:
    m = data.new_model(name)
    m.tau = pyo.Var(bounds=(1e-14, 1e-14), initialize=1e-14)
    m.rho = pyo.Var(bounds=(0, 0), initialize=0)
    m.anchor = pyo.Var(m.SEGMENTS, bounds=(0, 0), initialize=0)
    m.y = pyo.Var(m.ROUTES, doc="logarithm of the route's share")
    m.u = pyo.Var(m.PAIRS, doc="logsum")
    m.v = pyo.Var(m.SECTIONS, doc="section flow")
    m.C = pyo.Var(m.SECTIONS, doc="section cost, delay included")
    m.z = pyo.Var(m.SEGMENTS, doc="delay, without dimension")
    m.room = pyo.Var(m.SEGMENTS, doc="1 − load/k")
    if data.crowded:
        m.E = pyo.Var(m.SECTIONS, doc="the section's cost of crowding")

    @m.Constraint(m.ROUTES)
    def logit(m: Any, *r: str) -> Any:
        cost = m.c[r] + sum(m.C[s] for s in data.sections_of[r])
        cost += sum(m.E[s] for s in data.sections_of[r] if data.crowded)
        return m.y[r] == -data.theta_of(m, r) * (cost - m.u[r[:-1]])

    @m.Constraint(m.PAIRS)
    def demand(m: Any, *w: str) -> Any:
        return pyo.log(sum(pyo.exp(m.y[r]) for r in data.routes_of[w])) == 0

    @m.Constraint(m.SECTIONS)
    def section_flow(m: Any, *s: str) -> Any:
        return m.v[s] == sum(m.T[r[:-1]] * pyo.exp(m.y[r]) for r in data.routes_using[s])

    @m.Constraint(m.SEGMENTS)
    def complementarity(m: Any, *a: str) -> Any:  # z ≥ 0, room ≥ 0 and z·room = tau
        room = m.room[a] + m.rho * (m.z[a] - m.anchor[a])
        return m.z[a] + room == pyo.sqrt(m.z[a] ** 2 + room**2 + 2 * m.tau)

    return m


def _softplus(u: Any) -> Any:
    """ln(1 + exp u), written so that it cannot overflow."""
    return (u + abs(u)) / 2 + pyo.log(1 + pyo.exp(-abs(u)))


def _sigmoid(u: Any) -> Any:
    """1 / (1 + exp −u). With tanh, the slope overflows in an ``ipopt`` executable."""
    return pyo.exp(u - _softplus(u))
