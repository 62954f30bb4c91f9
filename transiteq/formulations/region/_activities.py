"""TRANUS's activity model as one square system of equations.

n is a sector, i a consuming zone, j a producing zone, and e a pair of consumer and input.
"""

from __future__ import annotations

import math
from typing import Any

import pyomo.core as pyo

from ._lookups import MarketLookups, at_least_one, define, smallest

_NOT_ZERO = 1e-30  # keeps the derivative of least^θ finite


def activity_model(data: MarketLookups) -> pyo.ConcreteModel:
    m = data.new_model()
    _location(m, data)
    _demand(m, data)
    _markets(m, data)
    return m


def _location(m: Any, data: MarketLookups) -> None:
    market, place, suppliers = data.market, data.place, data.suppliers
    beta, theta, lam = (market.sectors[x].tolist() for x in ("dispersion", "scale", "price_weight"))

    def option(n: int, i: int, j: int) -> Any:
        return lam[n] * (m.p[n, j] + m.h[n, j]) + market.disutility[place[n], i, j]

    @define(m, "least", [(n, i) for n, i in suppliers if theta[n]])
    def least_disutility(n: int, i: int) -> Any:
        return smallest((option(n, i, j) for j in suppliers[n, i]), m.tau)

    def unit(n: int, i: int) -> Any:
        return (m.least[n, i] ** 2 + _NOT_ZERO) ** (theta[n] / 2) if theta[n] else 1

    def G(n: int, i: int, j: int) -> Any:
        return pyo.exp(-beta[n] * option(n, i, j) / unit(n, i))

    @define(m, "L", suppliers)
    def log_denominator(n: int, i: int) -> Any:
        return pyo.log(sum(market.attraction[place[n], j] * G(n, i, j) for j in suppliers[n, i]))

    @define(m, "P", [(n, i, j) for (n, i), zones in suppliers.items() for j in zones])
    def location_share(n: int, i: int, j: int) -> Any:
        return market.attraction[place[n], j] * G(n, i, j) * pyo.exp(-m.L[n, i])

    @define(m, "paid", data.cells)
    def consumption_cost(n: int, i: int) -> Any:
        if n not in place:
            return m.p[n, i]
        money = market.money[place[n], i]
        return sum(m.P[n, i, j] * (m.p[n, j] + money[j]) for j in suppliers.get((n, i), ()))

    @define(m, "U", [(n, i) for n, i in data.cells if market.responsive[n]])
    def consumption_disutility(n: int, i: int) -> Any:
        if n not in place:
            return m.p[n, i] + m.h[n, i]
        if not (zones := suppliers.get((n, i), ())) or len(market.zones) == 1:
            return sum(option(n, i, j) for j in zones)
        back = m.least[n, i] if theta[n] and market.composite == "tranus" else unit(n, i)
        return -back * pyo.log(at_least_one(G(n, i, j) for j in zones)) / beta[n]


def _demand(m: Any, data: MarketLookups) -> None:
    given, inputs, groups = data.market.given, data.market.inputs, data.market.groups

    @define(m, "a", data.uses)
    def demand_function(e: int, i: int) -> Any:
        if not (span := inputs.max[e] - inputs.min[e]):
            return inputs.min[e]
        return inputs.min[e] + span * pyo.exp(-inputs.elasticity[e] * m.U[inputs.input[e], i])

    def outlay(e: int, i: int) -> Any:
        return m.a[e, i] * m.U[inputs.input[e], i] * inputs.penalty[e]

    @define(m, "cheapest", data.rivals)
    def least_outlay(g: int, i: int) -> Any:
        return smallest((outlay(e, i) for e in data.rivals[g, i]), m.tau * 1e-3)

    def pull(e: int, g: int, i: int) -> Any:
        least = -smallest([-m.cheapest[g, i], -float(data.market.least_unit[g, i])], m.tau * 1e-3)
        unit = (least**2 + _NOT_ZERO) ** (groups.scale[g] / 2)
        excess = outlay(e, i) - m.cheapest[g, i]
        return data.weight(e, i) * pyo.exp(-groups.dispersion[g] * excess / unit)

    @define(m, "S", data.uses)
    def substitution_share(e: int, i: int) -> Any:
        if (g := inputs.group[e]) < 0:
            return 1
        return pull(e, g, i) / sum(pull(k, g, i) for k in data.rivals[g, i])

    @define(m, "D", data.cells)
    def total_demand(n: int, i: int) -> Any:
        return given.exogenous_demand[n, i] + sum(
            (m.X[inputs.consumer[e], i] + given.exogenous[inputs.consumer[e], i])
            * m.a[e, i]
            * m.S[e, i]
            for e in data.consumers_of[n, i]
        )

    @define(m, "c", data.cells)
    def production_cost(n: int, i: int) -> Any:
        bought = (m.a[e, i] * m.S[e, i] * m.paid[inputs.input[e], i] for e in data.inputs_of[n, i])
        return given.value_added[n, i] + sum(bought)


def _markets(m: Any, data: MarketLookups) -> None:
    market, zones = data.market, range(len(data.market.zones))

    @m.Constraint(m.CELLS)
    def production(m: Any, n: int, j: int) -> Any:
        if n not in data.place:
            return m.X[n, j] == m.D[n, j]
        return m.X[n, j] == sum(m.D[n, i] * m.P[n, i, j] for i in zones if (n, i, j) in m.P)

    @m.Constraint([cell for cell in data.cells if market.calibrated[cell]])
    def price_is_cost(m: Any, n: int, j: int) -> Any:
        return m.p[n, j] == m.c[n, j]

    @m.Constraint(m.CELLS)
    def clearing(m: Any, n: int, j: int) -> Any:
        if (n, j) in data.levels:
            weights = {k: market.start.induced[n, k] for k in zones if data.held[n, k]}
            mean = sum(m.h[n, k] * x for k, x in weights.items()) / sum(weights.values())
            return smallest([mean, *(m.p[n, k] + m.h[n, k] for k in weights)], m.tau) == 0
        if data.held[n, j]:
            return m.X[n, j] == market.start.induced[n, j]
        miss = (m.h[n, j] if market.calibrated[n, j] else m.p[n, j] - m.c[n, j]) / data.worth[n]
        total = m.X[n, j] + market.given.exogenous[n, j]
        low, high = (
            (float(x[n, j]) - total) / data.size[n] if math.isfinite(x[n, j]) else None
            for x in (market.low, market.high)
        )
        if market.low[n, j] == market.high[n, j]:
            miss = low
        else:
            miss = miss if high is None else smallest([miss, high], m.tau)
            miss = miss if low is None else -smallest([-miss, -low], m.tau)
        above_floor = (m.p[n, j] + m.h[n, j] - market.floor[n, j]) / data.worth[n]
        return smallest([above_floor, miss], m.tau) == 0
