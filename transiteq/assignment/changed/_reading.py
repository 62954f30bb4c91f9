"""What a solved Pyomo model says of loads, capacities and costs, however its user has changed it.

Nothing here assumes how a term was written: it is all read from slopes and duals.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.collections import ComponentMap

from ..._types import Floats
from ...certificates._kkt import slopes_of
from ...formulations._lookups import Lookups

_TINY = 1e-20, 1e-40  # route flows at which only h·ln h still has a slope that moves


class Limits(NamedTuple):
    """For each segment of the model."""

    load: Floats
    capacity: Floats  # NaN if no constraint limits the load
    multiplier: Floats
    varies: bool  # whether some capacity is a function of the model's variables


def objective_slopes(m: pyo.ConcreteModel) -> ComponentMap:
    """The slopes of the objective, as if it were minimized."""
    objective = next(m.component_data_objects(pyo.Objective, active=True))
    slopes = slopes_of(objective, objective.expr)
    return ComponentMap((v, int(objective.sense) * slope) for v, slope in slopes.items())


def price_of(m: pyo.ConcreteModel, row: Any) -> float:
    """What a unit more of a constraint's body adds to the minimized Lagrangian."""
    objective = next(m.component_data_objects(pyo.Objective, active=True))
    return -int(objective.sense) * m.dual.get(row, 0.0)


def limits_of_program(m: pyo.ConcreteModel, data: Lookups) -> Limits:
    """A limit is a segment's row of ``capacity``, or else any inequality on just its load."""
    load, own = _loads(m, data), [_active(m, "capacity", a) for a in data.segments]
    others = [
        (row, slopes_of(row, row.body))
        for row in m.component_data_objects(pyo.Constraint, active=True)
        if not row.equality and row.parent_component().name not in ("capacity", "seating")
    ]
    capacity, multiplier = np.full(len(load), np.nan), np.zeros(len(load))
    varies, priced = False, set()
    for i, a in enumerate(data.segments):
        riders = slopes_of(m.load[a], m.load[a].expr)
        rows = [(own[i], slopes_of(own[i], own[i].body))] if own[i] is not None else others
        on_it = [(row, slopes, n) for row, slopes in rows if (n := _factor(slopes, riders))]
        for row, slopes, factor in [each for each in on_it if each[0].index() == a] or on_it:
            if (bound := row.ub if factor > 0 else row.lb) is None:
                continue
            capacity[i] = np.fmin(capacity[i], load[i] + (bound - pyo.value(row.body)) / factor)
            multiplier[i] += 0.0 if id(row) in priced else factor * price_of(m, row)
            priced.add(id(row))
            varies |= any(v.parent_component() is not m.v for v in slopes)
    return Limits(load, capacity, multiplier, varies)


def limits_of_equations(m: pyo.ConcreteModel, data: Lookups) -> Limits:
    """``room`` is the share of the capacity that the load leaves."""
    load, rows = _loads(m, data), [_active(m, "spare_room", a) for a in data.segments]
    taken = 1 - np.array([m.room[a].value for a in data.segments], float)
    stated = np.array([pyo.value(m.k[a]) for a in data.segments])
    capacity = np.divide(load, taken, stated.copy(), where=taken > 1e-6)
    capacity = np.where(np.abs(load / stated - taken) < 1e-7, stated, capacity)
    capacity[[_active(m, "complementarity", a) is None for a in data.segments]] = np.nan
    usual = ("v", "x", "room")
    varies = any(
        row is None or any(v.parent_component().name not in usual for v in slopes_of(row, row.body))
        for row in rows
    )
    return Limits(load, capacity, np.zeros(len(load)), varies)


def has_its_entropy(m: pyo.ConcreteModel, data: Lookups, weight: Floats) -> bool:
    """Whether the objective still has ``weight``·h·ln h for each route, and so is in minutes."""
    flows = [m.h[r] for r in data.routes]
    values, slopes = [h.value for h in flows], []
    try:
        for tiny in _TINY:
            for h in flows:
                h.set_value(tiny, skip_validation=True)
            slope = objective_slopes(m)
            slopes.append(np.array([slope.get(h, 0.0) for h in flows]))
    finally:
        for h, value in zip(flows, values, strict=True):
            h.set_value(value, skip_validation=True)
    return np.allclose((slopes[0] - slopes[1]) / np.log(_TINY[0] / _TINY[1]), weight, 1e-6, 0)


def marginal_costs(m: pyo.ConcreteModel, data: Lookups) -> tuple[Floats, Floats] | None:
    """Each route's slope of the Lagrangian without ``demand``, and the dual of each pair's demand.

    None if a pair has lost that constraint.
    """
    demand = [_active(m, "demand", w) for w in data.pairs]
    if any(row is None for row in demand):
        return None
    slope = objective_slopes(m)
    for row in m.component_data_objects(pyo.Constraint, active=True):
        if row.parent_component() is not m.demand and (price := price_of(m, row)):
            for variable, each in slopes_of(row, row.body).items():
                slope[variable] = slope.get(variable, 0.0) + price * each
    duals = [
        -price_of(m, row) * slopes_of(row, row.body).get(m.h[data.routes_of[w][0]], np.nan)
        for w, row in zip(data.pairs, demand, strict=True)
    ]
    return np.array([slope.get(m.h[r], 0.0) for r in data.routes]), np.array(duals)


def costs_differ(m: pyo.ConcreteModel, unchanged: pyo.ConcreteModel, tol: float) -> bool:
    """Whether a change has a price at the solution: by the objective, or by a new constraint."""
    for variable in unchanged.component_data_objects(pyo.Var):
        own = m.component(variable.parent_component().name)
        variable.set_value(own[variable.index()].value, skip_validation=True)
    before, after = (
        {v.name: slope for v, slope in objective_slopes(each).items()} for each in (unchanged, m)
    )
    return any(abs(after.get(name, 0.0) - slope) > tol for name, slope in before.items()) or any(
        unchanged.component(row.parent_component().name) is None and abs(price_of(m, row)) > tol
        for row in m.component_data_objects(pyo.Constraint, active=True)
    )


def _loads(m: pyo.ConcreteModel, data: Lookups) -> Floats:
    return np.array([pyo.value(m.load[a]) for a in data.segments], float)


def _active(m: pyo.ConcreteModel, name: str, key: Any) -> Any:
    rows = m.component(name)
    usable = isinstance(rows, pyo.Constraint) and key in rows and rows[key].active
    return rows[key] if usable else None


def _factor(slopes: ComponentMap, load: ComponentMap) -> float:
    """The multiple of a load that a constraint holds, or 0 if it holds other flows."""
    flows, riders = (
        {id(v): x for v, x in each.items() if v.parent_component().name in ("v", "h")}
        for each in (slopes, load)
    )
    if not riders or flows.keys() != riders.keys():
        return 0.0
    factors = [flows[v] / riders[v] for v in riders]
    return factors[0] if np.allclose(factors, factors[0], 1e-9, 0) else 0.0
