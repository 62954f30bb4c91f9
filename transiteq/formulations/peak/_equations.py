"""``peak`` as a square system of equations, with no objective.

``mu`` smooths the complementarity of chance and spare room, and ``epsilon`` the choice of lines.
They are variables held by their bounds, so that a solver can tighten them without a new model.
The last slice stands for all later ones: every chance in it is 1.
"""

from __future__ import annotations

from typing import Any

import pyomo.core as pyo

from ...network.transit._sections import SMOOTHING
from .._complementarity import _sigmoid as sigmoid
from .._complementarity import _softplus as softplus
from ._lookups import PeakLookups, Ride


def peak_problem(data: PeakLookups) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel("peak")
    m.SLICES = pyo.Set(initialize=data.slices)
    m.STARTS = pyo.Set(initialize=data.starts, doc="the slices in which riders set out")
    m.PAIRS = pyo.Set(initialize=range(len(data.routes_of)))
    m.ROUTES = pyo.Set(initialize=range(len(data.legs_of)))
    m.LEGS = pyo.Set(initialize=range(len(data.section_of)))
    m.SECTIONS = pyo.Set(initialize=list(data.rides_of))
    m.SEGMENTS = pyo.Set(initialize=list(data.rides_through))
    m.mu = pyo.Var(bounds=(1e-14, 1e-14), initialize=1e-14)
    m.epsilon = pyo.Var(bounds=(SMOOTHING, SMOOTHING), initialize=SMOOTHING)
    m.p = pyo.Var(m.SEGMENTS, data.slices[:-1], bounds=(0, None), doc="chance of boarding")
    m.room = pyo.Var(m.SEGMENTS, data.slices[:-1], doc="1 − load/K")
    m.C = pyo.Var(m.SECTIONS, m.SLICES, doc="the section's cost, if its chances lasted")
    m.M = pyo.Var(m.LEGS, m.SLICES, doc="riders waiting for the leg")
    m.V = pyo.Var(m.LEGS, m.SLICES, doc="cost from waiting for the leg to the route's end")
    m.y = pyo.Var(m.ROUTES, m.STARTS, doc="logarithm of the route's share")
    m.u = pyo.Var(m.PAIRS, m.STARTS, doc="logsum")
    platform = _Platform(m, data)
    _riders(m, data, platform)
    _choice(m, data, platform)
    return m


class _Platform:
    """The terms of one section in one slice, and the equation that defines its C."""

    def __init__(self, m: Any, data: PeakLookups) -> None:
        self.m, self.data, self._chances = m, data, dict(m.p.items())

        @m.Constraint(m.SECTIONS, m.SLICES)
        def common_lines(m: Any, s: int, t: int) -> Any:
            rides = data.rides_of[s]
            saving = sum(self.phi(i, t) * m.epsilon * softplus(self.margin(i, t)) for i in rides)
            return saving / data.wait_scale[s] == 1

        @m.Expression(m.SECTIONS, m.SLICES)
        def F(m: Any, s: int, t: int) -> Any:
            return sum(self.phi(i, t) * sigmoid(self.margin(i, t)) for i in data.rides_of[s])

        @m.Expression(m.SECTIONS, m.SLICES)
        def AR(m: Any, s: int, t: int) -> Any:
            return data.headway_scale * sum(i.share * (1 - self.p(i, t)) for i in data.rides_of[s])

    def p(self, i: Ride, t: int) -> Any:
        return self._chances.get((i.boards, t), 1)

    def phi(self, i: Ride, t: int) -> Any:
        return self.p(i, t) * i.frequency

    def margin(self, i: Ride, t: int) -> Any:
        return (self.m.C[i.section, t] - i.minutes) / self.m.epsilon

    def D(self, s: int, t: int) -> Any:
        return self.data.width * self.m.F[s, t] + self.m.AR[s, t]

    def beta(self, i: Ride, t: int) -> Any:
        return self.data.width * self.phi(i, t) * sigmoid(self.margin(i, t)) / self.D(i.section, t)

    def left(self, s: int, t: int) -> Any:
        return self.m.AR[s, t] / self.D(s, t)

    def kappa(self, s: int, t: int) -> Any:
        return self.data.width * self.m.C[s, t] * self.m.F[s, t] / self.D(s, t)


def _riders(m: Any, data: PeakLookups, at: _Platform) -> None:
    def h(r: int, t: int) -> Any:
        return data.trips[data.pair_of[r], t] * pyo.exp(m.y[r, t]) if t in data.starts else 0

    def boarded(j: int, i: Ride, t: int) -> Any:
        return at.beta(i, t) * m.M[j, t] if t >= 0 else 0

    @m.Constraint(m.LEGS, m.SLICES)
    def waiting(m: Any, j: int, t: int) -> Any:
        stay = at.left(data.section_of[j], t - 1) * m.M[j, t - 1] if t else 0
        if data.is_first(j):
            return m.M[j, t] == stay + h(data.route_of[j], t - data.gap[j])
        rides = data.rides_of[data.section_of[j - 1]]
        return m.M[j, t] == stay + sum(boarded(j - 1, i, t - data.takes(j - 1, i)) for i in rides)

    @m.Constraint(m.room.index_set())
    def spare_room(m: Any, a: int, t: int) -> Any:
        rides = data.rides_through[a]
        load = sum(boarded(j, i, t - lag) for i, lag in rides for j in data.legs_on[i.section])
        return m.room[a, t] == 1 - load / data.places[a]

    @m.Constraint(m.p.index_set())
    def complementarity(m: Any, a: int, t: int) -> Any:  # (1 − p)·room = mu·p, with both ≥ 0
        refused, room = 1 - m.p[a, t], m.room[a, t]
        return refused + room == pyo.sqrt(refused**2 + room**2 + 2 * m.mu * m.p[a, t])


def _choice(m: Any, data: PeakLookups, at: _Platform) -> None:
    def V(j: int, t: int) -> Any:
        return m.V[j, min(t, data.slices[-1])]

    def crowding(a: int, t: int) -> Any:
        if a not in data.crowding or (a, t) not in m.room:
            return 0
        cost, standing_room = data.crowding[a]
        standing = 1 - m.room[a, t] / standing_room
        return cost * ((standing + abs(standing)) / 2) ** 2

    def onward(j: int, i: Ride, t: int) -> Any:
        crowded = sum(crowding(a, t + lag) for a, lag in i.crosses)
        return crowded + (0 if data.is_last(j) else V(j + 1, t + data.takes(j, i)))

    @m.Constraint(m.LEGS, m.SLICES)
    def cost_to_go(m: Any, j: int, t: int) -> Any:
        s = data.section_of[j]
        later = sum(at.beta(i, t) * onward(j, i, t) for i in data.rides_of[s])
        return m.V[j, t] == at.kappa(s, t) + at.left(s, t) * V(j, t + 1) + later

    @m.Constraint(m.ROUTES, m.STARTS)
    def logit(m: Any, r: int, t: int) -> Any:
        w, cost = data.pair_of[r], data.fixed_cost[r]
        cost += sum(V(j, t + data.gap[j]) for j in data.legs_of[r][:1])
        return m.y[r, t] == -data.theta[w] * (cost - m.u[w, t])

    @m.Constraint(m.PAIRS, m.STARTS)
    def demand(m: Any, w: int, t: int) -> Any:
        return pyo.log(sum(pyo.exp(m.y[r, t]) for r in data.routes_of[w])) == 0
